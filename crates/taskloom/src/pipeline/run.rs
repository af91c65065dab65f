//! One run of a pipeline.
//!
//! A token may enter a serial stage after two events: it has left the stage before, and the token
//! before it has left this one. The first stage counts as following the last, for the line's previous
//! token. Each pair of a line and a serial stage has a *meeting place*: the first event to arrive marks
//! it, and the second clears it and goes on with the token. So a serial stage has one caller, and a
//! line one user, at a time.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use super::admission::Entrance;
use super::runner::execute;
use super::{Outcome, Parts, Stage, Token};
use crate::executor::{Berth, Header, Job, Members, Pace, Pool};
use crate::observe::Mark;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicU32, AtomicU64, Mutex, Padded, UnsafeCell};
use crate::unwind::{self, Payload};
use crate::{BoxError, Error, ErrorKind, Priority};

/// A line and a stage.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) line: u32,
    pub(super) stage: u32,
}

impl Place {
    /// Without this bit, a job's argument is the cut of a sweep.
    const MARK: u64 = 1 << 63;

    pub(super) fn encode(self) -> u64 {
        Self::MARK | u64::from(self.line) << 32 | u64::from(self.stage)
    }

    pub(super) fn decode(argument: u64) -> Option<Self> {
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
    members: Berth,
    parts: NonNull<Parts<'static>>,
    pub(super) lines: u32,
    pub(super) stages: u32,
    /// The token on each line.
    tokens: Box<[Padded<UnsafeCell<Token>>]>,
    /// By line and then stage.
    pub(super) meetings: Box<[AtomicBool]>,
    /// The line on which the present sweep began.
    pub(super) sweep_line: AtomicU32,
    /// Used by the caller of the first stage.
    pub(super) pace: UnsafeCell<Pace>,
    /// The place in the order of admission of the earliest token that failed.
    pub(super) first_failed: AtomicU64,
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
            members: Berth::new(),
            parts: place.cast(),
            lines: lines as u32,
            stages: stages as u32,
            tokens: (0..lines)
                .map(|_| Padded(UnsafeCell::new(Token::FIRST)))
                .collect(),
            meetings: (0..lines * stages)
                .map(|_| AtomicBool::new(false))
                .collect(),
            sweep_line: AtomicU32::new(0),
            pace: UnsafeCell::new(Pace::default()),
            first_failed: AtomicU64::new(u64::MAX),
            failures: Mutex::default(),
        });
        // All lines are free, and the first token has no forerunner to wait for.
        let idle = (0..run.lines)
            .filter(|&other| other != line)
            .map(|line| Place { line, stage: 0 });
        for place in idle.chain((1..run.stages).map(|stage| Place { line, stage })) {
            run.arrive(place);
        }
        let run = NonNull::from(Box::leak(run));
        pool.note(Mark::Fork(run.addr().get()));
        // SAFETY: the run is not shared until its job is queued. That job has a part.
        unsafe {
            let members = (*run.as_ptr()).members.open(pool);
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
            .get()
            .expect("it is opened when the run starts")
    }

    #[inline]
    fn parts(&self) -> &Parts<'static> {
        // SAFETY: the contract of `start`.
        unsafe { self.parts.as_ref() }
    }

    #[inline]
    pub(super) fn is_serial(&self, stage: u32) -> bool {
        stage == 0 || matches!(self.parts().stages[stage as usize - 1], Stage::Serial(_))
    }

    #[inline]
    pub(super) fn line_after(&self, line: u32) -> u32 {
        if line + 1 == self.lines { 0 } else { line + 1 }
    }

    /// Records one of the events that `place` waits for, and returns the place if that was the last.
    #[inline]
    pub(super) fn arrive(&self, place: Place) -> Option<Place> {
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
    pub(super) unsafe fn with_entrance<R>(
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
    #[inline(always)]
    pub(super) unsafe fn call(&self, place: Place) -> bool {
        // SAFETY: the caller's promise.
        let token = self.tokens[place.line as usize].with_mut(|token| unsafe { &mut *token });
        token.stage = place.stage;
        if token.sequence > self.first_failed.load(Relaxed) {
            return false;
        }
        let call = || match &self.parts().stages[place.stage as usize - 1] {
            Stage::Parallel(stage) => stage(token),
            // SAFETY: the caller's promise.
            Stage::Serial(stage) => stage.with_mut(|stage| unsafe { (*stage)(token) }),
        };
        attempt(call)
            .map_err(|fault| self.fail(token.sequence, failure(token, fault)))
            .is_ok()
    }

    #[cold]
    pub(super) fn fail(&self, sequence: u64, error: Error) {
        self.first_failed.fetch_min(sequence, Relaxed);
        self.failures.lock().push((sequence, error));
    }
}

/// How a call of a stage did not succeed.
type Fault = Result<BoxError, Payload>;

#[inline(always)]
pub(super) fn attempt(stage: impl FnOnce() -> Outcome) -> Result<(), Fault> {
    match unwind::catch(stage) {
        Ok(outcome) => outcome.map_err(Ok),
        Err(payload) => Err(Err(payload)),
    }
}

#[cold]
pub(super) fn failure(token: &Token, fault: Fault) -> Error {
    let culprit = format!("stage {} on token {}", token.stage, token.number);
    match fault {
        Ok(source) => Error::new(ErrorKind::Failed, culprit + " failed").with_source(source),
        Err(payload) => unwind::to_error(culprit, payload),
    }
}
