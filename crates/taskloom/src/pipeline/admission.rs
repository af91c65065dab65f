//! The first stage of a pipeline: numbering, deferring and admitting tokens.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::task::Waker;

use super::run::{attempt, failure};
use super::{Admission, Outcome, Token};
use crate::executor::Suspension;
use crate::{Error, ErrorKind, TaskOutput};

const MAX_DEFERRED: usize = 1 << 20;

/// What came of one call of the first stage.
pub(super) enum Entry {
    /// The token goes on.
    Admitted,
    /// No token goes on, and the stage is to be called again.
    Deferred,
    /// The same, once [`Entrance::suspension`] is woken.
    Paused,
    Stopped,
    Failed(Error),
}

pub(super) struct Entrance<'env> {
    stage: Box<dyn FnMut(&mut Admission) -> Outcome + Send + 'env>,
    admission: Admission,
    next_number: u64,
    pub(super) admitted: u64,
    deferred: Deferred,
    pub(super) suspension: Arc<Suspension>,
}

impl<'env> Entrance<'env> {
    pub(super) fn new<R: TaskOutput>(
        mut stage: impl FnMut(&mut Admission) -> R + Send + 'env,
    ) -> Self {
        Self {
            stage: Box::new(move |admission| stage(admission).into_result()),
            admission: Admission {
                token: Token::FIRST,
                stopped: false,
                awaited: Vec::new(),
                paused: false,
            },
            next_number: 0,
            admitted: 0,
            deferred: Deferred::default(),
            suspension: Arc::default(),
        }
    }

    pub(super) fn replace_stage<R: TaskOutput>(
        &mut self,
        stage: impl FnMut(&mut Admission) -> R + Send + 'env,
    ) {
        self.stage = Self::new(stage).stage;
    }

    /// Makes the stage pause, until the waker that `may_admit` gets is woken, whenever that says no.
    pub(super) fn pause_unless(&mut self, mut may_admit: impl FnMut(&Waker) -> bool + Send + 'env) {
        let waker = self.suspension.waker();
        let mut stage = std::mem::replace(&mut self.stage, Box::new(|_| Ok(())));
        self.stage = Box::new(move |admission| {
            admission.paused = !may_admit(&waker);
            if admission.paused {
                Ok(())
            } else {
                stage(admission)
            }
        });
    }

    pub(super) fn reset(&mut self) {
        (self.next_number, self.admitted) = (0, 0);
    }

    /// Forgets the tokens that a failed or cancelled run left waiting.
    pub(super) fn end_run(&mut self) {
        self.deferred = Deferred::default();
    }

    /// Calls the stage with the next token, on `line`. If it is admitted, it is written to `token`.
    #[inline]
    pub(super) fn call(&mut self, line: u32, token: &mut Token) -> Entry {
        let (number, deferrals) = self.deferred.next_ready().unwrap_or((self.next_number, 0));
        *token = Token {
            number,
            sequence: self.admitted,
            line,
            stage: 0,
            deferrals,
        };
        let admission = &mut self.admission;
        (admission.token, admission.stopped, admission.paused) = (*token, false, false);
        admission.awaited.clear();
        if let Err(fault) = attempt(|| (self.stage)(admission)) {
            return Entry::Failed(failure(token, fault));
        }
        if admission.stopped {
            return self
                .deferred
                .check_empty(number)
                .map_or_else(Entry::Failed, |()| Entry::Stopped);
        }
        if admission.paused {
            return Entry::Paused;
        }
        self.next_number += u64::from(deferrals == 0);
        if !admission.awaited.is_empty() {
            let deferred = self
                .deferred
                .add(token, &admission.awaited, self.next_number);
            return deferred.map_or_else(Entry::Failed, |()| Entry::Deferred);
        }
        self.admitted += 1;
        if !self.deferred.tokens.is_empty() {
            self.deferred.note_passed(number);
        }
        Entry::Admitted
    }
}

/// The tokens that have come to the first stage but not passed it.
#[derive(Default)]
struct Deferred {
    tokens: BTreeMap<u64, Waiting>,
    /// For each awaited token, those that wait for it, in the order in which they asked.
    waiters: BTreeMap<u64, Vec<u64>>,
    /// Those that wait for nothing any more.
    ready: VecDeque<u64>,
}

struct Waiting {
    deferrals: u32,
    awaited: BTreeSet<u64>,
}

impl Deferred {
    /// The number and deferrals of a token to call the stage with again.
    #[inline]
    fn next_ready(&mut self) -> Option<(u64, u32)> {
        let number = self.ready.pop_front()?;
        Some((number, self.tokens[&number].deferrals))
    }

    /// `unseen` is the first number that has not come to the stage.
    #[cold]
    fn add(&mut self, token: &Token, awaited: &[u64], unseen: u64) -> Result<(), Error> {
        let number = token.number;
        let is_pending =
            |other: &u64| *other >= unseen || *other == number || self.tokens.contains_key(other);
        let awaited: BTreeSet<u64> = awaited.iter().copied().filter(is_pending).collect();
        // A token that has not come yet waits for nothing, so it cannot close a cycle.
        let may_close_cycle = awaited.first().is_some_and(|&other| other < unseen);
        let mut waiters = self.waiting_for(number).take_while(|_| may_close_cycle);
        let in_cycle = waiters.find(|other| awaited.contains(other));
        drop(waiters);
        if let Some(other) = in_cycle {
            return Err(unsatisfiable(match other == number {
                true => format!("token {number} is deferred until it has passed itself"),
                false => format!(
                    "token {number} is deferred until token {other}, which in turn waits for it"
                ),
            }));
        }
        for &other in &awaited {
            self.waiters.entry(other).or_default().push(number);
        }
        if awaited.is_empty() {
            self.ready.push_front(number);
        }
        let deferrals = token.deferrals.saturating_add(1);
        self.tokens.insert(number, Waiting { deferrals, awaited });
        if self.tokens.len() > MAX_DEFERRED {
            let message = format!("more than {MAX_DEFERRED} tokens are deferred at once");
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        Ok(())
    }

    /// `number`, and the tokens that wait for it, directly or not.
    fn waiting_for(&self, number: u64) -> impl Iterator<Item = u64> {
        let (mut seen, mut unvisited) = (BTreeSet::new(), vec![number]);
        std::iter::from_fn(move || {
            let next = unvisited.pop()?;
            let waiters = self.waiters.get(&next).into_iter().flatten().copied();
            unvisited.extend(waiters.filter(|&waiter| seen.insert(waiter)));
            Some(next)
        })
    }

    #[cold]
    fn note_passed(&mut self, number: u64) {
        self.tokens.remove(&number);
        for waiter in self.waiters.remove(&number).unwrap_or_default() {
            let awaited = &mut self.tokens.get_mut(&waiter).expect("it is waiting").awaited;
            awaited.remove(&number);
            if awaited.is_empty() {
                self.ready.push_back(waiter);
            }
        }
    }

    /// Checks that no token but `stopper` is left when the pipeline stops.
    fn check_empty(&self, stopper: u64) -> Result<(), Error> {
        let Some((number, waiting)) = self.tokens.iter().find(|(number, _)| **number != stopper)
        else {
            return Ok(());
        };
        let until = waiting
            .awaited
            .last()
            .map_or(String::new(), |other| format!(" until token {other}"));
        Err(unsatisfiable(format!(
            "token {number} is deferred{until}, but the pipeline stopped at token {stopper}"
        )))
    }
}

fn unsatisfiable(message: String) -> Error {
    Error::new(ErrorKind::Deadlock, message)
}
