//! Bounded busy-waiting.

use std::time::{Duration, Instant};

use super::{MODELLED, thread};

/// About what it costs to put a thread to sleep and wake it again.
const BUDGET: Duration = Duration::from_micros(80);
/// Each look at a busy worker's queue costs that worker a cache miss, so looks get rarer.
const FIRST_PAUSE: Duration = Duration::from_nanos(125);
const LONGEST_PAUSE: Duration = Duration::from_micros(4);

/// Pauses between looks for work or tries at a lock, until sleeping would have been cheaper.
#[derive(Default)]
pub(crate) struct Spin {
    started: Option<Instant>,
    pause: Duration,
}

impl Spin {
    /// Waits a little. Returns false, at once, if the budget is used up.
    pub(crate) fn pause(&mut self) -> bool {
        if MODELLED || self.started.get_or_insert_with(Instant::now).elapsed() > BUDGET {
            return false;
        }
        self.pause = (self.pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        if self.pause == LONGEST_PAUSE {
            // With more threads than CPUs, the one being waited for may need this CPU.
            thread::yield_now();
        }
        spin_for(self.pause);
        true
    }
}

pub(crate) fn spin_for(duration: Duration) {
    let start = Instant::now();
    while start.elapsed() < duration {
        std::hint::spin_loop();
    }
}
