// Numbers and colours.

/** @import { Title } from "./types.js" */

/** @type {[number, string][]} */
const UNITS = [
  [1e9, "s"],
  [1e6, "ms"],
  [1e3, "µs"],
];

/**
 * Three digits, or as many as it takes to tell apart times that are `step` apart.
 * @param {number} nanoseconds
 * @param {number} [step]
 */
export function formatTime(nanoseconds, step) {
  const [scale, unit] = UNITS.find(([size]) => nanoseconds >= size * 0.9995) ?? [1, "ns"];
  const value = nanoseconds / scale;
  const usual = Number(value < 99.95) + Number(value < 9.995);
  const decimals = step ? Math.max(0, Math.ceil(Math.log10(scale / step) - 1e-9)) : usual;
  return `${value.toFixed(scale === 1 ? 0 : decimals)} ${unit}`;
}

/** @param {number} number */
export const formatCount = (number) => number.toLocaleString("en");

/** @param {number} share */
export const formatShare = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

/**
 * A round distance between the marks of an axis that has at most `marks` of them.
 * @param {number} length
 * @param {number} marks
 */
export function roundStep(length, marks) {
  const least = Math.max(1, length / marks);
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

// No red, which is the critical path's. All take dark text.
const PALETTE = [
  "#7cb4f5", "#6fd0b9", "#f2c566", "#b7a2f2", "#9ad37f", "#6fcbe8",
  "#e3a9e0", "#c9d66b", "#98a8f8", "#f0b27f", "#8fd8a4",
];

/**
 * Names that differ only in their digits share a colour.
 * @param {Title} title
 * @param {boolean} byKind
 */
export function colourOf(title, byKind) {
  const plain = title.kind === "stage" ? title.text : title.text.replace(/\d+/g, "");
  let hash = 0;
  for (const character of byKind || !title.named ? title.kind : plain) {
    hash = (Math.imul(hash, 31) + character.charCodeAt(0)) >>> 0;
  }
  return PALETTE[hash % PALETTE.length];
}
