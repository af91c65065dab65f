//! What algorithms run over, and how workers get disjoint parts of it.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::portion::Portion;
use super::schedule::Cuts;
use super::{Parallel, invalid};
use crate::Error;
use crate::prefetch::prefetch_beyond;

/// A sequence that the [parallel algorithms](Parallel) can divide.
///
/// | Sequence | `Item` | `Part` |
/// |---|---|---|
/// | `&[T]`, or `&` of a `Vec`, boxed slice or array | `&T` | `&[T]` |
/// | `&mut [T]`, or `&mut` of a `Vec`, boxed slice or array | `&mut T` | `&mut [T]` |
/// | `a..b`, `a..=b` or [`Steps`](super::Steps) of integers | the integer | the same type |
/// | a pair or triple of sequences of one length | a tuple | a tuple |
///
/// Pair a slice with `0..len` to learn each item's index. The trait is sealed.
#[diagnostic::on_unimplemented(
    message = "parallel algorithms cannot divide `{Self}`",
    label = "expected a borrowed slice, `Vec` or array, a range of integers, `Steps`, or a pair of those"
)]
pub trait Items: Sealed + Sized {
    /// One element of the sequence.
    type Item;
    /// Some consecutive elements.
    type Part: Send;
    #[doc(hidden)]
    type Source: Sync;

    /// The sequence in a form that workers share, and its length.
    #[doc(hidden)]
    fn open(self) -> Result<(Self::Source, usize), Error>;

    /// # Safety
    /// `range` is not empty and is within the length. Unless `Self` is `Clone`, it overlaps no range
    /// that was asked for before.
    #[doc(hidden)]
    unsafe fn part(source: &Self::Source, range: Range<usize>) -> Self::Part;

    #[doc(hidden)]
    fn iterate(part: Self::Part) -> impl Iterator<Item = Self::Item>;

    /// Starts loading the memory some way beyond the item at `index`.
    #[doc(hidden)]
    #[inline]
    fn prefetch_beyond(_source: &Self::Source, _index: usize) {}
}

#[allow(unnameable_types, unreachable_pub)]
pub trait Sealed {}

/// A mutable slice that workers take disjoint parts of.
#[derive(Debug)]
#[allow(unreachable_pub)]
pub struct Divisible<'a, T>(NonNull<T>, PhantomData<&'a mut [T]>);

// SAFETY: each element goes to one thread only, by the contract of `Items::part`.
unsafe impl<T: Send> Sync for Divisible<'_, T> {}

