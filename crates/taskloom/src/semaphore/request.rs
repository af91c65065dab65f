//! Taking permits of several semaphores, all or none. The protocol is in `queue.rs`.

use std::sync::Arc;
use std::task::Waker;

use super::Semaphore;
use super::queue::{Patience, Queue};
use crate::sync::{AtomicUsize, MutexGuard};
use crate::{Error, ErrorKind};

/// Numbers of permits, by semaphore, in the order in which the semaphores are locked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand(Vec<(Semaphore, usize)>);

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

    /// Calls `change` with all queues locked, and then wakes the waiters that are due.
    fn change<R>(&self, change: impl FnOnce(&mut [(MutexGuard<'_, Queue>, usize)]) -> R) -> R {
        fn lock((semaphore, need): &(Semaphore, usize)) -> (MutexGuard<'_, Queue>, usize) {
            (semaphore.0.queue.lock(), *need)
        }

        let mut due = Vec::new();
        let apply = |queues: &mut [(MutexGuard<'_, Queue>, usize)]| {
            let result = change(queues);
            queues
                .iter_mut()
                .for_each(|(queue, _)| queue.collect_due(&mut due));
            result
        };
        let result = match &self.0[..] {
            [only] => apply(&mut [lock(only)]),
            several => apply(&mut several.iter().map(lock).collect::<Vec<_>>()),
        };
        wake(due);
        result
    }

    /// Gives back permits that were taken, except those that someone else has released meanwhile.
    pub(crate) fn give_back(&self) {
        self.change(|queues| {
            for ((queue, taken), (semaphore, _)) in queues.iter_mut().zip(&self.0) {
                let missing = semaphore.0.permits - queue.available();
                queue.give_back(missing.min(*taken));
            }
        });
    }
}

/// The wakers are all the crate's own, and only queue a job or unpark a thread.
pub(super) fn wake(due: Vec<Waker>) {
    due.into_iter().for_each(Waker::wake);
}

/// A demand that may be waiting in the queues. Dropping it leaves them.
#[derive(Debug)]
pub(crate) struct Request {
    demand: Demand,
    waiter: Option<Patience>,
}

impl Request {
    pub(crate) fn new(demand: Demand) -> Self {
        Self {
            demand,
            waiter: None,
        }
    }

    pub(crate) fn demand(&self) -> &Demand {
        &self.demand
    }

    /// Takes the permits, which the caller must then give back; or else keeps or takes a place in the
    /// queues, and has `waker` woken when it is time to try again.
    ///
    /// `holder` says that the caller may hold permits already.
    pub(crate) fn poll(&mut self, waker: Option<&Waker>, holder: bool) -> bool {
        let waiter = &mut self.waiter;
        self.demand.change(|queues| {
            let listed = waiter.take();
            if queues
                .iter()
                .all(|(queue, need)| queue.can_give(listed.as_ref(), *need, holder))
            {
                queues
                    .iter_mut()
                    .for_each(|(queue, need)| queue.take(listed.as_ref(), *need));
                return true;
            }
            let is_new = listed.is_none();
            let patience = listed.unwrap_or_else(|| Arc::new(AtomicUsize::new(queues.len())));
            for (queue, need) in queues {
                queue.keep_waiting(&patience, is_new, *need, holder, waker);
            }
            *waiter = Some(patience);
            false
        })
    }

    pub(crate) fn withdraw(&mut self) {
        if let Some(waiter) = self.waiter.take() {
            self.demand.change(|queues| {
                queues
                    .iter_mut()
                    .for_each(|(queue, _)| queue.withdraw(&waiter))
            });
        }
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        self.withdraw();
    }
}
