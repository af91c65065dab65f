//! Identities that tie handles to the graph that made them.

use std::cell::Cell;
use std::num::NonZeroU64;
use std::sync::atomic::{AtomicU64, Ordering};

/// A number that is never given out twice in a process. Slots rely on this for type safety.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Identity(NonZeroU64);

impl Identity {
    #[inline]
    pub(super) fn fresh() -> Self {
        thread_local!(static NEXT: Cell<u64> = const { Cell::new(0) });

        let mut number = NEXT.get();
        if number.is_multiple_of(BLOCK) {
            number = fresh_block();
        }
        NEXT.set(number + 1);
        Self(NonZeroU64::new(number).expect("blocks start at one"))
    }
}

/// Threads draw numbers in blocks, so that building many small graphs shares no cache line.
const BLOCK: u64 = 1 << 16;

/// The first number of a block.
#[cold]
fn fresh_block() -> u64 {
    static NEXT_BLOCK: AtomicU64 = AtomicU64::new(1);
    let block = NEXT_BLOCK.fetch_add(1, Ordering::Relaxed);
    assert!(block < u64::MAX / BLOCK, "graph identities are used up");
    block * BLOCK
}

impl Default for Identity {
    fn default() -> Self {
        Self::fresh()
    }
}
