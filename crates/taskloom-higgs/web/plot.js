// Logarithmic line plots with a cursor, and a legend that shows the values under it.

const AREA = { width: 320, height: 190, left: 44, right: 310, top: 10, bottom: 156 };
/** A logarithmic axis shows at most this many decades; smaller values lie on its floor. */
const MAX_DECADES = 12;

/** @typedef {{ name: string, colour: string, values: number[] }} Series */
/** @typedef {{ ticks: number[], part: (value: number) => number }} Axis */

/** @param {number} value */
export function formatNumber(value) {
  const rounded = Number(value.toPrecision(4));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

/**
 * @param {HTMLElement} section
 * @param {{ label: string, xs: number[], series: Series[] }} data
 * @param {(row: number) => void} onPick Called with the row nearest to a click.
 * @returns {(row: number) => void} Moves the cursor to a row, or hides it for -1.
 */
export function addPlot(section, { label, xs, series }, onPick) {
  const { width, height, left, right, top, bottom } = AREA;
  const values = series.flatMap((curve) => curve.values);
  const xAxis = linearAxis(xs);
  const yAxis = values.some((value) => value > 0) ? logarithmicAxis(values) : linearAxis(values);
  const toX = (/** @type {number} */ x) => left + (right - left) * xAxis.part(x);
  const toY = (/** @type {number} */ y) => bottom - (bottom - top) * yAxis.part(y);

  const svg = addSvg(section, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  addSvg(svg, "title", {}, `${series.map((curve) => curve.name).join(", ")} by ${label}`);
  for (const tick of yAxis.ticks) {
    addSvg(svg, "line", { class: "grid", x1: left, x2: right, y1: toY(tick), y2: toY(tick) });
    addSvg(svg, "text", { x: left - 5, y: toY(tick) + 3, "text-anchor": "end" }, formatNumber(tick));
  }
  for (const tick of xAxis.ticks) {
    addSvg(svg, "text", { x: toX(tick), y: bottom + 14, "text-anchor": "middle" }, formatNumber(tick));
  }
  addSvg(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, label);

  const legend = section.appendChild(document.createElement("ul"));
  const readouts = series.map(({ name, colour, values }) => {
    // Zero leaves a gap. The stroke of no length makes a lone point visible.
    const points = values.map((value, row) => {
      const point = `${toX(xs[row]).toFixed(1)},${toY(value).toFixed(1)}`;
      return value <= 0 ? "" : values[row - 1] > 0 ? `L${point}` : `M${point}h0`;
    });
    addSvg(svg, "path", { d: points.join(""), stroke: colour });
    const item = legend.appendChild(document.createElement("li"));
    item.style.color = colour;
    item.append(name);
    return item.appendChild(document.createElement("span"));
  });
  const cursor = addSvg(svg, "line", { class: "cursor", y1: top, y2: bottom });

  svg.addEventListener("click", (event) => {
    const box = svg.getBoundingClientRect();
    const x = ((event.clientX - box.left) / box.width) * width;
    onPick(nearest(xs.map(toX), x));
  });
  return (row) => {
    cursor.setAttribute("transform", `translate(${row < 0 ? -1 : toX(xs[row])})`);
    for (const [index, readout] of readouts.entries()) {
      readout.textContent = row < 0 ? "" : formatNumber(series[index].values[row]);
    }
  };
}

/**
 * The index of the value that is nearest to `target`.
 * @param {number[]} values
 * @param {number} target
 */
export function nearest(values, target) {
  const distances = values.map((value) => Math.abs(value - target));
  return distances.indexOf(distances.reduce((a, b) => Math.min(a, b)));
}

/**
 * From zero to a round number.
 * @param {number[]} values
 * @returns {Axis}
 */
function linearAxis(values) {
  const largest = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const decade = 10 ** Math.floor(Math.log10(largest / 5));
  const step = decade * ([1, 2, 5].find((factor) => 5 * factor * decade >= largest) ?? 10);
  const count = Math.ceil(largest / step);
  return {
    ticks: Array.from({ length: count + 1 }, (_, index) => index * step),
    part: (value) => value / (count * step),
  };
}

/**
 * @param {number[]} values
 * @returns {Axis}
 */
function logarithmicAxis(values) {
  const exponents = values.filter((value) => value > 0).map(Math.log10);
  const high = Math.ceil(exponents.reduce((a, b) => Math.max(a, b)));
  const low = Math.max(Math.floor(exponents.reduce((a, b) => Math.min(a, b), high - 1)), high - MAX_DECADES);
  return {
    ticks: Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index)),
    part: (value) => (Math.log10(Math.max(value, 10 ** low)) - low) / (high - low),
  };
}

/**
 * @param {Element} parent
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
function addSvg(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.textContent = text;
  return parent.appendChild(node);
}
