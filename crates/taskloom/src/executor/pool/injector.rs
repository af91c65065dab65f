//! The queues that all threads share: for work from outside, work that its worker gave up, and work
//! with a priority.

use std::collections::VecDeque;

use super::attention::Attention;
use super::{Group, Job, Pool};
use crate::Priority;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicUsize, Mutex, MutexGuard, Padded};

#[derive(Debug, Default)]
pub(super) struct Injector {
    queues: Padded<Mutex<Queues>>,
    /// A copy of the number of jobs, to look at without the lock.
    len: Padded<AtomicUsize>,
}

#[derive(Debug, Default)]
struct Queues {
    high: VecDeque<Job>,
    /// Normal jobs with a group. They are apart from the others so that a waiter can search them.
    grouped: VecDeque<Job>,
    detached: VecDeque<Job>,
    low: VecDeque<Job>,
    /// Which of the two normal queues is served next, if both have jobs.
    serve_detached: bool,
    /// Whether the pool's attention says that there are jobs of high priority.
    flagged_urgent: bool,
    /// Work that is neither queued nor on a seat, but will come back.
    absent: usize,
}

/// The injector, locked.
pub(super) struct Locked<'a> {
    queues: MutexGuard<'a, Queues>,
    len: &'a AtomicUsize,
    attention: &'a Attention,
}

impl Injector {
    #[inline]
    pub(super) fn looks_empty(&self) -> bool {
        self.len.load(Relaxed) == 0
    }
}

impl Pool {
    #[inline]
    pub(super) fn lock_injector(&self) -> Locked<'_> {
        Locked {
            queues: self.injector.queues.lock_busily(),
            len: &self.injector.len,
            attention: &self.attention,
        }
    }

    /// Queues a job where any worker finds it.
    #[inline]
    pub(crate) fn inject(&self, job: Job, priority: Priority) {
        self.inject_into(self.lock_injector(), [job], priority);
    }

    pub(super) fn inject_all(&self, jobs: Vec<Job>) {
        self.inject_into(self.lock_injector(), jobs, Priority::Normal);
    }

    /// Records work that leaves the seats and queues for a while, so that the pool is not quiescent.
    pub(crate) fn add_absent(&self) {
        self.lock_injector().queues.absent += 1;
    }

    /// Records that such work is back, on a seat or as `job`, or is over.
    pub(crate) fn remove_absent(&self, job: Option<(Job, Priority)>) {
        let mut injector = self.lock_injector();
        injector.queues.absent -= 1;
        if let Some((job, priority)) = job {
            self.inject_into(injector, [job], priority);
        } else {
            drop(injector);
            self.note_possible_quiescence();
        }
    }

    #[inline]
    fn inject_into(
        &self,
        mut injector: Locked<'_>,
        jobs: impl IntoIterator<Item = Job>,
        priority: Priority,
    ) {
        // A thread takes this lock for its last look before it sleeps, so no fence is needed.
        let counts = self.census.read();
        for job in jobs {
            injector.push(job, priority);
            if counts.has_parked_helpers() {
                // Under the lock, because the job's group may be gone once the job can be taken.
                self.lobby.wake_helpers(job.group());
            }
        }
        drop(injector);
        self.wake_searcher(counts);
    }
}

