//! Sorting.
//!
//! Both sorts divide the slice in parallel and leave the pieces to the standard library. They move
//! elements only by swaps and rotations, so no panic or comparator can lose or duplicate one.

use std::cmp::Ordering;

use super::Parallel;
use super::merge::first_half;
use crate::Error;

impl Parallel<'_> {
    /// Sorts `items`, keeping equal ones in their order.
    ///
    /// After a cancellation or a panic the slice has the same elements in some order. As in the standard
    /// library, an order that is not total gives some order or a panic.
    pub fn sort<T: Ord + Send + Sync>(&self, items: &mut [T]) -> Result<(), Error> {
        self.stable(items, T::lt, <[T]>::sort)
    }

    /// Like [`sort`](Self::sort), with a comparator.
    pub fn sort_by<T: Send + Sync>(
        &self,
        items: &mut [T],
        compare: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<(), Error> {
        self.stable(
            items,
            |a, b| compare(a, b).is_lt(),
            |piece| piece.sort_by(&compare),
        )
    }

    /// Like [`sort`](Self::sort), by a key.
    pub fn sort_by_key<T: Send + Sync, K: Ord>(
        &self,
        items: &mut [T],
        key: impl Fn(&T) -> K + Sync,
    ) -> Result<(), Error> {
        self.stable(
            items,
            |a, b| key(a) < key(b),
            |piece| piece.sort_by_key(&key),
        )
    }

    /// Like [`sort`](Self::sort), but may reorder equal items. It is faster and allocates nothing.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut words = ["weft", "loom", "warp"];
    /// executor.parallel().sort_unstable(&mut words)?;
    /// assert_eq!(words, ["loom", "warp", "weft"]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn sort_unstable<T: Ord + Send + Sync>(&self, items: &mut [T]) -> Result<(), Error> {
        self.unstable(items, T::lt, <[T]>::sort_unstable)
    }

    /// Like [`sort_unstable`](Self::sort_unstable), with a comparator.
    pub fn sort_unstable_by<T: Send + Sync>(
        &self,
        items: &mut [T],
        compare: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<(), Error> {
        self.unstable(
            items,
            |a, b| compare(a, b).is_lt(),
            |piece| piece.sort_unstable_by(&compare),
        )
    }

    /// Like [`sort_unstable`](Self::sort_unstable), by a key.
    pub fn sort_unstable_by_key<T: Send + Sync, K: Ord>(
        &self,
        items: &mut [T],
        key: impl Fn(&T) -> K + Sync,
    ) -> Result<(), Error> {
        self.unstable(
            items,
            |a, b| key(a) < key(b),
            |piece| piece.sort_unstable_by_key(&key),
        )
    }

    fn stable<T: Send + Sync>(
        &self,
        items: &mut [T],
        is_less: impl Fn(&T, &T) -> bool + Sync,
        finish: impl Fn(&mut [T]) + Sync,
    ) -> Result<(), Error> {
        let leaf = self.leaf_len(items.len(), 1, 1 << 21);
        let sorter = Sorter {
            parallel: self,
            is_less,
            finish,
            leaf,
        };
        self.as_task(|| sorter.unless_trivial(items, |items| sorter.merge_sort(items)))
    }

    fn unstable<T: Send + Sync>(
        &self,
        items: &mut [T],
        is_less: impl Fn(&T, &T) -> bool + Sync,
        finish: impl Fn(&mut [T]) + Sync,
    ) -> Result<(), Error> {
        let leaf = self.leaf_len(items.len(), 32, 1 << 18);
        let sorter = Sorter {
            parallel: self,
            is_less,
            finish,
            leaf,
        };
        let (share, patience) = (
            items.len() / self.pool.workers(),
            2 * items.len().max(1).ilog2(),
        );
        self.as_task(|| {
            sorter.unless_trivial(items, |items| {
                sorter.quicksort(items, None, share, patience)
            })
        })
    }
}

struct Sorter<'a, L, F> {
    parallel: &'a Parallel<'a>,
    is_less: L,
    /// Sorts a piece on one thread.
    finish: F,
    leaf: usize,
}

