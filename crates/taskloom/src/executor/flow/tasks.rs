//! Calling bodies, and acting on the steps that they return.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::frame::Owner;
use super::{Action, Flow, Frame, Next, Turn};
use crate::executor::pool::Verdict;
use crate::graph::{Bodies, Body, Step, TaskIndex};
use crate::plan::blame;
use crate::sync::Ordering::Relaxed;
use crate::unwind::{self, Payload};
use crate::{Error, ErrorKind, Graph, TaskKind};

/// How a call of a body ended.
pub(super) type Outcome = Result<Step, Payload>;

impl Flow<'_> {
    /// # Safety
    /// No other thread is in the body of `task`, and the task may use its slots.
    #[inline]
    pub(super) unsafe fn invoke(
        &self,
        bodies: Bodies<'_>,
        task: TaskIndex,
        method: impl FnOnce(&mut dyn Body, &Turn<'_>) -> Step,
    ) -> Outcome {
        // SAFETY: the caller's promise.
        let body = unsafe { bodies.get(task).as_mut() };
        let turn = Turn {
            worker: self.worker,
        };
        unwind::catch(|| method(body, &turn))
    }

    /// Calls a ready task, and then others for as long as each simply leads to the next.
    #[inline(never)]
    pub(super) fn call_from<const GUARDED: bool>(&mut self, mut task: TaskIndex) -> Next {
        let frame = self.frame();
        let bodies = frame.graph().tasks.bodies();
        loop {
            if self.worker.needs_attention() {
                match self.worker.verdict() {
                    Verdict::Run => {}
                    Verdict::Skip => return self.drop_task(task),
                    Verdict::Defer => {
                        self.push(Action::Call(task));
                        return Next::Retire;
                    }
                }
            }
            if GUARDED
                && frame.guards.covers_slots()
                && let Err(error) = frame.guards.take_slots(frame.graph(), task)
            {
                return self.fail_task(task, error);
            }
            // SAFETY: the task is ready, so by the module's argument this is its one caller.
            let next = match unsafe { self.invoke(bodies, task, |body, turn| body.call(turn)) } {
                Ok(Step::Done) => self.complete::<GUARDED>(task),
                Ok(Step::Choose(choice)) if GUARDED => self.choose(task, choice),
                outcome => return self.conclude(task, outcome),
            };
            let action = match next {
                Next::Do(action) => Some(action),
                Next::Idle => self.pop(),
                _ => return next,
            };
            match action {
                Some(Action::Call(ready)) => task = ready,
                Some(action) => return Next::Do(action),
                None => return Next::Retire,
            }
        }
    }

    #[inline]
    pub(super) fn after_nested_graph(&mut self, task: TaskIndex) -> Next {
        match self.frame().graph().tasks.kinds()[task as usize] {
            Some(TaskKind::Loop) => self.go_round(Action::Resume(task)),
            _ => self.resume(task),
        }
    }

    pub(super) fn resume(&mut self, task: TaskIndex) -> Next {
        if self.worker.needs_attention() && self.worker.verdict() == Verdict::Skip {
            return self.drop_task(task);
        }
        let bodies = self.frame().graph().tasks.bodies();
        // SAFETY: the task is still under way, with its slots, and its nested graph is done.
        let outcome = unsafe { self.invoke(bodies, task, |body, turn| body.resume(turn)) };
        self.conclude(task, outcome)
    }

    pub(super) fn conclude(&mut self, task: TaskIndex, outcome: Outcome) -> Next {
        let frame = self.frame();
        let graph = frame.graph();
        let culprit = || format!("task {}", graph.tasks.label(task));
        match outcome {
            Ok(Step::Done) if frame.plan.has_control_flow() => self.complete::<true>(task),
            Ok(Step::Done) => self.complete::<false>(task),
            Ok(Step::Choose(choice)) => self.choose(task, choice),
            Ok(Step::ChooseMany) => self.choose_many(task),
            Ok(Step::Enter(nested)) => self.enter(task, nested),
            Ok(Step::Failed(source)) => {
                let error = blame(graph, task, ErrorKind::Failed, culprit() + " failed");
                self.fail_task(task, error.with_source(*source))
            }
            Err(payload) => {
                let error = unwind::to_error(culprit(), payload);
                let (handle, name) = (graph.tasks.handle(task), graph.tasks.name(task));
                self.fail_task(task, error.with_task(Some(handle), name))
            }
        }
    }

    #[inline]
    fn enter(&mut self, task: TaskIndex, nested: NonNull<Graph<'static>>) -> Next {
        let frame = self.frame();
        let owner = Owner {
            frame: self.frame,
            task,
            tokens: self.tokens,
        };
        // SAFETY: the body holds the graph exclusively, and is not called again before the nested
        // frame has ended. The run outlives this task.
        match unsafe { Frame::bind(nested, frame.run_ptr(), Some(owner)) } {
            Ok(nested) => {
                self.frame = nested;
                Next::Pass
            }
            Err(error) => self.fail_task(task, error.inside(frame.graph().tasks.label(task))),
        }
    }

    /// Ends a task's hold on itself and its slots, in a graph with control flow.
    #[inline]
    pub(super) fn lift_guards(&self, task: TaskIndex) {
        let frame = self.frame();
        if frame.guards.covers_slots() {
            frame.guards.return_slots(frame.graph(), task);
        }
        frame.guards.make_idle(task);
    }

    /// Ends a task without firing its edges.
    #[cold]
    pub(super) fn drop_task(&mut self, task: TaskIndex) -> Next {
        let frame = self.frame();
        frame.cut_short.store(true, Relaxed);
        if frame.plan.has_control_flow() {
            self.lift_guards(task);
        }
        Next::Idle
    }

    #[cold]
    fn fail_task(&mut self, task: TaskIndex, error: Error) -> Next {
        self.fail(error);
        self.drop_task(task)
    }

    #[cold]
    pub(super) fn fail(&self, error: Error) {
        let frame = self.frame();
        frame.cut_short.store(true, Relaxed);
        frame.run().fail(frame.locate(error), self.worker.pool());
    }
}
