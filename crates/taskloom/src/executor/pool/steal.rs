//! How a worker finds its next job.

use super::injector::Locked;
use super::seats::Seat;
use super::{Group, Job, Worker};
use crate::Priority;

/// The most jobs that move to a seat at once.
const BATCH: usize = 128;

impl<'p> Worker<'p> {
    /// The newest job of this seat, unless there is an urgent one. Now and then a job from elsewhere
    /// goes first, so that tasks which keep making work cannot starve it.
    #[inline]
    pub(super) fn next_own_job(&self) -> Option<Job> {
        let overdue = || {
            self.must_take_other_work()
                .then(|| self.take_overdue())
                .flatten()
        };
        self.take_urgent().or_else(overdue).or_else(|| self.pop())
    }

    #[inline]
    fn take_urgent(&self) -> Option<Job> {
        let pool = self.pool();
        let urgent = pool.attention.read().has_urgent_jobs();
        urgent.then(|| pool.lock_injector().take_high()).flatten()
    }

    #[cold]
    fn take_overdue(&self) -> Option<Job> {
        self.fairness.start_over();
        let imported = &self.fairness.imported;
        let take_imported = || {
            imported.set(imported.get().checked_sub(1)?);
            self.pop_oldest()
        };
        let take_injected = || {
            let job = self.open_injector()?.take_normal(1, 1).next()?;
            // The seat's own oldest job is being passed over, so it is next.
            imported.set(imported.get().max(1));
            self.fairness.imported_go_next.set(true);
            Some(job)
        };
        match self.fairness.imported_go_next.take() {
            true => take_imported().or_else(take_injected),
            false => take_injected().or_else(take_imported),
        }
    }

