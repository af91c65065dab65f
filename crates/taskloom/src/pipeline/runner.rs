//! One thread's work in the run of a pipeline. The meeting places are described in `run.rs`.
//!
//! For tiny stages even a meeting costs too much. So a thread that is alone in the run, with no token in
//! flight, [sweeps](crate::executor::Sweep): it clears all meeting places, and takes one token after
//! another through all stages. Whoever splits the sweep makes the arrivals that were left out.
//!
//! Every job is a part of a scope's group. As in a graph's pass, a thread draws parts in batches, and
//! is alone if it has all of them.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::Token;
use super::admission::{Entrance, Entry};
use super::run::{Place, Run};
use crate::Priority;
use crate::executor::{Header, Job, Members, Pace, Verdict, Worker};
use crate::observe::{Loose, Phase};
use crate::sync::MODELLED;
use crate::sync::Ordering::Relaxed;

const PART_BATCH: u64 = if MODELLED { 2 } else { 64 };
/// A sweep this long was worth having, and a longer one would run out of positions.
const GOOD_SWEEP: u32 = 1 << 10;
const LONGEST_SWEEP: u32 = 1 << 31;

/// How a call of a stage ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Passage {
    /// The token has left the stage.
    Passed,
    /// The first stage is to be called again.
    Again,
    /// The same, after a wait.
    Paused,
    /// The token goes no further.
    Ended,
}

/// One thread's work in a run.
struct Runner<'a> {
    run: &'a Run,
    worker: &'a Worker<'a>,
    parts: u64,
}

pub(super) unsafe fn execute(job: Job, worker: &Worker<'_>) {
    // SAFETY: the job is a part of the run's group, which is finished last.
    let run = unsafe { job.header().cast::<Run>().as_ref() };
    let members = NonNull::from(run.members());
    let mut runner = Runner {
        run,
        worker,
        parts: 1,
    };
    let mut argument = job.argument();
    loop {
        let mut next = Place::decode(argument).or_else(|| runner.take_over(argument as u32));
        while let Some(place) = next {
            next = runner.step(place);
        }
        match worker.may_go_on().then(|| worker.pop_job_of(job.header())) {
            Some(Some(job)) => (argument, runner.parts) = (job.argument(), runner.parts + 1),
            _ => break,
        }
    }
    // SAFETY: these are this thread's parts.
    unsafe { Members::finish(members, runner.parts, worker) };
}

