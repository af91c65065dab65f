//! Spans that come in any order, and perhaps without levels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use taskloom::__private::profile::{LATEST, MAX_LEVELS, MAX_ROWS, Summary, corrupt, invalid};

use crate::Profile;
use crate::timeline::{Span, Timeline};

pub(super) struct Loose {
    pub(super) row: usize,
    /// Either all spans of a row have one, or none.
    pub(super) level: Option<u32>,
    pub(super) span: Span,
    /// On the last span of a task, the length of all of them.
    pub(super) total: Option<u64>,
}

impl Loose {
    pub(super) fn whole(row: usize, level: Option<u32>, span: Span) -> Self {
        Self {
            row,
            level,
            span,
            total: Some(span.length()),
        }
    }
}

pub(super) fn check_rows(rows: usize) -> io::Result<()> {
    match rows <= MAX_ROWS {
        true => Ok(()),
        false => Err(invalid(format!(
            "the profile has more than {MAX_ROWS} workers"
        ))),
    }
}

/// Makes a profile of spans on the rows of `timeline`. Its time starts with the first.
pub(super) fn assemble(
    mut spans: Vec<Loose>,
    mut timeline: Timeline,
    warnings: Vec<String>,
) -> io::Result<Profile> {
    let origin = spans.iter().map(|it| it.span.start).min().unwrap_or(0);
    for Loose { span, .. } in &mut spans {
        (span.start, span.end) = (span.start - origin, span.end - origin);
        if span.end > LATEST {
            return Err(corrupt("its tasks are years apart"));
        }
    }
    stack(spans, &mut timeline)?;
    let mut summary = Summary::new(0);
    timeline.spans().for_each(|span| summary.add(span));
    Ok(Profile::new(timeline, summary, warnings))
}

/// Adds spans to rows that have none yet. One without a level gets the first that is free, which
/// for spans that nest is their depth.
pub(super) fn stack(mut spans: Vec<Loose>, timeline: &mut Timeline) -> io::Result<()> {
    // Of spans that start together, one of no length comes before the others, not within them.
    spans.sort_by_key(|it| {
        (
            it.row,
            it.span.start,
            it.span.length() > 0,
            Reverse(it.span.end),
        )
    });
    for row in spans.chunk_by(|a, b| a.row == b.row) {
        let mut levels = Levels::default();
        for Loose {
            row,
            level,
            span,
            total,
        } in row
        {
            let level = level.unwrap_or_else(|| levels.first_free(span));
            if level as usize >= MAX_LEVELS {
                return Err(invalid(format!(
                    "the profile's tasks nest more than {MAX_LEVELS} deep"
                )));
            }
            let track = timeline.next_place(*row, level).track as usize;
            if timeline.tracks[track]
                .spans
                .last()
                .is_some_and(|last| last.end > span.start)
            {
                let role = &timeline.rows[*row].role;
                return Err(corrupt(format_args!(
                    "two tasks overlap at level {level} of {role}"
                )));
            }
            timeline.add(*row, level, *span, *total);
        }
    }
    Ok(())
}

#[derive(Default)]
struct Levels {
    /// With the end of the span that is there.
    taken: BinaryHeap<Reverse<(u64, u32)>>,
    free: BinaryHeap<Reverse<u32>>,
}

impl Levels {
    fn first_free(&mut self, span: &Span) -> u32 {
        while let Some(&Reverse((end, level))) = self.taken.peek()
            && end <= span.start
        {
            self.taken.pop();
            self.free.push(Reverse(level));
        }
        let level = self
            .free
            .pop()
            .map_or(self.taken.len() as u32, |free| free.0);
        self.taken.push(Reverse((span.end, level)));
        level
    }
}
