"use strict";

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {TopView} map
 * @returns {void}
 */
function paintMap(context, graph, {cell, cells}) {
  const left = graph.toDomXCoord(0);
  const bottom = graph.toDomYCoord(0);
  const size = graph.toDomXCoord(cell) - left;
  const side = Math.max(size, 1.2);
  // Walls are painted over the ground.
  for (let tall = 0; tall <= 9; ++tall) {
    context.fillStyle = `hsl(215, 12%, ${DARK ? 15 + 6.5 * tall : 94 - 7 * tall}%)`;
    for (let i = 0; i < cells.length; i += 3) {
      if (cells[i + 2] !== tall) continue;
      context.fillRect(left + cells[i] * size, bottom - (cells[i + 1] + 1) * size, side, side);
    }
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {Drawn} path
 * @param {Span[]} spans The times to paint, in order.
 * @param {number} width
 * @returns {void}
 */
function paintPath(context, graph, {style, points}, spans, width) {
  context.beginPath();
  let down = false;
  for (let i = 0, span = 0; i < points.length; i += 3) {
    // The points on either side of a span count too, since a short one may have none of its own.
    const [timeBefore, timeAfter] = [points[i - 3] ?? points[i], points[i + 3] ?? points[i]];
    for (; span < spans.length && timeBefore > spans[span][1]; ++span) down = false;
    if (span === spans.length) break;
    const x = graph.toDomXCoord(points[i + 1]);
    const y = graph.toDomYCoord(points[i + 2]);
    const shown = timeAfter > spans[span][0] && !Number.isNaN(points[i + 1]);
    if (shown && (!down || style === "dots")) context.moveTo(x, y);
    if (shown && style === "dots")
      context.arc(x, y, 2.5, 0, 2 * Math.PI);
    else if (shown)
      context.lineTo(x, y);
    down = shown;
  }
  context.lineJoin = context.lineCap = "round";
  context.lineWidth = width;
  if (style === "dots")
    context.fill();
  else
    context.stroke();
}

/**
 * A ring with a name beside it.
 * @param {CanvasRenderingContext2D} context
 * @param {number} x
 * @param {number} y
 * @param {string} name
 * @param {number} side Above the ring at -1, and below it at 1.
 * @returns {void}
 */
function paintPlace(context, x, y, name, side) {
  context.beginPath();
  context.arc(x, y, 6, 0, 2 * Math.PI);
  context.lineWidth = 2;
  context.stroke();
  context.font = "600 13px system-ui, sans-serif";
  context.fillText(name, x - context.measureText(name).width / 2, y + 4 + 16 * side);
}

/**
 * Its start, and an arrow every so many pixels along it.
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {Drawn} path
 * @returns {void}
 */
function paintDirection(context, graph, {points}) {
  const [EVERY, CHORD] = [160, 14];
  const spotAt = (/** @type {number} */ i) =>
      [graph.toDomXCoord(points[i + 1]), graph.toDomYCoord(points[i + 2])];
  let [x, y] = spotAt(0);
  paintPlace(context, x, y, "start", 1);
  for (let i = 3, way = EVERY - 3 * CHORD; i < points.length; i += 3) {
    const [nextX, nextY] = spotAt(i);
    const step = Math.hypot(nextX - x, nextY - y);
    if (step < CHORD) continue;
    way += step || 0;
    if (way >= EVERY && step > 0) {
      way = 0;
      const angle = Math.atan2(nextY - y, nextX - x);
      context.beginPath();
      for (const turn of [0, 2.5, -2.5])
        context.lineTo(nextX + 7 * Math.cos(angle + turn), nextY + 7 * Math.sin(angle + turn));
      context.fill();
    }
    [x, y] = [nextX, nextY];
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {Mark[]} marks
 * @returns {void}
 */
function paintMarks(context, graph, marks) {
  for (const {kind, at, to} of marks) {
    const [x, y] = [graph.toDomXCoord(at[0]), graph.toDomYCoord(at[1])];
    context.fillStyle = context.strokeStyle = kind === "found" ? COLOURS[2] : COLOURS[3];
    paintPlace(context, x, y, kind === "found" ? "found" : "", -1);
    if (kind === "found") continue;
    context.lineTo(graph.toDomXCoord(to[0]), graph.toDomYCoord(to[1]));
    context.stroke();
  }
}

/**
 * @param {Drawn[]} paths
 * @returns {{x: number, y: number, width: number, height: number}} Their centre and size. A wild
 *     fix does not count.
 */
function boundsOf(paths) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const {points} of paths.filter((path) => path.style !== "dots" && !path.hidden)) {
    points.forEach((value, i) => {
      if (i % 3 === 0 || Number.isNaN(value)) return;
      low[(i % 3) - 1] = Math.min(low[(i % 3) - 1], value);
      high[(i % 3) - 1] = Math.max(high[(i % 3) - 1], value);
    });
  }
  return {
    x: (low[0] + high[0]) / 2,
    y: (low[1] + high[1]) / 2,
    width: high[0] - low[0],
    height: high[1] - low[1]
  };
}

/**
 * A path is no function of x, so dygraphs gives the axes and the rest is painted under them.
 * @param {HTMLElement} figure
 * @param {Section} section
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawPaths(figure, {paths, map, marks}, timeline) {
  const mapped = map.cells.length > 0;
  const lines = coloursOf(paths.filter((path) => path.style !== "dots"));
  const colours = paths.map((path) => (path.style === "dots" ? COLOURS[1] : String(lines.shift())));
  /** @type {(Key & {colour: string})[]} */
  const others = [];
  if (mapped) others.push({label: "walls of the LiDAR map", style: "band", colour: "#7d8896"});
  if (marks.some(({kind}) => kind === "loop"))
    others.push({label: "loop closed", style: "dots", colour: COLOURS[3]});
  if (marks.some(({kind}) => kind === "found"))
    others.push({label: "found in the map", style: "dots", colour: COLOURS[2]});
  const keys = addCaption(
      figure, "", [...paths, ...others], [...colours, ...others.map(({colour}) => colour)],
      paths.length);
  paths.forEach(({label}, i) => timeline.toggleBy(keys[i], label));
  const element = add(figure, "div", "plot path");

  /** @type {(context: CanvasRenderingContext2D, area: Area, graph: Dygraph) => void} */
  const paint = (context, _, graph) => {
    paintMap(context, graph, map);
    const shown = paths.filter(({label}) => !timeline.hidden.has(label));
    const own = shown.find(({style}) => style === "line");
    for (const {kind, colour, spans} of timeline.shades) {
      context.strokeStyle = colour;
      context.globalAlpha = kind === "event" ? 0.25 : 0.5;
      if (own) paintPath(context, graph, own, spans, 12);
    }
    for (const path of shown) {
      const width = path.style === "truth" ? 4 : 2;
      context.fillStyle = context.strokeStyle = colours[paths.indexOf(path)];
      context.globalAlpha = 0.2;
      paintPath(context, graph, path, [[-Infinity, Infinity]], width);
      context.globalAlpha = 1;
      paintPath(context, graph, path, [timeline.shown], width);
    }
    context.globalAlpha = 1;
    if (own) {
      context.fillStyle = context.strokeStyle = colours[paths.indexOf(own)];
      paintDirection(context, graph, own);
    }
    paintMarks(context, graph, marks);
  };
  const axis = {axisLabelFormatter: brief, pixelsPerLabel: 60};
  const graph = new Dygraph(element, [[0, null], [1, null]], {
    ...GRID,
    labels: ["x", "y"],
    xlabel: "x (m)",
    ylabel: "y (m)",
    valueRange: [0, 1],
    axes: {x: axis, y: axis},
    showLabelsOnHighlight: false,
    interactionModel: {},
    underlayCallback: paint,
  });

  const bounds = boundsOf(paths);
  let view = {x: bounds.x, y: bounds.y, zoom: 1};
  const metresPerPixel = () => {
    const {w, h} = graph.getArea();
    const margin = mapped ? 12 : 0.2;
    return (1.15 * Math.max((bounds.width + margin) / w, (bounds.height + margin) / h)) / view.zoom;
  };
  const redraw = () => {
    const {w, h} = graph.getArea();
    const half = metresPerPixel() / 2;
    graph.updateOptions({
      dateWindow: [view.x - half * w, view.x + half * w],
      valueRange: [view.y - half * h, view.y + half * h],
    });
  };
  /** @type {(dx: number, dy: number, zoom: number, x: number, y: number) => void} */
  const move = (dx, dy, zoom, x, y) => {
    const pull = 1 - 1 / zoom;
    view = {
      x: view.x + pull * (graph.toDataXCoord(x) - view.x) - dx * metresPerPixel(),
      y: view.y + pull * (graph.toDataYCoord(y) - view.y) + dy * metresPerPixel(),
      zoom: view.zoom * zoom,
    };
    redraw();
  };
  followFingers(element, move);
  element.addEventListener("mousemove", ({buttons, movementX, movementY}) => {
    if (buttons === 1) move(movementX, movementY, 1, 0, 0);
  });
  element.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const box = element.getBoundingClientRect();
    move(0, 0, event.deltaY < 0 ? 1.25 : 0.8, event.clientX - box.left, event.clientY - box.top);
  }, {passive: false});
  element.addEventListener("dblclick", () => {
    view = {x: bounds.x, y: bounds.y, zoom: 1};
    redraw();
  });
  window.addEventListener("resize", redraw);
  timeline.followers.push(redraw);
  redraw();
}
