//! Totals over blocks of spans, so that a zoom need not look at each.

use std::ops::Range;

use taskloom::__private::profile::Kind;

use crate::timeline::{Span, Timeline};

pub(super) const BLOCK: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    /// The length of the spans that are not waits, and of those that are.
    pub(super) busy: u64,
    pub(super) waiting: u64,
    pub(super) matches: u64,
}

/// The index for one search. An empty search matches everything but waits.
#[derive(Debug)]
pub(super) struct Index {
    pub(super) search: String,
    by_name: Vec<bool>,
    by_kind: Vec<bool>,
    number: Option<u32>,
    tracks: Vec<Blocks>,
}

#[derive(Debug)]
struct Blocks {
    /// The totals of all spans before each block, and of all.
    before: Vec<Totals>,
    /// The length of the longest match in each.
    longest: Vec<Option<u64>>,
}

impl Index {
    /// A span matches if its name contains `search` in any case. One without a name matches by its
    /// kind, or by `#` and its number.
    pub(super) fn new(timeline: &Timeline, search: &str) -> Self {
        let wanted = search.to_lowercase();
        let mut lower = String::new();
        let mut contains = |name: &str| {
            if !name.is_ascii() {
                return name.to_lowercase().contains(&wanted);
            }
            name.clone_into(&mut lower);
            lower.make_ascii_lowercase();
            lower.contains(&wanted)
        };
        let mut index = Self {
            search: search.to_owned(),
            by_name: timeline.names.iter().map(&mut contains).collect(),
            by_kind: Kind::ALL
                .iter()
                .map(|&kind| kind != Kind::Waiting && contains(kind.name()))
                .collect(),
            number: search
                .strip_prefix('#')
                .and_then(|digits| digits.parse().ok()),
            tracks: Vec::new(),
        };
        index.tracks = timeline
            .tracks
            .iter()
            .map(|track| index.blocks_of(&track.spans))
            .collect();
        index
    }

    fn blocks_of(&self, spans: &[Span]) -> Blocks {
        let mut totals = Totals::default();
        let mut blocks = Blocks {
            before: vec![totals],
            longest: Vec::new(),
        };
        for block in spans.chunks(BLOCK) {
            let mut longest = None;
            for span in block {
                if self.add(&mut totals, span) {
                    longest = longest.max(Some(span.length()));
                }
            }
            blocks.before.push(totals);
            blocks.longest.push(longest);
        }
        blocks
    }

    #[inline]
    pub(super) fn matches(&self, span: &Span) -> bool {
        match span.label.name_index() {
            Some(name) => self.by_name[name],
            None => {
                self.by_kind[span.label.kind() as usize]
                    || (self.number.is_some() && span.number() == self.number)
            }
        }
    }

    /// Returns whether the span matches.
    #[inline]
    fn add(&self, totals: &mut Totals, span: &Span) -> bool {
        match span.label.kind() {
            Kind::Waiting => totals.waiting += span.length(),
            _ => totals.busy += span.length(),
        }
        let matches = self.matches(span);
        totals.matches += u64::from(matches);
        matches
    }

    /// `spans` are those of the track at this position.
    pub(super) fn totals(&self, track: usize, spans: &[Span], range: Range<usize>) -> Totals {
        let add_all = |mut totals, spans: &[Span]| {
            spans
                .iter()
                .for_each(|span| _ = self.add(&mut totals, span));
            totals
        };
        if range.len() <= BLOCK {
            return add_all(Totals::default(), &spans[range]);
        }
        let before = |end: usize| {
            add_all(
                self.tracks[track].before[end / BLOCK],
                &spans[end - end % BLOCK..end],
            )
        };
        let (low, high) = (before(range.start), before(range.end));
        Totals {
            busy: high.busy - low.busy,
            waiting: high.waiting - low.waiting,
            matches: high.matches - low.matches,
        }
    }

    pub(super) fn longest_match(&self, track: usize, block: usize) -> Option<u64> {
        self.tracks[track].longest[block]
    }
}
