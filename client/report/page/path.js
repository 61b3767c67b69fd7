"use strict";

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {TopView} map
 * @returns {void}
 */
function paintMap(context, graph, { cell, cells }) {
  const left = graph.toDomXCoord(0);
  const bottom = graph.toDomYCoord(0);
  const size = graph.toDomXCoord(cell) - left;
  const side = Math.max(size, 1.2);
  // Walls are painted over the ground.
  for (let tall = 0; tall <= 9; ++tall) {
    context.fillStyle = `hsl(215, 12%, ${92 - 6 * tall}%)`;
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
 * @param {Span} times
 * @returns {void}
 */
function paintPath(context, graph, { style, points }, [from, to]) {
  context.beginPath();
  for (let i = 0; i < points.length; i += 3) {
    if (points[i] < from || points[i] > to) continue;
    const x = graph.toDomXCoord(points[i + 1]);
    const y = graph.toDomYCoord(points[i + 2]);
    if (style === "dots") {
      context.moveTo(x, y);
      context.arc(x, y, 2.5, 0, 2 * Math.PI);
    } else {
      context.lineTo(x, y);
    }
  }
  context.lineJoin = "round";
  context.lineWidth = style === "truth" ? 4 : 2;
  if (style === "dots") context.fill();
  else context.stroke();
}

/**
 * @param {Drawn[]} paths
 * @returns {{x: number, y: number, width: number, height: number}} Their centre and size. A wild
 *     fix does not count.
 */
function boundsOf(paths) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const { points } of paths.filter((path) => path.style !== "dots")) {
    points.forEach((value, i) => {
      if (i % 3 === 0) return;
      low[(i % 3) - 1] = Math.min(low[(i % 3) - 1], value);
      high[(i % 3) - 1] = Math.max(high[(i % 3) - 1], value);
    });
  }
  return { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, width: high[0] - low[0], height: high[1] - low[1] };
}

/**
 * A path is no function of x, so dygraphs gives the axes and the rest is painted under them.
 * @param {HTMLElement} figure
 * @param {Section} section
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawPaths(figure, { paths, map }, timeline) {
  const mapped = map.cells.length > 0;
  const lines = coloursOf(paths.filter((path) => path.style !== "dots"));
  const colours = paths.map((path) => (path.style === "dots" ? COLOURS[1] : String(lines.shift())));
  /** @type {{label: string, style: Style}[]} */
  const keys = mapped ? [...paths, { label: "LiDAR map, darker where taller", style: "band" }] : paths;
  addCaption(figure, "", keys, [...colours, "#7d8896"]);
  const element = add(figure, "div", "plot path");

  /** @type {(context: CanvasRenderingContext2D, area: Area, graph: Dygraph) => void} */
  const paint = (context, _, graph) => {
    paintMap(context, graph, map);
    paths.forEach((path, i) => {
      context.fillStyle = context.strokeStyle = colours[i];
      context.globalAlpha = 0.2;
      paintPath(context, graph, path, [-Infinity, Infinity]);
      context.globalAlpha = 1;
      paintPath(context, graph, path, timeline.shown);
    });
  };
  const axis = { axisLabelFormatter: brief, pixelsPerLabel: 60 };
  const graph = new Dygraph(element, [[0, null], [1, null]], {
    ...GRID,
    labels: ["x", "y"],
    xlabel: "x (m)",
    ylabel: "y (m)",
    valueRange: [0, 1],
    axes: { x: axis, y: axis },
    showLabelsOnHighlight: false,
    interactionModel: {},
    underlayCallback: paint,
  });

  const bounds = boundsOf(paths);
  let view = { x: bounds.x, y: bounds.y, zoom: 1 };
  const metresPerPixel = () => {
    const { w, h } = graph.getArea();
    const margin = mapped ? 12 : 0.2;
    return (1.15 * Math.max((bounds.width + margin) / w, (bounds.height + margin) / h)) / view.zoom;
  };
  const redraw = () => {
    const { w, h } = graph.getArea();
    const half = metresPerPixel() / 2;
    graph.updateOptions({
      dateWindow: [view.x - half * w, view.x + half * w],
      valueRange: [view.y - half * h, view.y + half * h],
    });
  };
  /** @type {(dx: number, dy: number, zoom: number) => void} */
  const move = (dx, dy, zoom) => {
    view = { x: view.x + dx, y: view.y + dy, zoom: view.zoom * zoom };
    redraw();
  };
  element.addEventListener("mousemove", ({ buttons, movementX, movementY }) => {
    if (buttons === 1) move(-movementX * metresPerPixel(), movementY * metresPerPixel(), 1);
  });
  element.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const zoom = event.deltaY < 0 ? 1.25 : 0.8;
    const box = element.getBoundingClientRect();
    const pull = 1 - 1 / zoom;
    move(pull * (graph.toDataXCoord(event.clientX - box.left) - view.x), pull * (graph.toDataYCoord(event.clientY - box.top) - view.y), zoom);
  }, { passive: false });
  element.addEventListener("dblclick", () => move(bounds.x - view.x, bounds.y - view.y, 1 / view.zoom));
  window.addEventListener("resize", redraw);
  timeline.followers.push(redraw);
  redraw();
}
