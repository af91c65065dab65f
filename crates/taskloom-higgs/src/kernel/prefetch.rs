//! Asking for memory before it is needed.
//!
//! The processor's own prefetcher stops at every page, and rests while the kernel computes.

/// The numbers in a cache line.
const LINE: usize = 16;

/// Hints that `len` numbers will be read, starting `offset` after the start of `row`. They may reach
/// beyond it.
#[inline(always)]
pub(super) fn prefetch(row: &[f32], offset: usize, len: usize) {
    for line in 0..len.div_ceil(LINE) {
        hint(row.as_ptr().wrapping_add(offset + line * LINE));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn hint(address: *const f32) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

    fearless_simd::kernel!(
        #[inline(always)]
        fn prefetch_line(sse: Sse2, address: *const f32) {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
    );
    if let Some(sse) = fearless_simd::Level::baseline().as_sse2() {
        prefetch_line(sse, address);
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn hint(_: *const f32) {}