impl<L: Sync, F: Sync> Sorter<'_, L, F> {
    /// Calls `sort` unless the items are few, ascending or strictly descending.
    fn unless_trivial<T: Send + Sync>(
        &self,
        items: &mut [T],
        sort: impl FnOnce(&mut [T]) -> Result<(), Error>,
    ) -> Result<(), Error>
    where
        L: Fn(&T, &T) -> bool,
        F: Fn(&mut [T]),
    {
        if items.len() <= self.leaf {
            return self.parallel.check_stopped().map(|()| (self.finish)(items));
        }
        let parallel = self.parallel.with_default_division();
        let descends = (self.is_less)(&items[1], &items[0]);
        let neighbours = (&items[1..], &items[..items.len() - 1]);
        match parallel.position(neighbours, |(later, earlier)| {
            (self.is_less)(later, earlier) != descends
        })? {
            Some(_) => sort(items),
            None if descends => {
                items.reverse();
                Ok(())
            }
            None => Ok(()),
        }
    }

    fn merge_sort<T: Send + Sync>(&self, items: &mut [T]) -> Result<(), Error>
    where
        L: Fn(&T, &T) -> bool,
        F: Fn(&mut [T]),
    {
        self.parallel.check_stopped()?;
        if items.len() <= self.leaf {
            (self.finish)(items);
            return Ok(());
        }
        let middle = items.len() / 2;
        let (left, right) = items.split_at_mut(middle);
        self.parallel
            .try_join(|| self.merge_sort(left), || self.merge_sort(right))?;
        self.merge_in_place(items, middle)
    }

    /// Merges the sorted runs on each side of `middle`.
    fn merge_in_place<T: Send + Sync>(&self, items: &mut [T], middle: usize) -> Result<(), Error>
    where
        L: Fn(&T, &T) -> bool,
        F: Fn(&mut [T]),
    {
        self.parallel.check_stopped()?;
        let (left, right) = items.split_at(middle);
        if !left
            .last()
            .zip(right.first())
            .is_some_and(|(last, first)| (self.is_less)(first, last))
        {
            return Ok(());
        }
        if items.len() <= self.leaf {
            // The standard sort finds the two runs and merges them.
            (self.finish)(items);
            return Ok(());
        }
        let (from_left, from_right) = first_half(left, right, &self.is_less);
        items[from_left..middle + from_right].rotate_left(middle - from_left);
        let (low, high) = items.split_at_mut(from_left + from_right);
        self.parallel.try_join(
            || self.merge_in_place(low, from_left),
            || self.merge_in_place(high, middle - from_left),
        )
    }

    /// No item is less than `floor`. Pieces much longer than one worker's `share` are partitioned in
    /// parallel. `patience` bounds the depth, after which the standard sort's guarantees take over.
    fn quicksort<T: Send + Sync>(
        &self,
        items: &mut [T],
        floor: Option<&T>,
        share: usize,
        patience: u32,
    ) -> Result<(), Error>
    where
        L: Fn(&T, &T) -> bool,
        F: Fn(&mut [T]),
    {
        self.parallel.check_stopped()?;
        if items.len() <= self.leaf || patience == 0 {
            (self.finish)(items);
            return Ok(());
        }
        items.swap(0, self.median_of_samples(items, 0..items.len(), 4));
        let (pivot, rest) = items.split_first_mut().expect("a leaf is not empty");
        let pivot = &*pivot;
        if floor.is_some_and(|floor| !(self.is_less)(floor, pivot)) {
            // The pivot equals the floor, so the items equal to it are in place once they are in front.
            let equal = self.partition(rest, share, &|item| !(self.is_less)(pivot, item));
            return self.quicksort(&mut rest[equal..], floor, share, patience - 1);
        }
        let less = self.partition(rest, share, &|item| (self.is_less)(item, pivot));
        items.swap(0, less);
        let (low, rest) = items.split_at_mut(less);
        let (pivot, high) = rest.split_first_mut().expect("the pivot is there");
        let pivot = Some(&*pivot);
        self.parallel.try_join(
            || self.quicksort(low, floor, share, patience - 1),
            || self.quicksort(high, pivot, share, patience - 1),
        )
    }

    /// The index of a median of medians of 3^`levels` items spread over `range`.
    fn median_of_samples<T>(&self, items: &[T], range: std::ops::Range<usize>, levels: u32) -> usize
    where
        L: Fn(&T, &T) -> bool,
    {
        let third = range.len() / 3;
        if levels == 0 || third == 0 {
            return range.start + range.len() / 2;
        }
        let sample = |n: usize| range.start + n * third..range.start + (n + 1) * third;
        let [a, b, c] = [0, 1, 2].map(|n| self.median_of_samples(items, sample(n), levels - 1));
        let is_less = |x: usize, y: usize| (self.is_less)(&items[x], &items[y]);
        match (is_less(a, b), is_less(b, c)) {
            (true, true) | (false, false) => b,
            (ascends, _) if ascends == is_less(a, c) => c,
            _ => a,
        }
    }

    /// Moves the items that go `first` to the front, and returns how many they are.
    fn partition<T: Send>(
        &self,
        items: &mut [T],
        share: usize,
        first: &(impl Fn(&T) -> bool + Sync),
    ) -> usize {
        if items.len() <= (share + share / 2).max(1 << 14) {
            return partition_serially(items, first);
        }
        let (left, right) = items.split_at_mut(items.len() / 2);
        let (in_left, in_right) = self.parallel.pool.join(
            || self.partition(left, share, first),
            || self.partition(right, share, first),
        );
        let misplaced = (left.len() - in_left).min(in_right);
        self.swap_slices(
            &mut left[in_left..][..misplaced],
            &mut right[in_right - misplaced..in_right],
        );
        in_left + in_right
    }

    fn swap_slices<T: Send>(&self, a: &mut [T], b: &mut [T]) {
        if a.len() <= 1 << 15 {
            return a.swap_with_slice(b);
        }
        let (a, b) = (a.split_at_mut(a.len() / 2), b.split_at_mut(b.len() / 2));
        self.parallel
            .pool
            .join(|| self.swap_slices(a.0, b.0), || self.swap_slices(a.1, b.1));
    }
}

/// Lomuto's scheme with an unconditional swap, so that there is no branch to mispredict.
fn partition_serially<T>(items: &mut [T], first: impl Fn(&T) -> bool) -> usize {
    let mut front = 0;
    for index in 0..items.len() {
        let goes_first = first(&items[index]);
        items.swap(front, index);
        front += usize::from(goes_first);
    }
    front
}
