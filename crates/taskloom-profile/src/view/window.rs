//! What is in one window of time. `web/types.js` describes the answer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use foldhash::HashSet;
use indexmap::IndexMap;
use serde::Serialize;
use taskloom::__private::profile::{Kind, Role};

use super::index::{BLOCK, Index};
use crate::Profile;
use crate::timeline::{Label, Span, Timeline, Track};

/// Spans within this many pixels are merged.
const GRAIN_PIXELS: u64 = 4;
/// With many tracks, the grain grows to keep to about this many items.
const MOST_ITEMS: u64 = 40_000;
const UTILISATION_BINS: u64 = 240;
const RANKED: usize = 10;

/// A part of the timeline to show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Window {
    /// Nanoseconds from the start of the first task.
    pub time: Range<u64>,
    /// How many pixels it is drawn on.
    pub pixels: u32,
    /// Text to look for in the tasks' names.
    pub search: String,
    /// The positions of the rows to leave out.
    pub hidden_rows: Vec<usize>,
}

impl Window {
    /// A window on all rows, with no search.
    pub fn new(time: Range<u64>, pixels: u32) -> Self {
        Self {
            time,
            pixels,
            search: String::new(),
            hidden_rows: Vec::new(),
        }
    }
}

/// One span or a cluster: start, end, title, spans on the critical path, spans, busy time, matches.
#[derive(Serialize)]
pub(super) struct Item(u64, u64, usize, usize, usize, u64, u64);

#[derive(Serialize)]
pub(super) struct Title {
    text: String,
    kind: &'static str,
    named: bool,
}

#[derive(Serialize)]
pub(super) struct Line {
    pub(super) row: usize,
    pub(super) level: u32,
    pub(super) items: Vec<Item>,
}

#[derive(Serialize)]
struct Answer {
    titles: Vec<Title>,
    tracks: Vec<Line>,
    longest: Vec<(usize, Item)>,
    utilisation: Vec<f64>,
    matches: u64,
}

/// Makes items, and the table of their titles.
pub(super) struct Items<'a> {
    timeline: &'a Timeline,
    critical: &'a [Vec<u32>],
    index: &'a Index,
    origin: u64,
    titles: IndexMap<(Label, Option<u32>), Title, foldhash::fast::RandomState>,
}

impl<'a> Items<'a> {
    pub(super) fn new(profile: &'a Profile, critical: &'a [Vec<u32>], index: &'a Index) -> Self {
        let origin = profile.summary.extent().0;
        Self {
            timeline: &profile.timeline,
            critical,
            index,
            origin,
            titles: IndexMap::default(),
        }
    }

    /// A cluster goes by the title of its middle span.
    pub(super) fn item(&mut self, track: usize, range: Range<usize>) -> Item {
        let spans = &self.timeline.tracks[track].spans;
        let typical = &spans[range.start.midpoint(range.end - 1)];
        let named = typical.label.name_index().is_some();
        let entry = self
            .titles
            .entry((typical.label, typical.number().filter(|_| !named)));
        let title = entry.index();
        entry.or_insert_with(|| Title {
            text: self.timeline.title(typical).into_owned(),
            kind: typical.label.kind().name(),
            named,
        });
        let critical_before = |end| self.critical[track].partition_point(|&it| (it as usize) < end);
        let totals = self.index.totals(track, spans, range.clone());
        Item(
            spans[range.start].start - self.origin,
            spans[range.end - 1].end - self.origin,
            title,
            critical_before(range.end) - critical_before(range.start),
            range.len(),
            totals.busy,
            totals.matches,
        )
    }

    fn clusters(&mut self, track: usize, mut rest: Range<usize>, grain: u64) -> Vec<Item> {
        let (spans, mut items) = (&self.timeline.tracks[track].spans, Vec::new());
        while !rest.is_empty() {
            let limit = spans[rest.start].start + grain;
            let count = count_ended(&spans[rest.clone()], limit).max(1);
            items.push(self.item(track, rest.start..rest.start + count));
            rest.start += count;
        }
        items
    }

    pub(super) fn into_titles(self) -> Vec<Title> {
        self.titles.into_values().collect()
    }
}

/// How many spans have ended at `time`. It looks near the start first.
fn count_ended(spans: &[Span], time: u64) -> usize {
    let mut bound = 1;
    while bound < spans.len() && spans[bound].end <= time {
        bound *= 4;
    }
    let skipped = bound / 4;
    skipped + spans[skipped..bound.min(spans.len())].partition_point(|span| span.end <= time)
}

/// A track's position, and those of its spans that touch the window.
type Visible = (usize, Range<usize>);

