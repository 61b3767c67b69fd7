"use strict";

/**
 * Makes an element like another, and leaves alone all that is the same. So a click, the focus and a
 * selection outlast an update. A row that has a key keeps its element while others come and go.
 * @param {Node} shown
 * @param {Node} wanted
 * @returns {void}
 */
function update(shown, wanted) {
  const keyOf = (/** @type {Node} */ node) =>
      node.nodeName + (node instanceof HTMLElement ? node.dataset.key ?? "" : "");
  if (shown.nodeValue !== wanted.nodeValue) shown.nodeValue = wanted.nodeValue;
  if (shown instanceof HTMLElement && wanted instanceof HTMLElement)
    shown.className = wanted.className;
  const keys = new Set([...wanted.childNodes].map(keyOf));
  for (const child of [...shown.childNodes])
    if (!keys.has(keyOf(child))) child.remove();
  const children = [...wanted.childNodes];
  children.forEach((child, i) => {
    const there = shown.childNodes[i];
    if (there && keyOf(there) === keyOf(child))
      update(there, child);
    else
      shown.insertBefore(child, there ?? null);
  });
  while (shown.childNodes.length > children.length) shown.lastChild?.remove();
}

/**
 * @param {HTMLElement} element
 * @param {(draft: HTMLElement) => void} fill
 * @returns {void}
 */
function redraw(element, fill) {
  const draft = /** @type {HTMLElement} */ (element.cloneNode(false));
  fill(draft);
  update(element, draft);
}

/**
 * @param {string} address
 * @returns {Promise<Response | undefined>} Nothing if the program that serves the page is away.
 */
function ask(address) {
  return fetch(address).catch(() => undefined);
}

/**
 * @param {Session} session
 * @param {Verdict} verdict
 * @returns {string[]} Its row of the list, with the first cell left for its link.
 */
function cellsOf({stored, mode, latest, mapName}, {verdict, warnings}) {
  const modeName = mode === "SESSION_MODE_LIVE" ? "live" : "replay";
  const map = latest?.health.map;
  const mapState = map ? MAP_STATES[map.state] + (mapName ? ` (${mapName})` : "") : "";
  return ["", stored ? "" : modeName, mapState, [verdict, ...warnings].join(" ")];
}

/** All of an owner's sessions. */
class ListPanel {
  /** @param {HTMLElement} body */
  constructor(body) {
    this.body = body;
    this.pause = 500;
  }

  address() {
    return "sessions";
  }

  /**
   * @param {{sessions: Session[]}} answer
   * @returns {Verdict}
   */
  take({sessions}) {
    sessions.sort((a, b) => a.id.localeCompare(b.id));
    const verdicts = sessions.map((each) => judge(each));
    const rows = sessions.map((each, i) => cellsOf(each, verdicts[i]));
    redraw(this.body, (draft) => {
      const table = addTable(draft, [["Session", "Mode", "Map", "Health"], ...rows]);
      table.className = "words";
      sessions.forEach(({id}, i) => {
        const row = /** @type {HTMLElement} */ (table.children[i + 1]);
        row.className = verdicts[i].level;
        row.dataset.key = id;
        const cell = /** @type {HTMLElement} */ (row.firstChild);
        add(cell, "a", "", id).setAttribute("href", "#" + encodeURIComponent(id));
      });
    });
    const count = (/** @type {string} */ level) =>
        verdicts.filter((each) => each.level === level).length;
    const verdict = sessions.length === 0 ?
        "The server has no sessions." :
        `Sessions: ${sessions.length}. Well: ${count("good")}. Not to be trusted: ${count("bad")}.`;
    return {
      level: ["bad", "doubtful", "good"].find((level) => count(level) > 0) ?? "idle",
      verdict,
      warnings: [],
      figures: []
    };
  }

  close() {}
}

class SessionPanel {
  /**
   * @param {HTMLElement} body
   * @param {string} id
   */
  constructor(body, id) {
    this.body = body;
    this.id = id;
    this.pause = 150;
    this.instance = "";
    this.parts = this.newParts();
  }

  /** All that belongs to one life of the session. */
  newParts() {
    this.body.replaceChildren();
    const columns = add(this.body, "div", "live");
    const scene = new Scene(add(columns, "figure"));
    const side = add(columns, "div");
    return {
      scene,
      strips: new Strips(side),
      details: add(side, "div", "tables"),
      after: "0",
      map: "",
      nextMapAt: 0
    };
  }

  address() {
    return `view?id=${encodeURIComponent(this.id)}&after=${this.parts.after}`;
  }

  /**
   * Fetches the session's map whenever that has changed, though not often.
   * @param {Session} session
   * @returns {Promise<void>}
   */
  async followMap({summary, mapName}) {
    const {parts} = this;
    const map = summary?.map;
    const version = `${map?.id} ${map?.keyframes} ${map?.health.loops}`;
    if (!map?.keyframes || version === parts.map || performance.now() < parts.nextMapAt) return;
    const start = performance.now();
    parts.nextMapAt = Infinity;
    const response = await ask(`map?id=${encodeURIComponent(this.id)}`);
    const bytes = response?.ok ? await response.arrayBuffer().catch(() => undefined) : undefined;
    parts.nextMapAt = start + Math.max(3000, 20 * (performance.now() - start));
    if (!bytes) return;
    parts.map = version;
    parts.scene.setMap(mapName, new Float64Array(bytes));
  }

