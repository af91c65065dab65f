//! The ways of dividing indices into chunks.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicUsize, MODELLED, Padded};

/// How an algorithm divides its N items among W workers; see
/// [`Parallel::partitioner`](super::Parallel::partitioner).
///
/// The number in each variant is a chunk size, for which zero picks the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Partitioner {
    /// Sizes chunks by the time that they take, and leaves a short loop on the calling thread. It suits
    /// cheap, costly and lopsided items alike.
    #[default]
    Adaptive,
    /// Deals chunks of this size to W jobs in turn. By default each job gets one chunk of about N / W.
    Static(usize),
    /// Workers take chunks of this size, by default 1, as they come free.
    Dynamic(usize),
    /// Workers take 1 / 2W of the remaining items, but at least this many.
    Guided(usize),
    /// Workers take a random number of items, from this many up to N / 2W.
    Random(usize),
}

/// Where an algorithm lets its sequence be cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cuts {
    /// Users' code sees the parts, so they are the partitioner's chunks.
    Visible,
    /// Long chunks are given out in slices, between which a job notices cancellation.
    Anywhere,
}

/// Gives out the indices below `len`, each once.
pub(super) struct Schedule {
    pub(super) len: usize,
    pub(super) jobs: usize,
    pub(super) partitioner: Partitioner,
    /// The first index not given out, unless the partitioner is static.
    cursor: Padded<AtomicUsize>,
}

impl Schedule {
    #[inline]
    pub(super) fn new(len: usize, workers: usize, partitioner: Partitioner) -> Self {
        let chunks = match partitioner {
            Partitioner::Adaptive => len,
            Partitioner::Static(size)
            | Partitioner::Dynamic(size)
            | Partitioner::Guided(size)
            | Partitioner::Random(size) => len.div_ceil(size.max(1)),
        };
        let (jobs, cursor) = (workers.min(chunks), Padded(AtomicUsize::new(0)));
        Self {
            len,
            jobs,
            partitioner,
            cursor,
        }
    }

    pub(super) fn is_static(&self) -> bool {
        matches!(self.partitioner, Partitioner::Static(_))
    }

    /// Whether a job that starts now could get anything.
    pub(super) fn has_more(&self) -> bool {
        self.cursor.load(Relaxed) < self.len
    }

    /// Notes that the indices below `end` were given out by other means.
    pub(super) fn skip_to(&self, end: usize) {
        self.cursor.fetch_max(end.min(self.len), Relaxed);
    }

    /// The next chunk for job number `job`, which has had `round` chunks.
    pub(super) fn claim(&self, job: usize, round: usize, pacer: &Pacer) -> Option<Range<usize>> {
        let Self { len, jobs, .. } = *self;
        match self.partitioner {
            Partitioner::Static(0) => {
                let start = |job: usize| len / jobs * job + job.min(len % jobs);
                (round == 0).then(|| start(job)..start(job + 1))
            }
            Partitioner::Static(size) => {
                let start = round
                    .checked_mul(jobs)?
                    .checked_add(job)?
                    .checked_mul(size)?;
                (start < len).then(|| start..start + size.min(len - start))
            }
            Partitioner::Dynamic(size) => self.advance(|_| size),
            Partitioner::Guided(size) => self.advance(|left| size.max(left / (2 * jobs))),
            Partitioner::Random(size) => self.advance(|left| {
                let choices = (len / (2 * jobs)).saturating_sub(size) + 1;
                size + (scramble(left as u64) % choices as u64) as usize
            }),
            // A chunk stays a small share of the whole, in case later items cost more than the measured
            // ones, and shrinks towards the end so that the workers finish together.
            Partitioner::Adaptive => self.advance(|left| {
                let fair = (left / (2 * jobs)).max(pacer.size / 16);
                pacer.size.min(fair).min(len / (32 * jobs))
            }),
        }
    }

    /// Takes as many indices as `size` says, given how many are left, but at least one.
    fn advance(&self, size: impl Fn(usize) -> usize) -> Option<Range<usize>> {
        let end_from = |start: usize| {
            let left = self.len - start;
            (left > 0).then(|| start + size(left).clamp(1, left))
        };
        let start = self.cursor.fetch_update(Relaxed, Relaxed, end_from).ok()?;
        Some(start..end_from(start)?)
    }
}

/// SplitMix64's output function.
fn scramble(seed: u64) -> u64 {
    let mixed = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// Finds how many items take a moment that is long for a worker but short for a person.
pub(super) struct Pacer {
    pub(super) size: usize,
    jobs: usize,
    /// When the range being timed was given out, and its length.
    timing: Option<(Instant, usize)>,
}

impl Pacer {
    /// The moment grows with the number of jobs, so that together they write the cursor no more often.
    const MOMENT_FOR_EACH_JOB: Duration = Duration::from_micros(25);
    const MOST_JOBS: usize = 40;
    /// One cheap item says little about the next thousand.
    const MOST_GROWTH: usize = 8;

    #[inline]
    pub(super) fn new(jobs: usize) -> Self {
        Self {
            size: 1,
            jobs,
            timing: None,
        }
    }

    /// Adjusts the size to how long the last range took, and times the one that `next` picks.
    pub(super) fn time(
        &mut self,
        next: impl FnOnce(&Self) -> Option<Range<usize>>,
    ) -> Option<Range<usize>> {
        if MODELLED {
            return next(self);
        }
        let now = Instant::now();
        if let Some((start, len)) = self.timing {
            let moment = Self::MOMENT_FOR_EACH_JOB * self.jobs.clamp(2, Self::MOST_JOBS) as u32;
            let fitting = len as f32 * moment.div_duration_f32(now - start);
            self.size = (fitting as usize).clamp(1, self.size.saturating_mul(Self::MOST_GROWTH));
        }
        let range = next(self)?;
        self.timing = Some((now, range.len()));
        Some(range)
    }

    /// Says that the next range is not being timed.
    pub(super) fn pause(&mut self) {
        self.timing = None;
    }
}
