//! Calling bodies, and acting on the steps that they return.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::fan_in::wide_join;
use super::frame::Owner;
use super::{Action, Flow, Frame, Next, Turn};
use crate::executor::Members;
use crate::executor::pool::Verdict;
use crate::graph::{Bodies, Body, Fault, Step, TaskIndex};
use crate::observe::Phase;
use crate::plan::blame;
use crate::sync::Ordering::Relaxed;
use crate::{Error, ErrorKind, Graph, Priority, TaskKind, unwind};

/// Calls a method of a body, and turns its panic into a failure.
///
/// # Safety
/// No other thread is in the body of `task`, and the task may use its slots if it has started.
#[inline(always)]
pub(super) unsafe fn invoke(
    bodies: Bodies<'_>,
    task: TaskIndex,
    turn: &Turn<'_>,
    method: impl FnOnce(&mut (dyn Body + 'static), &Turn<'_>) -> Step,
) -> Step {
    // SAFETY: the caller's promise.
    let body = unsafe { bodies.get(task).as_mut() };
    unwind::catch(|| method(body, turn))
        .unwrap_or_else(|payload| Step::failed(Fault::Panicked(payload)))
}

/// Calls or resumes a task of the turn's frame, and reports that if the pool is observed.
///
/// # Safety
/// As for [`invoke`].
#[inline(always)]
pub(super) unsafe fn invoke_in_view(
    bodies: Bodies<'_>,
    task: TaskIndex,
    turn: &Turn<'_>,
    phase: Phase,
) -> Step {
    // SAFETY: the caller's promise.
    unsafe {
        match phase {
            _ if turn.pool().is_observed() => invoke_observed(task, turn, phase),
            Phase::Resume => invoke(bodies, task, turn, Body::resume),
            _ => invoke(bodies, task, turn, Body::call),
        }
    }
}

/// # Safety
/// As for [`invoke`].
#[cold]
#[inline(never)]
unsafe fn invoke_observed(task: TaskIndex, turn: &Turn<'_>, phase: Phase) -> Step {
    let method = |body: &mut (dyn Body + 'static), turn: &Turn<'_>| match phase {
        Phase::Resume => body.resume(turn),
        _ => body.call(turn),
    };
    // SAFETY: the caller's promise.
    let call = || unsafe { invoke(turn.frame.graph().tasks.bodies(), task, turn, method) };
    turn.worker
        .observe_call(&turn.frame.planned(), task, phase, call)
}

impl<'w> Flow<'w> {
    #[inline]
    pub(super) fn turn(&self) -> Turn<'w> {
        Turn {
            worker: self.worker,
            frame: self.frame(),
        }
    }

    /// Calls a ready task, and then others for as long as each simply leads to the next.
    #[inline(never)]
    pub(super) fn call_from(&mut self, mut task: TaskIndex) -> Next {
        let (frame, turn) = (self.frame(), self.turn());
        let (layout, bodies, care) = (
            frame.plan.layout(),
            frame.graph().tasks.bodies(),
            frame.care,
        );
        let attention = &self.worker.pool().attention;
        let has_wide_joins = frame.plan.has_wide_joins();
        loop {
            let (node, edges) = layout.task(task);
            if node.needs(care) || attention.read().any() {
                return self.call_with_care(task);
            }
            // SAFETY: the task is ready, so by the module's argument this is its one caller.
            match unsafe { invoke(bodies, task, &turn, Body::call) } {
                Step::Done => {}
                Step::Enter(nested) => return self.enter(task, nested),
                step => return self.conclude(task, step),
            }
            if has_wide_joins && let Some(join) = wide_join(layout, care, edges.clone()) {
                return self.gather(join);
            }
            task = match self.fire(layout, care, edges) {
                Some(ready) => ready,
                None => match self.pop() {
                    Some(code) if let Some(ready) = code.as_call() => ready,
                    other => return other.map_or(Next::Retire, Next::Do),
                },
            };
        }
    }

    /// The same for tasks with guards, gates or a priority, and when the pool needs attention.
    #[inline(never)]
    fn call_with_care(&mut self, mut task: TaskIndex) -> Next {
        let (frame, turn) = (self.frame(), self.turn());
        let (layout, bodies, care) = (
            frame.plan.layout(),
            frame.graph().tasks.bodies(),
            frame.care,
        );
        loop {
            if (frame.has_formalities || self.worker.needs_attention())
                && let Some(instead) = self.clear_the_way(task)
            {
                return instead;
            }
            // SAFETY: as above, and the task has taken its slots if they are guarded.
            let next = match unsafe { invoke_in_view(bodies, task, &turn, Phase::Call) } {
                Step::Done => self.complete(layout, task),
                Step::Choose(choice) => self.choose(layout, task, choice),
                step => return self.conclude(task, step),
            };
            match next {
                Next::Do(code)
                    if let Some(ready) = code.as_call()
                        && (layout.node(ready).needs(care) || turn.pool().is_observed()) =>
                {
                    task = ready
                }
                _ => return next,
            }
        }
    }

    /// Does all that must come before a task's call, or says what to do instead.
    #[inline(never)]
    fn clear_the_way(&mut self, task: TaskIndex) -> Option<Next> {
        let (frame, pool) = (self.frame(), self.worker.pool());
        if self.worker.needs_attention() {
            match self.worker.verdict(frame.priority_of(task)) {
                Verdict::Run => {}
                Verdict::Skip => return Some(self.drop_task(task)),
                Verdict::Defer => {
                    self.queue(Action::Call(task), frame.priority_of(task));
                    return Some(Next::Retire);
                }
            }
        }
        if frame.gates.is_doomed(task) {
            return Some(self.drop_task(task));
        }
        if let Some(gate) = frame.gates.of(task).filter(|gate| gate.acquires()) {
            let run = frame.run();
            match gate.try_acquire(&run.ledger, pool) {
                Ok(true) => {}
                Ok(false) => {
                    let job = self.delegate(Action::Call(task));
                    gate.suspension
                        .clone()
                        .suspend(job, frame.priority_of(task), pool);
                    return Some(Next::Idle);
                }
                Err(error) => return Some(self.fail_task(task, error)),
            }
            if gate.carries() && !frame.gates.can_doom() {
                run.stop_keeping_going(pool);
            }
        }
        let conflict = frame.guards.take_slots(frame.graph(), task).err()?;
        Some(self.fail_task(task, conflict))
    }

    #[inline]
    pub(super) fn after_nested_graph(&mut self, task: TaskIndex) -> Next {
        match self.frame().graph().tasks.kinds()[task as usize] {
            Some(TaskKind::Loop) => self.go_round(Action::Resume(task), task),
            _ => self.resume(task),
        }
    }

    #[inline]
    pub(super) fn resume(&mut self, task: TaskIndex) -> Next {
        if self.is_stopped() {
            return self.drop_task(task);
        }
        let bodies = self.frame().graph().tasks.bodies();
        // SAFETY: the task is still under way, with its slots, and what it waited for is over.
        match unsafe { invoke_in_view(bodies, task, &self.turn(), Phase::Resume) } {
            Step::Done => self.complete(self.frame().plan.layout(), task),
            Step::Enter(nested) => self.enter(task, nested),
            step => self.conclude(task, step),
        }
    }

    /// Resumes a local task on the thread that started the run, and leaves what follows to the pool.
    pub(super) fn visit(&mut self, task: TaskIndex) -> Next {
        let (frame, mut action) = (self.frame(), Action::Drop(task));
        if !self.is_stopped() {
            // SAFETY: as for `resume`.
            let step = unsafe {
                invoke_in_view(
                    frame.graph().tasks.bodies(),
                    task,
                    &self.turn(),
                    Phase::Resume,
                )
            };
            if self.record_failure(task, step) {
                action = Action::Complete(task);
            }
        }
        // The flow has just its job's token, which moves on.
        let priority = frame.priority_of(task);
        self.worker.leave_group();
        self.worker.pool().inject(self.job(action), priority);
        Next::Exit
    }

    #[inline]
    pub(super) fn is_stopped(&self) -> bool {
        self.frame().run().group.is_stopped(self.worker.pool())
    }

    #[inline(never)]
    pub(super) fn conclude(&mut self, task: TaskIndex, step: Step) -> Next {
        let (frame, pool) = (self.frame(), self.worker.pool());
        match step {
            Step::Done => Next::from(Action::Complete(task)),
            Step::Choose(choice) => self.choose(frame.plan.layout(), task, choice),
            Step::ChooseMany => self.choose_many(task),
            Step::Enter(nested) => self.enter(task, nested),
            Step::Failed(_) => {
                self.record_failure(task, step);
                self.drop_task(task)
            }
            Step::Suspend(suspension) => {
                let job = self.delegate(Action::Resume(task));
                ManuallyDrop::into_inner(suspension).suspend(job, frame.priority_of(task), pool);
                Next::Idle
            }
            Step::Join(members) => {
                let job = self.delegate(Action::Resume(task));
                // SAFETY: the body has ended, and keeps the scope in place until it is resumed.
                if unsafe { Members::continue_with(members, job) } {
                    // The members are the newest jobs, so there is none of this frame to take back.
                    return Next::Retire;
                }
                self.tokens += 1;
                Next::from(Action::Resume(task))
            }
            Step::VisitCaller => match frame.run().mailbox.clone() {
                Some(mailbox) => {
                    mailbox.post(self.delegate(Action::Visit(task)), pool);
                    Next::Idle
                }
                None => {
                    let message = "no thread is waiting to run local tasks; use a blocking run, of a \
                                   graph that has them outside any subflow or shared graph";
                    self.conclude(task, Error::new(ErrorKind::WrongThread, message).into())
                }
            },
        }
    }

    #[inline]
    fn enter(&mut self, task: TaskIndex, nested: NonNull<Graph<'static>>) -> Next {
        let frame = self.frame();
        let owner = Owner {
            frame: self.frame,
            task,
            tokens: self.tokens,
            depth: frame.depth() + 1,
        };
        // SAFETY: the body holds the graph exclusively, and is not called again before the nested
        // frame has ended. The run outlives this task.
        let bind = || unsafe { Frame::bind(nested, frame.run_ptr(), Some(owner)) };
        // Checking a graph calls users' modules.
        match unwind::catch(bind) {
            Ok(Ok(nested)) => {
                self.frame = nested;
                Next::Pass
            }
            Ok(Err(error)) => self.fail_task(task, error.inside(frame.graph().tasks.label(task))),
            Err(payload) => self.conclude(task, Step::failed(Fault::Panicked(payload))),
        }
    }

    /// Ends the hold that a successful task has on its slots, its permits and itself. Returns false
    /// if that fails the task after all.
    #[inline]
    pub(super) fn let_go(&self, task: TaskIndex) -> bool {
        let frame = self.frame();
        if frame.has_formalities && !self.return_slots_and_permits(task) {
            return false;
        }
        frame.guards.make_idle(task);
        true
    }

    #[inline(never)]
    fn return_slots_and_permits(&self, task: TaskIndex) -> bool {
        let frame = self.frame();
        frame.guards.return_slots(frame.graph(), task);
        let released = frame
            .gates
            .of(task)
            .map_or(Ok(()), |gate| gate.release(&frame.run().ledger));
        self.record_failure(task, released.map_or_else(Step::from, |()| Step::Done))
    }

    /// Ends a task that failed or is skipped, wherever it has got to, without starting its successors.
    #[cold]
    pub(super) fn drop_task(&mut self, task: TaskIndex) -> Next {
        let (frame, graph) = (self.frame(), self.frame().graph());
        frame.cut_short.store(true, Relaxed);
        // SAFETY: the task is ready or under way, so this is its one caller.
        let step = unsafe { invoke(graph.tasks.bodies(), task, &self.turn(), Body::abandon) };
        self.record_failure(task, step);
        if !frame.needs_care(task) {
            return Next::Idle;
        }
        frame.guards.return_slots(graph, task);
        let gate = frame.gates.of(task).map(|gate| (gate, gate.let_go()));
        frame.guards.make_idle(task);
        if !frame.gates.can_doom() || self.is_stopped() {
            return Next::Idle;
        }
        if let Some((gate, had_permits)) = gate {
            gate.pass_doomed(had_permits, &frame.run().ledger);
        }
        let (layout, edges) = (frame.plan.layout(), frame.plan.layout().task(task).1);
        layout
            .ends(edges.clone())
            .iter()
            .for_each(|&successor| frame.gates.doom(successor));
        Next::from(Action::Edges(edges.start, edges.end))
    }

    #[cold]
    fn fail_task(&mut self, task: TaskIndex, error: Error) -> Next {
        self.frame().fail(error, self.worker.pool());
        self.drop_task(task)
    }

    /// Records a step that is a failure. Returns whether it is none.
    fn record_failure(&self, task: TaskIndex, step: Step) -> bool {
        let Step::Failed(fault) = step else {
            return true;
        };
        let graph = self.frame().graph();
        let (label, name) = (graph.tasks.label(task), graph.tasks.name(task));
        let error = match *ManuallyDrop::into_inner(fault) {
            Fault::Returned(source) => blame(
                graph,
                task,
                ErrorKind::Failed,
                format!("task {label} failed"),
            )
            .with_source(source),
            Fault::Panicked(payload) => unwind::to_error(format_args!("task {label}"), payload),
            Fault::Own(error) if error.has_parts() => {
                let faults = error.into_parts().into_iter().map(Fault::Own).collect();
                return self.record_failure(task, Step::failed(Fault::Several(faults)));
            }
            Fault::Own(error) => error.inside(label),
            Fault::Several(faults) => {
                faults
                    .into_iter()
                    .for_each(|fault| _ = self.record_failure(task, Step::failed(fault)));
                return false;
            }
        };
        let error = error.with_task(Some(graph.tasks.handle(task)), name);
        self.frame().fail(error, self.worker.pool());
        false
    }

    /// Queues an action where its priority belongs.
    #[inline]
    pub(super) fn queue(&mut self, action: Action, priority: Priority) {
        let job = self.delegate(action);
        match priority {
            Priority::Normal => self.worker.push(job),
            _ => self.worker.pool().inject(job, priority),
        }
    }
}
