//! One clear compiler error for sharing a type that is not `Sync`, in place of one for each field.

#![allow(unsafe_code)]

use super::{Graph, Runtime};

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be shared between threads",
    note = "take what is needed from it first, such as `&graph[slot]` or `runtime.executor()`"
)]
#[allow(unreachable_pub)]
pub trait NeverShared {}

// SAFETY: nothing implements the bound. Indexing lends values that need not be `Sync`.
#[doc(hidden)]
unsafe impl Sync for Graph<'_> where Self: NeverShared {}

// SAFETY: nothing implements the bound.
#[doc(hidden)]
unsafe impl Sync for Runtime<'_, '_> where Self: NeverShared {}
