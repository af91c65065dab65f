//! Calling the tasks of a plain graph in order. The protocol is in `pool/sweep.rs`.
#![allow(unsafe_code)]

use super::pace::Pace;
use super::{Action, Flow, Next};
use crate::executor::pool::Verdict;
use crate::graph::Step;
use crate::sync::Ordering::Relaxed;

impl Flow<'_> {
    /// Sweeps until the pass is over or split. Anything unusual splits it, so that the code for
    /// counted passes deals with it.
    #[inline(never)]
    pub(super) fn sweep(&mut self) -> Next {
        let (frame, worker, header) = (self.frame(), self.worker, self.frame.cast());
        let (plan, bodies) = (&frame.plan, frame.graph().tasks.bodies());
        // One token is for the job that takes over.
        frame.tokens.store(self.tokens + 1, Relaxed);
        // SAFETY: that job has its token, and a bare position encodes `Action::TakeOver`.
        let (sweep, mut cut) = unsafe { worker.open_sweep(header, !frame.pace.get().is_brisk()) };
        let (mut position, end) = (0, plan.span());
        while cut.is_none() {
            let task = plan.task_at(position);
            if worker.needs_attention() && worker.verdict() != Verdict::Run {
                worker.abandon_sweep();
                return self.call_at(position);
            }
            // SAFETY: the task has been announced, so it is this thread's even if the sweep is split
            // now. Every task that it must follow was called earlier in this loop.
            match unsafe { self.invoke(bodies, task, |body, turn| body.call(turn)) } {
                Ok(Step::Done) if worker.is_sweeping(header) => {}
                outcome => {
                    worker.abandon_sweep();
                    return self.conclude(task, outcome);
                }
            }
            position += 1;
            if position == end {
                if worker.close_sweep() {
                    return Next::Idle;
                }
                frame.pace.set(Pace::after_whole_sweep());
                return Next::Ended(true);
            }
            cut = sweep.advance(position);
        }
        worker.close_sweep();
        if cut == Some(position) {
            self.call_at(position)
        } else {
            self.complete::<false>(plan.task_at(position - 1))
        }
    }

    fn call_at(&self, position: u32) -> Next {
        Next::Do(Action::Call(self.frame().plan.task_at(position)))
    }

    /// Starts all that a sweep left undone, apart from the task at the cut and its edges.
    pub(super) fn take_over(&mut self, cut: u32) -> Next {
        let frame = self.frame();
        frame.swept.store(cut + 1, Relaxed);
        if self.worker.needs_attention() && self.worker.verdict() == Verdict::Skip {
            frame.cut_short.store(true, Relaxed);
            return Next::Idle;
        }
        self.push(Action::Sources(0, frame.plan.sources().len() as u32));
        Next::Do(Action::Swept(0, cut))
    }
}
