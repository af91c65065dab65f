//! Putting the results of ranges back in order.

use std::collections::BTreeMap;
use std::ops::Range;

/// The combined value of all indices below a frontier, and the values of ranges beyond it that wait
/// for the gap to close. Values are only ever combined from left to right.
pub(super) struct Carry<T> {
    pub(super) frontier: usize,
    /// `None` only before the first range, if there is no initial value.
    pub(super) total: Option<T>,
    /// The end and value of each waiting range, by its start.
    waiting: BTreeMap<usize, (usize, T)>,
}

impl<T> Carry<T> {
    #[inline]
    pub(super) fn new(init: Option<T>) -> Self {
        Self {
            frontier: 0,
            total: init,
            waiting: BTreeMap::new(),
        }
    }

    /// Adds the value of `range`. For each range that the frontier then passes, `extend` gets the total
    /// so far, and the range's start and value, and returns the new total.
    #[inline]
    pub(super) fn add(
        &mut self,
        range: Range<usize>,
        value: T,
        mut extend: impl FnMut(Option<T>, usize, T) -> T,
    ) {
        if range.start != self.frontier {
            self.waiting.insert(range.start, (range.end, value));
            return;
        }
        let mut next = Some((range.end, value));
        while let Some((end, value)) = next {
            // Moved first, so that after a panic no range is passed without a total.
            let start = std::mem::replace(&mut self.frontier, usize::MAX);
            self.total = Some(extend(self.total.take(), start, value));
            self.frontier = end;
            next = self.waiting.remove(&end);
        }
    }
}
