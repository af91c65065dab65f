//! Attempts to break the invariants of `unsafe` code from safe code. Some would show a fault only under
//! a memory checker, so CI runs these under valgrind too.

mod destructors;
mod forgetting;
mod layouts;
mod lies;
mod reentry;
