//! One run of a pipeline.
//!
//! A token may enter a serial stage after two events: it has left the stage before, and the token
//! before it has left this one. The first stage counts as following the last, for the line's previous
//! token. Each pair of a line and a serial stage has a *meeting place*: the first event to arrive marks
//! it, and the second clears it and goes on with the token. So a serial stage has one caller, and a
//! line one user, at a time.
//!
//! For tiny stages even that costs too much. So a thread that is alone in the run, with no token in
//! flight, [sweeps](crate::executor::Sweep): it clears all meeting places, and takes one token after
//! another through all stages. Whoever splits the sweep makes the arrivals that were left out.
//!
//! Every job is a part of a scope's group. As in a graph's pass, a thread draws parts in batches, and
//! is alone if it has all of them.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use super::admission::{Entrance, Entry};
use super::{Outcome, Parts, Stage, Token};
use crate::executor::{Header, Job, Members, Pace, Pool, Verdict, Worker};
use crate::observe::{Loose, Mark};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicU32, AtomicU64, MODELLED, Mutex, Padded, UnsafeCell};
use crate::unwind::{self, Payload};
use crate::{Error, ErrorKind, Priority};

const PART_BATCH: u64 = if MODELLED { 2 } else { 64 };
/// A sweep this long was worth having, and a longer one would run out of positions.
const GOOD_SWEEP: u32 = 1 << 10;
const LONGEST_SWEEP: u32 = 1 << 31;

/// A line and a stage.
#[derive(Clone, Copy)]
struct Place {
    line: u32,
    stage: u32,
}

impl Place {
    /// Without this bit, a job's argument is the cut of a sweep.
    const MARK: u64 = 1 << 63;

    fn encode(self) -> u64 {
        Self::MARK | u64::from(self.line) << 32 | u64::from(self.stage)
    }

    fn decode(argument: u64) -> Option<Self> {
        let line = (argument.checked_sub(Self::MARK)? >> 32) as u32;
        Some(Self {
            line,
            stage: argument as u32,
        })
    }
}

#[repr(C)]
pub(super) struct Run {
    header: Header,
    members: Option<Members>,
    parts: NonNull<Parts<'static>>,
    lines: u32,
    stages: u32,
    /// The token on each line.
    tokens: Box<[Padded<UnsafeCell<Token>>]>,
    /// By line and then stage.
    meetings: Box<[AtomicBool]>,
    /// The line on which the present sweep began.
    sweep_line: AtomicU32,
    /// Used by the caller of the first stage.
    pace: UnsafeCell<Pace>,
    /// The place in the order of admission of the earliest token that failed.
    first_failed: AtomicU64,
    failures: Mutex<Vec<(u64, Error)>>,
}

impl<'env> Parts<'env> {
    pub(super) fn entrance_mut(&mut self) -> &mut Entrance<'env> {
        // SAFETY: the parts are borrowed exclusively.
        self.entrance.with_mut(|entrance| unsafe { &mut *entrance })
    }

    pub(super) fn admitted(&self) -> u64 {
        // SAFETY: a run borrows the pipeline exclusively, so none is under way.
        self.entrance
            .with(|entrance| unsafe { (*entrance).admitted })
    }
}

impl Run {
    /// Queues the first job of a run over the parts at `place`, whose sizes are within the limits.
    ///
    /// # Safety
    /// The caller is a task. It leaves the parts alone until the scope of the run has no members, and
    /// then calls [`end`](Self::end).
    pub(super) unsafe fn start(place: NonNull<Parts<'_>>, pool: &Pool) -> NonNull<Self> {
        // SAFETY: the caller's promise.
        let parts = unsafe { place.as_ref() };
        let (lines, stages) = (parts.lines, parts.stages.len() + 1);
        let line = (parts.admitted() % lines as u64) as u32;
        let run = Box::new(Self {
            header: Header {
                execute,
                group: ptr::null(),
            },
            members: None,
            parts: place.cast(),
            lines: lines as u32,
            stages: stages as u32,
            tokens: (0..lines)
                .map(|_| Padded(UnsafeCell::new(Token::default())))
                .collect(),
            meetings: (0..lines * stages)
                .map(|_| AtomicBool::new(false))
                .collect(),
            sweep_line: AtomicU32::new(0),
            pace: UnsafeCell::new(Pace::default()),
            first_failed: AtomicU64::new(u64::MAX),
            failures: Mutex::default(),
        });
        let run = NonNull::from(Box::leak(run));
        pool.note(Mark::Fork(run.addr().get()));
        // SAFETY: the run is not shared until its job is queued. That job has a part, and is alone, so
        // it starts with a sweep.
        unsafe {
            let members = Members::open(&mut (*run.as_ptr()).members, pool, true);
            members.end_body(false);
            members.group().add_parts(1);
            (*run.as_ptr()).header.group = members.group();
            pool.submit(
                Job::new(run.cast(), Place { line, stage: 0 }.encode()),
                Priority::Normal,
            );
        }
        run
    }

