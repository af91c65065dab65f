//! The synchronisation types of the crate, in one place so that loom can replace them.

pub(crate) mod fence;
#[cfg(all(test, taskloom_loom))]
pub(crate) mod model;
mod parking;
mod spin;
#[cfg(all(test, taskloom_traffic))]
pub(crate) mod traffic;

use std::ops::Deref;
use std::sync::{PoisonError, TryLockError};
use std::time::Duration;

#[cfg(taskloom_loom)]
use loom as backend;
#[cfg(not(taskloom_loom))]
use std as backend;

#[cfg(not(all(test, taskloom_traffic)))]
use backend::sync::atomic;
#[cfg(all(test, taskloom_traffic))]
use traffic as atomic;

pub(crate) use atomic::{AtomicBool, AtomicI64, AtomicPtr, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use backend::sync::MutexGuard;
pub(crate) use backend::sync::atomic::Ordering;
pub(crate) use backend::thread;
pub(crate) use parking::{Unparker, park};
pub(crate) use spin::{Spin, spin_for};

/// Whether this build runs under loom, which has no clock and cannot explore spin loops.
pub(crate) const MODELLED: bool = cfg!(taskloom_loom);

/// Declares a thread-local with a constant initial value.
macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        #[cfg(not(taskloom_loom))]
        std::thread_local!(static $name: $type = const { $value });
        #[cfg(taskloom_loom)]
        loom::thread_local!(static $name: $type = $value);
    };
}
pub(crate) use per_thread;

/// A mutex without poisoning: no lock of this crate is held across a broken invariant.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(backend::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(backend::sync::Mutex::new(value))
    }

    #[cfg_attr(taskloom_traffic, track_caller)]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        #[cfg(all(test, taskloom_traffic))]
        traffic::note_write(self);
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a lock that is held for microseconds at most, spinning before it sleeps. A worker that
    /// sleeps may well be woken on the CPU of the one that held the lock, and stay there.
    #[inline]
    #[cfg_attr(taskloom_traffic, track_caller)]
    pub(crate) fn lock_busily(&self) -> MutexGuard<'_, T> {
        #[cfg(all(test, taskloom_traffic))]
        traffic::note_write(self);
        if MODELLED {
            return self.lock();
        }
        self.try_lock().unwrap_or_else(|| self.spin_for_lock())
    }

    #[inline]
    fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    #[cold]
    fn spin_for_lock(&self) -> MutexGuard<'_, T> {
        let mut spin = Spin::default();
        while spin.pause() {
            if let Some(guard) = self.try_lock() {
                return guard;
            }
        }
        self.lock()
    }
}

/// The condition variable that goes with [`Mutex`].
#[derive(Debug, Default)]
pub(crate) struct Condvar(backend::sync::Condvar);

impl Condvar {
    pub(crate) fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.0.wait(guard).unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for at most `limit`. Under loom the limit expires at once.
    pub(crate) fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        limit: Duration,
    ) -> MutexGuard<'a, T> {
        if MODELLED {
            return guard;
        }
        let waited = self.0.wait_timeout(guard, limit);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    pub(crate) fn notify_one(&self) {
        self.0.notify_one();
    }

    pub(crate) fn notify_all(&self) {
        self.0.notify_all();
    }
}

#[cfg(taskloom_loom)]
pub(crate) use loom::cell::UnsafeCell;

/// `std`'s cell with loom's interface, which shows the model where each access starts and ends.
#[cfg(not(taskloom_loom))]
#[derive(Debug, Default)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(taskloom_loom))]
impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Gives a value cache lines of its own. Two lines, because x86 prefetches them in pairs.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Padded<T>(pub(crate) T);

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}
