//! Reporting what an executor does: to observers, and to profiles.
//!
//! The executor calls the [`hooks`]. While nothing observes a pool, each of them tests one bit of
//! the attention word, and the loops over tiny tasks, which test that word anyway, have none.

pub(crate) mod format;
mod hooks;
mod observer;
mod record;
pub(crate) mod report;
mod view;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) use hooks::Phase;
pub use observer::{Observer, ObserverId};
pub use record::Profiler;
pub(crate) use record::environment::attach as profile_if_asked;
pub(crate) use record::{Mark, ShapeMemo};
pub(crate) use view::{Loose, Planned};
pub use view::{TaskOrigin, TaskView};

use crate::executor::Pool;
use observer::Observers;
use record::{Owner, Tape};

/// All that observes one pool. No model uses it, so its locks and atomics are those of `std`.
#[derive(Default)]
pub(crate) struct Observation {
    observers: Observers,
    /// By [`Owner`].
    tapes: [OnceLock<Arc<Tape>>; 2],
    /// Held while the pool's attention is brought up to date.
    updating: Mutex<()>,
}

impl Observation {
    fn tape(&self, owner: Owner, workers: usize) -> &Arc<Tape> {
        self.tapes[owner as usize].get_or_init(|| Arc::new(Tape::new(owner, workers)))
    }

    #[inline(always)]
    fn tapes(&self) -> impl Iterator<Item = &Arc<Tape>> {
        self.tapes.iter().filter_map(OnceLock::get)
    }

    /// Calls `write` for each of the [`tapes`](Self::tapes). There is seldom a second, and the
    /// compiler would prepare every branch of `write` ahead of a loop.
    #[inline(always)]
    fn write(&self, write: impl Fn(&Tape) + Copy) {
        #[cold]
        #[inline(never)]
        fn write_both(tapes: [&Tape; 2], write: impl Fn(&Tape)) {
            tapes.into_iter().for_each(write);
        }

        let only = match [self.tapes[0].get(), self.tapes[1].get()] {
            [None, None] => return,
            [Some(only), None] | [None, Some(only)] => only,
            [Some(first), Some(second)] => return write_both([first, second], write),
        };
        write(only);
    }
}

impl Pool {
    /// Called after each change of the observers or tapes.
    fn update_observed(&self) {
        let observation = &self.observation;
        let _updating = lock(&observation.updating);
        let is_recorded = observation.tapes().any(|tape| tape.is_running());
        self.attention
            .set_observed(is_recorded || observation.observers.any());
    }
}

/// No lock of this module is held across a broken invariant.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
