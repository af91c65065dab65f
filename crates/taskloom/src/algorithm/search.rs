//! Finding items.

use std::cmp::Ordering;

use super::schedule::Cuts;
use super::{Items, Parallel};
use crate::Error;
use crate::sync::AtomicUsize;
use crate::sync::Ordering::Relaxed;

impl Parallel<'_> {
    /// The index of the first item for which `matches` is true. Workers stop as soon as they are beyond
    /// a match. Negate the predicate to find the first item for which it is false.
    #[doc(alias("find", "find_if", "find_if_not"))]
    pub fn position<I: Items>(
        &self,
        items: I,
        matches: impl Fn(I::Item) -> bool + Sync,
    ) -> Result<Option<usize>, Error> {
        const NONE: usize = usize::MAX;

        let first = AtomicUsize::new(NONE);
        self.divide(items, Cuts::Anywhere, |parts| {
            if let Some(found) = parts.find(|start| start < first.load(Relaxed), &matches) {
                first.fetch_min(found, Relaxed);
            }
        })?;
        Ok(Some(first.load(Relaxed)).filter(|&first| first != NONE))
    }

    /// The index of the least item. Of several, it is the first, as for [`Iterator::min_by`].
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let (parallel, xs) = (executor.parallel(), [2.0, 1.0, 7.0, 1.0, 7.0]);
    /// assert_eq!(parallel.position_min_by(&xs, f64::total_cmp)?, Some(1));
    /// assert_eq!(parallel.position_max_by(&xs, f64::total_cmp)?, Some(4));
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "min_element")]
    pub fn position_min_by<T: Sync>(
        &self,
        items: &[T],
        compare: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<Option<usize>, Error> {
        self.position_of_best(items, |earlier, later| compare(earlier, later).is_gt())
    }

    /// The index of the greatest item. Of several, it is the last, as for [`Iterator::max_by`].
    #[doc(alias = "max_element")]
    pub fn position_max_by<T: Sync>(
        &self,
        items: &[T],
        compare: impl Fn(&T, &T) -> Ordering + Sync,
    ) -> Result<Option<usize>, Error> {
        self.position_of_best(items, |earlier, later| compare(earlier, later).is_le())
    }

    fn position_of_best<T: Sync>(
        &self,
        items: &[T],
        later_wins: impl Fn(&T, &T) -> bool + Sync,
    ) -> Result<Option<usize>, Error> {
        let Some((first, rest)) = items.split_first() else {
            return self.check_stopped().map(|()| None);
        };
        let best = self.map_reduce(
            (1..items.len(), rest),
            (0, first),
            |indexed| indexed,
            |earlier, later| {
                if later_wins(earlier.1, later.1) {
                    later
                } else {
                    earlier
                }
            },
        )?;
        Ok(Some(best.0))
    }
}
