"use strict";

/**
 * @param {Pose} pose
 * @param {Xyz} p
 * @returns {Xyz}
 */
function place({position, orientation: q}, p) {
  const t = {
    x: 2 * (q.y * p.z - q.z * p.y),
    y: 2 * (q.z * p.x - q.x * p.z),
    z: 2 * (q.x * p.y - q.y * p.x)
  };
  return {
    x: position.x + p.x + q.w * t.x + q.y * t.z - q.z * t.y,
    y: position.y + p.y + q.w * t.y + q.z * t.x - q.x * t.z,
    z: position.z + p.z + q.w * t.z + q.x * t.y - q.y * t.x,
  };
}

/**
 * @param {number} rise Over the robot's feet, in metres.
 * @returns {string}
 */
function terrainColour(rise) {
  const hue = 150 - 10 * Math.round(Math.min(Math.max(40 * rise, -9), 13));
  return `hsl(${hue}, 45%, ${DARK ? 32 : 74}%)`;
}

/** The robot over its scans, in perspective. It needs no graphics card. */
class Scene {
  /** @param {HTMLElement} figure */
  constructor(figure) {
    const keys = addCaption(
        figure, "Drag to turn, scroll or pinch to zoom",
        [
          {label: "path", style: "line"},
          {label: "untrusted, slip", style: "line"},
          {label: "foot down", style: "dots"},
          {label: "3σ", style: "band"},
          {label: "map", style: "dots"},
          {label: "terrain", style: "band"},
        ],
        [COLOURS[0], RED, COLOURS[2], COLOURS[1], COLOURS[3], terrainColour(0)]);
    this.mapKey = keys[keys.length - 2];
    this.terrainKey = keys[keys.length - 1];
    this.mapKey.hidden = this.terrainKey.hidden = true;
    this.canvas = /** @type {HTMLCanvasElement} */ (add(figure, "canvas", "scene"));
    this.context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    this.view = {yaw: 0.7, pitch: 0.6, distance: 7};
    /** @type {Moment[]} */
    this.path = [];
    /** @type {Map<string, Xyz>} One for each cell, oldest first. */
    this.points = new Map();
    /** @type {Moment | undefined} */
    this.now = undefined;
    /** @type {number[]} */
    this.covariance = [];
    /** @type {Xyz[]} Of the saved map. */
    this.walls = [];
    /** @type {Xyz[]} The terrain's cells, in `world`. */
    this.ground = [];
    this.cellSize = 0;
    this.isLost = false;
    /** @type {(dx: number, dy: number, zoom: number) => void} */
    const move = (dx, dy, zoom) => {
      this.view.yaw -= dx / 150;
      this.view.pitch = Math.min(Math.max(this.view.pitch + dy / 150, 0.05), Math.PI / 2);
      this.view.distance = Math.min(Math.max(this.view.distance / zoom, 1), 500);
      this.draw();
    };
    followFingers(this.canvas, move);
    this.canvas.onmousemove = (event) => {
      if (event.buttons === 1) move(event.movementX, event.movementY, 1);
    };
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      move(0, 0, Math.exp(-event.deltaY / 500));
    };
  }

  /**
   * @param {string} name
   * @param {Float64Array} values x, y and z of each spot of its walls.
   */
  setMap(name, values) {
    this.mapKey.textContent = name ? `map ${name}` : "the map so far";
    this.mapKey.hidden = false;
    this.walls = Array.from(
        {length: values.length / 3},
        (_, i) => ({x: values[3 * i], y: values[3 * i + 1], z: values[3 * i + 2]}));
  }

  /**
   * @param {Terrain} terrain
   * @param {Estimate} estimate
   */
  setTerrain({x, y, resolution, cellsPerSide, height}, {world, odom}) {
    const q = odom.orientation;
    const fromOdom = {
      position: {x: 0, y: 0, z: 0},
      orientation: {x: -q.x, y: -q.y, z: -q.z, w: q.w}
    };
    const p = odom.position;
    this.terrainKey.hidden = false;
    this.cellSize = resolution;
    this.ground = height.flatMap(
        (z, i) =>
            (z === "NaN" ? [] : [place(world, place(fromOdom, {
                                         x: x + resolution * (i % cellsPerSide) - p.x,
                                         y: y + resolution * Math.floor(i / cellsPerSide) - p.y,
                                         z: z - p.z,
                                       }))]));
  }

  /** @param {View} view */
  take(view) {
    const MOST = 40000;
    for (const moment of view.moments) {
      // What was drawn in another world frame has no place in this one.
      if (this.now && moment.frame !== this.now.frame) {
        this.path = [];
        this.ground = [];
        this.points.clear();
      }
      this.now = moment;
      const last = this.path[this.path.length - 1]?.world.position;
      const p = moment.world.position;
      if (!last || Math.hypot(p.x - last.x, p.y - last.y, p.z - last.z) > 0.05)
        this.path.push(moment);
    }
    this.path = this.path.slice(-MOST);
    for (const scan of view.scans) {
      if (scan.rejection || scan.frame !== this.now?.frame) continue;
      const values =
          new Float32Array(Uint8Array.from(atob(scan.points), (c) => c.charCodeAt(0)).buffer);
      for (let i = 0; i < values.length; i += 3) {
        const p = place(scan.world, {x: values[i], y: values[i + 1], z: values[i + 2]});
        this.points.set(`${Math.round(8 * p.x)} ${Math.round(8 * p.y)} ${Math.round(8 * p.z)}`, p);
      }
    }
    for (const key of this.points.keys()) {
      if (this.points.size <= MOST) break;
      this.points.delete(key);
    }
    const {latest} = view.session;
    if (latest && view.terrain) this.setTerrain(view.terrain, latest);
    // Until the robot is found, `world` is not the map's frame.
    this.isLost = ["SEARCHING", "AMBIGUOUS"].includes(latest?.health.map?.state ?? "");
    this.covariance = latest?.poseCovariance ?? [];
    this.draw();
  }

  /**
   * @param {Xyz} p
   * @returns {Span | null} Null if it is behind the eye.
   */
  project(p) {
    const at = /** @type {Moment} */ (this.now).world.position;
    const {yaw, pitch, distance} = this.view;
    const ahead = Math.cos(yaw) * (p.x - at.x) + Math.sin(yaw) * (p.y - at.y);
    const left = Math.cos(yaw) * (p.y - at.y) - Math.sin(yaw) * (p.x - at.x);
    const depth = distance + Math.cos(pitch) * ahead - Math.sin(pitch) * (p.z - at.z);
    const up = Math.sin(pitch) * ahead + Math.cos(pitch) * (p.z - at.z);
    const {width, height} = this.canvas;
    return depth < 0.2 ?
        null :
        [width / 2 - (height * left) / depth, 0.58 * height - (height * up) / depth];
  }

  /**
   * @param {Xyz[]} points
   * @param {string} colour
   * @param {number} width
   */
  line(points, colour, width) {
    const {context} = this;
    context.beginPath();
    let down = false;
    for (const spot of points.map((p) => this.project(p))) {
      if (spot) down ? context.lineTo(...spot) : context.moveTo(...spot);
      down = spot !== null;
    }
    context.strokeStyle = colour;
    context.lineWidth = width * devicePixelRatio;
    context.lineCap = context.lineJoin = "round";
    context.stroke();
  }

  /** @param {Moment} now */
  drawSurroundings(now) {
    const at = now.world.position;
    const feet = now.footPositions.map((foot) => place(now.world, foot).z);
    const floor = feet.length > 0 ? Math.min(...feet) : at.z - 0.3;
    const steps = Array.from({length: 21}, (_, i) => i - 10);
    const corner = (/** @type {number} */ i, /** @type {number} */ j) =>
        ({x: Math.round(at.x) + i, y: Math.round(at.y) + j, z: floor});
    for (const i of steps) {
      this.line(steps.map((j) => corner(i, j)), GRID.gridLineColor, 1);
      this.line(steps.map((j) => corner(j, i)), GRID.gridLineColor, 1);
    }
    const shades = DARK ? ["#46505d", "#6b7787", "#9aa6b5", "#cdd5df"] :
                          ["#b9c2cd", "#8794a5", "#566170", "#2f3a48"];
    const cell = (1.5 * this.cellSize * this.canvas.height) / this.view.distance;
    this.dots(this.ground, Math.max(cell, 1), (p) => terrainColour(p.z - floor));
    // The terrain shows the ground better than the scans' points do.
    const standing = [...this.points.values()].filter(
        (p) => this.ground.length === 0 || p.z > floor + 0.25 ||
            Math.hypot(p.x - at.x, p.y - at.y) > 2.5);
    this.dots(
        standing, 1.5 * devicePixelRatio,
        (p) => shades[Math.min(Math.max(Math.ceil(2 * (p.z - floor - 0.15)), 0), 3)]);
    if (!this.isLost) this.dots(this.walls, 2.5 * devicePixelRatio, () => COLOURS[3]);
  }

  /**
   * @param {Xyz[]} points
   * @param {number} size
   * @param {(point: Xyz) => string} colourOf
   */
  dots(points, size, colourOf) {
    for (const point of points) {
      const spot = this.project(point);
      if (!spot) continue;
      this.context.fillStyle = colourOf(point);
      this.context.fillRect(spot[0] - size / 2, spot[1] - size / 2, size, size);
    }
  }

  /** @param {Moment} now */
  drawRobot(now) {
    const at = now.world.position;
    if (this.covariance.length === 36) {
      const [xx, xy, yy] = [this.covariance[0], this.covariance[1], this.covariance[7]];
      const a = Math.sqrt(xx);
      const c = Math.sqrt(Math.max(yy - (xy * xy) / xx, 0));
      const ring = Array.from(
          {length: 41}, (_, i) => [Math.cos((i * Math.PI) / 20), Math.sin((i * Math.PI) / 20)]);
      this.line(
          ring.map(
              ([u, v]) => ({x: at.x + 3 * a * u, y: at.y + 3 * ((xy / a) * u + c * v), z: at.z})),
          COLOURS[1], 2);
    }
    now.footPositions.forEach((foot, i) => {
      const tip = place(now.world, foot);
      const state = now.feet[i];
      this.line([at, place(now.world, {x: foot.x, y: foot.y, z: 0}), tip], INK, 2.5);
      const colour = state === "FOOT_STATE_SWING" ? "#9aa4b1" :
          state === "FOOT_STATE_CONTACT"          ? COLOURS[2] :
                                                    RED;
      this.line([tip, {...tip, z: tip.z + 1e-3}], colour, 9);
    });
    const nose = [[0.35, 0.08], [0.5, 0], [0.35, -0.08], [0.5, 0], [0, 0]];
    this.line(nose.map(([x, y]) => place(now.world, {x, y, z: 0})), COLOURS[5], 2.5);
  }

  draw() {
    this.canvas.width = this.canvas.clientWidth * devicePixelRatio;
    this.canvas.height = this.canvas.clientHeight * devicePixelRatio;
    if (!this.now) return;
    this.drawSurroundings(this.now);
    const path = [...this.path, this.now];
    // Points are a fraction of this apart, unless some never came.
    const GAP_M = 1.5;
    /** @type {{trusted: boolean, points: Xyz[]}[]} */
    const stretches = [];
    for (const {trusted, world: {position: p}} of path) {
      const last = stretches[stretches.length - 1];
      const before = last?.points[last.points.length - 1];
      const joins = before && Math.hypot(p.x - before.x, p.y - before.y, p.z - before.z) < GAP_M;
      if (joins) last.points.push(p);
      if (!joins || trusted !== last.trusted) stretches.push({trusted, points: [p]});
    }
    for (const {trusted, points} of stretches) this.line(points, trusted ? COLOURS[0] : RED, 2);
    this.drawRobot(this.now);
  }
}