pub(super) fn answer(
    profile: &Profile,
    critical: &[Vec<u32>],
    index: &Index,
    window: &Window,
) -> String {
    let (timeline, (origin, last)) = (&profile.timeline, profile.summary.extent());
    let start = origin.saturating_add(window.time.start).min(last);
    let time = start
        ..origin
            .saturating_add(window.time.end)
            .min(last)
            .max(start + 1);
    let hidden: HashSet<_> = window.hidden_rows.iter().collect();
    let visible_part = |track: usize| {
        let spans = &timeline.tracks[track].spans;
        let first = spans.partition_point(|span| span.end < time.start);
        (
            track,
            first..spans.partition_point(|span| span.start <= time.end),
        )
    };
    let shown = timeline
        .track_order()
        .into_iter()
        .filter(|&it| !hidden.contains(&timeline.tracks[it].row));
    let visible: Vec<Visible> = shown
        .map(visible_part)
        .filter(|it| !it.1.is_empty())
        .collect();

    let cells =
        (u64::from(window.pixels) / GRAIN_PIXELS).min(MOST_ITEMS / visible.len().max(1) as u64);
    let grain = (time.end - time.start) / cells.max(1);
    let mut items = Items::new(profile, critical, index);
    let line = |(track, range): &Visible| {
        let Track { row, level, .. } = timeline.tracks[*track];
        Line {
            row,
            level,
            items: items.clusters(*track, range.clone(), grain),
        }
    };
    let tracks = visible.iter().map(line).collect();
    let ranked =
        |(track, at): (usize, usize)| (timeline.tracks[track].row, items.item(track, at..at + 1));
    let longest = longest(timeline, index, &visible)
        .into_iter()
        .map(ranked)
        .collect();
    let matches = |(track, range): &Visible| {
        index
            .totals(*track, &timeline.tracks[*track].spans, range.clone())
            .matches
    };
    let answer = Answer {
        titles: items.into_titles(),
        tracks,
        longest,
        utilisation: busy_workers(timeline, index, &visible, time),
        matches: visible.iter().map(matches).sum(),
    };
    serde_json::to_string(&answer).expect("numbers and strings are valid JSON")
}

/// The tracks and positions of the longest matches, the longest first.
fn longest(timeline: &Timeline, index: &Index, visible: &[Visible]) -> Vec<(usize, usize)> {
    // The shortest is on top, and of equals the one found last.
    let mut best = BinaryHeap::<(Reverse<u64>, usize, usize)>::new();
    let is_candidate = |best: &BinaryHeap<(Reverse<u64>, _, _)>, length| {
        best.len() < RANKED || best.peek().is_some_and(|least| length > least.0.0)
    };
    for (order, (track, range)) in visible.iter().enumerate() {
        let spans = &timeline.tracks[*track].spans;
        for block in range.start / BLOCK..range.end.div_ceil(BLOCK) {
            if !index
                .longest_match(*track, block)
                .is_some_and(|length| is_candidate(&best, length))
            {
                continue;
            }
            let within = range.start.max(block * BLOCK)..range.end.min((block + 1) * BLOCK);
            for (at, span) in within.clone().zip(&spans[within]) {
                if index.matches(span) && is_candidate(&best, span.length()) {
                    best.push((Reverse(span.length()), order, at));
                    if best.len() > RANKED {
                        best.pop();
                    }
                }
            }
        }
    }
    best.into_sorted_vec()
        .into_iter()
        .map(|(_, order, at)| (visible[order].0, at))
        .collect()
}

/// The mean number of busy workers in equal parts of `time`.
fn busy_workers(
    timeline: &Timeline,
    index: &Index,
    visible: &[Visible],
    time: Range<u64>,
) -> Vec<f64> {
    let length = time.end - time.start;
    let bins = UTILISATION_BINS.min(length);
    let edge = |bin: u64| time.start + length * bin / bins;
    let mut busy = vec![0.0; bins as usize];
    for (position, range) in visible {
        let Track { row, level, spans } = &timeline.tracks[*position];
        if matches!(timeline.rows[*row].role, Role::Named(_)) {
            continue;
        }
        // The outermost spans add to the time, and waits within them take from it.
        let weigh = |busy: u64, waiting: u64| {
            if *level == 0 {
                busy as f64
            } else {
                -(waiting as f64)
            }
        };
        let begun_part = |at: usize, time: u64| {
            spans.get(at).map_or(0.0, |span| {
                match (span.label.kind(), time.saturating_sub(span.start)) {
                    (Kind::Waiting, part) => weigh(0, part),
                    (_, part) => weigh(part, 0),
                }
            })
        };
        let mut at = range.start + count_ended(&spans[range.start..], time.start);
        for (bin, sum) in (0..).zip(&mut busy) {
            let next = at + count_ended(&spans[at..], edge(bin + 1));
            let ended = index.totals(*position, spans, at..next);
            *sum += weigh(ended.busy, ended.waiting) + begun_part(next, edge(bin + 1))
                - begun_part(at, edge(bin));
            at = next;
        }
    }
    let mean =
        |(bin, sum): (u64, f64)| (sum / (edge(bin + 1) - edge(bin)) as f64 * 1e3).round() / 1e3;
    (0..).zip(busy).map(mean).collect()
}
