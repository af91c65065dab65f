//! Jobs on the executor that take steps until none is left for them.
//!
//! A driver never waits: with nothing to do it ends, and its worker is free to help with the
//! parallel loops inside a task. Whoever starts a slow step and leaves another ready starts a further
//! driver. Quick steps are left to one driver, as sharing them costs more than it gains.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use taskloom::Scope;

use super::context::Shared;
use super::flow::{Action, Flow, Step};
use super::report::Span;
use super::stage::Stage;
use crate::{Error, ErrorKind, Frame, Role, lock};

/// A node's steps count as quick once `QUICK_STREAK` in a row took less than this.
const QUICK: Duration = Duration::from_micros(8);
const QUICK_STREAK: u8 = 4;

pub(super) struct State {
    flow: Flow,
    streaks: Vec<u8>,
    drivers: usize,
    running: usize,
    returning_soon: usize,
    pub(super) frames: u64,
    pub(super) spans: Vec<Span>,
    pub(super) error: Option<Error>,
}

pub(super) struct Run<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) stages: &'a [Stage],
    pub(super) state: Mutex<State>,
}

impl<'a> Run<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, stages: &'a [Stage], flow: Flow) -> Self {
        let state = Mutex::new(State {
            flow,
            streaks: vec![0; stages.len()],
            drivers: 1,
            running: 0,
            returning_soon: 0,
            frames: 0,
            spans: Vec::new(),
            error: None,
        });
        Self {
            shared,
            stages,
            state,
        }
    }

    pub(super) fn drive<'scope>(&'scope self, scope: &Scope<'scope>) {
        let scheduler = self.shared.scheduler;
        let mut inputs = Vec::new();
        let mut state = lock(&self.state);
        while let Some((step, is_quick)) = self.begin(&mut state, &mut inputs, scope) {
            let needs_help = !is_quick
                && state.drivers < scheduler.executor.workers()
                && state.flow.peek().is_some();
            state.drivers += usize::from(needs_help);
            let stage = &self.stages[step.node];
            let is_delivery = stage.role() == Role::Sink && step.action == Action::Consume;
            state.frames += u64::from(is_delivery);
            let frames = state.frames;
            drop(state);
            if needs_help {
                scope.spawn(|scope| self.drive(scope));
            }

            let start = Instant::now();
            let result = self.perform(step, &mut inputs, is_delivery.then_some(frames));
            let end = Instant::now();
            let worker = || scheduler.executor.worker_index().unwrap_or(0);
            if scheduler.executor.is_profiled() {
                scheduler.executor.record_span(
                    &format!("stream {}", worker()),
                    &stage.name,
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
    }

    /// Claims the next step, and says whether it should be quick. `None` ends the driver.
    fn begin(
        &self,
        state: &mut State,
        inputs: &mut Vec<Frame>,
        scope: &Scope<'_>,
    ) -> Option<(Step, bool)> {
        let step = loop {
            match state.flow.peek() {
                Some(step) => break step,
                None if state.error.is_none() && state.running == 0 && state.flow.unblock() => {}
                None => return None,
            }
        };
        if self.shared.is_stopped() || scope.is_cancelled() {
            self.fail(state, aborted());
            return None;
        }
        let is_quick = state.streaks[step.node] >= QUICK_STREAK;
        if is_quick && state.returning_soon > 0 {
            return None;
        }
        if let Err(input) = state.flow.start(step, inputs) {
            let cause = format!("input {input} ended without a single frame");
            self.fail(
                state,
                Error::in_task(&self.stages[step.node].name, cause.into()),
            );
            return None;
        }
        state.running += 1;
        state.returning_soon += usize::from(self.returns_soon(step, is_quick));
        Some((step, is_quick))
    }

    /// Whether other drivers may leave quick steps to the one that takes `step`. A generator can wait
    /// for the outside at any time, even for a reply to a frame that is still on its way.
    fn returns_soon(&self, step: Step, is_quick: bool) -> bool {
        is_quick && self.stages[step.node].role() != Role::Generator
    }

    fn perform(
        &self,
        step: Step,
        inputs: &mut Vec<Frame>,
        delivered: Option<u64>,
    ) -> Result<Option<Frame>, Error> {
        let stage = &self.stages[step.node];
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let frame = stage.perform(step, inputs, self.shared)?;
            if let (Some(frames), Some(progress)) = (delivered, &self.shared.scheduler.progress) {
                progress(frames);
            }
            Ok(frame)
        }));
        let result = outcome.unwrap_or_else(|payload| {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            Err(format!("panicked: {}", text.unwrap_or("no message")).into())
        });
        let result = result.map_err(|cause| {
            if self.shared.scheduler.abort.is_requested() {
                aborted()
            } else {
                Error::in_task(&stage.name, cause).with_files_of(inputs)
            }
        });
        inputs.clear();
        result
    }

    /// Keeps the first error: later ones are likely its consequences.
    fn fail(&self, state: &mut State, error: Error) {
        state.error.get_or_insert(error);
        self.shared.stop();
    }
}

pub(super) fn aborted() -> Error {
    Error::new(ErrorKind::Aborted, "the run was aborted")
}
