//! Combining all items into one value, in their order.

use super::carry::Carry;
use super::schedule::Cuts;
use super::{Items, Parallel};
use crate::Error;

impl Parallel<'_> {
    /// Combines `init` and the items, in that order. `combine` must be associative, but need not be
    /// commutative, and `init` is used once, so it need not be an identity.
    ///
    /// How the operations are grouped varies from run to run unless the algorithm is
    /// [`deterministic`](Self::deterministic).
    #[inline]
    pub fn reduce<T: Clone + Send + Sync>(
        &self,
        items: &[T],
        init: T,
        combine: impl Fn(T, T) -> T + Sync,
    ) -> Result<T, Error> {
        self.map_reduce(items, init, T::clone, combine)
    }

    /// Like [`reduce`](Self::reduce), over `map` of each item. For two inputs, pass a pair.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let (xs, ys) = ([1.0, 2.0, 3.0], [4.0, 5.0, 6.0]);
    /// let dot = executor.parallel().map_reduce((&xs, &ys), 0.0, |(x, y)| x * y, |a, b| a + b)?;
    /// assert_eq!(dot, 32.0);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "transform_reduce")]
    #[inline]
    pub fn map_reduce<I: Items, T: Send>(
        &self,
        items: I,
        init: T,
        map: impl Fn(I::Item) -> T + Sync,
        combine: impl Fn(T, T) -> T + Sync,
    ) -> Result<T, Error> {
        let fold = |so_far: Option<T>, part| {
            let mut values = I::iterate(part).map(&map);
            let first = so_far.or_else(|| values.next()).expect("no part is empty");
            values.fold(first, &combine)
        };
        self.reduce_runs(items, Cuts::Anywhere, init, fold, &combine)
    }

    /// Like [`reduce`](Self::reduce), over `fold` of each part, as for
    /// [`for_each_part`](Self::for_each_part).
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let sum = executor.parallel().reduce_parts(1..=100, 0, |range| range.sum(), |a, b| a + b)?;
    /// assert_eq!(sum, 5050);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "reduce_by_index")]
    pub fn reduce_parts<I: Items, T: Send>(
        &self,
        items: I,
        init: T,
        fold: impl Fn(I::Part) -> T + Sync,
        combine: impl Fn(T, T) -> T + Sync,
    ) -> Result<T, Error> {
        let fold = |so_far, part| join(so_far, fold(part), &combine);
        self.reduce_runs(items, Cuts::Visible, init, fold, &combine)
    }

    /// Each job folds its runs of consecutive parts, and the runs are combined in order.
    #[inline]
    fn reduce_runs<I: Items, T: Send>(
        &self,
        items: I,
        cuts: Cuts,
        init: T,
        fold: impl Fn(Option<T>, I::Part) -> T + Sync,
        combine: impl Fn(T, T) -> T + Sync,
    ) -> Result<T, Error> {
        let carry = Carry::new(Some(init));
        let hand_in = |run, value: Option<T>| {
            if let Some(value) = value {
                carry.add(run, value, |total, _, value| join(total, value, &combine));
            }
        };
        self.divide(items, cuts, |parts| {
            let (mut run, mut value) = (0..0, None);
            for (range, part) in parts {
                if range.start != run.end || self.deterministic {
                    hand_in(std::mem::replace(&mut run, range.clone()), value.take());
                }
                (run.end, value) = (range.end, Some(fold(value, part)));
            }
            hand_in(run, value);
        })?;
        Ok(carry.into_total().expect("there is an initial value"))
    }
}

#[inline]
fn join<T>(left: Option<T>, right: T, combine: impl Fn(T, T) -> T) -> T {
    match left {
        Some(left) => combine(left, right),
        None => right,
    }
}
