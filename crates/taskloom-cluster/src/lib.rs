//! Runs the graphs of Taskloom's [stream engine](taskloom_stream) across machines.
//!
//! | Where | See |
//! |---|---|
//! | Workstations that run a [`Daemon`] | [`Remotes`] |
//! | The ranks of an MPI job | [`Communicator`] and [`run_on_ranks`] |
//!
//! Both have the same two [`Mode`]s, and give the output that one process would.
//!
//! ```no_run
//! use taskloom::Executor;
//! use taskloom_cluster::{Mode, Remotes};
//! use taskloom_stream::{Scheduler, TaskGraph};
//!
//! let line = "read path=sinograms ! fft ! filter ! ifft ! backproject ! write filename=slices.tif";
//! let graph = TaskGraph::parse(line, &taskloom_imaging::registry())?;
//! let scheduler = Scheduler::new(&Executor::new());
//! Remotes::new(["tcp://127.0.0.1:5555"]).run(&scheduler, &graph, Mode::Stream)?;
//! # Ok::<(), taskloom_stream::Error>(())
//! ```
//!
//! Building this crate needs no system library. ZeroMQ's `libzmq` is loaded when a daemon, a client
//! or a secret key first needs it.

// One `head` leads a run, and each `worker` serves it. They speak the protocol of `wire` over a
// `transport`, which is `ranks` or `zeromq`.
mod daemon;
mod head;
mod keys;
mod mode;
mod ranks;
mod remotes;
mod transport;
mod wire;
mod worker;
mod zeromq;

pub use daemon::{Daemon, DaemonBuilder};
pub use keys::{PublicKey, SecretKey};
pub use mode::{Mode, ParseModeError};
pub use ranks::{Communicator, run_on_ranks};
pub use remotes::Remotes;

/// Locks a mutex whose contents stay consistent when a holder panics.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/cluster.md")]
struct Manual;
