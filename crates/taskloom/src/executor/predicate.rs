//! Waiting for a predicate.

use std::time::{Duration, Instant};

use super::Executor;
use super::pool::{Pending, block_on_unless_stopped};
use crate::{Error, unwind};

const FIRST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(2);

impl Executor {
    /// Blocks until `condition` returns true. It is polled on this thread, ever more rarely, but at
    /// least every two milliseconds.
    ///
    /// A task that calls this lets another thread have its worker meanwhile, so it can wait for other
    /// tasks even with one worker.
    ///
    /// ```
    /// # use std::sync::{Arc, atomic::{AtomicBool, Ordering::SeqCst}};
    /// let executor = taskloom::Executor::builder().workers(1).build()?;
    /// let (ready, inner) = (Arc::new(AtomicBool::new(false)), executor.clone());
    /// let waiter = executor.spawn(move || {
    ///     let flag = Arc::clone(&ready);
    ///     inner.spawn_detached(move || flag.store(true, SeqCst));
    ///     inner.wait_until(|| ready.load(SeqCst))
    /// });
    /// waiter.wait()??;
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// The calling task's run or scope was stopped first.
    ///
    /// # Panics
    /// If `condition` does.
    pub fn wait_until(&self, mut condition: impl FnMut() -> bool) -> Result<(), Error> {
        let mut pause = FIRST_PAUSE;
        let outcome = block_on_unless_stopped(|waker| match unwind::catch(&mut condition) {
            Ok(false) => {
                let until = Some(Instant::now() + pause);
                if waker.is_some() {
                    pause = (pause * 2).min(LONGEST_PAUSE);
                }
                Err(Pending { until })
            }
            outcome => Ok(outcome),
        });
        outcome?.map_or_else(|payload| std::panic::resume_unwind(payload), |_| Ok(()))
    }
}
