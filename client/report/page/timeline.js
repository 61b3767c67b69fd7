"use strict";

/** @type {Record<Episode["kind"], string>} In the order of their painting. */
const EPISODE_COLOURS = {
  event: "#e69f00",
  offmap: "#cc79a7",
  untrusted: RED
};

/**
 * @param {Episode[]} episodes
 * @returns {Span[]} The times that any of them covers.
 */
function unionOf(episodes) {
  /** @type {Span[]} */
  const spans = [];
  for (const {start, end} of [...episodes].sort((a, b) => a.start - b.start)) {
    const last = spans[spans.length - 1];
    if (last && start <= last[1])
      last[1] = Math.max(last[1], end);
    else
      spans.push([start, end]);
  }
  return spans;
}

/** What all plots share: the stretch of time that they show, its shading, and the hidden lines. */
class Timeline {
  /**
   * @param {number} end
   * @param {Episode[]} episodes
   * @param {string[]} hidden
   */
  constructor(end, episodes, hidden) {
    /** @type {Span} */
    this.whole = [0, end > 0 ? end : 1];
    /** @type {Span} */
    this.shown = this.whole;
    this.hidden = new Set(hidden);
    this.shades =
        Object.entries(EPISODE_COLOURS)
            .map(
                ([kind, colour]) => (
                    {kind, colour, spans: unionOf(episodes.filter((each) => each.kind === kind))}));
    /** @type {(() => void)[]} */
    this.followers = [];
  }

  /** @param {Span} span */
  show([from, to]) {
    const width = Math.min(Math.max(to - from, 0.01), this.whole[1]);
    const start = Math.min(Math.max(from, 0), this.whole[1] - width);
    if (Math.abs(start - this.shown[0]) + Math.abs(start + width - this.shown[1]) < 1e-9) return;
    this.shown = [start, start + width];
    for (const follow of this.followers) follow();
  }

  /** @param {Episode} episode */
  zoomTo({start, end}) {
    const margin = Math.max((end - start) / 4, 0.5);
    this.show([start - margin, end + margin]);
  }

  /**
   * Makes a key show and hide its line, in every plot that has one of that name.
   * @param {HTMLElement} key
   * @param {string} label
   */
  toggleBy(key, label) {
    const mark = () => key.setAttribute("aria-pressed", String(!this.hidden.has(label)));
    key.onclick = () => {
      if (!this.hidden.delete(label)) this.hidden.add(label);
      for (const follow of this.followers) follow();
    };
    this.followers.push(mark);
    mark();
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Area} area
   * @param {Dygraph} graph
   */
  shade(context, area, graph) {
    for (const {kind, colour, spans} of this.shades) {
      context.fillStyle = colour;
      context.globalAlpha = kind === "event" ? 0.1 : 0.22;
      for (const [start, end] of spans) {
        const left = graph.toDomXCoord(start);
        context.fillRect(left, area.y, Math.max(graph.toDomXCoord(end) - left, 1), area.h);
      }
    }
    context.globalAlpha = 1;
  }

  /**
   * @param {HTMLElement} element
   * @param {(number | null)[][]} rows
   * @param {object} options
   * @param {() => object} current The options that depend on what is shown.
   * @returns {Dygraph}
   */
  plot(element, rows, options, current = () => ({})) {
    const blanks = rows[0].slice(1).map(() => null);
    const inside = rows.filter((row) => Number(row[0]) >= 0 && Number(row[0]) <= this.whole[1]);
    // Its own handlers of touch would keep the page from scrolling.
    const byMouse = Object.entries(Dygraph.defaultInteractionModel)
                        .filter(([name]) => !name.startsWith("touch"));
    const graph = new Dygraph(element, [[0, ...blanks], ...inside, [this.whole[1], ...blanks]], {
      ...GRID,
      labels: rows[0].map((_, i) => "column" + i),
      showLabelsOnHighlight: false,
      xlabel: "time (s)",
      interactionModel: Object.fromEntries(byMouse),
      zoomCallback: (/** @type {number} */ from, /** @type {number} */ to) => this.show([from, to]),
      ...options,
      ...current(),
    });
    element.addEventListener("dblclick", () => this.show(this.whole));
    followFingers(element, (dx, _, zoom, x) => {
      const pivot = graph.toDataXCoord(x);
      const moved = (/** @type {number} */ time) =>
          pivot + (time - pivot) / zoom - (pivot - graph.toDataXCoord(x - dx));
      this.show([moved(this.shown[0]), moved(this.shown[1])]);
    });
    this.followers.push(() => graph.updateOptions({dateWindow: this.shown, ...current()}));
    return graph;
  }

  /**
   * A plot with a lane for each name.
   * @param {HTMLElement} figure
   * @param {string[]} names
   * @param {(context: CanvasRenderingContext2D, area: Area, graph: Dygraph) => void} paint
   * @returns {[HTMLElement, Dygraph]}
   */
  plotLanes(figure, names, paint) {
    const frame = add(figure, "div", "lanes");
    const list = add(frame, "div", "names");
    for (const name of names) add(list, "div", "", name).title = name;
    const element = add(add(frame, "div", "rest"), "div", "plot");
    element.style.height = `${LANE * names.length + 40}px`;
    const axes = {x: {drawGrid: false}, y: {drawAxis: false, drawGrid: false}};
    return [
      element,
      this.plot(
          element, [[0, null]], {valueRange: [0, 1], xRangePad: 0, axes, underlayCallback: paint})
    ];
  }
}

/**
 * A lane for each kind of event, and then their list. A click on either zooms to one.
 * @param {HTMLElement} figure
 * @param {Episode[]} episodes
 * @param {Timeline} timeline
 * @returns {void}
 */
function drawEvents(figure, episodes, timeline) {
  const MOST_LISTED = 500;
  const names = [...new Set(episodes.map(({name}) => name))];
  const [element, graph] = timeline.plotLanes(figure, names, (context, _, lanes) => {
    for (const {kind, start, end, name} of episodes) {
      const left = lanes.toDomXCoord(start);
      context.fillStyle = EPISODE_COLOURS[kind];
      context.fillRect(
          left, LANE * names.indexOf(name) + 4, Math.max(lanes.toDomXCoord(end) - left, 3),
          LANE - 8);
    }
  });
  let pressedAt = 0;
  element.addEventListener("pointerdown", ({clientX}) => (pressedAt = clientX));
  element.addEventListener("click", ({clientX, clientY}) => {
    const REACH = 8;
    const box = element.getBoundingClientRect();
    const x = clientX - box.left;
    const hit = episodes.find(
        ({name, start, end}) => name === names[Math.floor((clientY - box.top) / LANE)] &&
            x > graph.toDomXCoord(start) - REACH && x < graph.toDomXCoord(end) + REACH);
    if (hit && Math.abs(clientX - pressedAt) < REACH) timeline.zoomTo(hit);
  });

  const listed = [...episodes].sort((a, b) => a.start - b.start).slice(0, MOST_LISTED);
  const table = addTable(
      figure, [["Time (s)", "Event", ""], ...listed.map(({name, text}) => ["", name, text])]);
  table.className = "words";
  table.parentElement?.classList.add("events");
  listed.forEach((episode, i) => {
    const cell = /** @type {HTMLElement} */ (table.children[i + 1].firstChild);
    add(cell, "button", "", `${episode.start.toFixed(2)} to ${episode.end.toFixed(2)}`).onclick =
        () => timeline.zoomTo(episode);
  });
  if (episodes.length > MOST_LISTED)
    add(figure, "p", "note", `The list has the first ${MOST_LISTED} of ${episodes.length}.`);
}
