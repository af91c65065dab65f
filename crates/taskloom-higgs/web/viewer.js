// Connects the page's data to the scene, the plots and the controls.

import { unpack } from "./mesh.js";
import { addPlot, formatNumber, nearest } from "./plot.js";
import { Scene } from "./scene.js";

const MILLISECONDS_PER_FRAME = 150;
const ENERGY_COLOURS = {
  total: "#e2e7ef",
  potential: "#ffb454",
  gradient: "#6cb6ff",
  kinetic: "#6fd08c",
  magnetic: "#f47fa4",
  electric: "#b79cff",
};

/**
 * @type {{
 *   title: string,
 *   threshold: number,
 *   extent: number[],
 *   curves: Record<string, number[] | undefined>,
 *   frames: import("./mesh.js").PackedFrame[],
 * }}
 */
const { title, threshold, extent, curves, frames } = JSON.parse(element("data").textContent ?? "");
const slider = /** @type {HTMLInputElement} */ (element("frame"));
const frameOfRow = curves.frame ?? [];

/** @type {Scene | undefined} */
let scene;
/** @type {object | undefined} Stands for the current playback; a stale one ends by itself. */
let playback;

/** @param {string} id */
function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {number} index */
async function showFrame(index) {
  slider.value = String(index);
  const frame = frames[index];
  const mesh = await unpack(frame);
  if (slider.valueAsNumber !== index) return;

  const row = frameOfRow.indexOf(frame.number);
  for (const moveCursor of cursors) moveCursor(row);
  const time = curves.time && row >= 0 ? `, time ${formatNumber(curves.time[row])}` : "";
  element("status").textContent = `Frame ${frame.number}${time}, ${frame.triangles.toLocaleString("en")} triangles`;
  if (!scene) return;
  scene.setMesh(mesh);
  const notes = [
    frame.stride > 1 ? `Drawn from one site in ${frame.stride} along each axis.` : "",
    frame.triangles === 0 ? "Nothing in this frame crosses the threshold." : "",
  ];
  element("message").textContent = notes.join(" ").trim();
}

async function play() {
  const current = (playback = {});
  element("play").textContent = "Pause";
  let index = (slider.valueAsNumber + 1) % frames.length;
  while (playback === current) {
    const interval = new Promise((resolve) => setTimeout(resolve, MILLISECONDS_PER_FRAME));
    await Promise.all([showFrame(index), interval]);
    await new Promise(requestAnimationFrame);
    if (++index === frames.length && playback === current) pause();
  }
}

function pause() {
  playback = undefined;
  element("play").textContent = "Play";
}

/** @param {number} index */
function jumpTo(index) {
  pause();
  showFrame(index);
}

/**
 * Plots the columns that the run has, and returns what moves the cursor.
 * @param {string} id
 * @param {Record<string, string>} colours
 */
function plotColumns(id, colours) {
  const series = Object.entries(colours).flatMap(([column, colour]) => {
    const values = curves[column];
    return values ? [{ name: column.replace("_", " "), colour, values }] : [];
  });
  if (series.length === 0) {
    element(id).appendChild(document.createElement("p")).textContent = "This run has no record of it.";
    return () => {};
  }
  const data = { label: curves.time ? "time" : "frame", xs: curves.time ?? frameOfRow, series };
  const numbers = frames.map((frame) => frame.number);
  return addPlot(element(id), data, (row) => jumpTo(nearest(numbers, frameOfRow[row])));
}

document.title = `${title}: strings`;
element("title").textContent = title;
element("about").textContent = `σ − |φ| = ${threshold} in a box of ${extent.map(formatNumber).join(" × ")}`;
const cursors = [
  plotColumns("energy", ENERGY_COLOURS),
  plotColumns("length", { string_length: "#ffb454" }),
];
try {
  scene = new Scene(/** @type {HTMLCanvasElement} */ (element("scene")), extent);
} catch (error) {
  element("message").textContent = error instanceof Error ? error.message : String(error);
}

slider.max = String(frames.length - 1);
slider.addEventListener("input", () => jumpTo(slider.valueAsNumber));
element("play").addEventListener("click", () => (playback ? pause() : play()));
element("modes").addEventListener("change", ({ target }) => {
  if (target instanceof HTMLInputElement) scene?.setMode(target.value);
});
showFrame(Math.max(frames.findLastIndex((frame) => frame.triangles > 0), 0));
