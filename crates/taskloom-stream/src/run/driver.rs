//! Jobs on the executor that take steps until none is left for them.
//!
//! A driver never waits: with nothing to do it ends, and its worker is free to help with the
//! parallel loops inside a task. Whoever starts a slow step and leaves another ready starts a further
//! driver. Quick steps are left to one driver, as sharing them costs more than it gains.
//!
//! In a run across processes, a driver leaves a section's step in an outbox if there is room for it
//! elsewhere. The thread that called the run takes it from there, and starts a driver with the result.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::task::Waker;
use std::time::{Duration, Instant};

use taskloom::Scope;

use super::context::Shared;
use super::flow::{Action, Flow, Step};
use super::node::{Node, Nodes};
use super::private::{Job, Ticket};
use super::report::Span;
use crate::{Error, ErrorKind, Frame, Report, Role, lock};

/// A node's steps count as quick once `QUICK_STREAK` in a row took less than this.
const QUICK: Duration = Duration::from_micros(8);
const QUICK_STREAK: u8 = 4;

/// The steps that other processes take.
pub(super) struct Away {
    vacancies: usize,
    /// Whether the workers take a section's step when there is no vacancy.
    is_local: bool,
    outbox: VecDeque<(Ticket, Job)>,
    waker: Waker,
}

impl Away {
    pub(super) fn new(capacity: usize, is_local: bool, waker: Waker) -> Self {
        Self {
            vacancies: capacity,
            is_local,
            outbox: VecDeque::new(),
            waker,
        }
    }
}

struct State {
    flow: Flow,
    streaks: Vec<u8>,
    drivers: usize,
    /// Steps that have started and not ended, here or away.
    running: usize,
    returning_soon: usize,
    away: Option<Away>,
    frames: u64,
    spans: Vec<Span>,
    error: Option<Error>,
}

pub(super) struct Run<'a> {
    shared: &'a Shared<'a>,
    nodes: &'a [Box<dyn Node>],
    state: Mutex<State>,
}

impl<'a> Run<'a> {
    pub(super) fn new(nodes: &'a Nodes<'a>, away: Option<Away>) -> Self {
        let state = Mutex::new(State {
            flow: nodes.flow(away.as_ref().map_or(0, |away| away.vacancies)),
            streaks: vec![0; nodes.nodes.len()],
            drivers: 1,
            running: 0,
            returning_soon: 0,
            away,
            frames: 0,
            spans: Vec::new(),
            error: None,
        });
        Self {
            shared: nodes.shared,
            nodes: &nodes.nodes,
            state,
        }
    }

