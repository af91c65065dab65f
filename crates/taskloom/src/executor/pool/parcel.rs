//! Memory for closures on their way to another thread.
//!
//! A general allocator is slow when one thread allocates and another frees. So each thread cuts
//! parcels from a page of its own, and a page is freed by whoever unpacks its last parcel. The page's
//! count starts high and is corrected when its thread moves on, so packing needs no atomic operation.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use crate::sync::Ordering::AcqRel;
use crate::sync::{AtomicUsize, MODELLED};

const PAGE_WORDS: usize = 1000;
/// Larger parcels are boxed.
const MAX_PARCEL_WORDS: usize = 32;
/// More than a page has parcels.
const CREDIT: usize = PAGE_WORDS + 1;

type Word = MaybeUninit<u64>;

#[repr(C)]
struct Page {
    /// The parcels not yet unpacked, plus what is left of the credit while the page is in use.
    count: AtomicUsize,
    words: [Word; PAGE_WORDS],
}

/// # Safety
/// The caller owns `amount` of the page's count.
#[inline]
unsafe fn release(page: NonNull<Page>, amount: usize) {
    // SAFETY: the caller's share keeps the page alive until this update; the last one owns it.
    unsafe {
        if (*page.as_ptr()).count.fetch_sub(amount, AcqRel) == amount {
            drop(Box::from_raw(page.as_ptr()));
        }
    }
}

/// The page that a thread is filling.
struct Cutter {
    page: Cell<Option<NonNull<Page>>>,
    used_words: Cell<usize>,
    credit: Cell<usize>,
}

thread_local! {
    static CUTTER: Cutter = const {
        Cutter { page: Cell::new(None), used_words: Cell::new(0), credit: Cell::new(0) }
    };
}

impl Cutter {
    #[inline]
    fn cut(&self, words: usize) -> (NonNull<Page>, NonNull<Word>) {
        let page = match self.page.get() {
            Some(page) if self.used_words.get() + words <= PAGE_WORDS => page,
            _ => self.turn_page(),
        };
        let start = self.used_words.replace(self.used_words.get() + words);
        self.credit.set(self.credit.get() - 1);
        // SAFETY: the credit keeps the page alive, and the words are within it.
        let place = unsafe {
            NonNull::new_unchecked(&raw mut (*page.as_ptr()).words)
                .cast::<Word>()
                .add(start)
        };
        (page, place)
    }

    #[cold]
    fn turn_page(&self) -> NonNull<Page> {
        self.leave_page();
        let page = NonNull::from(Box::leak(Box::<Page>::new_uninit())).cast::<Page>();
        // SAFETY: the page was just allocated, and its words need no value.
        unsafe { (&raw mut (*page.as_ptr()).count).write(AtomicUsize::new(CREDIT)) };
        self.page.set(Some(page));
        self.used_words.set(0);
        self.credit.set(CREDIT);
        page
    }

    fn leave_page(&self) {
        if let Some(page) = self.page.take() {
            // SAFETY: this is the credit that no parcel has used.
            unsafe { release(page, self.credit.get()) };
        }
    }
}

impl Drop for Cutter {
    fn drop(&mut self) {
        self.leave_page();
    }
}

/// A value in a page, or in a box if it has no page. The value comes first.
#[repr(C)]
pub(crate) struct Parcel<T> {
    value: T,
    page: Option<NonNull<Page>>,
}

impl<T> Parcel<T> {
    /// Stores `value` until [`unpack`](Self::unpack).
    #[inline]
    pub(crate) fn pack(value: T) -> NonNull<T> {
        let words = size_of::<Self>().div_ceil(size_of::<Word>());
        let fits =
            !MODELLED && words <= MAX_PARCEL_WORDS && align_of::<Self>() <= align_of::<Word>();
        match fits.then(|| CUTTER.try_with(|cutter| cutter.cut(words))) {
            Some(Ok((page, place))) => {
                // SAFETY: the place is unused, and large and aligned enough.
                unsafe {
                    place.cast().write(Self {
                        value,
                        page: Some(page),
                    })
                };
                place.cast()
            }
            _ => NonNull::from(Box::leak(Box::new(Self { value, page: None }))).cast(),
        }
    }

    /// # Safety
    /// `value` comes from [`pack`](Self::pack), and is unpacked once.
    #[inline]
    pub(crate) unsafe fn unpack(value: NonNull<T>) -> T {
        let parcel = value.cast::<Self>();
        // SAFETY: the caller's promise. The value is moved out before its memory is given up.
        unsafe {
            match (*parcel.as_ptr()).page {
                Some(page) => {
                    let value = value.read();
                    release(page, 1);
                    value
                }
                None => Box::from_raw(parcel.as_ptr()).value,
            }
        }
    }
}
