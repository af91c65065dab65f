//! The spans of a profile, by row and level.

use std::borrow::Cow;

use foldhash::HashMap;
use indexmap::IndexSet;
use taskloom::__private::profile::{self as core, Kind, Row};

use crate::push_frugally;

const KIND_BITS: u32 = 5;
const NO_NUMBER: u32 = u32::MAX;

/// A kind and a name, or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Label(u32);

impl Label {
    #[inline]
    pub(crate) fn kind(self) -> Kind {
        Kind::ALL[(self.0 % (1 << KIND_BITS)) as usize]
    }

    /// The name's position in [`Names`].
    #[inline]
    pub(crate) fn name_index(self) -> Option<usize> {
        ((self.0 >> KIND_BITS) as usize).checked_sub(1)
    }
}

/// Each distinct name, once.
#[derive(Debug, Default)]
pub(crate) struct Names(IndexSet<Box<str>, foldhash::fast::RandomState>);

impl Names {
    /// Tasks with further names become unnamed. That many take several gigabytes.
    const MOST: usize = (1 << (u32::BITS - KIND_BITS)) - 1;

    #[inline]
    pub(crate) fn label(&mut self, name: Option<&str>, kind: Kind) -> Label {
        let index = name.and_then(|name| {
            let known = self.0.get_index_of(name);
            known.or_else(|| (self.0.len() < Self::MOST).then(|| self.0.insert_full(name.into()).0))
        });
        Label(index.map_or(0, |index| index as u32 + 1) << KIND_BITS | kind as u32)
    }

    pub(crate) fn of(&self, label: Label) -> Option<&str> {
        label.name_index().map(|index| &*self.0[index])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|name| &**name)
    }
}

/// Times are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) label: Label,
    number: u32,
}

impl Span {
    #[inline]
    pub(crate) fn new(start: u64, end: u64, label: Label, number: Option<u32>) -> Self {
        Self {
            start,
            end,
            label,
            number: number.unwrap_or(NO_NUMBER),
        }
    }

    #[inline]
    pub(crate) fn length(&self) -> u64 {
        self.end - self.start
    }

    /// The task's index in its graph.
    #[inline]
    pub(crate) fn number(&self) -> Option<u32> {
        (self.number != NO_NUMBER).then_some(self.number)
    }
}

/// The spans at one level of one row. They are in order and do not overlap.
#[derive(Debug)]
pub(crate) struct Track {
    pub(crate) row: usize,
    pub(crate) level: u32,
    pub(crate) spans: Vec<Span>,
}

/// Where a span is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) track: u32,
    pub(crate) index: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Timeline {
    pub(crate) rows: Vec<Row>,
    pub(crate) tracks: Vec<Track>,
    pub(crate) names: Names,
    track_at: HashMap<(usize, u32), u32>,
    /// The `total` of the spans that are not their task's only one.
    totals: HashMap<Place, Option<u64>>,
}

impl Timeline {
    /// Where the next span of this row and level will go.
    #[inline]
    pub(crate) fn next_place(&mut self, row: usize, level: u32) -> Place {
        let track = *self.track_at.entry((row, level)).or_insert_with(|| {
            self.tracks.push(Track {
                row,
                level,
                spans: Vec::new(),
            });
            self.tracks.len() as u32 - 1
        });
        Place {
            track,
            index: self.tracks[track as usize].spans.len() as u32,
        }
    }

    /// Adds a span after all others of its row and level.
    #[inline]
    pub(crate) fn add(&mut self, row: usize, level: u32, span: Span, total: Option<u64>) {
        let place = self.next_place(row, level);
        if total != Some(span.length()) && span.label.kind() != Kind::Waiting {
            self.totals.insert(place, total);
        }
        push_frugally(&mut self.tracks[place.track as usize].spans, span);
    }

    pub(crate) fn span(&self, place: Place) -> &Span {
        &self.tracks[place.track as usize].spans[place.index as usize]
    }

    /// The positions of the tracks, from the top of the timeline down.
    pub(crate) fn track_order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.tracks.len()).collect();
        order.sort_by_key(|&it| (&self.rows[self.tracks[it].row], self.tracks[it].level));
        order
    }

    /// Every span, as the core's reports take it.
    pub(crate) fn spans(&self) -> impl Iterator<Item = core::Span<'_>> {
        self.track_order().into_iter().flat_map(move |position| {
            let track = &self.tracks[position];
            track.spans.iter().zip(0..).map(move |(span, index)| {
                let (kind, place) = (
                    span.label.kind(),
                    Place {
                        track: position as u32,
                        index,
                    },
                );
                let whole = (kind != Kind::Waiting).then(|| span.length());
                core::Span {
                    row: track.row,
                    level: if kind == Kind::External {
                        0
                    } else {
                        track.level
                    },
                    start: span.start,
                    end: span.end,
                    kind,
                    name: self.names.of(span.label),
                    number: span.number(),
                    total: self.totals.get(&place).copied().unwrap_or(whole),
                }
            })
        })
    }

    /// What to call one span: its name, or else its number or kind.
    pub(crate) fn title(&self, span: &Span) -> Cow<'_, str> {
        match (self.names.of(span.label), span.number()) {
            (Some(name), _) => name.into(),
            (None, Some(number)) => format!("#{number}").into(),
            (None, None) => span.label.kind().name().into(),
        }
    }
}
