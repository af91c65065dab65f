// Answers a page's queries from the spans in it, as `src/view/window.rs` does for a served page.

/** @import { Answer, Embedded, Item, Query, Row, Title, Track } from "./types.js" */

const GRAIN_PIXELS = 4;
const UTILISATION_BINS = 240;
const RANKED = 10;

/**
 * @param {Embedded} embedded
 * @param {Row[]} rows
 * @param {Query} query
 * @returns {Answer}
 */
export function answerLocally({ titles, tracks }, rows, query) {
  const search = query.search.toLowerCase();
  const matching = titles.map((title) => Number(isMatch(title, search)));
  const visible = tracks
    .filter((track) => !query.hidden.includes(track.row))
    .map((track) => ({
      ...track,
      items: track.items
        .filter(([start, end]) => end >= query.start && start <= query.end)
        .map((item) => /** @type {Item} */ (item.with(6, matching[item[2]]))),
    }))
    .filter((track) => track.items.length > 0);

  /** @type {Answer["longest"]} */
  const matches = visible.flatMap(({ row, items }) =>
    items.filter((item) => item[6]).map((item) => /** @type {[number, Item]} */ ([row, item])),
  );
  const cells = Math.max(1, Math.floor(query.pixels / GRAIN_PIXELS));
  const grain = Math.floor((query.end - query.start) / cells);
  const workers = new Set(rows.filter((row) => row.isWorker).map((row) => row.id));
  return {
    titles,
    tracks: visible.map((track) => ({ ...track, items: cluster(track.items, grain) })),
    longest: matches.sort(([, a], [, b]) => b[5] - a[5]).slice(0, RANKED),
    utilisation: busyWorkers(visible.filter((track) => workers.has(track.row)), titles, query),
    matches: matches.length,
  };
}

/**
 * @param {Title} title
 * @param {string} search
 */
function isMatch({ text, kind, named }, search) {
  if (named) return text.toLowerCase().includes(search);
  return kind !== "waiting" && (kind.includes(search) || text === search);
}

/**
 * @param {Item[]} spans
 * @param {number} grain
 */
function cluster(spans, grain) {
  /** @type {Item[]} */
  const items = [];
  for (let first = 0, next = 1; first < spans.length; first = next++) {
    while (next < spans.length && spans[next][1] <= spans[first][0] + grain) next++;
    const members = spans.slice(first, next);
    const sum = (/** @type {number} */ field) => members.reduce((all, it) => all + it[field], 0);
    const title = members[(members.length - 1) >> 1][2];
    items.push([members[0][0], spans[next - 1][1], title, sum(3), sum(4), sum(5), sum(6)]);
  }
  return items;
}

/**
 * @param {Track[]} tracks
 * @param {Title[]} titles
 * @param {Query} query
 */
function busyWorkers(tracks, titles, query) {
  const length = query.end - query.start;
  const bins = Math.min(UTILISATION_BINS, length);
  const edge = (/** @type {number} */ bin) => query.start + Math.floor((length * bin) / bins);
  const busy = new Array(bins).fill(0);
  for (const { level, items } of tracks) {
    for (const [start, end, title] of items) {
      // The outermost spans add to the time, and waits within them take from it.
      const weight = titles[title].kind === "waiting" ? -1 : Number(level === 0);
      const first = Math.max(0, Math.floor(((start - query.start) * bins) / length));
      for (let bin = first; weight && bin < bins && edge(bin) < end; bin++) {
        busy[bin] += weight * Math.max(0, Math.min(end, edge(bin + 1)) - Math.max(start, edge(bin)));
      }
    }
  }
  return busy.map((time, bin) => Math.round((1e3 * time) / (edge(bin + 1) - edge(bin))) / 1e3);
}
