//! Letting other work go first now and then, so that work which keeps making work starves nothing.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::Worker;
use crate::sync::MODELLED;

/// How many jobs, or rounds of a loop, go by between two looks at other work.
pub(crate) const PERIOD: u32 = 32;
/// How long work from elsewhere waits for a busy worker. Runs that are shorter finish in their order.
const QUANTUM: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Fairness {
    jobs: Cell<u32>,
    rounds: Cell<u32>,
    /// When this worker first saw work from elsewhere waiting, and after how many jobs it looks again.
    waiting_since: Cell<Option<(Instant, u32)>>,
    /// Whether that work goes next.
    overdue: Cell<bool>,
    /// How many of the oldest jobs in the deque may have come from elsewhere, or been passed over.
    pub(super) imported: Cell<usize>,
    /// Those jobs and the injector's take turns.
    pub(super) imported_go_next: Cell<bool>,
}

/// True once in a period.
#[inline]
fn tick(counter: &Cell<u32>) -> bool {
    counter.set(counter.get().wrapping_add(1));
    counter.get().is_multiple_of(PERIOD)
}

impl Fairness {
    /// Notes that work from elsewhere has had its turn.
    pub(super) fn start_over(&self) {
        self.waiting_since.set(None);
        self.overdue.set(false);
    }
}

impl Worker<'_> {
    /// Counts a job, and says whether work from elsewhere should go before the seat's own.
    #[inline]
    pub(crate) fn is_other_work_overdue(&self) -> bool {
        // A nested wait cannot take other work, and must not use up the outer job's ticks.
        !self.nested.get() && tick(&self.fairness.jobs) && self.look_at_other_work()
    }

    /// The same for a sweep, which asks once in a [`PERIOD`].
    #[inline]
    pub(crate) fn should_sweep_give_way(&self) -> bool {
        self.sees_other_work() && !self.nested.get() && self.look_at_other_work()
    }

    #[inline]
    pub(super) fn sees_other_work(&self) -> bool {
        !(self.pool().injector.looks_empty() && self.seat().deque.looks_empty())
    }

    /// The same for the scheduler, to which a job returns when it gets that answer.
    #[inline]
    pub(super) fn must_take_other_work(&self) -> bool {
        self.fairness.overdue.get() || self.is_other_work_overdue()
    }

    #[inline(never)]
    fn look_at_other_work(&self) -> bool {
        let Fairness {
            waiting_since,
            overdue,
            imported,
            ..
        } = &self.fairness;
        if imported.get() == 0 && self.pool().injector.looks_empty() {
            waiting_since.set(None);
            return false;
        }
        let now = Instant::now();
        let (since, stride) = waiting_since.get().unwrap_or((now, 1));
        // A few jobs may outlast the quantum, so the next looks come sooner.
        self.fairness.jobs.set(PERIOD - stride);
        waiting_since.set(Some((since, PERIOD.min(2 * stride))));
        overdue.set(MODELLED || now - since >= QUANTUM);
        overdue.get()
    }

    /// Whether a job may go straight on to the next of its kind, without the scheduler having a say.
    #[inline]
    pub(crate) fn may_go_on(&self) -> bool {
        !self.is_other_work_overdue() && !self.needs_attention()
    }

    /// Called at each round of a loop, which may be waiting for other work to happen. If true, the
    /// loop should continue from the back of the injector.
    #[inline]
    pub(crate) fn should_let_others_go(&self) -> bool {
        tick(&self.fairness.rounds) && self.sees_other_work()
    }
}