macro_rules! slices {
    ($([$($generics:tt)*] $owner:ty),*) => {$(
        impl<T, $($generics)*> Sealed for &$owner {}

        impl<'a, T: Sync, $($generics)*> Items for &'a $owner {
            type Item = &'a T;
            type Part = &'a [T];
            type Source = &'a [T];

            #[inline]
            fn open(self) -> Result<(&'a [T], usize), Error> {
                Ok((self, self.len()))
            }

            #[inline]
            unsafe fn part(source: &&'a [T], range: Range<usize>) -> &'a [T] {
                &source[range]
            }

            #[inline]
            fn iterate(part: &'a [T]) -> impl Iterator<Item = &'a T> {
                part.iter()
            }

            #[inline]
            fn prefetch_beyond(source: &&'a [T], index: usize) {
                prefetch_beyond(source.as_ptr().wrapping_add(index));
            }
        }

        impl<T, $($generics)*> Sealed for &mut $owner {}

        impl<'a, T: Send, $($generics)*> Items for &'a mut $owner {
            type Item = &'a mut T;
            type Part = &'a mut [T];
            type Source = Divisible<'a, T>;

            #[inline]
            fn open(self) -> Result<(Divisible<'a, T>, usize), Error> {
                let slice = NonNull::from(&mut self[..]);
                Ok((Divisible(slice.cast(), PhantomData), slice.len()))
            }

            #[inline]
            unsafe fn part(source: &Divisible<'a, T>, range: Range<usize>) -> &'a mut [T] {
                // SAFETY: by the caller's promise these elements exist and nothing else has them.
                unsafe { NonNull::slice_from_raw_parts(source.0.add(range.start), range.len()).as_mut() }
            }

            #[inline]
            fn iterate(part: &'a mut [T]) -> impl Iterator<Item = &'a mut T> {
                part.iter_mut()
            }
        }
    )*};
}

slices!([] [T], [] Vec<T>, [] Box<[T]>, [const N: usize] [T; N]);

impl<A, B> Sealed for (A, B) {}

impl<A: Items, B: Items> Items for (A, B) {
    type Item = (A::Item, B::Item);
    type Part = (A::Part, B::Part);
    type Source = (A::Source, B::Source);

    #[inline]
    fn open(self) -> Result<(Self::Source, usize), Error> {
        match (self.0.open()?, self.1.open()?) {
            ((a, len), (b, other)) if len == other => Ok(((a, b), len)),
            ((_, len), (_, other)) => Err(invalid(format!(
                "the lengths {len} and {other} do not match"
            ))),
        }
    }

    #[inline]
    unsafe fn part((a, b): &Self::Source, range: Range<usize>) -> Self::Part {
        // SAFETY: both have the same length, and a pair is `Clone` only if both are.
        unsafe { (A::part(a, range.clone()), B::part(b, range)) }
    }

    #[inline]
    fn iterate((a, b): Self::Part) -> impl Iterator<Item = Self::Item> {
        A::iterate(a).zip(B::iterate(b))
    }
}

impl<A, B, C> Sealed for (A, B, C) {}

impl<A: Items, B: Items, C: Items> Items for (A, B, C) {
    type Item = (A::Item, B::Item, C::Item);
    type Part = (A::Part, B::Part, C::Part);
    type Source = <((A, B), C) as Items>::Source;

    #[inline]
    fn open(self) -> Result<(Self::Source, usize), Error> {
        ((self.0, self.1), self.2).open()
    }

    #[inline]
    unsafe fn part(source: &Self::Source, range: Range<usize>) -> Self::Part {
        // SAFETY: the caller's promise.
        let ((a, b), c) = unsafe { <((A, B), C)>::part(source, range) };
        (a, b, c)
    }

    #[inline]
    fn iterate((a, b, c): Self::Part) -> impl Iterator<Item = Self::Item> {
        <((A, B), C)>::iterate(((a, b), c)).map(|((a, b), c)| (a, b, c))
    }
}

/// A sequence of which any part can be had any number of times.
pub(super) struct Rereadable<I: Items> {
    source: I::Source,
    pub(super) len: usize,
}

impl<I: Items + Clone> Rereadable<I> {
    pub(super) fn new(items: I) -> Result<Self, Error> {
        items.open().map(|(source, len)| Self { source, len })
    }

    pub(super) fn part(&self, range: Range<usize>) -> I::Part {
        assert!(range.start < range.end && range.end <= self.len);
        // SAFETY: the range was just checked, and the sequence is `Clone`.
        unsafe { I::part(&self.source, range) }
    }
}

/// One job's parts of a sequence, in ascending order, each with its range.
pub(super) struct Parts<'a, 'p, I: Items> {
    source: &'a I::Source,
    portion: &'a mut Portion<'p>,
}

impl<I: Items> Iterator for Parts<'_, '_, I> {
    type Item = (Range<usize>, I::Part);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let range = self.portion.next()?;
        // SAFETY: a team gives out each item once.
        Some((range.clone(), unsafe { I::part(self.source, range) }))
    }
}

impl<I: Items> Parts<'_, '_, I> {
    /// The number of this job's first item that `matches`, looking no further than while `is_wanted`.
    #[inline]
    pub(super) fn find(
        self,
        is_wanted: impl Fn(usize) -> bool,
        matches: impl Fn(I::Item) -> bool,
    ) -> Option<usize> {
        // A loop with an early exit is unrolled only if its length is a constant.
        const BLOCK: usize = 8;

        let find_in = |start: usize, len: usize| {
            // SAFETY: a team gives out each item once, and the calls below divide a range of them.
            let part = unsafe { I::part(self.source, start..start + len) };
            I::iterate(part)
                .position(&matches)
                .map(|offset| start + offset)
        };
        while let Some(Range { mut start, end }) =
            self.portion.next().filter(|range| is_wanted(range.start))
        {
            while end - start > BLOCK {
                I::prefetch_beyond(self.source, start);
                if let Some(found) = find_in(start, BLOCK) {
                    return Some(found);
                }
                start += BLOCK;
            }
            if let Some(found) = find_in(start, end - start) {
                return Some(found);
            }
        }
        None
    }
}

impl Parallel<'_> {
    /// Calls `job` on some workers, which between them get all parts of `items`. A job may stop early
    /// only if all later parts are unwanted.
    #[inline]
    pub(super) fn divide<I: Items>(
        &self,
        items: I,
        cuts: Cuts,
        job: impl Fn(Parts<'_, '_, I>) + Sync,
    ) -> Result<(), Error> {
        let (source, len) = items.open()?;
        self.run_team(len, cuts, &|portion| {
            job(Parts {
                source: &source,
                portion,
            })
        })
    }

    /// Calls `visit` with the number and the items of each chunk of `size` items, which is not zero.
    pub(super) fn visit_chunks<I: Items>(
        &self,
        items: I,
        size: usize,
        visit: impl Fn(usize, I::Part) + Sync,
    ) -> Result<(), Error> {
        let (source, len) = items.open()?;
        self.run_team(len.div_ceil(size), Cuts::Anywhere, &|portion| {
            for chunk in std::iter::from_fn(|| portion.next()).flatten() {
                let start = chunk * size;
                // SAFETY: a team gives out each chunk once, and no chunk is empty.
                visit(chunk, unsafe {
                    I::part(&source, start..start + size.min(len - start))
                });
            }
        })
    }
}
