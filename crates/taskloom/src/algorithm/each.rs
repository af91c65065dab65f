//! Doing something with every item.

use super::schedule::Cuts;
use super::{Items, Parallel, invalid};
use crate::Error;

impl Parallel<'_> {
    /// Calls `body` once for each item, in no particular order.
    ///
    /// ```
    /// use taskloom::Steps;
    ///
    /// # let executor = taskloom::Executor::new();
    /// let mut xs = [1; 4];
    /// executor.parallel().for_each(&mut xs, |x| *x *= 10)?;
    /// executor.parallel().for_each((Steps::new(8, 0, -2), &mut xs), |(n, x)| *x += n)?;
    /// assert_eq!(xs, [18, 16, 14, 12]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "for_each_index")]
    #[inline]
    pub fn for_each<I: Items>(&self, items: I, body: impl Fn(I::Item) + Sync) -> Result<(), Error> {
        self.divide(items, Cuts::Anywhere, |parts| {
            for (_, part) in parts {
                I::iterate(part).for_each(&body);
            }
        })
    }

    /// Calls `body` with sub-slices or sub-ranges that together cover the items once. They are the
    /// chunks of the [partitioner](Self::partitioner), and none is empty.
    #[doc(alias = "for_each_by_index")]
    pub fn for_each_part<I: Items>(
        &self,
        items: I,
        body: impl Fn(I::Part) + Sync,
    ) -> Result<(), Error> {
        self.divide(items, Cuts::Visible, |parts| {
            parts.for_each(|(_, part)| body(part))
        })
    }

    /// Calls `body` with the number and the items of each chunk of `size` items. The last may be
    /// shorter. To the partitioner, a chunk is one item.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut image = [0; 6];
    /// executor.parallel().for_each_chunk(&mut image, 3, |y, row| row.fill(y))?;
    /// assert_eq!(image, [0, 0, 0, 1, 1, 1]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn for_each_chunk<I: Items>(
        &self,
        items: I,
        size: usize,
        body: impl Fn(usize, I::Part) + Sync,
    ) -> Result<(), Error> {
        if size == 0 {
            return Err(invalid("the size of a chunk must not be zero"));
        }
        self.visit_chunks(items, size, body)
    }

    /// Sets each element of `output` to `map` of the item in the same place. For two inputs, pass a
    /// pair.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut sums = [0; 3];
    /// executor.parallel().map_into((&[1, 2, 3], &[10, 20, 30]), &mut sums, |(a, b)| a + b)?;
    /// assert_eq!(sums, [11, 22, 33]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[doc(alias = "transform")]
    #[inline]
    pub fn map_into<I: Items, T: Send>(
        &self,
        items: I,
        output: &mut [T],
        map: impl Fn(I::Item) -> T + Sync,
    ) -> Result<(), Error> {
        self.for_each((items, output), |(item, place)| *place = map(item))
    }

    /// Sets each element of `output` to a clone of `value`.
    pub fn fill<T: Clone + Send + Sync>(&self, output: &mut [T], value: T) -> Result<(), Error> {
        self.divide(output, Cuts::Anywhere, |parts| {
            parts.for_each(|(_, part)| part.fill(value.clone()))
        })
    }

    /// Sets each element of `output` to what `generator` makes of its index.
    pub fn generate<T: Send>(
        &self,
        output: &mut [T],
        generator: impl Fn(usize) -> T + Sync,
    ) -> Result<(), Error> {
        self.map_into(0..output.len(), output, generator)
    }
}
