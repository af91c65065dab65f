//! The life of a launch, and what is kept from one to the next.

use std::mem;
use std::num::NonZero;
use std::sync::Arc;
use std::task::{Poll, Waker};

use taskloom::Executor;

use super::flight::{Flight, Parts};
use super::timeline;
use crate::driver::{Queue, Signal};
use crate::error::{Error, Result};
use crate::graph::{Arrays, Instance};

/// Enough to overlap an upload, a download and two kernels.
const USUAL_QUEUES: usize = 4;
const MAX_QUEUES: usize = 32;

pub(crate) struct Runner {
    pub(crate) instance: Instance,
    /// The graph's, from a launch until they are given back.
    arrays: Arrays,
    signal: Arc<Signal>,
    phase: Phase,
    flight: Flight,
    /// Each graph has its own, so that graphs do not wait for each other needlessly.
    queues: Vec<Queue>,
    queues_are_timed: bool,
    in_order_queues: Option<usize>,
}

enum Phase {
    Idle,
    /// Commands of an abandoned launch are still running.
    Delayed,
    Refused(Error),
    Flying,
}

impl Runner {
    pub(crate) fn new(instance: Instance) -> Self {
        Self {
            instance,
            arrays: Arrays::default(),
            signal: Arc::default(),
            phase: Phase::Idle,
            flight: Flight::default(),
            queues: Vec::new(),
            queues_are_timed: false,
            in_order_queues: None,
        }
    }

    pub(super) fn set_queues(&mut self, count: NonZero<usize>) {
        self.in_order_queues = Some(count.get().min(MAX_QUEUES));
        self.queues.clear();
    }

    /// Submits no more of the current launch.
    pub(crate) fn stop(&mut self) {
        self.phase = Phase::Idle;
    }

    /// Stops, and returns the arrays once the device is done with them.
    pub(crate) fn give_back(&mut self) -> Arrays {
        self.stop();
        self.signal.wait_idle();
        self.flight.finish_transfers();
        mem::take(&mut self.arrays)
    }

    /// `arrays` is `None` if they are still here from the last launch.
    pub(super) fn start(&mut self, arrays: Option<Arrays>) {
        if let Some(arrays) = arrays {
            self.arrays = arrays;
        }
        self.phase = Phase::Delayed;
        self.take_off(Waker::noop());
    }

    /// # Panics
    /// If the launch has finished, or a callback panics.
    pub(super) fn poll(&mut self, waker: &Waker) -> Poll<Result<()>> {
        if let Phase::Delayed = self.phase {
            self.take_off(waker);
        }
        match mem::replace(&mut self.phase, Phase::Idle) {
            Phase::Idle => panic!("a launch was polled after it had finished"),
            Phase::Refused(error) => return Poll::Ready(Err(error)),
            Phase::Delayed => self.phase = Phase::Delayed,
            Phase::Flying => {
                let (flight, mut parts) = self.split();
                if let Poll::Ready(outcome) = flight.poll(&mut parts, waker) {
                    if self.queues_are_timed
                        && let Some(executor) = Executor::current()
                    {
                        timeline::report(&executor, &self.instance, self.flight.issued());
                    }
                    return Poll::Ready(outcome);
                }
                self.phase = Phase::Flying;
            }
        }
        Poll::Pending
    }

    fn take_off(&mut self, waker: &Waker) {
        if self.signal.poll_idle(waker).is_ready() {
            self.phase = match self.prepare() {
                Ok(()) => {
                    let (flight, mut parts) = self.split();
                    flight.start(&mut parts);
                    Phase::Flying
                }
                Err(error) => Phase::Refused(error),
            };
        }
    }

    fn prepare(&mut self) -> Result<()> {
        self.instance.prepare(&self.arrays)?;
        // Keeping the handle would stop the executor from ending when its owner drops it.
        let timed = Executor::current().is_some_and(|executor| executor.is_profiled());
        if self.queues.is_empty() || self.queues_are_timed != timed {
            let device = self.instance.device;
            let lacks_choice = !device.info().has_out_of_order_queues;
            let in_order = self
                .in_order_queues
                .or(lacks_choice.then_some(USUAL_QUEUES));
            let create = |_| device.context()?.new_queue(in_order.is_none(), timed);
            self.queues = (0..in_order.unwrap_or(1))
                .map(create)
                .collect::<Result<_>>()?;
            self.queues_are_timed = timed;
        }
        Ok(())
    }

    fn split(&mut self) -> (&mut Flight, Parts<'_>) {
        let parts = Parts {
            plan: self.instance.plan(),
            instance: &mut self.instance,
            arrays: &mut self.arrays,
            signal: &self.signal,
            queues: &self.queues,
            is_timed: self.queues_are_timed,
        };
        (&mut self.flight, parts)
    }
}
