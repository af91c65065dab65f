//! Running passes over a planned graph.
//!
//! A [`Flow`] is one thread's work in a [`Frame`]. It is a loop over [`Action`]s that follows one
//! ready successor, queues the others, and steps into and out of nested graphs without recursing or
//! holding the thread.
//!
//! # Tokens
//!
//! A pass is over when nothing is queued or running. Each queued job and each flow owns at least one
//! of the frame's *tokens*, and `Frame::tokens` counts those that are out. A flow draws them in
//! batches, gives one to each job that it queues, gets one with each job that it takes back, and
//! returns them all when it runs dry. So the shared count changes about once a steal, not once a
//! task. The flow that returns the last token ends the pass; for the others the frame may be gone as
//! soon as they have returned theirs.
//!
//! A flow that finds the count equal to what it holds is *alone* in the frame.
//!
//! # Why a body has one caller
//!
//! Most tasks are called when their last strong edge fires, which the plan has shown to happen at
//! most once in a pass; or else by a sweep, and then their counter is ignored. The plan marks the
//! others as needing *care*, and the [guards](guards) see to them. Tasks with semaphores or a
//! priority take the same slower path.
#![allow(unsafe_code)]

mod action;
mod cadence;
mod edges;
mod fan_in;
mod frame;
mod gates;
mod guards;
mod ledger;
mod mailbox;
mod pace;
mod run;
mod sweep;
mod tasks;
mod turn;

use std::ptr::NonNull;

pub(crate) use cadence::Cadence;
pub use cadence::Overrun;
pub(crate) use frame::Frame;
pub(crate) use mailbox::Mailbox;
pub(crate) use pace::Pace;
pub(crate) use run::{Policy, Run, Until};
pub(crate) use turn::Turn;

use super::pool::{Job, Worker};
use crate::graph::TaskIndex;
use crate::observe::Mark;
use crate::plan::Care;
use crate::sync::MODELLED;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use action::{Action, Code};
use run::Decision;

const TOKEN_BATCH: usize = if MODELLED { 2 } else { 256 };

/// What a flow does after an action.
#[derive(Clone, Copy)]
enum Next {
    Do(Code),
    /// Take back a queued job of the frame, or else return the tokens.
    Idle,
    /// Return the tokens without looking for more.
    Retire,
    /// Start a pass of the frame that was just entered.
    Pass,
    /// The pass ran to its end, and the frame is reset.
    Ended,
    /// The same for a pass in which a task failed or was skipped.
    CutShort,
    /// The flow has no frame any more.
    Exit,
}

impl From<Action> for Next {
    #[inline]
    fn from(action: Action) -> Self {
        Self::Do(action.encode())
    }
}

struct Flow<'w> {
    worker: &'w Worker<'w>,
    frame: NonNull<Frame>,
    tokens: usize,
}

/// The `execute` of every frame's header.
unsafe fn execute(job: Job, worker: &Worker<'_>) {
    let mut flow = Flow {
        worker,
        frame: job.header().cast(),
        tokens: 1,
    };
    let mut next = Next::Do(Code(job.argument()));
    loop {
        next = match next {
            Next::Do(code) if let Some(task) = code.as_call() => flow.call_from(task),
            Next::Do(code) => flow.perform(code.decode()),
            Next::Idle => flow.pop().map_or(Next::Retire, Next::Do),
            Next::Retire => flow.return_tokens(),
            Next::Pass => flow.start_pass(),
            Next::Ended => flow.after_pass(true),
            Next::CutShort => flow.after_pass(false),
            Next::Exit => return,
        };
    }
}

