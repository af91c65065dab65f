//! The priorities and semaphores of a graph's tasks, as a pass needs them.
//!
//! # Permits after a failure
//!
//! A permit that one task both acquires and releases is given back however that task ends. One that
//! is *carried* from one task to another is entered in the run's [`Ledger`], and a run that does not
//! succeed gives back what is left there when it ends.
//!
//! That is too late for a run that keeps going, whose other tasks may wait for the permit. So there
//! the tasks behind a failure are not dropped but *doomed*: they take their turns in order, without
//! being called, and release what their chain had acquired. This needs a graph without control flow
//! that releases as much as it acquires. In any other, carrying a permit ends keeping going.

use std::sync::Arc;

use super::ledger::Ledger;
use crate::executor::pool::{Alarm, Pool, Suspension};
use crate::graph::{TaskIndex, Terms};
use crate::plan::blame;
use crate::semaphore::{Demand, Request};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};
use crate::{Error, Graph, Priority, Semaphore};

/// Empty for a graph whose tasks have no terms.
#[derive(Default)]
pub(super) struct Gates {
    by_task: Vec<Option<Box<Gate>>>,
    /// One for each task, if tasks are doomed after a failure.
    doomed: Vec<AtomicBool>,
    pub(super) has_priorities: bool,
}

pub(super) struct Gate {
    pub(super) priority: Option<Priority>,
    /// Acquired and released by this task.
    own: Demand,
    /// Acquired for a later task to release.
    kept: Demand,
    /// Released for an earlier task.
    given: Demand,
    pub(super) suspension: Arc<Suspension>,
    state: Mutex<State>,
}

struct State {
    request: Request,
    holding: bool,
    /// Set while the request wants to be polled at a given time.
    alarm: Option<Alarm>,
}

impl Gates {
    #[inline]
    pub(super) fn rebuild(
        &mut self,
        graph: &Graph<'_>,
        has_control_flow: bool,
    ) -> Result<(), Error> {
        if graph.terms.is_empty() && self.is_empty() {
            return Ok(());
        }
        *self = Self::default();
        let (mut kept, mut given) = (Vec::new(), Vec::new());
        for (&task, terms) in &graph.terms {
            let gate = Gate::new(terms).map_err(|error| {
                let message = format!("task {} can never run: {error}", graph.tasks.label(task));
                blame(graph, task, error.kind(), message)
            })?;
            kept.extend(gate.kept.each_permit().map(Semaphore::address));
            given.extend(gate.given.each_permit().map(Semaphore::address));
            self.has_priorities |= gate.priority.is_some();
            self.by_task.resize_with(task as usize, || None);
            self.by_task.push(Some(Box::new(gate)));
        }
        kept.sort_unstable();
        given.sort_unstable();
        if !kept.is_empty() && kept == given && !has_control_flow {
            self.doomed
                .resize_with(graph.tasks.span() as usize, AtomicBool::default);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.by_task.is_empty()
    }

    #[inline]
    pub(super) fn of(&self, task: TaskIndex) -> Option<&Gate> {
        self.by_task.get(task as usize)?.as_deref()
    }

    pub(super) fn can_doom(&self) -> bool {
        !self.doomed.is_empty()
    }

    /// The edge that then fires carries this to whoever calls the task.
    pub(super) fn doom(&self, task: TaskIndex) {
        self.doomed[task as usize].store(true, Relaxed);
    }

    pub(super) fn is_doomed(&self, task: TaskIndex) -> bool {
        self.doomed
            .get(task as usize)
            .is_some_and(|doomed| doomed.load(Relaxed))
    }

    pub(super) fn reset(&self) {
        self.doomed
            .iter()
            .for_each(|doomed| doomed.store(false, Relaxed));
    }
}

impl Gate {
    fn new(terms: &Terms) -> Result<Self, Error> {
        let acquired = Demand::new(terms.acquired.iter().cloned());
        acquired.check()?;
        let mut given = terms.released.clone();
        let (own, kept): (Vec<_>, Vec<_>) = terms.acquired.iter().cloned().partition(|acquired| {
            let released = given
                .iter()
                .position(|it| it.address() == acquired.address());
            released
                .map(|released| given.swap_remove(released))
                .is_some()
        });
        Ok(Self {
            priority: terms.priority,
            own: Demand::new(own),
            kept: Demand::new(kept),
            given: Demand::new(given),
            suspension: Arc::default(),
            state: Mutex::new(State {
                request: Request::new(acquired),
                holding: false,
                alarm: None,
            }),
        })
    }

    pub(super) fn acquires(&self) -> bool {
        !(self.own.is_empty() && self.kept.is_empty())
    }

    pub(super) fn carries(&self) -> bool {
        !self.kept.is_empty()
    }

    /// Takes the task's permits, or has the suspension woken when it should try again.
    pub(super) fn try_acquire(&self, ledger: &Ledger, pool: &Pool) -> Result<bool, Error> {
        let (mut state, waker) = (self.state.lock(), self.suspension.waker());
        state.alarm = None;
        match state.request.poll(Some(&waker)) {
            Ok(()) => {
                state.holding = true;
                self.kept
                    .each_permit()
                    .for_each(|semaphore| ledger.acquired(semaphore));
            }
            Err(pending) => {
                state.alarm = pending
                    .until
                    .map(|time| pool.timer.set(time, waker))
                    .transpose()?
            }
        }
        Ok(state.holding)
    }

    /// Releases the permits of a task that succeeded.
    pub(super) fn release(&self, ledger: &Ledger) -> Result<(), Error> {
        self.let_go();
        let errors = self
            .given
            .each_permit()
            .filter_map(|semaphore| ledger.release(semaphore).err());
        Error::combine(errors)
    }

    /// Leaves the queues, or gives back the task's own permits. Returns whether it had them.
    pub(super) fn let_go(&self) -> bool {
        let mut state = self.state.lock();
        state.request.withdraw();
        state.alarm = None;
        let held = std::mem::take(&mut state.holding);
        if held {
            self.own.give_back();
        }
        held
    }

    /// Takes the turn of a failed or doomed task, which has [let go](Self::let_go).
    pub(super) fn pass_doomed(&self, had_permits: bool, ledger: &Ledger) {
        if !had_permits {
            self.kept
                .each_permit()
                .for_each(|semaphore| ledger.never_acquired(semaphore));
        }
        self.given
            .each_permit()
            .for_each(|semaphore| ledger.release_if_acquired(semaphore));
    }
}
