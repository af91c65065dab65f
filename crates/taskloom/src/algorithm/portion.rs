//! The ranges that one job of an algorithm gets.
//!
//! For a short loop, even an atomic operation or a look at the clock for each chunk costs too much,
//! yet its items may turn out to be slow. So the caller [sweeps](crate::executor::Sweep) it in a dozen
//! or so blocks. A worker that finds the sweep slow splits it, and then both take chunks of the rest
//! from the schedule.

use std::ops::Range;

use super::Partitioner;
use super::schedule::{Cuts, Pacer};
use super::team::Team;
use crate::Priority;
use crate::executor::{Sweep, Verdict, Worker};

/// The longest loop that is swept.
pub(super) const LONGEST_SWEEP: usize = 1 << 16;

/// The blocks of a sweep. They grow from one item, so that slow items at the start hold up few
/// others, up to about a tenth of the loop.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    largest: usize,
}

impl Blocks {
    #[inline]
    pub(super) fn of(len: usize) -> Self {
        Self {
            // Whole vectors, where the loop is long enough for that to matter.
            largest: if len < 160 {
                len / 16 + 1
            } else {
                (len / 10).next_multiple_of(16)
            },
        }
    }

    /// Where the block after one that ends at `end` ends, if the loop is long enough.
    #[inline]
    fn end_after(self, end: usize) -> usize {
        (end * 4).max(1).min(end + self.largest)
    }

    pub(super) fn end_of(self, position: u32) -> usize {
        (0..=position).fold(0, |end, _| self.end_after(end))
    }
}

/// Where the caller is in its sweep.
struct Sweeping<'a> {
    sweep: &'a Sweep,
    blocks: Blocks,
    /// The number of blocks given out.
    position: u32,
    end: usize,
    len: usize,
}

/// Gives one job ascending ranges that no other job gets.
pub(super) struct Portion<'a> {
    team: &'a Team<'a>,
    worker: &'a Worker<'a>,
    sweeping: Option<Sweeping<'a>>,
    /// Whether the sweep covered the whole loop.
    pub(super) swept_all: bool,
    /// Whether the job gave way to other work, and must be queued again.
    pub(super) gave_way: bool,
    job: usize,
    round: usize,
    /// The rest of a chunk that is given out in slices.
    chunk: Range<usize>,
    pacer: Pacer,
}

impl<'a> Portion<'a> {
    #[inline]
    pub(super) fn new(team: &'a Team<'a>, worker: &'a Worker<'a>, job: usize) -> Self {
        Self {
            team,
            worker,
            sweeping: None,
            swept_all: false,
            gave_way: false,
            job,
            round: 0,
            chunk: 0..0,
            pacer: Pacer::new(team.schedule.jobs),
        }
    }

    /// Whether this thread's worker is the one that the portion was made for.
    pub(super) fn is_at_home(&self) -> bool {
        Worker::with_current(|worker| worker.is_some_and(|it| std::ptr::addr_eq(it, self.worker)))
    }

    /// Starts with a sweep that was just opened, and perhaps split at once.
    #[inline]
    pub(super) fn sweep(&mut self, (sweep, cut): (&'a Sweep, Option<u32>)) {
        let blocks = Blocks::of(self.team.schedule.len);
        self.sweeping = Some(Sweeping {
            sweep,
            blocks,
            position: 0,
            end: 0,
            len: self.team.schedule.len,
        });
        if cut.is_some() {
            self.worker.close_sweep();
            self.leave_sweep(1);
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Option<Range<usize>> {
        let (team, worker) = (self.team, self.worker);
        let Some(Sweeping {
            sweep,
            blocks,
            position,
            end,
            len,
        }) = &mut self.sweeping
        else {
            return self.next_scheduled();
        };
        let block = *end..blocks.end_after(*end).min(*len);
        if block.is_empty() || !worker.is_sweeping(team.header()) || worker.needs_attention() {
            return self.end_sweep();
        }
        // The first block was announced when the sweep was opened.
        if *position > 0
            && let Some(cut) = sweep.advance(*position)
        {
            return self.meet_thief(cut);
        }
        (*position, *end) = (*position + 1, block.end);
        Some(block)
    }

    /// Leaves a sweep that was split at the block just announced or the one before.
    #[cold]
    fn meet_thief(&mut self, cut: u32) -> Option<Range<usize>> {
        let len = self.team.schedule.len;
        self.worker.close_sweep();
        self.leave_sweep(Blocks::of(len).end_of(cut).min(len));
        self.next_scheduled()
    }

    /// Ends a sweep between two blocks, because it is over or something is unusual.
    #[inline(never)]
    fn end_sweep(&mut self) -> Option<Range<usize>> {
        self.settle_sweep();
        if self.swept_all {
            None
        } else {
            self.next_scheduled()
        }
    }

    /// Closes or splits the sweep, if there still is one. The job may have returned or panicked.
    #[inline]
    pub(super) fn settle_sweep(&mut self) {
        let Some(Sweeping { end, .. }) = self.sweeping else {
            return;
        };
        if end == self.team.schedule.len && self.worker.is_sweeping(self.team.header()) {
            self.swept_all = !self.worker.close_sweep();
        } else {
            self.worker.abandon_sweep();
        }
        self.leave_sweep(end.max(1));
    }

    /// Goes over to the schedule. The indices below `owned` are this job's, given out or not.
    #[inline]
    fn leave_sweep(&mut self, owned: usize) {
        if let Some(Sweeping { end, .. }) = self.sweeping.take()
            && !self.swept_all
        {
            self.team.schedule.skip_to(owned);
            self.chunk = end..owned;
        }
    }

    #[inline(never)]
    fn next_scheduled(&mut self) -> Option<Range<usize>> {
        let schedule = &self.team.schedule;
        if self.swept_all || self.gave_way || self.team.is_halted() {
            return None;
        }
        if self.chunk.is_empty() {
            if self.should_give_way() {
                self.gave_way = true;
                return None;
            }
            let (job, round) = (self.job, self.round);
            self.round += 1;
            if schedule.partitioner == Partitioner::Adaptive {
                return self.pacer.time(|pacer| schedule.claim(job, round, pacer));
            }
            self.chunk = schedule.claim(job, round, &self.pacer)?;
        }
        let chunk = &mut self.chunk;
        if self.team.cuts == Cuts::Visible || chunk.len() <= self.pacer.size {
            self.pacer.pause();
            return Some(std::mem::take(chunk));
        }
        self.pacer.time(|pacer| {
            let slice = chunk.start..chunk.start + pacer.size.min(chunk.len());
            chunk.start = slice.end;
            Some(slice)
        })
    }

    /// A helper lets urgent work, or work from outside, have its worker. The caller goes on regardless.
    fn should_give_way(&self) -> bool {
        let worker = self.worker;
        self.job > 0
            && self.round > 0
            && !self.team.schedule.is_static()
            && ((worker.needs_attention() && worker.verdict(Priority::Normal) == Verdict::Defer)
                || worker.should_let_others_go())
    }
}
