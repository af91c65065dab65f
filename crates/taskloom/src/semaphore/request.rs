//! Taking permits of several semaphores, all or none. The protocol is in `queue.rs`.

use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::{Semaphore, State};
use crate::executor::{Pending, Suspension, block_on_unless_stopped};
use crate::sync::{MODELLED, MutexGuard};
use crate::{Error, ErrorKind};

/// How long a starving waiter's first claim on all its semaphores lasts.
const FIRST_CLAIM: Duration = Duration::from_millis(20);

/// Numbers of permits, by semaphore, in the order in which the semaphores are locked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand(Vec<(Semaphore, usize)>);

type Locked<'a> = (MutexGuard<'a, State>, usize);

impl Demand {
    /// One permit for each time that a semaphore is listed.
    pub(crate) fn new(semaphores: impl IntoIterator<Item = Semaphore>) -> Self {
        let mut counted: Vec<_> = semaphores.into_iter().map(|each| (each, 1)).collect();
        counted.sort_by_key(|(semaphore, _)| semaphore.address());
        counted.dedup_by(|(repeated, _), (kept, count)| {
            let same = repeated.address() == kept.address();
            *count += usize::from(same);
            same
        });
        Self(counted)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each semaphore, once for each of its permits.
    pub(crate) fn each_permit(&self) -> impl Iterator<Item = &Semaphore> {
        self.0
            .iter()
            .flat_map(|(semaphore, count)| std::iter::repeat_n(semaphore, *count))
    }

    /// Refuses a demand that can never be met.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Some((semaphore, need)) = self.0.iter().find(|(it, need)| *need > it.0.permits) else {
            return Ok(());
        };
        let permits = semaphore.0.permits;
        let message = format!("{need} permits are asked of a semaphore that has {permits}");
        Err(Error::new(ErrorKind::InvalidInput, message))
    }

    /// Calls `change` with all semaphores locked, and then wakes the waiters that are due.
    fn change<R>(&self, change: impl FnOnce(&mut [Locked<'_>]) -> R) -> R {
        fn lock((semaphore, need): &(Semaphore, usize)) -> Locked<'_> {
            (semaphore.0.state.lock_busily(), *need)
        }

        let mut due = Vec::new();
        let apply = |states: &mut [Locked<'_>]| {
            let result = change(states);
            states
                .iter_mut()
                .for_each(|(state, _)| state.queue.collect_due(&mut due));
            result
        };
        let result = match &self.0[..] {
            [only] => apply(&mut [lock(only)]),
            several => apply(&mut several.iter().map(lock).collect::<Vec<_>>()),
        };
        // The wakers are the crate's own, and only queue a job or unpark a thread.
        due.into_iter().for_each(Waker::wake);
        result
    }

    /// Gives back permits that were taken, except those that someone else has released meanwhile.
    pub(crate) fn give_back(&self) {
        self.change(|states| {
            for ((state, taken), (semaphore, _)) in states.iter_mut().zip(&self.0) {
                state.queue.available += (semaphore.0.permits - state.queue.available).min(*taken);
            }
        });
    }
}

/// A waiter's place at one semaphore.
#[derive(Debug)]
struct Place {
    ticket: u64,
    /// It has been passed here when a later ticket than this has been served.
    passed_after: u64,
}

/// A demand that may be waiting in the queues. Dropping it leaves them.
#[derive(Debug)]
pub(crate) struct Request {
    demand: Demand,
    /// Empty unless it is waiting.
    places: Vec<Place>,
    claims_all_until: Option<Instant>,
    next_claim: Duration,
}

impl Request {
    pub(crate) fn new(demand: Demand) -> Self {
        Self {
            places: Vec::with_capacity(demand.0.len()),
            demand,
            claims_all_until: None,
            next_claim: FIRST_CLAIM,
        }
    }

    pub(crate) fn demand(&self) -> &Demand {
        &self.demand
    }

