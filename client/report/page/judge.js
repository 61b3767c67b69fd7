"use strict";

/** @type {SensorName[]} */
const SENSORS = ["imu", "legs", "lidar", "gps", "odometry", "pose"];

/**
 * Each sensor's health, with its name.
 * @param {Estimate} estimate
 * @returns {SensorHealth[]}
 */
function sensorsOf({health}) {
  return [
    ...SENSORS.filter((name) => health[name]).map((name) => ({...health[name], name})),
    ...health.lidars.map((lidar) => ({...lidar, name: `lidars.${lidar.name}`})),
  ];
}

/** @type {Record<string, string>} */
const MAP_STATES = {
  MAPPING: "mapping",
  SEARCHING: "searching",
  AMBIGUOUS: "ambiguous",
  LOCALIZED: "localised",
  OFF_MAP: "off the map"
};

// A session whose newest estimate is older than so many seconds has no robot behind it.
const MOST_AGE = 1;

/**
 * @param {Estimate} latest
 * @param {Session} session
 * @returns {Verdict["figures"]}
 */
function figuresOf(latest, {age, mapName}) {
  const {position: p, orientation: q} = latest.world;
  const {velocity: v, poseCovariance: c, health: {map}} = latest;
  const degrees = (/** @type {number} */ angle) => ((180 / Math.PI) * angle).toFixed(2);
  return [
    {
      label: latest.earthAligned ? "East, north, up (m)" : "Position (m)",
      value: [p.x, p.y, p.z].map((x) => Number(x).toFixed(2)).join("  ")
    },
    {
      label: "Heading",
      value: degrees(Math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))) + "°"
    },
    {label: "Speed", value: Math.hypot(v.x, v.y, v.z).toFixed(2) + " m/s"},
    {
      label: "Uncertainty (1σ)",
      value: `${Math.sqrt(c[0] + c[7] + c[14]).toFixed(3)} m, ${degrees(Math.sqrt(c[35]))}°`
    },
    ...(map ? [{
      label: `Map ${mapName}`,
      value: MAP_STATES[map.state] + (map.loops > 0 ? `, loops: ${map.loops}` : "")
    }] :
              []),
    {label: "Age", value: age < 1 ? (1000 * age).toFixed(0) + " ms" : age.toFixed(0) + " s"},
  ];
}

/**
 * What an engineer should see first. It is green only while estimates come and all is well.
 * @param {Session} session
 * @param {boolean} deleted
 * @returns {Verdict}
 */
function judge(session, deleted = false) {
  const {latest, age, stored, finished, streaming, summary} = session;
  const notices = session.notices.map((text) => "server: " + text);
  const figures = latest ? figuresOf(latest, session) : [];
  /** @type {(level: string, verdict: string, warnings?: string[]) => Verdict} */
  const say = (level, verdict, warnings = []) =>
      ({level, verdict, warnings: [...warnings, ...notices], figures});
  if (stored)
    return say("idle", "Stored, and not running. It starts again when its robot comes back.");
  if (finished)
    return say(
        "idle",
        `The walk has ended.${
            latest && !latest.trusted ? " Its last estimate was not to be trusted." : ""}`);
  if (deleted) return say("idle", "The session has ended: it was deleted.");
  if (!latest) return say("doubtful", "No estimate yet.");

  const present = sensorsOf(latest).filter(({state}) => state !== "ABSENT");
  if (age > MOST_AGE || present.every(({name, state}) => state === "SILENT" || name === "pose")) {
    return say(
        "bad", `Nothing has come from the robot for ${Math.max(age, 1).toFixed(0)} s or more.`);
  }
  if (!streaming) return say("doubtful", "The robot's client is not connected.");
  const {map} = latest.health;
  const troubled = [
    ...present.filter(({state}) => state !== "OK").map(({name, reason}) => [name, reason]),
    ...(map?.reason ? [["map", map.reason]] : []),
  ];
  const reasons = troubled.map(([name, reason]) => `${name}: ${reason}`);
  if (!latest.trusted) {
    const open = latest.events.filter(({end}) => end === undefined).map(({text}) => text);
    return say("bad", "The estimate is not to be trusted.", [...new Set([...open, ...reasons])]);
  }
  const names = [...troubled.map(([name]) => name), ...(notices.length > 0 ? ["server"] : [])];
  if (names.length > 0)
    return say("doubtful", `The estimate is trusted, but look at: ${names.join(", ")}.`, reasons);
  return say(
      "good",
      `The estimate is trusted${
          summary?.warnings.length ? ". There have been warnings." :
                                     ", and every sensor is well."}`);
}