impl Runner<'_> {
    fn header(&self) -> NonNull<Header> {
        NonNull::from(self.run).cast()
    }

    /// Sets one of this thread's parts aside for a job.
    #[inline]
    fn spare_part(&mut self) {
        if self.parts == 1 {
            self.run.members().group().add_parts(PART_BATCH);
            self.parts += PART_BATCH;
        }
        self.parts -= 1;
    }

    #[inline]
    fn job(&mut self, place: Place) -> Job {
        self.spare_part();
        // SAFETY: the job has that part.
        unsafe { Job::new(self.header(), place.encode()) }
    }

    /// Returns one of two places whose turn has come, and queues the other.
    #[inline]
    fn keep_one(&mut self, kept: Option<Place>, other: Option<Place>) -> Option<Place> {
        if let (Some(_), Some(other)) = (kept, other) {
            self.worker.push(self.job(other));
        }
        kept.or(other)
    }

    /// Goes on at `place`, whose turn it is. Returns where to go on next.
    fn step(&mut self, place: Place) -> Option<Place> {
        let (run, worker) = (self.run, self.worker);
        let verdict = match worker.needs_attention() {
            true => worker.verdict(Priority::Normal),
            false => Verdict::Run,
        };
        if verdict == Verdict::Skip {
            return None;
        }
        let sweeps = place.stage == 0 && run.members().group().parts() == self.parts;
        if verdict == Verdict::Defer || (place.stage == 0 && worker.should_let_others_go()) {
            worker.pool().inject(self.job(place), Priority::Normal);
            return None;
        }
        if sweeps && self.is_sweep_due() {
            return self.sweep(place.line);
        }
        // SAFETY: it is the turn of `place`.
        let passage = unsafe { self.pass(place, Phase::Call) };
        self.follow(place, passage)
    }

    /// Called by a thread that is alone, when it is the turn of the first stage.
    fn is_sweep_due(&self) -> bool {
        self.run.pace.with_mut(|pace| {
            // SAFETY: no other thread is in the run.
            let pace = unsafe { &mut *pace };
            let due = pace.allows_sweep();
            *pace = pace.after_counted_pass();
            due
        })
    }

    /// # Safety
    /// It is the turn of `place`.
    #[inline(always)]
    unsafe fn pass(&self, place: Place, phase: Phase) -> Passage {
        // SAFETY: the caller's promise.
        unsafe {
            match self.worker.pool().is_observed() {
                false => self.call_stage(place),
                true => self.call_observed_stage(place, phase),
            }
        }
    }

    /// # Safety
    /// It is the turn of `place`.
    #[cold]
    #[inline(never)]
    unsafe fn call_observed_stage(&self, place: Place, phase: Phase) -> Passage {
        let (key, serial) = (self.header().addr().get(), self.run.is_serial(place.stage));
        let task = Loose::stage(key, place.line, place.stage, serial);
        // SAFETY: the caller's promise.
        self.worker
            .pool()
            .observe_in(phase, task, || unsafe { self.call_stage(place) })
    }

    /// # Safety
    /// It is the turn of `place`.
    #[inline(always)]
    unsafe fn call_stage(&self, place: Place) -> Passage {
        let run = self.run;
        if place.stage > 0 {
            // SAFETY: the caller's promise.
            return if unsafe { run.call(place) } {
                Passage::Passed
            } else {
                Passage::Ended
            };
        }
        if run.first_failed.load(Relaxed) != u64::MAX {
            return Passage::Ended;
        }
        let admit = |entrance: &mut Entrance<'_>, token: &mut Token| match entrance
            .call(place.line, token)
        {
            Entry::Admitted => Passage::Passed,
            Entry::Deferred => Passage::Again,
            Entry::Paused => Passage::Paused,
            Entry::Stopped => Passage::Ended,
            Entry::Failed(error) => {
                run.fail(token.sequence, error);
                Passage::Ended
            }
        };
        // SAFETY: the caller's promise.
        unsafe { run.with_entrance(place.line, admit) }
    }

    /// Makes the arrivals that follow from a call at `place`.
    #[inline]
    fn follow(&mut self, place: Place, passage: Passage) -> Option<Place> {
        let (run, Place { line, stage }) = (self.run, place);
        match passage {
            Passage::Ended => None,
            Passage::Again => Some(place),
            Passage::Paused => {
                // SAFETY: it is still the turn of `place`.
                let suspension =
                    unsafe { run.with_entrance(line, |entrance, _| entrance.suspension.clone()) };
                suspension.suspend(self.job(place), Priority::Normal, self.worker.pool());
                None
            }
            Passage::Passed => {
                let behind = Place {
                    line: run.line_after(line),
                    stage,
                };
                let behind = run.is_serial(stage).then(|| run.arrive(behind)).flatten();
                let stage = if stage + 1 == run.stages {
                    0
                } else {
                    stage + 1
                };
                self.keep_one(run.arrive(Place { line, stage }), behind)
            }
        }
    }

    /// Takes tokens through all stages, from the first stage on `line`, until something is unusual.
    #[inline(never)]
    fn sweep(&mut self, line: u32) -> Option<Place> {
        let (run, worker, header) = (self.run, self.worker, self.header());
        // With no token in flight, only these places are marked.
        let marked = (0..run.lines)
            .map(|line| line * run.stages)
            .chain(line * run.stages..(line + 1) * run.stages);
        marked.for_each(|index| run.meetings[index as usize].store(false, Relaxed));
        run.sweep_line.store(line, Relaxed);
        // SAFETY: no other thread is in the run.
        let pace = run.pace.with(|pace| unsafe { *pace });
        self.spare_part();
        // SAFETY: the job that takes over has that part.
        let (sweep, mut cut) = unsafe { worker.open_sweep(header, !pace.is_brisk()) };

        let (mut place, mut position) = (Place { line, stage: 0 }, 0);
        let mut previous = place;
        // What came of the call at the cut, if it has been made.
        let passage = loop {
            match cut {
                Some(cut) if cut == position => break None,
                Some(_) => {
                    place = previous;
                    break Some(Passage::Passed);
                }
                None => {}
            }
            let tired = place.stage == 0
                && position > 0
                && (position >= LONGEST_SWEEP || worker.should_let_others_go());
            if tired {
                worker.abandon_sweep();
                self.judge_sweep(position);
                worker.pool().inject(self.job(place), Priority::Normal);
                return None;
            }
            if worker.needs_attention() {
                break None;
            }
            let phase = if position == 0 {
                Phase::Call
            } else {
                Phase::CallAtOnce
            };
            // SAFETY: the place has been announced, so it is this thread's even if the sweep is split
            // now, and all earlier tokens have left.
            let passage = unsafe { self.pass(place, phase) };
            if passage != Passage::Passed || !worker.is_sweeping(header) {
                break Some(passage);
            }
            previous = place;
            place = match place.stage + 1 == run.stages {
                true => Place {
                    line: run.line_after(place.line),
                    stage: 0,
                },
                false => Place {
                    stage: place.stage + 1,
                    ..place
                },
            };
            position += 1;
            cut = sweep.advance(position);
        };
        match cut {
            Some(_) => _ = worker.close_sweep(),
            None => worker.abandon_sweep(),
        }
        self.judge_sweep(position);
        passage.map_or(Some(place), |passage| self.follow(place, passage))
    }

    /// No other thread can be alone, and so use the pace, while this one has a part.
    fn judge_sweep(&self, length: u32) {
        self.run.pace.with_mut(|pace| {
            // SAFETY: as just explained.
            let pace = unsafe { &mut *pace };
            *pace = if length >= GOOD_SWEEP {
                Pace::after_whole_sweep()
            } else {
                pace.after_split_sweep()
            };
        });
    }

    /// Makes the arrivals that a sweep left out, given the position of the call that it kept.
    fn take_over(&mut self, cut: u32) -> Option<Place> {
        let run = self.run;
        let tokens_before = u64::from(run.sweep_line.load(Relaxed)) + u64::from(cut / run.stages);
        let (line, stage) = (
            (tokens_before % u64::from(run.lines)) as u32,
            cut % run.stages,
        );
        let free_lines = (0..run.lines)
            .filter(|&other| other != line)
            .map(|line| Place { line, stage: 0 });
        // The token at the cut has left the stages before it, and its forerunner all the others.
        let free_stages = (0..run.stages)
            .filter(|&other| other != stage && run.is_serial(other))
            .map(|other| Place {
                line: if other < stage {
                    run.line_after(line)
                } else {
                    line
                },
                stage: other,
            });
        free_stages
            .chain(free_lines)
            .fold(None, |kept, place| self.keep_one(kept, run.arrive(place)))
    }
}
