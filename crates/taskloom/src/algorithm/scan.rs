//! Running totals.
//!
//! Memory is read and written once. A job scans each of its parts by itself, hands in the part's
//! total, and goes on. When the totals of all earlier parts are in, it adds their sum to the part,
//! which is then usually still in its cache. No job ever waits for another: parts whose turn has not
//! come when their job ends are finished in a second step.

use std::collections::{BTreeMap, VecDeque};

use super::carry::Carry;
use super::schedule::Cuts;
use super::{Items, Parallel};
use crate::Error;
use crate::sync::Mutex;

/// Which running totals a [scan](Parallel::scan) gives. For the items `a, b, c`:
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scan<T> {
    /// `a, a + b, a + b + c`
    Inclusive,
    /// `init + a, init + a + b, init + a + b + c`
    InclusiveFrom(T),
    /// `init, init + a, init + a + b`
    Exclusive(T),
}

impl Parallel<'_> {
    /// Replaces each element with a running total. `combine` must be associative, and keeps its order.
    ///
    /// ```
    /// use taskloom::Scan;
    ///
    /// # let executor = taskloom::Executor::new();
    /// let mut offsets = [3, 1, 4];
    /// executor.parallel().scan(Scan::Exclusive(0), &mut offsets, |a, b| a + b)?;
    /// assert_eq!(offsets, [0, 3, 4]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias("inclusive_scan", "exclusive_scan", "prefix_sum"))]
    pub fn scan<T: Clone + Send>(
        &self,
        kind: Scan<T>,
        data: &mut [T],
        combine: impl Fn(&T, &T) -> T + Sync,
    ) -> Result<(), Error> {
        self.scan_into(kind, 0..data.len(), data, |_, place| place.clone(), combine)
    }

    /// Like [`scan`](Self::scan), over `map` of each item and into `output`. `map` is called once for
    /// each item; `Clone::clone` scans a slice as it is.
    ///
    /// ```
    /// use taskloom::Scan;
    ///
    /// # let executor = taskloom::Executor::new();
    /// let (words, mut ends) = (["task", "loom", "!"], [0; 3]);
    /// executor.parallel().map_scan(Scan::Inclusive, &words, &mut ends, |word| word.len(), |a, b| a + b)?;
    /// assert_eq!(ends, [4, 8, 9]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias("transform_inclusive_scan", "transform_exclusive_scan"))]
    pub fn map_scan<I: Items, T: Clone + Send>(
        &self,
        kind: Scan<T>,
        items: I,
        output: &mut [T],
        map: impl Fn(I::Item) -> T + Sync,
        combine: impl Fn(&T, &T) -> T + Sync,
    ) -> Result<(), Error> {
        self.scan_into(kind, items, output, |item, _| map(item), combine)
    }

    /// `value` gets an item and the element of `output` in its place, before that is written.
    fn scan_into<I: Items, T: Clone + Send>(
        &self,
        kind: Scan<T>,
        items: I,
        output: &mut [T],
        value: impl Fn(I::Item, &T) -> T + Sync,
        combine: impl Fn(&T, &T) -> T + Sync,
    ) -> Result<(), Error> {
        let (init, exclusive) = match kind {
            Scan::Inclusive => (None, false),
            Scan::InclusiveFrom(init) => (Some(init), false),
            Scan::Exclusive(init) => (Some(init), true),
        };
        let sums = Sums { combine, exclusive };
        let carry = Carry::new(init);
        // What must still be added to a part, by the part's start.
        let offsets = Mutex::new(BTreeMap::new());
        let take_offset = |start: &usize| offsets.lock_busily().remove(start);
        let extend = |before: Option<T>, start, own: T| {
            let before = before.expect("the first part is final");
            let total = (sums.combine)(&before, &own);
            offsets.lock_busily().insert(start, before);
            total
        };
        let unfinished = Mutex::new(Vec::new());
        self.divide((items, output), Cuts::Anywhere, |parts| {
            let mut pending = VecDeque::new();
            for (range, (items, output)) in parts {
                // If all earlier parts are in, this one can start from their total and be final.
                let may_be_final = range.start == 0 || !self.deterministic;
                let head_start = may_be_final
                    .then(|| carry.take_total_before(range.start))
                    .flatten();
                let is_final = head_start.is_some();
                let total = sums.scan_part(head_start.flatten(), I::iterate(items), output, &value);
                if is_final {
                    carry.put_back(range.end, total, extend);
                } else {
                    pending.push_back((range.start, output));
                    carry.add(range, total, extend);
                }
                while let Some(offset) = pending.front().and_then(|(start, _)| take_offset(start))
                    && let Some((_, part)) = pending.pop_front()
                {
                    sums.offset_part(&offset, part);
                }
            }
            unfinished.lock_busily().extend(pending);
        })?;

        let with_offset = |(start, part)| (take_offset(&start).expect("all parts are in"), part);
        let mut unfinished: Vec<_> = unfinished
            .into_inner()
            .into_iter()
            .map(with_offset)
            .collect();
        let second_step = Parallel {
            wrapper: self.wrapper,
            ..self.with_default_division()
        };
        second_step.for_each(&mut unfinished, |(offset, part)| {
            sums.offset_part(offset, part)
        })
    }
}

struct Sums<F> {
    combine: F,
    exclusive: bool,
}

impl<F> Sums<F> {
    /// Scans a part from `start`, and returns its total. Without a start, an exclusive scan leaves the
    /// first element for [`offset_part`](Self::offset_part).
    #[inline]
    fn scan_part<T: Clone, V>(
        &self,
        start: Option<T>,
        items: impl Iterator<Item = V>,
        output: &mut [T],
        value: impl Fn(V, &T) -> T,
    ) -> T
    where
        F: Fn(&T, &T) -> T,
    {
        let mut pairs = items.zip(output);
        let mut total = start.unwrap_or_else(|| {
            let (item, place) = pairs.next().expect("no part is empty");
            *place = value(item, place);
            place.clone()
        });
        if self.exclusive {
            pairs.for_each(|(item, place)| {
                let next = (self.combine)(&total, &value(item, place));
                *place = std::mem::replace(&mut total, next);
            });
        } else {
            pairs.for_each(|(item, place)| {
                total = (self.combine)(&total, &value(item, place));
                place.clone_from(&total);
            });
        }
        total
    }

    #[inline]
    fn offset_part<T: Clone>(&self, offset: &T, part: &mut [T])
    where
        F: Fn(&T, &T) -> T,
    {
        let (first, rest) = part.split_at_mut(self.exclusive.into());
        first.fill(offset.clone());
        rest.iter_mut()
            .for_each(|place| *place = (self.combine)(offset, place));
    }
}
