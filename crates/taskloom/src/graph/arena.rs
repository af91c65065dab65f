//! Packed storage for closures and slot values, which never move once stored.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

type Word = MaybeUninit<u64>;

/// Larger values get an allocation of their own, as do values aligned beyond a word.
const MAX_PACKED_BYTES: usize = 256;
const FIRST_CHUNK_WORDS: usize = 64;
const MAX_CHUNK_WORDS: usize = 8192;

/// The words that a value takes in the arena, or `None` if it is boxed.
#[inline]
fn packed_words(layout: Layout) -> Option<usize> {
    let fits = (1..=MAX_PACKED_BYTES).contains(&layout.size());
    (fits && layout.align() <= align_of::<Word>())
        .then(|| layout.size().div_ceil(size_of::<Word>()))
}

/// Owns a value as a `Box` does, but not the arena's memory that holds it.
pub(super) struct Stored<T: ?Sized>(NonNull<T>);

// SAFETY: it owns the value exclusively.
unsafe impl<T: ?Sized + Send> Send for Stored<T> {}

impl<T: ?Sized> Stored<T> {
    /// # Safety
    /// `value` comes from [`Arena::store`], has no other owner, and the arena is neither reset nor
    /// dropped before the result is.
    #[inline]
    pub(super) unsafe fn own(value: NonNull<T>) -> Self {
        Self(value)
    }

    #[inline]
    pub(super) fn as_ptr(&self) -> NonNull<T> {
        self.0
    }

    fn packed_words(&self) -> Option<usize> {
        // SAFETY: the value is alive, and only the graph's exclusive owner drops or releases it.
        packed_words(Layout::for_value(unsafe { self.0.as_ref() }))
    }
}

impl<T: ?Sized> Drop for Stored<T> {
    #[inline]
    fn drop(&mut self) {
        match self.packed_words() {
            // SAFETY: this is the value's only owner.
            Some(_) => unsafe { self.0.drop_in_place() },
            // SAFETY: `Arena::store` boxed it, judging by the same layout.
            None => drop(unsafe { Box::from_raw(self.0.as_ptr()) }),
        }
    }
}

/// A bump allocator that reuses released places, so that endless editing needs bounded memory.
#[derive(Default)]
pub(super) struct Arena {
    /// Raw, because moving a `Box` would invalidate the pointers into it.
    chunks: Vec<NonNull<[Word]>>,
    /// The unused end of the last chunk.
    spare: Option<NonNull<[Word]>>,
    /// Released places, indexed by their size in words.
    released: Vec<Vec<NonNull<Word>>>,
    /// Whether dropping some value that was stored does anything.
    needs_drop: bool,
}

// SAFETY: the arena owns plain memory; the values in it belong to their `Stored`.
unsafe impl Send for Arena {}

impl Arena {
    /// Moves `value` to its permanent place. It leaks unless it is given to [`Stored::own`].
    #[inline]
    pub(super) fn store<T>(&mut self, value: T) -> NonNull<T> {
        self.needs_drop |= std::mem::needs_drop::<T>();
        let Some(words) = packed_words(Layout::new::<T>()) else {
            self.needs_drop |= size_of::<T>() > 0;
            return NonNull::from(Box::leak(Box::new(value)));
        };
        let place = match self.spare {
            Some(spare) if spare.len() >= words && self.released.is_empty() => {
                self.cut(spare, words)
            }
            _ => self.find_place(words),
        }
        .cast::<T>();
        // SAFETY: the place is unused, and `packed_words` checked its size and alignment.
        unsafe { place.write(value) };
        place
    }

    #[inline(never)]
    fn find_place(&mut self, words: usize) -> NonNull<Word> {
        if let Some(place) = self.released.get_mut(words).and_then(Vec::pop) {
            return place;
        }
        let spare = match self.spare {
            Some(spare) if spare.len() >= words => spare,
            _ => self.grow(),
        };
        self.cut(spare, words)
    }

    #[inline]
    fn cut(&mut self, spare: NonNull<[Word]>, words: usize) -> NonNull<Word> {
        let place = spare.cast::<Word>();
        // SAFETY: `spare` holds at least `words`; even the first chunk fits the largest value.
        let rest = unsafe { place.add(words) };
        self.spare = Some(NonNull::slice_from_raw_parts(rest, spare.len() - words));
        place
    }

    #[cold]
    fn grow(&mut self) -> NonNull<[Word]> {
        const { assert!(FIRST_CHUNK_WORDS * size_of::<Word>() >= MAX_PACKED_BYTES) };
        let words = match self.chunks.last() {
            Some(last) => (last.len() * 2).min(MAX_CHUNK_WORDS),
            None => FIRST_CHUNK_WORDS,
        };
        let chunk = NonNull::from(Box::leak(Box::<[u64]>::new_uninit_slice(words)));
        self.chunks.push(chunk);
        chunk
    }

    /// Drops `value` and keeps its place for another.
    ///
    /// # Safety
    /// This arena stored `value`.
    pub(super) unsafe fn release<T: ?Sized>(&mut self, value: Stored<T>) {
        let (words, place) = (value.packed_words(), value.as_ptr().cast());
        drop(value);
        if let Some(words) = words {
            if self.released.len() <= words {
                self.released.resize_with(words + 1, Vec::new);
            }
            self.released[words].push(place);
        }
    }

    /// Drops `values`, and frees all memory but the first chunk, which starts over.
    ///
    /// # Safety
    /// `values` are all that this arena stores.
    #[inline(always)]
    pub(super) unsafe fn reset<T: ?Sized>(&mut self, values: &mut Vec<Stored<T>>) {
        if self.needs_drop {
            values.clear();
            self.needs_drop = false;
        }
        // SAFETY: a vector can always be cut to nothing.
        unsafe { values.set_len(0) };
        self.spare = self.chunks.first().copied();
        if self.chunks.len() > 1 || !self.released.is_empty() {
            self.free_chunks_after(1);
        }
    }

    #[cold]
    fn free_chunks_after(&mut self, kept: usize) {
        self.released.clear();
        for chunk in self.chunks.drain(kept.min(self.chunks.len())..) {
            // SAFETY: `grow` leaked this box, and the list held its only owning pointer.
            drop(unsafe { Box::from_raw(chunk.as_ptr()) });
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        self.free_chunks_after(0);
    }
}
