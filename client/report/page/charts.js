"use strict";

/**
 * Lines have times of their own, and dygraphs wants rows.
 * @param {Drawn[]} columns
 * @returns {(number | null)[][]}
 */
function rowsOf(columns) {
  /** @type {Map<number, (number | null)[]>} */
  const rows = new Map();
  columns.forEach(({points}, column) => {
    for (let i = 0; i < points.length; i += 2) {
      const row = rows.get(points[i]) ?? [points[i], ...columns.map(() => null)];
      const held = row[column + 1];
      if (held === null || Number.isNaN(points[i + 1]) || Math.abs(points[i + 1]) > Math.abs(held))
        row[column + 1] = points[i + 1];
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
 * @param {Drawn} line
 * @param {Span} times
 * @returns {number[]} The sizes of its values in that time, the least first.
 */
function sizesIn({points}, [from, to]) {
  const shown = points.filter(
      (value, i) =>
          i % 2 === 1 && points[i - 1] >= from && points[i - 1] <= to && !Number.isNaN(value));
  return shown.map(Math.abs).sort((a, b) => a - b);
}

/**
 * The range of an error's chart. Its band may be thousands of times as wide, so that gets room
 * only as long as the error can still be read.
 * @param {Drawn} error
 * @param {Drawn} band
 * @param {Span} times
 * @returns {Span | null}
 */
function rangeAround(error, band, times) {
  const largest = sizesIn(error, times).pop() ?? 0;
  const widths = sizesIn(band, times);
  const reach = 1.1 * Math.max(largest, Math.min(widths[widths.length >> 1] ?? 0, 3 * largest));
  return reach > 0 ? [-reach, reach] : null;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Area} area
 * @param {Dygraph} graph
 * @param {number[]} points
 * @returns {void}
 */
function fillBand(context, area, graph, points) {
  const heightOf = (/** @type {number} */ value) =>
      Math.min(Math.max(graph.toDomYCoord(value), -area.h), 2 * area.h);
  context.beginPath();
  // Each pass fills one stretch between two breaks.
  for (let first = 0; first < points.length;) {
    let end = first;
    while (end < points.length && !Number.isNaN(points[end + 1])) end += 2;
    context.moveTo(graph.toDomXCoord(points[first]), heightOf(0));
    for (let i = first; i < end; i += 2)
      context.lineTo(graph.toDomXCoord(points[i]), heightOf(points[i + 1]));
    for (let i = end - 2; i >= first; i -= 2)
      context.lineTo(graph.toDomXCoord(points[i]), heightOf(-points[i + 1]));
    first = end + 2;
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
function drawChart(figure, {title, unit, lines}, timeline) {
  const colours = coloursOf(lines);
  const columns = lines.filter((line) => line.style !== "band");
  const band = lines.find((line) => line.style === "band");
  const buttons = columns.length > 1 ? columns.length : 0;
  const keys = addCaption(figure, unit ? `${title} (${unit})` : title, lines, colours, buttons);
  for (let i = 0; i < buttons; ++i) timeline.toggleBy(keys[i], lines[i].label);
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
  timeline.plot(
      add(figure, "div", "plot"), rowsOf(columns), {
        series,
        connectSeparatedPoints: true,
        axes: {y: {axisLabelFormatter: brief, axisLabelWidth: 52, pixelsPerLabel: 26}},
        underlayCallback:
            (/** @type {CanvasRenderingContext2D} */ context, /** @type {Area} */ area,
             /** @type {Dygraph} */ graph) => {
              if (band) fillBand(context, area, graph, band.points);
              timeline.shade(context, area, graph);
            },
        highlightCallback: (
            /** @type {Event} */ _, /** @type {number} */ time) => lines.forEach((line, i) => {
          const value = valueAt(line.points, time);
          keys[i].textContent = Number.isNaN(value) ? line.label : `${line.label} ${brief(value)}`;
        }),
        unhighlightCallback: () => lines.forEach((line, i) => (keys[i].textContent = line.label)),
      },
      () => ({
        valueRange: band ? rangeAround(lines[0], band, timeline.shown) : null,
        visibility: columns.map(({label}) => buttons === 0 || !timeline.hidden.has(label)),
      }));
}

/**
 * Each column of pixels is a stacked bar of the time that it covers, so that the areas are true.
 * @param {HTMLElement} figure
 * @param {Gait} gait
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawGait(figure, gait, timeline) {
  const HEIGHT = LANE - 8;
  const NO_DATA = "#9aa4b1";
  addCaption(
      figure, "Feet",
      [
        {label: "contact", style: "band"}, {label: "slip", style: "band"},
        {label: "no data", style: "band"}
      ],
      [COLOURS[0], RED, NO_DATA]);
  const shareOf =
      (/** @type {string} */ digits, /** @type {number} */ first, /** @type {number} */ end) => {
        let ninths = 0;
        for (const digit of digits.slice(first, end)) ninths += Number(digit);
        return ninths / 9 / (end - first);
      };
  timeline.plotLanes(figure, gait.feet, (context, area, graph) => {
    timeline.shade(context, area, graph);
    for (let x = area.x; x < area.x + area.w; ++x) {
      const first = Math.max(0, Math.floor(graph.toDataXCoord(x) / gait.cell));
      const end = Math.max(first + 1, Math.floor(graph.toDataXCoord(x + 1) / gait.cell));
      gait.feet.forEach((_, foot) => {
        const [contact, slip] =
            [gait.contact, gait.slip].map((all) => HEIGHT * shareOf(all[foot], first, end));
        const bottom = LANE * foot + 4 + HEIGHT;
        context.fillStyle = NO_DATA;
        if (gait.contact[foot][first] === " ") context.fillRect(x, bottom - HEIGHT, 1, HEIGHT);
        context.fillStyle = COLOURS[0];
        context.fillRect(x, bottom - contact, 1, contact);
        context.fillStyle = RED;
        context.fillRect(x, bottom - contact - slip, 1, slip);
      });
    }
  });
}
