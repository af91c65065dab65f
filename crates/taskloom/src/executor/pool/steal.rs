//! How a worker finds its next job.

use super::seats::Seat;
use super::{Group, Job, Worker};

/// The most jobs that move to a seat at once.
const BATCH: usize = 128;

impl<'p> Worker<'p> {
    /// The newest job of this seat, except that now and then a job from elsewhere goes first, so that
    /// tasks which keep making work cannot starve it.
    #[inline]
    pub(super) fn next_own_job(&self) -> Option<Job> {
        let overdue = if self.tick() {
            self.take_overdue()
        } else {
            None
        };
        overdue.or_else(|| self.pop())
    }

    #[cold]
    fn take_overdue(&self) -> Option<Job> {
        if let Some(imported) = self.imported.get().checked_sub(1) {
            self.imported.set(imported);
            self.pop_oldest()
        } else if self.pool().injector.looks_empty() {
            None
        } else {
            self.pool().injector.lock().take(1, 1).next()
        }
    }

    /// Takes a share of the injector. The seat's deque is empty.
    pub(super) fn take_injected(&self) -> Option<Job> {
        let pool = self.pool();
        if pool.injector.looks_empty() {
            return None;
        }
        let mut injector = pool.injector.lock();
        let mut share = injector.take(pool.workers(), BATCH);
        let first = share.next()?;
        // Newest first, so that they are popped in the order in which they came.
        let imported = share.rev().map(|job| self.push_quietly(job)).count();
        drop(injector);
        self.note_imported(imported, &first);
        Some(first)
    }

    fn note_imported(&self, count: usize, held: &Job) {
        self.imported.set(count);
        if count > 0 {
            self.pool().announce_job(held.group());
        }
    }

    /// The other seats, starting with the last one that had something.
    fn victims(&self) -> impl Iterator<Item = &'p Seat> {
        let (seats, own) = (&self.pool().seats, self.seat().index);
        let (before, after) = seats.split_at(self.victim.get() % seats.len());
        let all = after.iter().chain(before).map(|seat| &seat.0);
        all.filter(move |seat| seat.index != own)
    }

    /// Steals any job. The seat's deque is empty.
    pub(super) fn steal(&self) -> Option<Job> {
        let mut stocked = self.victims().filter(|seat| !seat.deque.looks_empty());
        stocked.find_map(|victim| self.steal_from(victim, |_| true))
    }

    /// Takes the oldest job if it is `wanted`, and with it up to half of the rest if they are of its
    /// group. Other jobs stay, since their waiters look for them at the old end.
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
        batch[1..count]
            .iter()
            .for_each(|&job| self.push_quietly(job));
        self.victim.set(victim.index);
        self.note_imported(count - 1, &first);
        Some(first)
    }

    /// A job that a wait for `group` waits for, if one is easy to find.
    pub(super) fn find_within(&self, group: &Group) -> Option<Job> {
        let pool = self.pool();
        while let Some(job) = self.pop() {
            if job.is_within(group) {
                return Some(job);
            }
            pool.inject(job);
        }
        let injected = match pool.injector.looks_empty() {
            true => None,
            false => pool.injector.lock().take_within(group),
        };
        injected.or_else(|| {
            let mut stocked = self.victims().filter(|seat| !seat.deque.looks_empty());
            stocked.find_map(|victim| self.steal_from(victim, |job| job.is_within(group)))
        })
    }

    /// The last look of a thread about to park, which misses nothing that was announced before it.
    pub(super) fn dig_within(&self, group: &Group) -> Option<Job> {
        let injected = self.pool().injector.lock().take_within(group);
        injected.or_else(|| {
            self.victims().find_map(|victim| {
                let split = || victim.sweep.split(|job| job.is_within(group));
                self.dig_in(victim, group).or_else(split)
            })
        })
    }

    /// Takes the oldest job within `group`, and moves the jobs in front of it to the injector.
    fn dig_in(&self, victim: &Seat, group: &Group) -> Option<Job> {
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
