//! Index spaces of several dimensions.

use std::ops::Range;

use super::items::Rereadable;
use super::{Items, Parallel, invalid};
use crate::Error;

impl Parallel<'_> {
    /// Calls `body` with boxes that together cover the product of `axes` once. The axes are ranges or
    /// [`Steps`](super::Steps), the last varying fastest, and a box is a part of each. If an axis is
    /// empty there are no calls.
    ///
    /// ```
    /// # use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    /// # let executor = taskloom::Executor::new();
    /// let cells = AtomicUsize::new(0);
    /// executor.parallel().for_each_box([0..30, 0..40], |[rows, columns]| {
    ///     cells.fetch_add(rows.len() * columns.len(), Relaxed);
    /// })?;
    /// assert_eq!(cells.into_inner(), 1200);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn for_each_box<A, const N: usize>(
        &self,
        axes: [A; N],
        body: impl Fn([A; N]) + Sync,
    ) -> Result<(), Error>
    where
        A: Items<Part = A> + Clone,
    {
        let space = Space::new(axes)?;
        self.for_each_part(0..space.len, |cells| space.boxes(cells).for_each(&body))
    }

    /// Like [`reduce_parts`](Self::reduce_parts), over the boxes of [`for_each_box`](Self::for_each_box).
    /// They are combined in row-major order.
    pub fn reduce_boxes<A, T: Send, const N: usize>(
        &self,
        axes: [A; N],
        init: T,
        fold: impl Fn([A; N]) -> T + Sync,
        combine: impl Fn(T, T) -> T + Sync,
    ) -> Result<T, Error>
    where
        A: Items<Part = A> + Clone,
    {
        let space = Space::new(axes)?;
        let fold_cells = |cells| {
            space
                .boxes(cells)
                .map(&fold)
                .reduce(&combine)
                .expect("no part is empty")
        };
        self.reduce_parts(0..space.len, init, fold_cells, &combine)
    }
}

/// A product of axes, with its cells numbered in row-major order.
struct Space<A: Items, const N: usize> {
    axes: Vec<Rereadable<A>>,
    /// How many cells one step along each axis covers.
    strides: [usize; N],
    len: usize,
}

impl<A: Items<Part = A> + Clone, const N: usize> Space<A, N> {
    fn new(axes: [A; N]) -> Result<Self, Error> {
        const { assert!(N > 0, "a box has at least one axis") };
        let axes: Vec<_> = axes
            .into_iter()
            .map(Rereadable::new)
            .collect::<Result<_, _>>()?;
        let mut strides = [0; N];
        let mut len = usize::from(axes.iter().all(|axis| axis.len > 0));
        for (stride, axis) in strides.iter_mut().zip(&axes).rev() {
            *stride = len;
            len = len
                .checked_mul(axis.len)
                .ok_or_else(|| invalid("the box has too many cells to count"))?;
        }
        Ok(Self { axes, strides, len })
    }

    /// The fewest boxes that cover `cells`, in order.
    fn boxes(&self, mut cells: Range<usize>) -> impl Iterator<Item = [A; N]> {
        std::iter::from_fn(move || {
            let start = cells.start;
            // The outermost axis along which whole steps fit.
            let fits = |&stride: &usize| start.is_multiple_of(stride) && stride <= cells.len();
            let long = self.strides.iter().position(fits)?;
            let coordinate = |axis: usize| start / self.strides[axis] % self.axes[axis].len;
            let steps =
                (cells.len() / self.strides[long]).min(self.axes[long].len - coordinate(long));
            cells.start += steps * self.strides[long];
            Some(std::array::from_fn(|axis| {
                let len = match axis.cmp(&long) {
                    std::cmp::Ordering::Less => 1,
                    std::cmp::Ordering::Equal => steps,
                    std::cmp::Ordering::Greater => self.axes[axis].len,
                };
                self.axes[axis].part(coordinate(axis)..coordinate(axis) + len)
            }))
        })
    }
}
