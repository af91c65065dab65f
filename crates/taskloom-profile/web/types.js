// The data that `src/view` makes. Times are nanoseconds from the start of the first task.

/**
 * One span, or a cluster of spans too small to tell apart. `critical` and `matches` count spans.
 * @typedef {[start: number, end: number, title: number, critical: number, count: number,
 *   busy: number, matches: number]} Item
 */

/** @typedef {{text: string, kind: string, named: boolean}} Title */
/** @typedef {{row: number, level: number, items: Item[]}} Track */
/** @typedef {{id: number, name: string, isWorker: boolean, utilisation: number}} Row */
/** @typedef {{workers: number, time: number}} Prediction */
/** @typedef {{start: number, end: number}} Interval */
/** @typedef {Interval & {pixels: number, search: string, hidden: number[]}} Query */

/**
 * @typedef {object} Answer
 * @property {Title[]} titles
 * @property {Track[]} tracks
 * @property {[row: number, item: Item][]} longest
 * @property {number[]} utilisation The mean number of busy workers in equal parts of the window.
 * @property {number} matches
 */

/**
 * @typedef {object} Analysis
 * @property {number} work
 * @property {number} span
 * @property {number} parallelism
 * @property {{name: string, count: number, time: number}[]} critical
 */

/**
 * @typedef {object} Overview
 * @property {string} title
 * @property {number} wall
 * @property {number} tasks
 * @property {number} utilisation
 * @property {Row[]} rows
 * @property {Analysis | null} analysis
 * @property {string[]} warnings
 */

/**
 * What a page without a server holds. Each item is one span.
 * @typedef {{titles: Title[], tracks: Track[], prediction: Prediction[]}} Embedded
 */

export {};
