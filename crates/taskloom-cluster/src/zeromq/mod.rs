//! The transport of daemons and their clients.
//!
//! The Rust implementations of ZeroMQ lack CURVE or are young, and the usual binding builds the library
//! without it. So `library` loads the system's `libzmq`, and `socket` wraps the few calls needed.
//!
//! A daemon has a ROUTER socket, and its client a DEALER. Each message of the protocol is one ZeroMQ
//! message, cut anywhere into parts of at most 1 MiB.

mod address;
mod dealers;
mod library;
mod router;
mod socket;

pub(crate) use address::{Side, resolve};
pub(crate) use dealers::Dealers;
pub(crate) use library::{Key, generate_secret, public_of};
pub(crate) use router::Router;
