// Holds the page's state, asks for what it shows, and wires the controls.

import { Chart } from "./chart.js";
import { find, part } from "./dom.js";
import { formatCount, formatTime } from "./format.js";
import { listen } from "./gestures.js";
import { answerLocally } from "./local.js";
import { showCriticalPath, showFigures, showLongest, showPrediction, showRowFilter } from "./panels.js";

/** @import { Answer, Embedded, Interval, Overview, Query } from "./types.js" */

const SHORTEST_INTERVAL = 20;

/** @type {{overview: Overview, embedded?: Embedded}} */
const { overview, embedded } = JSON.parse(part("data").textContent ?? "");
const whole = { start: 0, end: Math.max(1, overview.wall) };
const chart = new Chart(find("chart", HTMLCanvasElement));
const searchBox = find("search", HTMLInputElement);
const criticalBox = find("highlight", HTMLInputElement);
const colouring = find("colouring", HTMLSelectElement);

/** @type {Interval[]} The steps of zooming in. */
const zooms = [];
/** @type {number[]} */
let hiddenRows = [];
let isAsking = false;
let isStale = false;

const zoom = {
  current: () => zooms.at(-1) ?? whole,
  /** @param {Interval} interval */
  push({ start, end }) {
    const length = Math.min(whole.end, Math.max(SHORTEST_INTERVAL, Math.round(end - start)));
    const first = Math.min(whole.end - length, Math.max(0, Math.round(start)));
    if (length < whole.end) zooms.push({ start: first, end: first + length });
    else zooms.length = 0;
    refresh();
  },
  /** @param {Interval} interval */
  adjust(interval) {
    zooms.pop();
    zoom.push(interval);
  },
  back() {
    zooms.pop();
    refresh();
  },
};

/** @param {string} path */
async function fetchJson(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * @param {Query} query
 * @returns {Promise<Answer>}
 */
async function ask(query) {
  if (embedded) return answerLocally(embedded, overview.rows, query);
  const fields = Object.entries({ ...query, hidden: query.hidden.join(".") });
  return fetchJson(`window?${new URLSearchParams(fields.map(([key, it]) => [key, String(it)]))}`);
}

/** Asks one question at a time, and again if anything has changed meanwhile. */
async function refresh() {
  isStale = true;
  if (isAsking) return;
  isAsking = true;
  document.body.ariaBusy = "true";
  while (isStale) {
    isStale = false;
    const query = { ...zoom.current(), pixels: chart.pixels, search: searchBox.value, hidden: hiddenRows };
    await ask(query).then((answer) => show(query, answer), showFailure);
  }
  isAsking = false;
  document.body.ariaBusy = "false";
}

/** @param {Error} error */
function showFailure(error) {
  part("failure").hidden = false;
  part("failure").textContent = `No answer from taskloom profile view: ${error.message}`;
}

/**
 * @param {Query} query
 * @param {Answer} answer
 */
function show(query, answer) {
  const byKind = colouring.value === "type";
  const height = chart.arrange({
    answer,
    interval: query,
    rows: overview.rows.filter((row) => !query.hidden.includes(row.id)),
    searching: query.search !== "",
    showCritical: criticalBox.checked,
    byKind,
  });
  part("timeline").style.setProperty("--height", `${height}px`);
  chart.draw();
  showLongest(answer, overview.rows, byKind, zoom.push);
  const noun = query.search ? ["match", "matches"] : ["span", "spans"];
  const counted = `${formatCount(answer.matches)} ${noun[Number(answer.matches !== 1)]}`;
  part("status").textContent = `${counted} in ${formatTime(query.end - query.start)}`;
  find("reset", HTMLButtonElement).disabled = zooms.length === 0;
  part("failure").hidden = true;
}

showFigures(overview);
showCriticalPath(overview, (name) => {
  searchBox.value = searchBox.value === name ? "" : name;
  refresh();
});
showRowFilter(overview.rows, (hidden) => {
  hiddenRows = hidden;
  refresh();
});
listen(chart, zoom);
searchBox.oninput = criticalBox.onchange = colouring.onchange = refresh;
criticalBox.disabled = !overview.analysis;
criticalBox.checked = Boolean(overview.analysis);
part("reset").onclick = () => zoom.push(whole);
part("scroller").onscroll = () => {
  chart.scroll = part("scroller").scrollTop;
  chart.draw();
};
matchMedia("(prefers-color-scheme: dark)").onchange = () => chart.draw();
new ResizeObserver(refresh).observe(chart.canvas);
await refresh();
if (embedded) showPrediction(embedded.prediction);
else await fetchJson("prediction").then(showPrediction, showFailure);
