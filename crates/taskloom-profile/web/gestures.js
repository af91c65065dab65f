// Turns the pointer and the keyboard into zooms.

import { part } from "./dom.js";
import { showTooltip } from "./panels.js";

/** @import { Chart } from "./chart.js" */
/** @import { Interval } from "./types.js" */

/**
 * @typedef {object} Zoom
 * @property {() => Interval} current
 * @property {(interval: Interval) => void} push Zooms, as a step that can be undone.
 * @property {(interval: Interval) => void} adjust Changes the present step.
 * @property {() => void} back
 */

/** A shorter drag is a click. */
const LEAST_DRAG = 4;

/**
 * @param {Chart} chart
 * @param {Zoom} zoom
 */
export function listen(chart, zoom) {
  const { canvas } = chart;
  const selection = part("selection");
  /** @type {number | undefined} */
  let anchor;
  const xOf = (/** @type {MouseEvent} */ event) => chart.xOf(chart.timeAt(event.offsetX));

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    anchor = xOf(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    showTooltip(anchor === undefined ? chart.pick(event.offsetX, event.offsetY) : undefined, event);
    if (anchor === undefined) return;
    selection.hidden = false;
    selection.style.left = `${Math.min(anchor, xOf(event))}px`;
    selection.style.width = `${Math.abs(anchor - xOf(event))}px`;
  };
  canvas.onpointerup = (event) => {
    if (anchor === undefined || Math.abs(anchor - xOf(event)) < LEAST_DRAG) return;
    const [start, end] = [anchor, xOf(event)].map((x) => chart.timeAt(x)).sort((a, b) => a - b);
    zoom.push({ start, end });
  };
  canvas.onlostpointercapture = () => {
    anchor = undefined;
    selection.hidden = true;
  };
  canvas.onpointerleave = (event) => showTooltip(undefined, event);
  canvas.ondblclick = zoom.back;

  /**
   * @param {number} factor
   * @param {number} pivot The part of the width that stays in place.
   * @param {number} shift In widths.
   */
  const move = (factor, pivot, shift) => {
    const { start, end } = zoom.current();
    const length = end - start;
    const moved = start + length * (pivot * (1 - factor) + shift);
    zoom.adjust({ start: moved, end: moved + length * factor });
  };
  canvas.onwheel = (event) => {
    const pivot = (xOf(event) - chart.left) / chart.pixels;
    if (event.ctrlKey || event.metaKey) move(Math.exp(event.deltaY / 300), pivot, 0);
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move(1, 0, event.deltaX / chart.pixels);
    else return;
    event.preventDefault();
  };
  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowLeft: () => move(1, 0, -0.2),
    ArrowRight: () => move(1, 0, 0.2),
    "+": () => move(0.5, 0.5, 0),
    "-": () => move(2, 0.5, 0),
    Escape: zoom.back,
  };
  canvas.onkeydown = (event) => {
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : keys[event.key];
    if (action) event.preventDefault();
    action?.();
  };
}