    /// Takes the permits, which the caller must then give back. Or else takes or keeps a place in the
    /// queues, and must be called again when `waker` is woken or at the time that it returns.
    pub(crate) fn poll(&mut self, waker: Option<&Waker>) -> Result<(), Pending> {
        let Self {
            demand,
            places,
            claims_all_until,
            next_claim,
        } = self;
        demand.change(|states| {
            if places.is_empty() {
                let tickets = states
                    .iter_mut()
                    .map(|(state, _)| state.queue.draw_ticket());
                places.extend(tickets.map(|ticket| Place {
                    ticket,
                    passed_after: ticket,
                }));
                (*claims_all_until, *next_claim) = (None, FIRST_CLAIM);
            }
            let can_give = |((state, need), place): (&Locked<'_>, &Place)| {
                state.queue.can_give(place.ticket, *need)
            };
            if states.iter().zip(&*places).all(can_give) {
                for ((state, need), place) in states.iter_mut().zip(places.drain(..)) {
                    state.queue.take(place.ticket, *need);
                }
                return Ok(());
            }

            let passed = |((state, _), place): (&Locked<'_>, &Place)| {
                state.queue.latest_served > place.passed_after
            };
            match *claims_all_until {
                None if states.len() > 1
                    && !MODELLED
                    && states.iter().zip(&*places).all(passed) =>
                {
                    *claims_all_until = Instant::now().checked_add(*next_claim);
                }
                Some(end) if Instant::now() >= end => {
                    (*claims_all_until, *next_claim) = (None, next_claim.saturating_mul(2));
                    for ((state, _), place) in states.iter().zip(&mut *places) {
                        place.passed_after = state.queue.latest_served;
                    }
                }
                _ => {}
            }
            for ((state, need), place) in states.iter_mut().zip(&*places) {
                match (state.queue.can_give(place.ticket, *need), *claims_all_until) {
                    (false, _) => state.queue.claim(place.ticket, *need, waker.cloned()),
                    (true, Some(_)) => state.queue.claim(place.ticket, *need, None),
                    (true, None) => state.queue.drop_claim(place.ticket),
                }
            }
            Err(Pending {
                until: *claims_all_until,
            })
        })
    }

    /// Blocks until the permits are taken, unless the calling task is stopped first.
    pub(crate) fn wait(&mut self) -> Result<(), Error> {
        block_on_unless_stopped(|waker| self.poll(waker))
    }

    pub(crate) fn withdraw(&mut self) {
        if !self.places.is_empty() {
            self.demand.change(|states| {
                for ((state, _), place) in states.iter_mut().zip(self.places.drain(..)) {
                    state.queue.drop_claim(place.ticket);
                }
            });
        }
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        self.withdraw();
    }
}

/// A turn at a semaphore of one permit, for a job that is suspended while it waits. Dropping it ends
/// the turn or the wait.
pub(crate) struct Turnstile {
    request: Request,
    suspension: Arc<Suspension>,
    has_turn: bool,
}

impl Turnstile {
    pub(crate) fn new(semaphore: &Semaphore) -> Self {
        Self {
            request: Request::new(Demand::new([semaphore.clone()])),
            suspension: Arc::default(),
            has_turn: false,
        }
    }

    /// Takes or keeps the turn, or else a place in the queue, and returns what to wait on.
    pub(crate) fn enter(&mut self) -> Result<(), &Arc<Suspension>> {
        // A request for one semaphore never asks to be polled at a given time.
        self.has_turn = self.has_turn || self.request.poll(Some(&self.suspension.waker())).is_ok();
        if self.has_turn {
            Ok(())
        } else {
            Err(&self.suspension)
        }
    }

    pub(crate) fn leave(&mut self) {
        self.request.withdraw();
        if std::mem::take(&mut self.has_turn) {
            self.request.demand().give_back();
        }
    }
}

impl Drop for Turnstile {
    fn drop(&mut self) {
        self.leave();
    }
}
