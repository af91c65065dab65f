//! Running one job on several workers.
//!
//! The caller is job 0. It queues job 1, and job n queues jobs 2n and 2n + 1 when it starts, as long
//! as there is work for them. The team lives on the caller's stack, and each queued job is a part of
//! its group. If the caller sweeps, the job that takes over from the sweep is job 1.
#![allow(unsafe_code)]

use std::panic::resume_unwind;
use std::ptr::{self, NonNull};

use super::portion::{Blocks, LONGEST_SWEEP, Portion};
use super::schedule::{Cuts, Schedule};
use super::{Parallel, Partitioner, invalid};
use crate::executor::{Group, Header, Job, Worker};
use crate::observe::{Loose, Mark};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};
use crate::unwind::{self, AbortOnUnwind, Payload};
use crate::{Error, Priority};

/// Set in the argument of a job that has a number. Without it, the argument is the cut of a sweep.
const NUMBERED: u64 = 1 << 32;
/// Set if the job has already queued its children.
const RETURNING: u64 = 1 << 33;

type Work<'a> = dyn Fn(&mut Portion<'_>) + Sync + 'a;

#[repr(C)]
pub(super) struct Team<'a> {
    header: Header,
    group: Group,
    parallel: &'a Parallel<'a>,
    work: &'a Work<'a>,
    pub(super) cuts: Cuts,
    halted: AtomicBool,
    trouble: Mutex<Option<Trouble>>,
    pub(super) schedule: Schedule,
}

enum Trouble {
    Error(Error),
    Panic(Payload),
}

impl Parallel<'_> {
    /// Calls `work` on some workers, which between them get all indices below `len`.
    #[inline]
    pub(super) fn run_team(&self, len: usize, cuts: Cuts, work: &Work<'_>) -> Result<(), Error> {
        self.check_stopped()?;
        if len == 0 {
            return Ok(());
        }
        match self
            .pool
            .on_worker(|worker| self.lead(worker, len, cuts, work))
        {
            None => Ok(()),
            Some(Trouble::Error(error)) => Err(error),
            Some(Trouble::Panic(payload)) => resume_unwind(payload),
        }
    }

    fn lead(
        &self,
        worker: &Worker<'_>,
        len: usize,
        cuts: Cuts,
        work: &Work<'_>,
    ) -> Option<Trouble> {
        let (partitioner, cuts) = match self.deterministic {
            true => (
                Partitioner::Dynamic(len.div_ceil(512).min(1 << 14)),
                Cuts::Visible,
            ),
            false => (self.partitioner, cuts),
        };
        // A sweep does not look at a token.
        let sweeps =
            partitioner == Partitioner::Adaptive && len <= LONGEST_SWEEP && self.token.is_none();
        let mut team = Team {
            header: Header {
                execute,
                group: ptr::null(),
            },
            // SAFETY: the calling task keeps its group alive. The part is for taking over the sweep.
            group: unsafe { Group::new(worker.group(), sweeps.into()) },
            parallel: self,
            work,
            cuts,
            halted: AtomicBool::new(false),
            trouble: Mutex::new(None),
            schedule: Schedule::new(len, self.pool.workers(), partitioner),
        };
        let team = NonNull::from(&mut team);
        // SAFETY: the team is not shared yet, and stays here until its group is done.
        let team = unsafe {
            (*team.as_ptr()).header.group = &raw const (*team.as_ptr()).group;
            team.as_ref()
        };

        let bug = AbortOnUnwind;
        self.pool.note(Mark::Fork(team.header().addr().get()));
        let mut portion = Portion::new(team, worker, 0);
        if sweeps {
            // SAFETY: the job that takes over has its part, and is waited for below.
            portion.sweep(unsafe { worker.open_sweep(team.header(), false) });
        } else {
            team.recruit(worker, 1);
        }
        team.work_through(&mut portion);
        portion.settle_sweep();
        if !portion.swept_all {
            worker.wait(None, &team.group);
        }
        bug.disarm();
        team.halted
            .load(Relaxed)
            .then(|| team.trouble.lock().take())?
    }
}

impl Team<'_> {
    #[inline]
    pub(super) fn header(&self) -> NonNull<Header> {
        NonNull::from(self).cast()
    }

    /// Whether jobs should take no more work.
    pub(super) fn is_halted(&self) -> bool {
        if let Err(cancelled) = self.parallel.check_stopped() {
            self.halt(Trouble::Error(cancelled));
        }
        self.halted.load(Relaxed)
    }

    /// Keeps the first panic, or else the first error.
    #[cold]
    fn halt(&self, trouble: Trouble) {
        self.halted.store(true, Relaxed);
        let mut kept = self.trouble.lock();
        let unwanted = match (&*kept, &trouble) {
            (None, _) | (Some(Trouble::Error(_)), Trouble::Panic(_)) => kept.replace(trouble),
            _ => Some(trouble),
        };
        drop(kept);
        unwind::contain(|| drop(unwanted));
    }

    /// A job that is a new part of the group.
    fn job(&self, argument: u64) -> Job {
        self.group.add_parts(1);
        // SAFETY: the caller does not leave before that part is finished.
        unsafe { Job::new(self.header(), argument) }
    }

    fn recruit(&self, worker: &Worker<'_>, number: usize) {
        if number < self.schedule.jobs && self.schedule.has_more() {
            worker.push(self.job(NUMBERED | number as u64));
        }
    }

    /// Does not unwind.
    #[inline]
    fn work_through(&self, portion: &mut Portion<'_>) {
        let work = || match self.parallel.wrapper {
            None => (self.work)(portion),
            Some(wrapper) => self.work_wrapped(wrapper, portion),
        };
        let task = Loose::algorithm(self.header().addr().get(), self.schedule.len);
        if let Err(payload) = self.parallel.pool.observe(task, || unwind::catch(work)) {
            self.halt(Trouble::Panic(payload));
        }
    }

    fn work_wrapped(&self, wrapper: &super::Wrapper<'_>, portion: &mut Portion<'_>) {
        let mut called = false;
        wrapper(&mut || {
            // The wrapper could call this where the worker has lent its seat, or catch its panic.
            if portion.is_at_home()
                && !std::mem::replace(&mut called, true)
                && let Err(payload) = unwind::catch(|| (self.work)(portion))
            {
                self.halt(Trouble::Panic(payload));
            }
        });
        if !called {
            self.halt(Trouble::Error(invalid(
                "the wrapper of an algorithm's jobs did not call its job",
            )));
        }
    }
}

unsafe fn execute(job: Job, worker: &Worker<'_>) {
    let place = job.header().cast::<Team<'_>>();
    // SAFETY: the job is a part of the team's group, which is finished last.
    let team = unsafe { place.as_ref() };
    let argument = job.argument();
    let number = if argument & NUMBERED == 0 {
        let schedule = &team.schedule;
        schedule.skip_to(Blocks::of(schedule.len).end_of(argument as u32));
        1
    } else {
        argument as u32 as usize
    };
    if team.schedule.has_more() && !team.is_halted() {
        if argument & RETURNING == 0 {
            team.recruit(worker, 2 * number);
            team.recruit(worker, 2 * number + 1);
        }
        let mut portion = Portion::new(team, worker, number);
        team.work_through(&mut portion);
        if portion.gave_way {
            worker.pool().inject(
                team.job(RETURNING | NUMBERED | number as u64),
                Priority::Normal,
            );
        }
    }
    worker.leave_group();
    // SAFETY: this is the job's part.
    unsafe { Group::finish(&raw const (*place.as_ptr()).group, 1, worker.pool()) };
}
