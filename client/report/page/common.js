"use strict";

// Canvases are painted in the theme's colours, so the page starts again when the theme changes.
const THEME = matchMedia("(prefers-color-scheme: dark)");
THEME.addEventListener("change", () => location.reload());
const DARK = THEME.matches;

// Okabe and Ito's, which people with colour blindness can tell apart.
const COLOURS = [
  DARK ? "#56b4e9" : "#0072b2", "#e69f00", "#009e73", "#cc79a7", DARK ? "#f0e442" : "#56b4e9",
  "#d55e00", "#8a7a00"
];
const INK = DARK ? "#e3e8ef" : "#1c2430";
const RED = DARK ? "#ff6b6b" : "#c62828";
/** @type {Partial<Record<Style, string>>} */
const FIXED_COLOURS = {
  truth: INK,
  band: DARK ? "#2b3644" : "#d3dde8",
  rejected: RED
};
const GRID = {
  gridLineColor: DARK ? "#2c343f" : "#e4e8ed",
  axisLineColor: "#9aa4b1",
  axisLabelFontSize: 11
};

// The height of one foot's or one event's lane, as page.css has it.
const LANE = 26;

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
 * @param {Key[]} all
 * @returns {string[]}
 */
function coloursOf(all) {
  let next = 0;
  return all.map((each) => FIXED_COLOURS[each.style] ?? COLOURS[next++ % COLOURS.length]);
}

/**
 * @param {HTMLElement} figure
 * @param {string} title
 * @param {Key[]} keys
 * @param {string[]} colours
 * @param {number} buttons The first so many keys can be pressed.
 * @returns {HTMLElement[]} The keys' elements.
 */
function addCaption(figure, title, keys, colours, buttons = 0) {
  const caption = add(figure, "figcaption");
  add(caption, "b", "", title);
  return keys.map((key, i) => {
    const element = add(caption, i < buttons ? "button" : "span", "key " + key.style, key.label);
    element.style.setProperty("--colour", colours[i]);
    return element;
  });
}

/**
 * Follows fingers: one that moves sideways drags, and two pinch. The browser keeps the rest, so a
 * swipe up or down scrolls the page.
 * @param {HTMLElement} element
 * @param {(dx: number, dy: number, zoom: number, x: number, y: number) => void} move In pixels,
 *     about x and y in the element.
 * @returns {void}
 */
function followFingers(element, move) {
  /** @type {{x: number, y: number, spread: number, count: number} | undefined} */
  let last;
  /** @type {boolean | undefined} Whether this gesture scrolls, once that shows. */
  let scrolls;
  const measure = (/** @type {TouchEvent} */ {touches}) => {
    const [a, b] = [touches[0], touches[1] ?? touches[0]];
    const spread = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    return {
      x: (a.clientX + b.clientX) / 2,
      y: (a.clientY + b.clientY) / 2,
      spread,
      count: touches.length
    };
  };
  element.addEventListener("touchstart", (event) => {
    last = measure(event);
    scrolls = last.count > 1 ? false : undefined;
  }, {passive: true});
  element.addEventListener("touchmove", (event) => {
    const [before, now] = [last, measure(event)];
    last = now;
    if (before?.count !== now.count) return;
    scrolls = scrolls ?? Math.abs(now.y - before.y) > Math.abs(now.x - before.x);
    if (scrolls) return;
    if (event.cancelable) event.preventDefault();
    const box = element.getBoundingClientRect();
    move(
        now.x - before.x, now.y - before.y, before.spread > 0 ? now.spread / before.spread : 1,
        now.x - box.left, now.y - box.top);
  }, {passive: false});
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
  for (const {label, value} of page.figures) {
    const figure = add(figures, "div");
    add(figure, "dt", "", label);
    add(figure, "dd", "", value);
  }
}
