//! What the executor calls. Every worker that is passed here holds its seat.

use super::format::Ending;
use super::observer::Audience;
use super::view::Subject;
use super::{Loose, Mark, Planned, TaskView};
use crate::executor::{Pool, Worker};
use crate::graph::{Step, TaskIndex};

const ENDS_SEATED: &str = "a task ends on a worker";

/// Which call of a body this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Call,
    /// A call in a sweep, which waited for no other thread since this one's last event.
    CallAtOnce,
    Resume,
}

impl Pool {
    #[inline(always)]
    pub(crate) fn is_observed(&self) -> bool {
        self.attention.read().is_observed()
    }

    /// Records an event of the calling thread, if a profile is being made.
    #[inline(always)]
    pub(crate) fn note(&self, mark: Mark) {
        if self.is_observed() {
            self.note_now(mark);
        }
    }

    #[cold]
    #[inline(never)]
    fn note_now(&self, mark: Mark) {
        self.with_worker(|worker| {
            self.observation.write(
                #[inline(always)]
                move |tape| tape.mark(worker, mark),
            );
        });
    }

    /// Notes `start`, and `end` when the result is dropped.
    #[inline(always)]
    pub(crate) fn note_around(&self, start: Mark, end: Mark) -> impl Sized {
        struct End<'a>(&'a Pool, Mark);

        impl Drop for End<'_> {
            fn drop(&mut self) {
                self.0.note_now(self.1);
            }
        }

        self.is_observed().then(|| {
            self.note_now(start);
            End(self, end)
        })
    }

    /// Calls `body`, which does not unwind, as a task of no graph on the calling worker.
    #[inline(always)]
    pub(crate) fn observe<R>(&self, task: Loose<'_>, body: impl FnOnce() -> R) -> R {
        self.observe_in(Phase::Call, task, body)
    }

    #[inline(always)]
    pub(crate) fn observe_in<R>(
        &self,
        phase: Phase,
        task: Loose<'_>,
        body: impl FnOnce() -> R,
    ) -> R {
        // The copies are made only if they are needed, so `task` itself can stay in registers.
        let entered = self
            .is_observed()
            .then(|| self.enter_loose(&{ task }, phase));
        let result = body();
        if let Some(audience) = entered {
            self.exit_loose();
            if let Some(audience) = audience {
                self.tell_of_exit(audience, &{ task });
            }
        }
        result
    }

    #[cold]
    #[inline(never)]
    fn enter_loose(&self, task: &Loose<'_>, phase: Phase) -> Option<Audience> {
        self.with_worker(|worker| worker?.report_entry(Subject::Loose(task), phase))
    }

    #[cold]
    #[inline(never)]
    fn exit_loose(&self) {
        self.with_worker(|worker| worker.expect(ENDS_SEATED).record_exit(Ending::Done));
    }

    #[cold]
    #[inline(never)]
    fn tell_of_exit(&self, audience: Audience, task: &Loose<'_>) {
        let view = TaskView(Subject::Loose(task));
        self.with_worker(|worker| audience.exit(worker.expect(ENDS_SEATED), view));
    }
}

impl Worker<'_> {
    /// Records the start of a pass, of a run's own graph or of a `nested` one.
    #[cold]
    pub(crate) fn note_pass(&self, planned: Planned<'_>, nested: bool) {
        let tapes = self.pool().observation.tapes();
        tapes.for_each(|tape| tape.pass(self, &planned, nested));
    }

    /// Calls `body`, which does not unwind, as a task of a graph. The pool is observed.
    #[inline(always)]
    pub(crate) fn observe_call(
        &self,
        planned: &Planned<'_>,
        task: TaskIndex,
        phase: Phase,
        body: impl FnOnce() -> Step,
    ) -> Step {
        let subject = Subject::InGraph(planned, task);
        let audience = self.report_entry(subject, phase);
        let step = body();
        self.record_exit(match step {
            Step::Done | Step::Failed(_) | Step::ChooseMany => Ending::Done,
            Step::Choose(choice) => Ending::Chose(choice as u64),
            _ => Ending::Paused,
        });
        if let Some(audience) = audience {
            let exit = || audience.exit(self, TaskView(subject));
            match step {
                // The choices are in the scratch list, which an observer's own run could overwrite.
                Step::ChooseMany => self.with_scratch(|_| exit()),
                _ => exit(),
            }
        }
        step
    }

    /// Observers come first, so that their time is not in the task's span.
    #[inline(always)]
    fn report_entry(&self, subject: Subject<'_>, mut phase: Phase) -> Option<Audience> {
        let (observation, view) = (&self.pool().observation, TaskView(subject));
        let (kind, mut audience) = (view.kind(), None);
        if observation.observers.any() && kind.is_shown(phase == Phase::Resume) {
            audience = observation.observers.enter(self, view);
            if phase == Phase::CallAtOnce {
                phase = Phase::Call;
            }
        }
        observation.write(
            #[inline(always)]
            move |tape| tape.enter(self, subject, kind, phase),
        );
        audience
    }

    #[inline(always)]
    fn record_exit(&self, ending: Ending) {
        self.pool().observation.write(
            #[inline(always)]
            move |tape| tape.exit(self, ending),
        );
    }
}
