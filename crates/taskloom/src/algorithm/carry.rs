//! Putting the results of ranges back in order.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::sync::Mutex;

/// The combined value of all indices below a frontier, and the values of ranges beyond it that wait
/// for the gap to close. Values are only ever combined from left to right.
///
/// Users' code never runs under the lock, since it may wait for a worker that needs the lock. Instead
/// the job that moves the frontier takes the total out, and other jobs leave their values for it.
pub(super) struct Carry<T>(Mutex<State<T>>);

struct State<T> {
    /// `None` while a job has the total.
    frontier: Option<usize>,
    /// Also `None` before the first range, if there is no initial value.
    total: Option<T>,
    /// The end and value of each waiting range, by its start.
    waiting: BTreeMap<usize, (usize, T)>,
}

impl<T> State<T> {
    #[inline]
    fn take_total_before(&mut self, start: usize) -> Option<Option<T>> {
        self.frontier
            .take_if(|frontier| *frontier == start)
            .map(|_| self.total.take())
    }
}

impl<T> Carry<T> {
    #[inline]
    pub(super) fn new(init: Option<T>) -> Self {
        Self(Mutex::new(State {
            frontier: Some(0),
            total: init,
            waiting: BTreeMap::new(),
        }))
    }

    /// Adds the value of `range`. For each range that the frontier then passes, `extend` gets the total
    /// so far, and the range's start and value, and returns the new total.
    #[inline]
    pub(super) fn add(
        &self,
        range: Range<usize>,
        value: T,
        extend: impl Fn(Option<T>, usize, T) -> T,
    ) {
        let mut state = self.0.lock_busily();
        let Some(total) = state.take_total_before(range.start) else {
            state.waiting.insert(range.start, (range.end, value));
            return;
        };
        drop(state);
        self.put_back(range.end, extend(total, range.start, value), extend);
    }

    /// Takes the total if the frontier is at `start`. The caller must [put one back](Self::put_back).
    #[inline]
    pub(super) fn take_total_before(&self, start: usize) -> Option<Option<T>> {
        self.0.lock_busily().take_total_before(start)
    }

    /// Moves the frontier to `end`, and on past the ranges that wait there, as for [`add`](Self::add).
    #[inline]
    pub(super) fn put_back(
        &self,
        mut end: usize,
        mut total: T,
        extend: impl Fn(Option<T>, usize, T) -> T,
    ) {
        loop {
            let mut state = self.0.lock_busily();
            let Some((next_end, value)) = state.waiting.remove(&end) else {
                (state.frontier, state.total) = (Some(end), Some(total));
                return;
            };
            drop(state);
            (total, end) = (extend(Some(total), end, value), next_end);
        }
    }

    pub(super) fn into_total(self) -> Option<T> {
        self.0.into_inner().total
    }
}
