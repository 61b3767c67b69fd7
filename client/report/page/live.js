"use strict";

/** @type {SensorName[]} */
const SENSORS = ["imu", "legs", "lidar", "gps", "odometry", "pose"];

/**
 * Each sensor's health, with its name.
 * @param {Estimate} estimate
 * @returns {SensorHealth[]}
 */
function sensorsOf({ health }) {
  return [
    ...SENSORS.filter((name) => health[name]).map((name) => ({ ...health[name], name })),
    ...health.lidars.map((lidar) => ({ ...lidar, name: `lidars.${lidar.name}` })),
  ];
}

/** @type {Record<string, string>} */
const MAP_STATES = { MAPPING: "mapping", SEARCHING: "searching", AMBIGUOUS: "ambiguous", LOCALIZED: "localised", OFF_MAP: "off the map" };

/**
 * What an engineer should see first.
 * @param {Session} session
 * @returns {Verdict}
 */
function judge({ latest, age, stored, finished, summary }) {
  if (!latest) return { level: "doubtful", verdict: stored ? "Stored, and not running." : "No estimate yet.", warnings: [], figures: [] };
  const present = sensorsOf(latest).filter(({ state }) => state !== "ABSENT");
  const { map } = latest.health;
  const troubled = [
    ...present.filter(({ state }) => state !== "OK").map(({ name, reason }) => [name, reason]),
    ...(map?.reason ? [["map", map.reason]] : []),
  ];
  const silent = present.every(({ name, state }) => state === "SILENT" || name === "pose");
  const { position: p, orientation: q } = latest.world;
  const { velocity: v, poseCovariance: c } = latest;
  const degrees = (/** @type {number} */ angle) => ((180 / Math.PI) * angle).toFixed(2);
  const verdict = silent ? `Nothing has come from the robot for ${age.toFixed(0)} s.`
    : !latest.trusted ? "The estimate is not to be trusted."
      : troubled.length > 0 ? `The estimate is trusted, but look at: ${troubled.map(([name]) => name).join(", ")}.`
        : `The estimate is trusted${summary?.warnings.length ? ". There have been warnings, listed below." : ", and every sensor is well."}`;
  return {
    level: !latest.trusted ? "bad" : troubled.length > 0 ? "doubtful" : "good",
    verdict: (finished ? "Finished. " : "") + verdict,
    warnings: silent ? [] : troubled.map(([name, reason]) => `${name}: ${reason}`),
    figures: [
      { label: latest.earthAligned ? "East, north, up (m)" : "Position (m)", value: [p.x, p.y, p.z].map((x) => Number(x).toFixed(2)).join("  ") },
      { label: "Heading", value: degrees(Math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))) + "°" },
      { label: "Speed", value: Math.hypot(v.x, v.y, v.z).toFixed(2) + " m/s" },
      { label: "Uncertainty (1σ)", value: `${Math.sqrt(c[0] + c[7] + c[14]).toFixed(3)} m, ${degrees(Math.sqrt(c[35]))}°` },
      ...(map ? [{ label: "Map", value: MAP_STATES[map.state] + (map.loops > 0 ? `, loops: ${map.loops}` : "") }] : []),
      { label: "Age", value: age < 1 ? (1000 * age).toFixed(0) + " ms" : age.toFixed(0) + " s" },
    ],
  };
}

/** All of an owner's sessions. */
class ListPanel {
  /** @param {HTMLElement} body */
  constructor(body) {
    this.body = body;
    this.pause = 1000;
    this.shown = "";
  }

  address() {
    return "sessions";
  }

  /**
   * @param {{sessions: Session[]}} answer
   * @returns {Verdict}
   */
  take({ sessions }) {
    const verdicts = sessions.map(judge);
    const rows = sessions.map((each, i) => [each.id, each.stored ? "" : each.mode === "SESSION_MODE_LIVE" ? "live" : "replay",
      [verdicts[i].verdict, ...verdicts[i].warnings].join(" ")]);
    // A link that is replaced under the pointer cannot be clicked.
    if (this.shown !== JSON.stringify(rows)) {
      this.shown = JSON.stringify(rows);
      this.body.replaceChildren();
      const table = addTable(this.body, [["Session", "Mode", "Health"], ...rows.map((row) => ["", ...row.slice(1)])]);
      table.className = "words";
      rows.forEach(([id], i) => {
        table.children[i + 1].className = verdicts[i].level;
        const cell = /** @type {HTMLElement} */ (table.children[i + 1].firstChild);
        /** @type {HTMLAnchorElement} */ (add(cell, "a", "", id)).href = "#" + encodeURIComponent(id);
      });
    }
    const bad = verdicts.filter(({ level }) => level === "bad").length;
    const verdict = sessions.length === 0 ? "The server has no sessions." : `Sessions: ${sessions.length}. Not to be trusted: ${bad}.`;
    return { level: bad > 0 ? "bad" : "good", verdict, warnings: [], figures: [] };
  }

  close() {}
}

class SessionPanel {
  /**
   * @param {HTMLElement} body
   * @param {string} id
   */
  constructor(body, id) {
    this.id = id;
    this.pause = 150;
    this.after = "0";
    const columns = add(body, "div", "live");
    this.scene = new Scene(add(columns, "figure"));
    const side = add(columns, "div");
    this.strips = new Strips(side);
    this.details = add(side, "div", "tables");
  }

  address() {
    return `view?id=${encodeURIComponent(this.id)}&after=${this.after}`;
  }

  /**
   * @param {View} view
   * @returns {Verdict}
   */
  take(view) {
    const { latest, summary } = view.session;
    this.after = view.until;
    this.scene.take(view);
    this.strips.take(view);
    this.details.replaceChildren();
    if (latest) {
      addTable(this.details, [["Sensor", "State", "Hz"], ...sensorsOf(latest).map(({ name, state, rate }) =>
        [name, state.toLowerCase(), rate.toFixed(1)])]);
    }
    if (summary?.warnings.length) addTable(this.details, [["Warnings"], ...summary.warnings.map((text) => [text])]).className = "words";
    return judge(view.session);
  }

  close() {
    this.strips.close();
  }
}

/**
 * Shows what the address names, and keeps asking whatever happens.
 * @returns {Promise<void>}
 */
async function follow() {
  const main = /** @type {HTMLElement} */ (document.querySelector("main"));
  for (;;) {
    const hash = location.hash;
    const id = hash.slice(1);
    document.title = `${id || "Sessions"} · Surefoot`;
    main.replaceChildren();
    const title = add(main, "h1");
    /** @type {HTMLAnchorElement} */ (add(title, "a", "", "Sessions")).href = "#";
    if (id) add(title, "span", "", " / " + id);
    const head = add(main, "div");
    const body = add(main, "div");
    const panel = id ? new SessionPanel(body, id) : new ListPanel(body);
    while (location.hash === hash) {
      /** @type {Verdict} */
      let verdict;
      try {
        const patience = new AbortController();
        setTimeout(() => patience.abort(), 4000);
        const response = await fetch(panel.address(), { signal: patience.signal });
        if (!response.ok) throw new Error(await response.text());
        verdict = panel.take(await response.json());
        body.style.opacity = "1";
      } catch (error) {
        verdict = { level: "bad", verdict: "No news. Still trying.", warnings: [error instanceof Error ? error.message : ""], figures: [] };
        body.style.opacity = "0.4";
      }
      head.replaceChildren();
      addVerdict(head, verdict);
      await new Promise((resume) => setTimeout(resume, body.style.opacity === "1" ? panel.pause : 500));
    }
    panel.close();
  }
}

follow();
