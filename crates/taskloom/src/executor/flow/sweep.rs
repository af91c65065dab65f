//! Calling the tasks of a plain graph in order. The protocol is in `pool/sweep.rs`.
#![allow(unsafe_code)]

use super::pace::Pace;
use super::tasks::{invoke, invoke_in_view};
use super::{Action, Flow, Next};
use crate::Priority;
use crate::executor::pool::{PERIOD, Verdict};
use crate::graph::{Body, Step};
use crate::observe::Phase;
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
        let (turn, order, attention) = (self.turn(), plan.order(), &worker.pool().attention);
        let (mut position, end) = (0, plan.span());
        let mut checkpoint = end.min(PERIOD);
        while cut.is_none() {
            let task = order.task_at(position);
            let step = if !attention.read().any() {
                bodies.prefetch_beyond(task);
                // SAFETY: the task has been announced, so it is this thread's even if the sweep is
                // split now. Every task that it must follow was called earlier in this loop.
                unsafe { invoke(bodies, task, &turn, Body::call) }
            } else if worker.needs_attention() && worker.verdict(Priority::Normal) != Verdict::Run {
                worker.abandon_sweep();
                return Next::from(Action::Call(task));
            } else {
                // SAFETY: as above.
                unsafe { invoke_in_view(bodies, task, &turn, Phase::CallAtOnce) }
            };
            match step {
                Step::Done if worker.is_sweeping(header) => {}
                step => {
                    worker.abandon_sweep();
                    return self.conclude(task, step);
                }
            }
            position += 1;
            if position == checkpoint {
                if position == end {
                    if worker.close_sweep() {
                        return Next::Idle;
                    }
                    frame.pace.set(Pace::after_whole_sweep());
                    return Next::Ended;
                }
                if worker.should_sweep_give_way() {
                    worker.abandon_sweep();
                    self.queue(Action::Complete(task), Priority::Normal);
                    return Next::Retire;
                }
                checkpoint = end.min(position + PERIOD);
            }
            cut = sweep.advance(position);
        }
        worker.close_sweep();
        Next::from(match cut == Some(position) {
            true => Action::Call(order.task_at(position)),
            false => Action::Complete(order.task_at(position - 1)),
        })
    }

    /// Starts all that a sweep left undone, apart from the task at the cut and its edges.
    pub(super) fn take_over(&mut self, cut: u32) -> Next {
        let frame = self.frame();
        frame.swept.store(cut + 1, Relaxed);
        if self.is_stopped() {
            frame.cut_short.store(true, Relaxed);
            return Next::Idle;
        }
        self.queue(
            Action::Sources(0, frame.plan.sources().len() as u32),
            Priority::Normal,
        );
        Next::from(Action::Swept(0, cut))
    }
}
