//! Ranges of integers as sequences, without overflow at the limits of their type.
#![allow(
    unsafe_code,
    reason = "`Items::part` is an unsafe method, but safe here"
)]

use std::ops::{Range, RangeInclusive};

use super::items::Sealed;
use super::{Items, invalid};
use crate::Error;

/// The primitive integers of up to 64 bits. The trait is sealed.
pub trait Integer: Copy + Send + Sync + sealed::Arithmetic {}

mod sealed {
    use std::ops::Range;

    pub trait Arithmetic: Sized {
        fn widen(self) -> i128;
        /// `self + count * step`, modulo the size of the type.
        fn advance(self, count: usize, step: isize) -> Self;
        fn iterate(range: Range<Self>) -> impl Iterator<Item = Self>;
    }
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Integer for $type {}

        impl sealed::Arithmetic for $type {
            #[inline]
            fn widen(self) -> i128 {
                self as i128
            }

            #[inline]
            fn advance(self, count: usize, step: isize) -> Self {
                self.wrapping_add((count as Self).wrapping_mul(step as Self))
            }

            #[inline]
            fn iterate(range: Range<Self>) -> impl Iterator<Item = Self> {
                range
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

#[inline]
fn length(count: i128) -> Result<usize, Error> {
    usize::try_from(count.max(0))
        .map_err(|_| invalid(format!("a range of {count} items is too long")))
}

impl<I> Sealed for Range<I> {}

impl<I: Integer> Items for Range<I> {
    type Item = I;
    type Part = Self;
    type Source = I;

    #[inline]
    fn open(self) -> Result<(I, usize), Error> {
        Ok((self.start, length(self.end.widen() - self.start.widen())?))
    }

    #[inline]
    unsafe fn part(start: &I, range: Range<usize>) -> Self {
        start.advance(range.start, 1)..start.advance(range.end, 1)
    }

    #[inline]
    fn iterate(part: Self) -> impl Iterator<Item = I> {
        I::iterate(part)
    }
}

impl<I> Sealed for RangeInclusive<I> {}

impl<I: Integer + PartialOrd> Items for RangeInclusive<I> {
    type Item = I;
    type Part = Self;
    type Source = I;

    #[inline]
    fn open(self) -> Result<(I, usize), Error> {
        let count = self.end().widen() - self.start().widen() + 1;
        Ok((
            *self.start(),
            if self.is_empty() { 0 } else { length(count)? },
        ))
    }

    #[inline]
    unsafe fn part(start: &I, range: Range<usize>) -> Self {
        start.advance(range.start, 1)..=start.advance(range.end - 1, 1)
    }

    #[inline]
    fn iterate(part: Self) -> impl Iterator<Item = I> {
        let (first, last) = part.into_inner();
        let len = (last.widen() - first.widen() + 1) as usize;
        (0..len).map(move |count| first.advance(count, 1))
    }
}

/// The integers from a start towards an end, which is left out, in steps up or down.
///
/// It is an iterator, and a sequence for the [parallel algorithms](super::Parallel). If the step leads
/// away from the end, it is empty. A step of zero is an error there, and empty as an iterator.
///
/// ```
/// use taskloom::Steps;
///
/// assert!(Steps::new(10u8, 0, -3).eq([10, 7, 4, 1]));
/// assert!(Steps::new(i8::MIN, i8::MAX, 200).eq([-128, 72]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Steps<I> {
    next: I,
    step: isize,
    remaining: u64,
}

impl<I: Integer> Steps<I> {
    /// `start`, `start + step`, and so on, while that is short of `end`.
    pub fn new(start: I, end: I, step: isize) -> Self {
        let distance = (end.widen() - start.widen()) * step.signum() as i128;
        let remaining = u64::try_from(distance)
            .unwrap_or(0)
            .div_ceil(step.unsigned_abs().max(1) as u64);
        Self {
            next: start,
            step,
            remaining,
        }
    }
}

impl<I: Integer> Iterator for Steps<I> {
    type Item = I;

    #[inline]
    fn next(&mut self) -> Option<I> {
        self.remaining = self.remaining.checked_sub(1)?;
        let after = self.next.advance(1, self.step);
        Some(std::mem::replace(&mut self.next, after))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = usize::try_from(self.remaining).ok();
        (len.unwrap_or(usize::MAX), len)
    }
}

impl<I: Integer> ExactSizeIterator for Steps<I> {}

impl<I: Integer> std::iter::FusedIterator for Steps<I> {}

impl<I> Sealed for Steps<I> {}

impl<I: Integer> Items for Steps<I> {
    type Item = I;
    type Part = Self;
    type Source = Self;

    #[inline]
    fn open(self) -> Result<(Self, usize), Error> {
        if self.step == 0 {
            return Err(invalid("the step of a range must not be zero"));
        }
        let len = length(self.remaining.into())?;
        Ok((self, len))
    }

    #[inline]
    unsafe fn part(whole: &Self, range: Range<usize>) -> Self {
        Self {
            next: whole.next.advance(range.start, whole.step),
            step: whole.step,
            remaining: range.len() as u64,
        }
    }

    #[inline]
    fn iterate(part: Self) -> impl Iterator<Item = I> {
        (0..part.remaining as usize).map(move |count| part.next.advance(count, part.step))
    }
}
