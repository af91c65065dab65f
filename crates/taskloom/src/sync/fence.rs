//! Asymmetric fences.
//!
//! Several protocols of the executor have the shape "store my flag, fence, load yours" on both
//! sides, where one side runs once a task and the other almost never. A [`light`] fence pairs with
//! a [`heavy`] one as two `SeqCst` fences would, but costs nothing: the heavy side has the kernel
//! interrupt the process's running threads, which orders their accesses for them. Two light fences
//! order nothing.
//!
//! Linux provides this as `membarrier(2)`. Elsewhere, or if the call is refused, both sides are
//! ordinary fences.

use super::Ordering::SeqCst;

pub(crate) use platform::{compiler, is_asymmetric, prepare};

/// An ordinary sequentially consistent fence.
#[inline]
pub(crate) fn full() {
    super::backend::sync::atomic::fence(SeqCst);
}

/// The frequent side of a pair.
#[inline]
pub(crate) fn light() {
    if is_asymmetric() { compiler() } else { full() }
}

/// The rare side of a pair. Takes microseconds.
pub(crate) fn heavy() {
    full();
    if is_asymmetric() {
        platform::fence_all_threads();
        full();
    }
}

#[cfg(all(target_os = "linux", not(taskloom_loom), not(miri)))]
#[allow(unsafe_code)]
mod platform {
    use std::sync::Once;
    use std::sync::atomic::{AtomicBool, Ordering, compiler_fence};

    /// Settled before the first executor exists, so every user of a fence sees one value.
    static REGISTERED: AtomicBool = AtomicBool::new(false);

    /// Asks the kernel for heavy fences. In a process that already has several threads the first
    /// call takes some milliseconds.
    pub(crate) fn prepare() {
        static PREPARE: Once = Once::new();
        PREPARE.call_once(|| {
            let works = membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
                && membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED);
            REGISTERED.store(works, Ordering::Relaxed);
        });
    }

    #[inline]
    pub(crate) fn is_asymmetric() -> bool {
        REGISTERED.load(Ordering::Relaxed)
    }

    /// A light fence for callers that have already checked [`is_asymmetric`].
    #[inline]
    pub(crate) fn compiler() {
        compiler_fence(Ordering::SeqCst);
    }

    pub(super) fn fence_all_threads() {
        while !membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) {
            let error = std::io::Error::last_os_error();
            if error.kind() != std::io::ErrorKind::OutOfMemory {
                // Other threads already rely on it, so there is no safe way on.
                eprintln!("taskloom: membarrier(2) worked at first but now fails: {error}");
                std::process::abort();
            }
            std::thread::yield_now();
        }
    }

    fn membarrier(command: libc::c_int) -> bool {
        // SAFETY: the call takes three integers and touches no memory of the process.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
    }
}

#[cfg(all(any(not(target_os = "linux"), miri), not(taskloom_loom)))]
mod platform {
    pub(crate) fn prepare() {}

    #[inline]
    pub(crate) fn is_asymmetric() -> bool {
        false
    }

    #[inline]
    pub(crate) fn compiler() {
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    }

    pub(super) fn fence_all_threads() {}
}

/// Loom has no asymmetric fence. A model runs either as a platform without one, or as a platform
/// with one whose light side is a real fence.
#[cfg(taskloom_loom)]
pub(crate) mod platform {
    use std::cell::Cell;

    // All threads of a model share one thread of the system, and so this value.
    std::thread_local!(pub(crate) static ASYMMETRIC: Cell<bool> = const { Cell::new(false) });

    pub(crate) fn prepare() {}

    pub(crate) fn is_asymmetric() -> bool {
        ASYMMETRIC.get()
    }

    pub(crate) fn compiler() {
        if is_asymmetric() {
            super::full();
        }
    }

    pub(super) fn fence_all_threads() {}
}
