"use strict";

// Okabe and Ito's, which people with colour blindness can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a7a00"];
/** @type {Partial<Record<Style, string>>} */
const FIXED_COLOURS = { truth: "#1c2430", band: "#d3dde8", rejected: "#c62828" };
const GRID = { gridLineColor: "#e4e8ed", axisLineColor: "#9aa4b1", axisLabelFontSize: 11 };

/**
 * All text reaches the page through here, and so stays text.
 * @param {HTMLElement} parent
 * @param {string} tag
 * @returns {HTMLElement}
 */
function add(parent, tag, className = "", text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

/**
 * @param {Drawn[]} all
 * @returns {string[]}
 */
function coloursOf(all) {
  let next = 0;
  return all.map((each) => FIXED_COLOURS[each.style] ?? COLOURS[next++ % COLOURS.length]);
}

/**
 * @param {HTMLElement} figure
 * @param {string} title
 * @param {{label: string, style: Style}[]} keys
 * @param {string[]} colours
 * @returns {HTMLElement[]} The keys' elements.
 */
function addCaption(figure, title, keys, colours) {
  const caption = add(figure, "figcaption");
  add(caption, "b", "", title);
  return keys.map((key, i) => {
    const element = add(caption, "span", "key " + key.style, key.label);
    element.style.setProperty("--colour", colours[i]);
    return element;
  });
}

/**
 * @param {number} value
 * @returns {string}
 */
function brief(value) {
  return String(Math.abs(value) < 1e-12 ? 0 : Number(value.toPrecision(7)));
}

/**
 * @param {HTMLElement} parent
 * @param {string[][]} rows
 * @returns {HTMLElement}
 */
function addTable(parent, rows) {
  const table = add(add(parent, "div", "scroll"), "table");
  rows.forEach((cells, i) => {
    const row = add(table, "tr");
    for (const cell of cells) add(row, i === 0 ? "th" : "td", "", cell);
  });
  return table;
}

/**
 * @param {HTMLElement} main
 * @param {Verdict} page
 * @returns {void}
 */
function addVerdict(main, page) {
  const verdict = add(main, "div", "verdict " + page.level);
  add(verdict, "p", "", page.verdict);
  if (page.warnings.length > 0) {
    const list = add(verdict, "ul");
    for (const warning of page.warnings) add(list, "li", "", warning);
  }
  const figures = add(main, "dl", "figures");
  for (const { label, value } of page.figures) {
    const figure = add(figures, "div");
    add(figure, "dt", "", label);
    add(figure, "dd", "", value);
  }
}

/** The stretch of time that all plots show. */
class Timeline {
  /** @param {number} end */
  constructor(end) {
    /** @type {Span} */
    this.whole = [0, end > 0 ? end : 1];
    this.shown = this.whole;
    /** @type {((shown: Span) => void)[]} */
    this.followers = [];
  }

  /** @param {Span} span */
  show(span) {
    if (span[0] === this.shown[0] && span[1] === this.shown[1]) return;
    this.shown = span;
    for (const follow of this.followers) follow(span);
  }

  /**
   * @param {HTMLElement} element
   * @param {(number | null)[][]} rows
   * @param {object} options
   * @returns {void}
   */
  plot(element, rows, options) {
    const blanks = rows[0].slice(1).map(() => null);
    const inside = rows.filter((row) => Number(row[0]) >= 0 && Number(row[0]) <= this.whole[1]);
    const graph = new Dygraph(element, [[0, ...blanks], ...inside, [this.whole[1], ...blanks]], {
      ...GRID,
      labels: rows[0].map((_, i) => "column" + i),
      showLabelsOnHighlight: false,
      xlabel: "time (s)",
      drawCallback: (/** @type {Dygraph} */ drawn, /** @type {boolean} */ first) => {
        if (!first) this.show(drawn.xAxisRange());
      },
      ...options,
    });
    this.followers.push((span) => graph.updateOptions({ dateWindow: span }));
  }
}