    fn open_injector(&self) -> Option<Locked<'p>> {
        let pool = self.pool();
        (!pool.injector.looks_empty()).then(|| pool.lock_injector())
    }

    /// The most urgent job anywhere but on this seat, whose deque is empty.
    pub(super) fn find_elsewhere(&self, may_steal: bool) -> Option<Job> {
        self.take_injected()
            .or_else(|| may_steal.then(|| self.steal()).flatten())
            .or_else(|| self.open_injector()?.take_low())
    }

    fn take_injected(&self) -> Option<Job> {
        let mut injector = self.open_injector()?;
        if let Some(job) = injector.take_high() {
            return Some(job);
        }
        let first = self.import(injector.take_normal(self.pool().workers(), BATCH));
        drop(injector);
        first.inspect(|first| self.announce_imports(first))
    }

    /// Returns the first of `jobs` and queues the others, so that they are popped in their order.
    fn import(&self, mut jobs: impl DoubleEndedIterator<Item = Job>) -> Option<Job> {
        let first = jobs.next()?;
        if !self.nested.get() {
            self.fairness.start_over();
        }
        self.fairness.imported.set(0);
        for job in jobs.rev() {
            self.push_quietly(job);
            self.fairness.imported.set(self.fairness.imported.get() + 1);
        }
        Some(first)
    }

    fn announce_imports(&self, first: &Job) {
        if self.fairness.imported.get() > 0 {
            self.pool().announce_job(first.group());
        }
    }

    /// The other seats, starting with the last one that had something.
    fn victims(&self) -> impl Iterator<Item = &'p Seat> {
        let (seats, own) = (&self.pool().seats, self.seat().index);
        let (before, after) = seats.split_at(self.victim.get() % seats.len());
        let all = after.iter().chain(before).map(|seat| &seat.0);
        all.filter(move |seat| seat.index != own)
    }

    fn stocked_victims(&self) -> impl Iterator<Item = &'p Seat> {
        self.victims().filter(|seat| !seat.deque.looks_empty())
    }

    fn steal(&self) -> Option<Job> {
        self.stocked_victims()
            .find_map(|victim| self.steal_from(victim, |_| true))
    }

    /// Most seats have other work, and each try disturbs one, so this tries only the next few.
    fn steal_within(&self, group: &Group) -> Option<Job> {
        const TRIES: usize = 4;
        self.stocked_victims().take(TRIES).find_map(|victim| {
            self.victim.set(victim.index + 1);
            self.steal_from(victim, |job| job.is_within(group))
        })
    }

    /// Takes the oldest job if it is `wanted`, and with it up to half of the rest if they are of its
    /// group. Other jobs stay, since their waiters look for them at the old end.
    #[inline(never)]
    fn steal_from(&self, victim: &Seat, wanted: impl Fn(&Job) -> bool) -> Option<Job> {
        let mut claim = victim.deque.claim(|len| len.div_ceil(2).min(BATCH))?;
        let first = claim.look().next().filter(wanted)?;
        let count = claim
            .look()
            .take_while(|job| job.shares_group_with(&first))
            .count();
        // Copied out first, because making room in this deque while holding the other's lock could
        // deadlock with a thief that does the reverse.
        let mut batch = [first; BATCH];
        batch[..count].fill_with(|| claim.next().expect("it was just counted"));
        drop(claim);
        // The older a job, the more work it tends to stand for, so the order is kept for the next thief.
        batch[1..count].reverse();
        #[cfg(all(test, taskloom_traffic))]
        crate::sync::traffic::note_steal();
        self.victim.set(victim.index);
        let first = self.import(batch[..count].iter().copied());
        first.inspect(|first| self.announce_imports(first))
    }

    /// A job that a wait for `group` waits for, if one is easy to find.
    pub(super) fn find_within(&self, group: &Group) -> Option<Job> {
        let injected = |priority| {
            let injector = group.was_injected().then(|| self.open_injector())??;
            self.take_injected_within(injector, group, priority)
        };
        let urgent = self.pool().attention.read().has_urgent_jobs();
        urgent
            .then(|| injected(Priority::High))
            .flatten()
            .or_else(|| self.pop_within(group))
            .or_else(|| injected(Priority::Normal))
            .or_else(|| self.steal_within(group))
            .or_else(|| injected(Priority::Low))
    }

    /// Leaves the newer jobs of other groups to other threads.
    #[inline]
    fn pop_within(&self, group: &Group) -> Option<Job> {
        loop {
            let job = self.pop()?;
            if job.is_within(group) {
                return Some(job);
            }
            self.pool().inject(job, Priority::Normal);
        }
    }

    fn take_injected_within(
        &self,
        mut injector: Locked<'_>,
        group: &Group,
        priority: Priority,
    ) -> Option<Job> {
        if !group.was_injected() {
            return None;
        }
        let first =
            self.import(injector.take_within(group, priority, self.pool().workers(), BATCH));
        drop(injector);
        first.inspect(|first| self.announce_imports(first))
    }

    /// The last look of a thread about to park, which misses nothing that was announced before it.
    pub(super) fn dig_within(&self, group: &Group) -> Option<Job> {
        let injected =
            |priority| self.take_injected_within(self.pool().lock_injector(), group, priority);
        let on_seat = |victim: &Seat| {
            let split = || victim.sweep.split(|job| job.is_within(group));
            self.dig_in(victim, group).or_else(split)
        };
        injected(Priority::High)
            .or_else(|| injected(Priority::Normal))
            .or_else(|| self.victims().find_map(on_seat))
            .or_else(|| injected(Priority::Low))
    }

    /// Takes the oldest job within `group`, and moves the jobs in front of it to the injector.
    fn dig_in(&self, victim: &Seat, group: &Group) -> Option<Job> {
        if victim.deque.is_empty() {
            return None;
        }
        let mut claim = victim.deque.claim(|len| len)?;
        let depth = claim.look().position(|job| job.is_within(group))?;
        let foreign: Vec<Job> = claim.by_ref().take(depth).collect();
        let found = claim.next();
        drop(claim);
        if !foreign.is_empty() {
            self.pool().inject_all(foreign);
        }
        found
    }
}