impl<'w> Flow<'w> {
    /// The result must not be used after the tokens have been returned or the run has ended.
    #[inline]
    fn frame(&self) -> &'w Frame {
        // SAFETY: the run cannot end, nor the frame be bound anew, while this flow has a token or is
        // between two of its passes.
        unsafe { self.frame.as_ref() }
    }

    #[inline]
    fn perform(&mut self, action: Action) -> Next {
        match action {
            Action::NextPass => self.next_pass(),
            Action::Call(task) => self.call_from(task),
            Action::Resume(task) => self.resume(task),
            Action::Visit(task) => self.visit(task),
            Action::Complete(task) => self.complete(self.frame().plan.layout(), task),
            Action::Drop(task) => self.drop_task(task),
            Action::TakeOver(cut) => self.take_over(cut),
            Action::Sources(start, end) => self.start_sources(start..end),
            Action::Edges(start, end) => self.fire_range(start..end),
            Action::Swept(start, end) => self.fire_swept(start..end),
        }
    }

    #[inline]
    fn next_pass(&mut self) -> Next {
        let frame = self.frame();
        if frame.graph().is_empty() {
            return self.end_run();
        }
        // SAFETY: there is one `NextPass` at a time, and only while the frame is idle.
        match unsafe { frame.run().decide(self.worker.pool()) } {
            Decision::Pass => Next::Pass,
            Decision::End => self.end_run(),
            Decision::Wait(suspension) => {
                suspension.suspend(
                    self.job(Action::NextPass),
                    frame.run().priority,
                    self.worker.pool(),
                );
                Next::Exit
            }
        }
    }

    #[inline]
    fn end_run(&mut self) -> Next {
        self.worker
            .pool()
            .note(Mark::RunEnd(self.frame.addr().get()));
        // SAFETY: the run's own frame is idle, and this flow ends here.
        unsafe { Run::end(self.frame().run_ptr(), self.worker) };
        Next::Exit
    }

    #[inline]
    fn start_pass(&mut self) -> Next {
        let frame = self.frame();
        let plan = &frame.plan;
        if self.worker.pool().is_observed() {
            self.worker
                .note_pass(frame.planned(), frame.owner.is_some());
        }
        self.tokens = TOKEN_BATCH;
        let plain = plan.is_plain() && frame.care == Care::AS_PLANNED;
        if plain && plan.span() > 1 && frame.pace.get().allows_sweep() {
            return self.sweep();
        }
        frame.tokens.store(self.tokens, Relaxed);
        self.start_sources(0..plan.sources().len() as u32)
    }

    #[inline]
    fn after_pass(&mut self, whole: bool) -> Next {
        let Some(owner) = self.frame().owner else {
            return match whole {
                false => self.end_run(),
                true if self.worker.should_let_others_go() => {
                    // No pass is under way, so this job needs no token.
                    let priority = self.frame().run().priority;
                    self.worker
                        .pool()
                        .inject(self.job(Action::NextPass), priority);
                    Next::Exit
                }
                true => self.next_pass(),
            };
        };
        (self.frame, self.tokens) = (owner.frame, owner.tokens);
        if whole {
            self.after_nested_graph(owner.task)
        } else {
            self.drop_task(owner.task)
        }
    }

    #[inline]
    fn is_alone(&self) -> bool {
        self.frame().tokens.load(Acquire) == self.tokens
    }

    #[inline]
    fn return_tokens(&mut self) -> Next {
        if self.is_alone() || self.frame().tokens.fetch_sub(self.tokens, AcqRel) == self.tokens {
            if self.frame().end_counted_pass() {
                Next::Ended
            } else {
                Next::CutShort
            }
        } else {
            Next::Exit
        }
    }

    #[inline]
    fn job(&self, action: Action) -> Job {
        // SAFETY: the frame and its run stay alive for a job that has a token, or is the next pass.
        unsafe { Job::new(self.frame.cast(), action.encode().0) }
    }

    /// A job with one of this flow's tokens. The flow keeps at least one.
    #[inline]
    fn delegate(&mut self, action: Action) -> Job {
        if self.tokens == 1 {
            self.frame().tokens.fetch_add(TOKEN_BATCH, Relaxed);
            self.tokens += TOKEN_BATCH;
        }
        self.tokens -= 1;
        self.job(action)
    }

    #[inline]
    fn pop(&mut self) -> Option<Code> {
        if self.worker.is_other_work_overdue() {
            return None;
        }
        let job = self.worker.pop_job_of(self.frame.cast())?;
        self.tokens += 1;
        Some(Code(job.argument()))
    }

    /// Goes on with the next round of a loop at `task`, now or after other work has had a turn.
    #[inline(always)]
    fn go_round(&mut self, action: Action, task: TaskIndex) -> Next {
        match self.worker.should_let_others_go() {
            false => action.into(),
            true => self.go_to_the_back(action.encode(), task),
        }
    }

    #[cold]
    fn go_to_the_back(&mut self, code: Code, task: TaskIndex) -> Next {
        let job = self.delegate(code.decode());
        self.worker
            .pool()
            .inject(job, self.frame().priority_of(task));
        Next::Retire
    }
}
