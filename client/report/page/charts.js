"use strict";

/**
 * Lines have times of their own, and dygraphs wants rows.
 * @param {Drawn[]} columns
 * @returns {(number | null)[][]}
 */
function rowsOf(columns) {
  /** @type {Map<number, (number | null)[]>} */
  const rows = new Map();
  columns.forEach(({ points }, column) => {
    for (let i = 0; i < points.length; i += 2) {
      const row = rows.get(points[i]) ?? [points[i], ...columns.map(() => null)];
      const held = row[column + 1];
      if (held === null || Math.abs(points[i + 1]) > Math.abs(held)) row[column + 1] = points[i + 1];
      rows.set(points[i], row);
    }
  });
  return [...rows.values()].sort((a, b) => Number(a[0]) - Number(b[0]));
}

/**
 * @param {number[]} points
 * @param {number} time
 * @returns {number} The value of the nearest point.
 */
function valueAt(points, time) {
  let best = 0;
  for (let i = 2; i < points.length; i += 2) {
    if (Math.abs(points[i] - time) < Math.abs(points[best] - time)) best = i;
  }
  return points[best + 1];
}

/**
 * A band starts wide while the estimator settles, which would flatten the error beside it.
 * @param {Drawn[]} lines
 * @returns {Span | null}
 */
function rangeAround(lines) {
  const sizes = (/** @type {Drawn} */ line) =>
    line.points.filter((_, i) => i % 2 === 1).map(Math.abs).sort((a, b) => a - b);
  const band = lines.find((line) => line.style === "band");
  if (!band) return null;
  const widths = sizes(band);
  const reach = 1.1 * Math.max(widths[Math.floor(0.9 * widths.length)], Number(sizes(lines[0]).pop()));
  return reach > 0 ? [-reach, reach] : null;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Dygraph} graph
 * @param {number[]} points
 * @returns {void}
 */
function fillBand(context, graph, points) {
  context.beginPath();
  for (let i = 0; i < points.length; i += 2) {
    context.lineTo(graph.toDomXCoord(points[i]), graph.toDomYCoord(points[i + 1]));
  }
  for (let i = points.length - 2; i >= 0; i -= 2) {
    context.lineTo(graph.toDomXCoord(points[i]), graph.toDomYCoord(-points[i + 1]));
  }
  context.fillStyle = String(FIXED_COLOURS.band);
  context.fill();
}

/**
 * @param {HTMLElement} figure
 * @param {Chart} chart
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawChart(figure, { title, unit, lines }, timeline) {
  const colours = coloursOf(lines);
  const keys = addCaption(figure, `${title} (${unit})`, lines, colours);
  const columns = lines.filter((line) => line.style !== "band");
  /** @type {Record<string, object>} */
  const series = {};
  columns.forEach((line, i) => {
    const dots = line.style === "dots" || line.style === "rejected";
    series["column" + (i + 1)] = {
      color: colours[lines.indexOf(line)],
      strokeWidth: dots ? 0 : 1.2,
      drawPoints: dots,
      pointSize: line.style === "rejected" ? 2.5 : 1.5,
    };
  });
  timeline.plot(add(figure, "div", "plot"), rowsOf(columns), {
    series,
    connectSeparatedPoints: true,
    valueRange: rangeAround(lines),
    axes: { y: { axisLabelFormatter: brief, axisLabelWidth: 52, pixelsPerLabel: 26 } },
    underlayCallback: (/** @type {CanvasRenderingContext2D} */ context, /** @type {Area} */ _, /** @type {Dygraph} */ graph) => {
      for (const line of lines) if (line.style === "band") fillBand(context, graph, line.points);
    },
    highlightCallback: (/** @type {Event} */ _, /** @type {number} */ time) =>
      lines.forEach((line, i) => (keys[i].textContent = `${line.label} ${brief(valueAt(line.points, time))}`)),
    unhighlightCallback: () => lines.forEach((line, i) => (keys[i].textContent = line.label)),
  });
}

/**
 * @param {HTMLElement} figure
 * @param {Gait} gait
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawGait(figure, gait, timeline) {
  const ROW = 26;
  const colours = [COLOURS[0], String(FIXED_COLOURS.rejected)];
  addCaption(figure, "Feet", [{ label: "contact", style: "band" }, { label: "slip", style: "band" }], colours);
  const frame = add(figure, "div", "gait");
  const names = add(frame, "div", "names");
  for (const foot of gait.feet) add(names, "div", "", foot).title = foot;
  const element = add(add(frame, "div", "rest"), "div", "plot");
  element.style.height = `${ROW * gait.feet.length + 40}px`;

  /** @type {(context: CanvasRenderingContext2D, area: Area, graph: Dygraph) => void} */
  const paint = (context, area, graph) => {
    gait.cells.forEach((cells, foot) => {
      for (let x = area.x; x < area.x + area.w; ++x) {
        const first = Math.max(0, Math.floor(graph.toDataXCoord(x) / gait.cell));
        const column = cells.slice(first, Math.max(first + 1, graph.toDataXCoord(x + 1) / gait.cell));
        const slips = column.includes("2");
        context.fillStyle = colours[slips ? 1 : 0];
        context.globalAlpha = slips ? 1 : (column.split("1").length - 1) / Math.max(column.length, 1);
        context.fillRect(x, ROW * foot + 4, 1, ROW - 8);
      }
    });
    context.globalAlpha = 1;
  };
  timeline.plot(element, [[0, null]], {
    valueRange: [0, 1],
    xRangePad: 0,
    axes: { x: { drawGrid: false }, y: { drawAxis: false, drawGrid: false } },
    underlayCallback: paint,
  });
}
