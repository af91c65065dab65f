// Everything around the chart that is made of elements.

import { make, part } from "./dom.js";
import { colourOf, formatCount, formatShare, formatTime } from "./format.js";

/** @import { Chart } from "./chart.js" */
/** @import { Answer, Interval, Overview, Prediction, Row } from "./types.js" */

const NO_DEPENDENCIES = "This needs the dependencies in a binary Taskloom profile.";

/** @param {Overview} overview */
export function showFigures({ title, wall, tasks, utilisation, rows, analysis, warnings }) {
  document.title = `${title} · Taskloom`;
  part("title").textContent = title;
  const figures = [
    ["Wall time", formatTime(wall)],
    ["Tasks", formatCount(tasks)],
    ["Workers", formatCount(rows.filter((row) => row.isWorker).length)],
    ["Utilisation", formatShare(utilisation)],
  ];
  if (analysis) {
    figures.push(
      ["Work", formatTime(analysis.work)],
      ["Span", formatTime(analysis.span)],
      ["Work / span", analysis.parallelism.toFixed(1)],
    );
  }
  part("figures").append(
    ...figures.map(([name, value]) => make("div", "", make("dt", "", name), make("dd", "", value))),
  );
  part("warnings").append(...warnings.map((text) => make("p", "warning", `Warning: ${text}.`)));
}

/**
 * A line of a ranking, with a bar that is `share` of the width.
 * @param {{name: string, note: string, value: string, share: number, colour: string}} entry
 * @param {() => void} [onClick]
 */
function rankedLine({ name, note, value, share, colour }, onClick) {
  const bar = make("span", "bar");
  bar.style.width = `${100 * share}%`;
  bar.style.background = colour;
  const cells = [make("span", "name", name), make("span", "note", note), make("span", "value", value)];
  const line = make(onClick ? "button" : "div", "line", ...cells, bar);
  line.title = name;
  line.onclick = onClick ?? null;
  return make("li", "", line);
}

/**
 * @param {string} id
 * @param {HTMLElement[]} lines
 * @param {string} otherwise
 */
function fill(id, lines, otherwise) {
  part(id).replaceChildren(...(lines.length > 0 ? lines : [make("li", "empty", otherwise)]));
}

/**
 * @param {Answer} answer
 * @param {Row[]} rows
 * @param {boolean} byKind
 * @param {(interval: Interval) => void} zoom
 */
export function showLongest({ longest, titles }, rows, byKind, zoom) {
  const lines = longest.map(([row, [start, end, title]]) => {
    const entry = {
      name: titles[title].text,
      note: rows.find(({ id }) => id === row)?.name ?? "",
      value: formatTime(end - start),
      share: (end - start) / Math.max(1, longest[0][1][5]),
      colour: colourOf(titles[title], byKind),
    };
    const margin = (end - start) / 4;
    return rankedLine(entry, () => zoom({ start: start - margin, end: end + margin }));
  });
  fill("longest", lines, "No tasks here.");
}

/**
 * @param {Overview} overview
 * @param {(name: string) => void} search
 */
export function showCriticalPath({ analysis }, search) {
  const lines = analysis?.critical.map(({ name, count, time }) => {
    const share = time / Math.max(1, analysis.span);
    const note = `${count > 1 ? `×${formatCount(count)} · ` : ""}${formatShare(share)}`;
    const entry = { name, note, value: formatTime(time), share, colour: "var(--critical)" };
    return rankedLine(entry, () => search(name.replace(/^\(unnamed (.*)\)$/, "$1")));
  });
  fill("critical", lines ?? [], analysis ? "No tasks ran." : NO_DEPENDENCIES);
}

/** @param {Prediction[]} predictions */
export function showPrediction(predictions) {
  const times = predictions.map(({ time }) => Math.max(1, time));
  const lines = predictions.map(({ workers, time }, at) =>
    rankedLine({
      name: workers === 1 ? "1 worker" : `${workers} workers`,
      note: `${(times[0] / times[at]).toFixed(1)}× as fast`,
      value: formatTime(time),
      share: times[at] / times[0],
      colour: "var(--accent)",
    }),
  );
  fill("prediction", lines, NO_DEPENDENCIES);
}

/**
 * @param {Row[]} rows
 * @param {(hidden: number[]) => void} onChange
 */
export function showRowFilter(rows, onChange) {
  const boxes = rows.map(() => Object.assign(make("input", ""), { type: "checkbox", checked: true }));
  const report = () => {
    const hidden = rows.filter((_, at) => !boxes[at].checked).map((row) => row.id);
    part("shown").textContent = hidden.length ? `${rows.length - hidden.length} of ${rows.length}` : "all";
    onChange(hidden);
  };
  const list = part("rows");
  rows.forEach((row, at) => list.append(make("label", "", boxes[at], row.name)));
  list.onchange = report;
  for (const id of ["all", "none"]) {
    part(id).onclick = () => {
      for (const box of boxes) box.checked = id === "all";
      report();
    };
  }
}

/**
 * @param {ReturnType<Chart["pick"]>} picked
 * @param {{clientX: number, clientY: number}} pointer
 */
export function showTooltip(picked, { clientX, clientY }) {
  const tooltip = part("tooltip");
  tooltip.hidden = !picked;
  if (!picked) return;
  const [heading, ...lines] = describe(picked);
  tooltip.replaceChildren(make("strong", "", heading), ...lines.map((line) => make("div", "", line)));
  tooltip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 16))}px`;
  tooltip.style.top = `${Math.min(clientY + 16, innerHeight - tooltip.offsetHeight - 8)}px`;
}

/** @param {NonNullable<ReturnType<Chart["pick"]>>} picked */
function describe(picked) {
  if ("busy" in picked) return [`${picked.busy.toFixed(1)} workers busy`];
  const { row, title, item } = picked;
  const [start, end, , critical, count, busy] = item;
  const from = `${row.name}, from ${formatTime(start, Math.max(1, Math.min(start / 100, end - start)))}`;
  if (count === 1) {
    const lines = [title.text, `${formatTime(end - start)} · ${title.kind}`, from];
    return critical ? [...lines, "On the critical path"] : lines;
  }
  const lines = [
    `${formatCount(count)} spans, such as ${title.text}`,
    `${formatTime(busy)} busy in ${formatTime(end - start)}`,
    from,
  ];
  return critical ? [...lines, `${formatCount(critical)} on the critical path`] : lines;
}
