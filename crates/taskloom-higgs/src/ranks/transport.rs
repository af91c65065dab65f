//! What a simulation needs from MPI, or from whatever else connects its ranks.

use std::io;
use std::task::{Context, Poll};

/// Carries messages between the *ranks* that [share a lattice](crate::SimulationBuilder::transport).
///
/// Messages from one rank to another with the same tag arrive in the order in which they were sent.
/// Tags are below 128. No rank sends to itself.
///
/// A simulation does not tell the other ranks when it fails. Its owner must then end them, as
/// `MPI_Abort` does, or make their receives fail.
pub trait Transport: Send + Sync + 'static {
    /// The number of this rank, counted from 0.
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn ranks(&self) -> usize;

    /// Starts to send a message, without waiting for the receiver. A simulation has only a few
    /// messages on their way to any one rank.
    ///
    /// # Errors
    /// The message cannot be delivered.
    fn send(&self, to: usize, tag: u8, message: Vec<u8>) -> io::Result<()>;

    /// Takes the next message from a rank with a tag, or arranges for `cx` to be woken when it has
    /// come. Only the latest waker for each rank and tag needs to be kept.
    ///
    /// # Errors
    /// No such message can come any more.
    fn poll_receive(&self, from: usize, tag: u8, cx: &mut Context<'_>)
    -> Poll<io::Result<Vec<u8>>>;
}

/// The transport of a simulation that has the whole lattice.
pub(crate) struct Alone;

impl Transport for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn send(&self, _: usize, _: u8, _: Vec<u8>) -> io::Result<()> {
        Err(io::ErrorKind::NotConnected.into())
    }

    fn poll_receive(&self, _: usize, _: u8, _: &mut Context<'_>) -> Poll<io::Result<Vec<u8>>> {
        Poll::Ready(Err(io::ErrorKind::NotConnected.into()))
    }
}