impl Locked<'_> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        let Queues {
            high,
            grouped,
            detached,
            low,
            ..
        } = &*self.queues;
        high.len() + grouped.len() + detached.len() + low.len()
    }

    #[inline]
    fn push(&mut self, job: Job, priority: Priority) {
        let group = job.group().inspect(|group| group.mark_injected());
        let queue = match (priority, group) {
            (Priority::High, _) => &mut self.queues.high,
            (Priority::Normal, Some(_)) => &mut self.queues.grouped,
            (Priority::Normal, None) => &mut self.queues.detached,
            (Priority::Low, _) => &mut self.queues.low,
        };
        queue.push_back(job);
    }

    pub(super) fn take_high(&mut self) -> Option<Job> {
        self.queues.high.pop_front()
    }

    /// Takes the oldest normal job, and those behind it that are of its group: a fair share among
    /// `seats` seats, up to `most`.
    pub(super) fn take_normal(
        &mut self,
        seats: usize,
        most: usize,
    ) -> impl DoubleEndedIterator<Item = Job> {
        let queues = &mut *self.queues;
        queues.serve_detached = match (queues.grouped.is_empty(), queues.detached.is_empty()) {
            (false, false) => !queues.serve_detached,
            (no_grouped, _) => no_grouped,
        };
        if queues.serve_detached {
            let share = queues.detached.len().div_ceil(seats).min(most);
            queues.detached.drain(..share)
        } else {
            take_run(&mut queues.grouped, 0, seats, most)
        }
    }

    /// Takes a job of low priority, unless a more urgent one has come meanwhile.
    pub(super) fn take_low(&mut self) -> Option<Job> {
        let only_low = self.len() == self.queues.low.len();
        self.queues.low.pop_front_if(|_| only_low)
    }

    /// Takes the oldest job of `priority` that a wait for `group` waits for. Normal ones come with a
    /// share of those behind them, as for [`take_normal`](Self::take_normal).
    pub(super) fn take_within(
        &mut self,
        group: &Group,
        priority: Priority,
        seats: usize,
        most: usize,
    ) -> impl DoubleEndedIterator<Item = Job> {
        let (queue, most) = match priority {
            Priority::High => (&mut self.queues.high, 1),
            Priority::Normal => (&mut self.queues.grouped, most),
            Priority::Low => (&mut self.queues.low, 1),
        };
        let start = find_old_job(queue, |job| job.is_within(group));
        take_run(queue, start.unwrap_or(queue.len()), seats, most)
    }

    pub(super) fn has_high_within(&self, group: &Group) -> bool {
        group.was_injected() && self.queues.high.iter().any(|job| job.is_within(group))
    }

    /// Whether a job that a wait for `group` must not run is next in line.
    pub(super) fn offers_foreign_job(&self, group: &Group) -> bool {
        let foreign =
            |queue: &VecDeque<Job>| queue.front().is_some_and(|job| !job.is_within(group));
        foreign(&self.queues.high)
            || foreign(&self.queues.grouped)
            || foreign(&self.queues.detached)
    }

    /// Whether no work is queued here or absent.
    pub(super) fn is_idle(&self) -> bool {
        self.len() == 0 && self.queues.absent == 0
    }
}

/// The position of the oldest `wanted` job near either end. A waiter's jobs are at the back of what may
/// be a long queue, and are mostly close together.
fn find_old_job(queue: &VecDeque<Job>, wanted: impl Fn(&Job) -> bool) -> Option<usize> {
    const NEAR: usize = 64;

    let first_in =
        |range: std::ops::Range<usize>| range.into_iter().find(|&index| wanted(&queue[index]));
    first_in(0..queue.len().min(NEAR)).or_else(|| {
        let newest = queue.iter().rposition(&wanted)?;
        let older = |&index: &usize| first_in(index.saturating_sub(NEAR)..index);
        std::iter::successors(Some(newest), older).last()
    })
}

/// Takes jobs of one group from `start` on. Those of other groups may be whole runs, which should
/// start in order.
fn take_run(
    queue: &mut VecDeque<Job>,
    start: usize,
    seats: usize,
    most: usize,
) -> std::collections::vec_deque::Drain<'_, Job> {
    let share = (queue.len() - start).div_ceil(seats).min(most);
    let same_group = |job: &&Job| job.shares_group_with(&queue[start]);
    let len = queue
        .range(start..start + share)
        .take_while(same_group)
        .count();
    queue.drain(start..start + len)
}

impl Drop for Locked<'_> {
    #[inline]
    fn drop(&mut self) {
        self.len.store(self.len(), Relaxed);
        if self.queues.flagged_urgent == self.queues.high.is_empty() {
            self.queues.flagged_urgent ^= true;
            self.attention.toggle_urgent();
        }
    }
}
