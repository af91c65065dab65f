//! Loading memory before it is needed.

#![allow(unsafe_code)]

/// Starts loading what a walk upwards from `place` will need a little later. The processor does not
/// look ahead across pages by itself.
#[inline]
pub(crate) fn prefetch_beyond<T>(place: *const T) {
    const AHEAD: usize = 2048;
    let _address = place.cast::<i8>().wrapping_add(AHEAD);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch accepts any address, and every x86-64 has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
    }
}