    /// Takes every step, while this thread calls `meanwhile`, whose error stops the run.
    pub(super) fn execute(
        &self,
        start: Instant,
        meanwhile: impl for<'scope> FnOnce(&'scope Run<'scope>, &Scope<'scope>) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        let outcome = self.shared.scheduler.executor.try_scope(|scope| {
            scope.spawn(|scope| self.drive(scope));
            if let Err(error) = meanwhile(self, scope) {
                self.fail(&mut lock(&self.state), error);
            }
        });
        let mut state = lock(&self.state);
        match (state.error.take(), outcome) {
            (Some(error), _) => Err(error),
            (None, Err(error)) if error.failures().next().is_none() => Err(aborted()),
            (None, Err(error)) => Err(Error::new(ErrorKind::Task, error.to_string())),
            (None, Ok(())) => Ok(Report {
                start,
                time: start.elapsed(),
                frames: state.frames,
                names: self.nodes.iter().map(|node| node.name().into()).collect(),
                spans: std::mem::take(&mut state.spans),
            }),
        }
    }

    pub(super) fn take_job(&self) -> Option<(Ticket, Job)> {
        lock(&self.state).away.as_mut()?.outbox.pop_front()
    }

    pub(super) fn complete_job<'scope>(
        &'scope self,
        step: Step,
        frame: Frame,
        scope: &Scope<'scope>,
    ) {
        let section = self.nodes[step.node].section();
        if let Some((section, processed)) = section.zip(self.shared.scheduler.processed.as_ref()) {
            section.chain.iter().for_each(|(task, _)| processed(task));
        }
        let mut state = lock(&self.state);
        state.running -= 1;
        state.away.iter_mut().for_each(|away| away.vacancies += 1);
        state.flow.complete(step, Some(frame));
        if state.drivers < self.shared.scheduler.executor.workers() {
            state.drivers += 1;
            drop(state);
            scope.spawn(|scope| self.drive(scope));
        }
    }

    pub(super) fn is_over(&self, scope: &Scope<'_>) -> bool {
        let mut state = lock(&self.state);
        let has_ended = state.drivers == 0 && state.running == 0;
        // While every step is away, there is no driver to notice an abort.
        if !has_ended && (self.shared.is_stopped() || scope.is_cancelled()) {
            self.fail(&mut state, aborted());
        }
        has_ended || state.error.is_some()
    }

    fn drive<'scope>(&'scope self, scope: &Scope<'scope>) {
        let scheduler = self.shared.scheduler;
        let mut inputs = Vec::new();
        let mut state = lock(&self.state);
        while let Some((step, is_quick)) = self.begin(&mut state, &mut inputs, scope) {
            let needs_help = !self.returns_soon(step, is_quick)
                && state.drivers < scheduler.executor.workers()
                && self.peek(&state).is_some();
            state.drivers += usize::from(needs_help);
            let node = &self.nodes[step.node];
            let is_delivery = node.role() == Role::Sink && step.action == Action::Consume;
            state.frames += u64::from(is_delivery);
            drop(state);
            if needs_help {
                scope.spawn(|scope| self.drive(scope));
            }

            let start = Instant::now();
            let result = node.perform(step, &inputs, self.shared);
            inputs.clear();
            let end = Instant::now();
            let worker = || scheduler.executor.worker_index().unwrap_or(0);
            if scheduler.executor.is_profiled() {
                scheduler.executor.record_span(
                    &format!("stream {}", worker()),
                    node.name(),
                    start,
                    end,
                );
            }

            state = lock(&self.state);
            state.running -= 1;
            state.returning_soon -= usize::from(self.returns_soon(step, is_quick));
            let streak = &mut state.streaks[step.node];
            *streak = if end - start < QUICK {
                streak.saturating_add(1)
            } else {
                0
            };
            if scheduler.tracing {
                state.spans.push(Span {
                    step,
                    worker: worker(),
                    start,
                    end,
                });
            }
            match result {
                Ok(frame) => state.flow.complete(step, frame),
                Err(error) => self.fail(&mut state, error),
            }
        }
        state.drivers -= 1;
        if let Some(away) = state.away.as_ref().filter(|_| state.running == 0) {
            away.waker.wake_by_ref();
        }
    }

    /// The section of `step`, if another process can take it.
    fn section(&self, step: &Step) -> Option<usize> {
        let section = self.nodes[step.node].section()?;
        (step.action == Action::Consume).then_some(section.index)
    }

    fn peek(&self, state: &State) -> Option<Step> {
        let must_wait =
            (state.away.as_ref()).is_some_and(|away| away.vacancies == 0 && !away.is_local);
        state
            .flow
            .peek(|step| !must_wait || self.section(step).is_none())
    }

    /// Claims the next step for this driver, and says whether it should be quick. `None` ends it.
    fn begin(
        &self,
        state: &mut State,
        inputs: &mut Vec<Frame>,
        scope: &Scope<'_>,
    ) -> Option<(Step, bool)> {
        loop {
            let Some(step) = self.peek(state) else {
                if state.error.is_none() && state.running == 0 && state.flow.unblock() {
                    continue;
                }
                return None;
            };
            if self.shared.is_stopped() || scope.is_cancelled() {
                self.fail(state, aborted());
                return None;
            }
            let is_quick = state.streaks[step.node] >= QUICK_STREAK;
            if is_quick && state.returning_soon > 0 {
                return None;
            }
            let node = &self.nodes[step.node];
            if let Err(input) = state.flow.start(step, inputs) {
                let (task, input) = node.consumer(input);
                let cause = format!("input {input} ended without a single frame");
                self.fail(state, Error::in_task(task, cause.into()));
                return None;
            }
            if node.skips(step) {
                inputs.clear();
                state.flow.complete(step, None);
                continue;
            }
            state.running += 1;
            if let Some(away) = state.away.as_mut().filter(|away| away.vacancies > 0)
                && let Some(section) = self.section(&step)
            {
                away.vacancies -= 1;
                let inputs = std::mem::take(inputs);
                away.outbox
                    .push_back((Ticket(step), Job { section, inputs }));
                away.waker.wake_by_ref();
                continue;
            }
            state.returning_soon += usize::from(self.returns_soon(step, is_quick));
            return Some((step, is_quick));
        }
    }

    /// Whether other drivers may leave quick steps to the one that takes `step`. A generator can wait
    /// for the outside at any time, even for a reply to a frame that is still on its way.
    fn returns_soon(&self, step: Step, is_quick: bool) -> bool {
        is_quick && self.nodes[step.node].role() != Role::Generator
    }

    /// Keeps the first error: later ones are likely its consequences.
    fn fail(&self, state: &mut State, error: Error) {
        state.error.get_or_insert(error);
        self.shared.stop();
    }
}

/// The error of a run that was aborted.
pub fn aborted() -> Error {
    Error::new(ErrorKind::Aborted, "the run was aborted")
}
