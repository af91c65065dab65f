// Draws the time axis, the utilisation and the rows on one canvas. The rows scroll beneath the rest.

import { colourOf, formatShare, formatTime, roundStep } from "./format.js";

/** @import { Answer, Interval, Item, Row, Title, Track } from "./types.js" */

/**
 * @typedef {object} Scene
 * @property {Answer} answer
 * @property {Interval} interval
 * @property {Row[]} rows Those that are shown.
 * @property {boolean} searching
 * @property {boolean} showCritical
 * @property {boolean} byKind
 */

const GUTTER = 132;
const MARGIN = 14;
const AXIS = 26;
const HEADER = AXIS + 62;
const LEVEL = 24;
const ROW_PADDING = 7;
const FONT = "12px system-ui, sans-serif";

export class Chart {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    /** @type {Scene | undefined} */
    this.scene = undefined;
    /** @type {{row: Row, top: number, height: number, tracks: Track[]}[]} */
    this.bands = [];
    /** @type {Map<number, number>} The most levels seen on each row, so that zooming moves none. */
    this.levels = new Map();
    this.scroll = 0;
  }

  get left() {
    return GUTTER;
  }

  /** The width that time is drawn on. */
  get pixels() {
    return Math.max(1, this.canvas.clientWidth - GUTTER - MARGIN);
  }

  /**
   * Lays a scene out, and returns its height.
   * @param {Scene} scene
   */
  arrange(scene) {
    this.scene = scene;
    const tracksOf = new Map(scene.rows.map((row) => [row.id, /** @type {Track[]} */ ([])]));
    for (const track of scene.answer.tracks) {
      tracksOf.get(track.row)?.push(track);
      this.levels.set(track.row, Math.max(track.level + 1, this.levels.get(track.row) ?? 1));
    }
    let bottom = HEADER;
    this.bands = scene.rows.map((row) => {
      const height = (this.levels.get(row.id) ?? 1) * LEVEL + 2 * ROW_PADDING;
      bottom += height;
      return { row, top: bottom - height, height, tracks: tracksOf.get(row.id) ?? [] };
    });
    return bottom;
  }

  /** @param {number} x */
  timeAt(x) {
    const { start, end } = this.scene?.interval ?? { start: 0, end: 1 };
    return start + (end - start) * Math.min(1, Math.max(0, (x - GUTTER) / this.pixels));
  }

  /** @param {number} time */
  xOf(time) {
    const { start, end } = this.scene?.interval ?? { start: 0, end: 1 };
    return GUTTER + this.pixels * Math.min(1, Math.max(0, (time - start) / (end - start)));
  }

  /**
   * What is drawn at a point, or within two pixels of it.
   * @param {number} x
   * @param {number} y
   * @returns {{row: Row, item: Item, title: Title} | {busy: number} | undefined}
   */
  pick(x, y) {
    if (!this.scene || x < GUTTER || y < AXIS) return undefined;
    const { utilisation, titles } = this.scene.answer;
    if (y < HEADER) {
      const busy = utilisation.at(Math.floor(((x - GUTTER) / this.pixels) * utilisation.length));
      return busy === undefined ? undefined : { busy };
    }
    const band = this.bands.findLast(({ top }) => top <= y + this.scroll);
    const level = band && Math.floor((y + this.scroll - band.top - ROW_PADDING) / LEVEL);
    const items = band?.tracks.find((track) => track.level === level)?.items ?? [];
    const within = (/** @type {number} */ slack) =>
      items.find(([start, end]) => this.xOf(start) - slack <= x && x <= this.xOf(end) + slack);
    const item = within(0) ?? within(2);
    return band && item && { row: band.row, item, title: titles[item[2]] };
  }

  /** @param {string} name A custom property of the style sheet. */
  ink(name) {
    return getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
  }

  draw() {
    const { canvas, pen, scene } = this;
    if (!scene) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = FONT;
    pen.textBaseline = "middle";
    this.drawAxis(scene.interval);
    this.drawUtilisation(scene);
    pen.beginPath();
    pen.rect(0, HEADER, canvas.clientWidth, canvas.clientHeight);
    pen.clip();
    for (const { row, top, height, tracks } of this.bands) {
      const y = top - this.scroll;
      if (y + height < HEADER || y > canvas.clientHeight) continue;
      this.drawLabel(row.name, formatShare(row.utilisation), y);
      for (const track of tracks) this.drawTrack(scene, track, y + ROW_PADDING + track.level * LEVEL);
    }
  }

  /** @param {Interval} interval */
  drawAxis({ start, end }) {
    const { pen } = this;
    const step = roundStep(end - start, this.pixels / 110);
    for (let time = Math.ceil(start / step) * step; time <= end; time += step) {
      const x = Math.round(this.xOf(time));
      const text = time === 0 ? "0" : formatTime(time, step);
      pen.fillStyle = this.ink("grid");
      pen.fillRect(x, 6, 1, this.canvas.clientHeight);
      pen.fillStyle = this.ink("muted");
      if (x + 5 + pen.measureText(text).width < this.canvas.clientWidth) pen.fillText(text, x + 5, 14);
    }
  }

  /** @param {Scene} scene */
  drawUtilisation({ answer: { utilisation }, rows }) {
    const { pen } = this;
    const workers = Math.max(1, rows.filter((row) => row.isWorker).length);
    const [floor, height] = [HEADER - 6, HEADER - AXIS - 14];
    const xOfBin = (/** @type {number} */ bin) => GUTTER + (this.pixels * bin) / utilisation.length;
    this.drawLabel("busy workers", `of ${workers}`, AXIS);
    pen.beginPath();
    pen.moveTo(GUTTER, floor);
    utilisation.forEach((busy, bin) => {
      pen.lineTo(xOfBin(bin), floor - (height * busy) / workers);
      pen.lineTo(xOfBin(bin + 1), floor - (height * busy) / workers);
    });
    pen.lineTo(GUTTER + this.pixels, floor);
    pen.fillStyle = this.ink("accent-soft");
    pen.strokeStyle = this.ink("accent");
    pen.fill();
    pen.stroke();
  }

  /**
   * A rule across the chart, with a name and a figure in the gutter below it.
   * @param {string} name
   * @param {string} figure
   * @param {number} y
   */
  drawLabel(name, figure, y) {
    const { pen } = this;
    const middle = y + ROW_PADDING + LEVEL / 2;
    pen.fillStyle = this.ink("line");
    pen.fillRect(0, y, this.canvas.clientWidth, 1);
    const width = pen.measureText(figure).width;
    pen.fillStyle = this.ink("muted");
    pen.fillText(figure, GUTTER - 8 - width, middle);
    pen.fillStyle = this.ink("text");
    pen.fillText(this.fit(name, GUTTER - 24 - width), 12, middle);
  }

  /**
   * @param {Scene} scene
   * @param {Track} track
   * @param {number} y
   */
  drawTrack({ answer, searching, showCritical, byKind }, track, y) {
    if (y + LEVEL < HEADER || y > this.canvas.clientHeight) return;
    const { pen } = this;
    const [waitInk, mutedInk, criticalInk] = ["wait", "muted", "critical"].map((it) => this.ink(it));
    const height = LEVEL - 2;
    for (const [start, end, titleAt, , count, busy, matches] of track.items) {
      const title = answer.titles[titleAt];
      const isWait = title.kind === "waiting" && busy === 0;
      const x = this.xOf(start);
      const width = Math.max(1, this.xOf(end) - x);
      const isDim = searching && !matches;
      pen.globalAlpha = isDim ? 0.16 : 1;
      pen.fillStyle = isWait ? waitInk : colourOf(title, byKind);
      if (count > 1) {
        // A cluster is as high as it is dense.
        const filled = isWait ? height : Math.max(4, (height * busy) / Math.max(1, end - start));
        const bar = Math.max(1, Math.floor(x + width) - Math.floor(x) - 1);
        pen.fillRect(Math.floor(x), y + height - filled, bar, filled);
      } else {
        pen.beginPath();
        pen.roundRect(x, y, width > 3 ? width - 1 : width, height, Math.min(3, width / 4));
        pen.fill();
        pen.globalAlpha = 1;
        pen.fillStyle = isWait || isDim ? mutedInk : "#14202e";
        if (width > 30) pen.fillText(this.fit(title.text, width - 10), x + 5, y + height / 2);
      }
    }
    pen.globalAlpha = 1;
    pen.fillStyle = criticalInk;
    for (const [start, end, , critical] of showCritical ? track.items : []) {
      const x = this.xOf(start);
      if (critical) pen.fillRect(x, y + height - 3, Math.max(2, this.xOf(end) - x), 4);
    }
  }

  /**
   * @param {string} text
   * @param {number} width
   */
  fit(text, width) {
    const full = this.pen.measureText(text).width;
    if (full <= width) return text;
    const characters = [...text];
    const kept = Math.floor((characters.length * (width - 12)) / full);
    return kept < 2 ? "" : `${characters.slice(0, kept).join("")}…`;
  }
}
