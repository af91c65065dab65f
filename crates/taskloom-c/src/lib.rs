//! Taskloom's image streams as a C library. `include/taskloom.h` is generated from these files,
//! comments included, and `docs/c.md` is the manual.
//!
//! Every function runs inside `error::attempt`, so no panic reaches C. Its caller promises that each
//! pointer is null or valid, which is all that the `unsafe` blocks here rely on.
#![allow(unsafe_code)]
#![allow(unreachable_pub, reason = "cbindgen writes only public items")]

mod argument;
mod callback;
mod error;
mod graph;
mod memory;
mod registry;
mod scheduler;
mod task;
mod thread;

/// Locks a mutex whose contents stay consistent when a holder panics.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
