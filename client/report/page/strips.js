"use strict";

const STRIP_SECONDS = 15;

// Moments that are further apart than this have a gap between them, in which nothing is drawn.
const GAP_SECONDS = 0.3;

/** A chart of the last seconds. */
class Strip {
  /**
   * @param {HTMLElement} figure
   * @param {string} title
   * @param {Key[]} keys
   */
  constructor(figure, title, keys) {
    const colours = coloursOf(keys);
    addCaption(figure, title, keys, colours);
    this.blanks = keys.map(() => null);
    /** @type {(number | null)[][]} */
    this.rows = [];
    const series = Object.fromEntries(keys.map(({label, style}) => [label, {
                                                 strokeWidth: style === "line" ? 1.2 : 0,
                                                 drawPoints: style !== "line",
                                                 pointSize: 2
                                               }]));
    this.graph = new Dygraph(add(figure, "div", "plot"), [[0, ...this.blanks]], {
      ...GRID,
      series,
      colors: colours,
      labels: ["t", ...keys.map((key) => key.label)],
      connectSeparatedPoints: true,
      showLabelsOnHighlight: false,
      includeZero: true,
      interactionModel: {},
      axes: {y: {axisLabelFormatter: brief, axisLabelWidth: 44, pixelsPerLabel: 24}},
    });
  }

  /** @param {number} now */
  show(now) {
    this.rows =
        this.rows.filter(([time]) => Number(time) > now - STRIP_SECONDS && Number(time) <= now)
            .sort((a, b) => Number(a[0]) - Number(b[0]));
    const rows = this.rows.map(([time, ...values]) => [Number(time) - now, ...values]);
    this.graph.updateOptions({file: [[-STRIP_SECONDS, ...this.blanks], ...rows]});
  }
}

/** Velocity, innovations and the gait. */
class Strips {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.velocity = new Strip(
        add(parent, "figure"), "Velocity (m/s)",
        ["forward", "left", "up"].map((label) => ({label, style: "line"})));
    this.innovations = new Strip(add(parent, "figure"), "Innovations (m)", [
      {label: "feet", style: "line"}, {label: "LiDAR", style: "dots"},
      {label: "GPS", style: "dots"}, {label: "odometry", style: "dots"},
      {label: "poses", style: "dots"}, {label: "rejected", style: "rejected"}
    ]);
    const figure = add(parent, "figure");
    this.colours = [COLOURS[0], RED];
    addCaption(
        figure, "Feet, the last 3 s",
        [{label: "contact", style: "band"}, {label: "slip", style: "band"}], this.colours);
    const frame = add(figure, "div", "lanes");
    this.names = add(frame, "div", "names");
    this.canvas =
        /** @type {HTMLCanvasElement} */ (add(add(frame, "div", "rest"), "canvas", "feet"));
    /** @type {Moment[]} */
    this.moments = [];
    this.newest = Infinity;
  }

  /** @param {View} view */
  take(view) {
    for (const moment of view.moments) {
      const [time, v] = [Number(moment.stampNs) / 1e9, moment.bodyVelocity];
      if (!v) continue;
      if (time - this.newest > GAP_SECONDS) {
        this.velocity.rows.push([time - GAP_SECONDS / 2, NaN, NaN, NaN]);
        this.innovations.rows.push([time - GAP_SECONDS / 2, NaN, null, null, null, null, null]);
      }
      this.newest = time;
      this.moments.push(moment);
      this.velocity.rows.push([time, v.x, v.y, v.z]);
      if (moment.feet.length > 0)
        this.innovations.rows.push([time, moment.legInnovation, null, null, null, null, null]);
    }
    for (const {stampNs, sensor, distance, used} of view.innovations) {
      const kind = used ? sensor : "rejected";
      this.innovations.rows.push([
        Number(stampNs) / 1e9,
        ...["", "LIDAR", "GPS", "ODOMETRY", "POSE", "rejected"].map(
            (each) => (each === kind ? distance : null))
      ]);
    }
    if (this.moments.length === 0) return;
    const now = Number(this.moments[this.moments.length - 1].stampNs) / 1e9;
    this.velocity.show(now);
    this.innovations.show(now);
    this.drawFeet(view.session.feet, now);
  }

  /**
   * @param {string[]} feet
   * @param {number} now
   */
  drawFeet(feet, now) {
    const SECONDS = 3;
    this.moments =
        this.moments.filter((moment) => Math.abs(now - Number(moment.stampNs) / 1e9) < SECONDS);
    if (this.names.children.length === 0)
      for (const foot of feet) add(this.names, "div", "", foot).title = foot;
    const width = (this.canvas.width = this.canvas.clientWidth);
    this.canvas.height = LANE * feet.length;
    const context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    const edges = this.moments.map(
        (moment) => Math.round(width * (1 + (Number(moment.stampNs) / 1e9 - now) / SECONDS)));
    this.moments.slice(0, -1).forEach((moment, i) => moment.feet.forEach((state, foot) => {
      context.fillStyle = this.colours[state === "FOOT_STATE_SLIPPING" ? 1 : 0];
      const known = edges[i + 1] - edges[i] < (width * GAP_SECONDS) / SECONDS;
      if (known && state !== "FOOT_STATE_SWING")
        context.fillRect(edges[i], LANE * foot + 4, edges[i + 1] - edges[i], LANE - 8);
    }));
  }

  close() {
    this.velocity.graph.destroy();
    this.innovations.graph.destroy();
  }
}
