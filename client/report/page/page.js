"use strict";

/**
 * @param {HTMLElement} main
 * @param {Page} page
 * @returns {void}
 */
function addHead(main, page) {
  document.title = `${page.title} · Surefoot`;
  add(main, "h1", "", page.title);
  addVerdict(main, page);
  const made = add(main, "p", "note", "Made by ");
  add(made, "code", "", page.command);
  if (page.alignment) add(made, "span", "", `. The scores' alignment: ${page.alignment}.`);
  add(main, "p", "note",
      "Drag across a chart or pinch it to zoom them all, and double-click to go back. " +
          "On the path, drag to move, and pinch or hold Ctrl while you scroll to zoom.");
}

/**
 * @param {Page} page
 * @returns {Timeline}
 */
function drawPage(page) {
  const main = /** @type {HTMLElement} */ (document.querySelector("main"));
  addHead(main, page);
  const paths =
      page.sections.flatMap((section) => section.paths).filter((path) => path.style !== "dots");
  const end = Math.max(...paths.map(({points}) => points[points.length - 3]));
  const timeline =
      new Timeline(end, page.episodes, paths.filter(({hidden}) => hidden).map(({label}) => label));

  // A plot takes its size when it is made, so the layout comes first.
  /** @type {(() => void)[]} */
  const plots = [];
  /** @type {(parent: HTMLElement, draw: (figure: HTMLElement) => void) => void} */
  const plan = (parent, draw) => {
    const figure = add(parent, "figure");
    plots.push(() => draw(figure));
  };
  main.style.minHeight = "101vh";

  for (const section of page.sections) {
    const {gait} = section;
    const element = add(main, "section");
    add(element, "h2", "", section.title);
    if (section.note) add(element, "p", "note", section.note);
    const tables = add(element, "div", "tables");
    for (const table of section.tables) addTable(tables, table);
    if (section.paths.length > 0) plan(element, (figure) => drawPaths(figure, section, timeline));
    if (gait) plan(element, (figure) => drawGait(figure, gait, timeline));
    const charts = add(element, "div", "charts");
    for (const chart of section.charts)
      plan(charts, (figure) => drawChart(figure, chart, timeline));
    if (section.text) add(element, "pre", "", section.text);
  }
  if (page.episodes.length > 0) {
    // Between the path and the charts, so that both are near when an event is clicked.
    const element = add(main, "section");
    main.querySelector("section")?.after(element);
    add(element, "h2", "", "Events");
    add(element, "p", "note",
        "Each is shaded on the charts and along the path, in its colour here. Click one to zoom to it.");
    plan(element, (figure) => drawEvents(figure, page.episodes, timeline));
  }
  for (const draw of plots) draw();
  return timeline;
}

// JSON has no NaN, so the breaks in a line come as null.
const TIMELINE = drawPage(JSON.parse(
    String(document.getElementById("data")?.textContent),
    (key, value) => (
        key === "points" ? value.map((/** @type {number | null} */ each) => each ?? NaN) : value)));