  /**
   * @param {View} view
   * @returns {Verdict}
   */
  take(view) {
    const {session, deleted} = view;
    if (session.stored) {
      this.parts.details.replaceChildren();
      return judge(session);
    }
    const before = this.instance;
    this.instance = session.instance;
    if (before && before !== session.instance) {
      // This view goes on from where another session of that id had got to, so it is asked anew.
      this.close();
      this.parts = this.newParts();
      return judge(session, deleted);
    }
    const {parts} = this;
    if (!deleted) {
      parts.after = view.until;
      parts.scene.take(view);
      parts.strips.take(view);
      this.followMap(session);
    }
    const {latest, summary, finished} = session;
    redraw(parts.details, (draft) => {
      if (latest && !finished && !deleted) {
        addTable(draft, [
          ["Sensor", "State", "Hz"],
          ...sensorsOf(latest).map(
              ({name, state, rate}) =>
                  (session.age > MOST_AGE && state !== "ABSENT" ?
                       [name, "silent", "0.0"] :
                       [name, state.toLowerCase(), rate.toFixed(1)]))
        ]);
      }
      if (summary?.warnings.length)
        addTable(draft, [["Warnings"], ...summary.warnings.map((text) => [text])]).className =
            "words";
    });
    return judge(session, deleted);
  }

  close() {
    this.parts.strips.close();
  }
}

// Why there is no news, by the status of the last answer. Zero stands for no answer at all.
/** @type {Record<number, string>} */
const TROUBLES = {
  0: "'surefoot sessions view' has stopped. Start it again, and open the address that it prints.",
  200: "The server is busy.",
  403: "This address is out of date. Open the one that 'surefoot sessions view' prints.",
  404: "The server has no such session.",
  503: "The server cannot be reached.",
  504: "The server is busy.",
};

const BUSY_STATUSES = [200, 504];

/** Keeps one panel up to date, and says how old it is when it cannot. */
class Follower {
  /**
   * @param {HTMLElement} main
   * @param {string} id
   */
  constructor(main, id) {
    document.title = `${id || "Sessions"} · Surefoot`;
    main.replaceChildren();
    const title = add(main, "h1");
    /** @type {HTMLAnchorElement} */ (add(title, "a", "", "Sessions")).href = "#";
    if (id) add(title, "span", "", " / " + id);
    this.head = add(main, "div");
    this.body = add(main, "div");
    this.panel = id ? new SessionPanel(this.body, id) : new ListPanel(this.body);
    /** @type {Verdict | undefined} */
    this.verdict = undefined;
    this.answeredAt = performance.now();
    this.status = 200;
    this.refusal = "";
    this.closed = false;
    this.timer = setInterval(() => this.showVerdict(), 250);
    this.follow();
  }

  async follow() {
    while (!this.closed) {
      const response = await ask(this.panel.address());
      const text = await response?.text().catch(() => undefined);
      if (this.closed) return;
      this.status = response && text !== undefined ? response.status : 0;
      this.refusal = text ?? "";
      if (this.status === 200) {
        this.verdict = this.panel.take(JSON.parse(String(text)));
        this.answeredAt = performance.now();
      }
      this.showVerdict();
      await new Promise(
          (resume) => setTimeout(resume, this.status === 200 ? this.panel.pause : 500));
    }
  }

  showVerdict() {
    const age = (performance.now() - this.answeredAt) / 1000;
    const outdated = this.status !== 200 || age > MOST_AGE + this.panel.pause / 1000;
    const trouble = TROUBLES[this.status] ?? "The server refuses to answer: " + this.refusal;
    const verdict = !outdated ? this.verdict : {
      level: BUSY_STATUSES.includes(this.status) ? "doubtful" : "bad",
      verdict: trouble + (this.verdict ? ` This is how it was ${age.toFixed(0)} s ago.` : ""),
      warnings: this.verdict ? [this.verdict.verdict] : [],
      figures: (this.verdict?.figures ?? []).filter(({label}) => label !== "Age"),
    };
    this.body.classList.toggle("outdated", outdated);
    if (verdict) redraw(this.head, (draft) => addVerdict(draft, verdict));
  }

  close() {
    this.closed = true;
    clearInterval(this.timer);
    this.panel.close();
  }
}

/** @type {Follower | undefined} */
let follower;

/** @returns {void} */
function showWhatTheAddressNames() {
  follower?.close();
  follower = new Follower(
      /** @type {HTMLElement} */ (document.querySelector("main")), location.hash.slice(1));
}

window.addEventListener("hashchange", showWhatTheAddressNames);
showWhatTheAddressNames();
