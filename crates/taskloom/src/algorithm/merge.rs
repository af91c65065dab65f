//! Merging sorted runs.

use std::cmp::Ordering;

use super::{Parallel, invalid};
use crate::{Error, unwind};

impl Parallel<'_> {
    /// Fills `output` with clones of the items of two sorted slices, in order. Of equal items, those of
    /// `left` come first.
    ///
    /// If the slices are not sorted the order is unspecified, but each item still appears once.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut merged = [0; 5];
    /// executor.parallel().merge_by(&[1, 4, 9], &[2, 8], &mut merged, Ord::cmp)?;
    /// assert_eq!(merged, [1, 2, 4, 8, 9]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "merge")]
    pub fn merge_by<T: Clone + Send + Sync>(
        &self,
        left: &[T],
        right: &[T],
        output: &mut [T],
        compare: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<(), Error> {
        let lengths = (left.len(), right.len(), output.len());
        if lengths.0.checked_add(lengths.1) != Some(lengths.2) {
            let (left, right, output) = lengths;
            return Err(invalid(format!(
                "{left} and {right} items do not merge into {output} places"
            )));
        }
        let leaf = self.leaf_len(output.len(), 8, 1 << 16);
        self.as_task(|| self.merge_into(left, right, output, leaf, &|a, b| compare(a, b).is_lt()))
    }

    fn merge_into<T: Clone + Send + Sync>(
        &self,
        left: &[T],
        right: &[T],
        output: &mut [T],
        leaf: usize,
        is_less: &(impl Fn(&T, &T) -> bool + Sync),
    ) -> Result<(), Error> {
        self.check_stopped()?;
        if output.len() <= leaf {
            merge_serially(left, right, output, is_less);
            return Ok(());
        }
        let (from_left, from_right) = first_half(left, right, is_less);
        let (left, right) = (left.split_at(from_left), right.split_at(from_right));
        let output = output.split_at_mut(from_left + from_right);
        self.try_join(
            || self.merge_into(left.0, right.0, output.0, leaf, is_less),
            || self.merge_into(left.1, right.1, output.1, leaf, is_less),
        )
    }

    /// The length at which a recursion over `len` items stops dividing, for about `per_worker` pieces
    /// a worker. The cap bounds how long a cancellation goes unnoticed.
    pub(super) fn leaf_len(&self, len: usize, per_worker: usize, cap: usize) -> usize {
        const SHORTEST: usize = 256;
        len.div_ceil(per_worker * self.pool.workers())
            .clamp(SHORTEST, cap)
    }

    /// Calls `body` on a worker, so that users' code never runs beside them.
    pub(super) fn as_task(
        &self,
        body: impl FnOnce() -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let outcome = self.pool.on_worker(|_| unwind::catch(body));
        outcome.unwrap_or_else(|payload| std::panic::resume_unwind(payload))
    }

    pub(super) fn try_join(
        &self,
        a: impl FnOnce() -> Result<(), Error> + Send,
        b: impl FnOnce() -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let (a, b) = self.pool.join(a, b);
        a.and(b)
    }
}

/// How many items of each run make up the first half of their stable merge. Whatever `is_less` says,
/// the two add up to half of all, rounded down.
pub(super) fn first_half<T>(
    left: &[T],
    right: &[T],
    is_less: impl Fn(&T, &T) -> bool,
) -> (usize, usize) {
    let half = left.len().midpoint(right.len());
    let (mut low, mut high) = (half.saturating_sub(right.len()), half.min(left.len()));
    while low < high {
        let middle = low.midpoint(high);
        if is_less(&right[half - middle - 1], &left[middle]) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    (low, half - low)
}

fn merge_serially<T: Clone>(
    left: &[T],
    right: &[T],
    output: &mut [T],
    is_less: impl Fn(&T, &T) -> bool,
) {
    let (mut from_left, mut from_right) = (0, 0);
    while let (Some(a), Some(b)) = (left.get(from_left), right.get(from_right)) {
        let takes_right = is_less(b, a);
        output[from_left + from_right].clone_from(std::hint::select_unpredictable(
            takes_right,
            b,
            a,
        ));
        from_right += usize::from(takes_right);
        from_left += usize::from(!takes_right);
    }
    let rest = if from_left < left.len() {
        &left[from_left..]
    } else {
        &right[from_right..]
    };
    output[from_left + from_right..].clone_from_slice(rest);
}