    /// # Safety
    /// `run` comes from `start`, its scope has no members, and this is called once.
    pub(super) unsafe fn end(run: NonNull<Self>) -> Result<(), Error> {
        // SAFETY: the caller's promise.
        let run = unsafe { Box::from_raw(run.as_ptr()) };
        let closed = run.members().close();
        let mut failures = std::mem::take(&mut *run.failures.lock());
        failures.sort_by_key(|&(sequence, _)| sequence);
        Error::combine(failures.into_iter().map(|(_, error)| error)).and(closed)
    }

    #[inline]
    pub(super) fn members(&self) -> &Members {
        self.members
            .as_ref()
            .expect("it is opened when the run starts")
    }

    #[inline]
    fn parts(&self) -> &Parts<'static> {
        // SAFETY: the contract of `start`.
        unsafe { self.parts.as_ref() }
    }

    #[inline]
    fn is_serial(&self, stage: u32) -> bool {
        stage == 0 || matches!(self.parts().stages[stage as usize - 1], Stage::Serial(_))
    }

    #[inline]
    fn line_after(&self, line: u32) -> u32 {
        if line + 1 == self.lines { 0 } else { line + 1 }
    }

    /// Records one of the events that `place` waits for, and returns the place if that was the last.
    #[inline]
    fn arrive(&self, place: Place) -> Option<Place> {
        if self.is_serial(place.stage) {
            let met = &self.meetings[(place.line * self.stages + place.stage) as usize];
            if !met.load(Acquire) && !met.swap(true, AcqRel) {
                return None;
            }
            met.store(false, Relaxed);
        }
        Some(place)
    }

    /// # Safety
    /// It is the turn of the first stage, and of `line`.
    #[inline]
    unsafe fn with_entrance<R>(
        &self,
        line: u32,
        user: impl FnOnce(&mut Entrance<'static>, &mut Token) -> R,
    ) -> R {
        self.parts().entrance.with_mut(|entrance| {
            // SAFETY: the caller's promise.
            self.tokens[line as usize]
                .with_mut(|token| unsafe { user(&mut *entrance, &mut *token) })
        })
    }

    /// Calls a stage after the first. Returns whether the token goes on.
    ///
    /// # Safety
    /// It is the turn of `place`.
    #[inline]
    unsafe fn call(&self, place: Place) -> bool {
        self.tokens[place.line as usize].with_mut(|token| {
            // SAFETY: the caller's promise.
            let token = unsafe { &mut *token };
            token.stage = place.stage;
            if token.sequence > self.first_failed.load(Relaxed) {
                return false;
            }
            let outcome = unwind::catch(|| match &self.parts().stages[place.stage as usize - 1] {
                Stage::Parallel(stage) => stage(token),
                // SAFETY: the caller's promise.
                Stage::Serial(stage) => stage.with_mut(|stage| unsafe { (*stage)(token) }),
            });
            match outcome {
                Ok(Ok(())) => return true,
                outcome => self.fail(token.sequence, failure(token, outcome)),
            }
            false
        })
    }

    #[cold]
    fn fail(&self, sequence: u64, error: Error) {
        self.first_failed.fetch_min(sequence, Relaxed);
        self.failures.lock().push((sequence, error));
    }
}

/// The error for a call of a stage that did not succeed.
#[cold]
pub(super) fn failure(token: &Token, outcome: Result<Outcome, Payload>) -> Error {
    let culprit = format!("stage {} on token {}", token.stage, token.number);
    match outcome {
        Ok(result) => {
            let source = result.expect_err("the stage did not succeed");
            Error::new(ErrorKind::Failed, culprit + " failed").with_source(source)
        }
        Err(payload) => unwind::to_error(culprit, payload),
    }
}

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

unsafe fn execute(job: Job, worker: &Worker<'_>) {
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
        let passage = unsafe { self.pass(place) };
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
    unsafe fn pass(&self, place: Place) -> Passage {
        // SAFETY: the caller's promise.
        unsafe {
            match self.worker.pool().is_observed() {
                false => self.call_stage(place),
                true => self.call_observed_stage(place),
            }
        }
    }

    /// # Safety
    /// It is the turn of `place`.
    #[cold]
    #[inline(never)]
    unsafe fn call_observed_stage(&self, place: Place) -> Passage {
        let (key, serial) = (self.header().addr().get(), self.run.is_serial(place.stage));
        let task = Loose::stage(key, place.line, place.stage, serial);
        // SAFETY: the caller's promise.
        self.worker
            .pool()
            .observe(task, || unsafe { self.call_stage(place) })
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
            // SAFETY: the place has been announced, so it is this thread's even if the sweep is split
            // now, and all earlier tokens have left.
            let passage = unsafe { self.pass(place) };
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
