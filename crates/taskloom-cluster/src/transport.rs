//! What the protocol needs of a network.

use std::io;
use std::task::Waker;
use std::time::Duration;

/// The longest wait for a message, and so the time in which an abort is noticed.
pub(crate) const PATIENCE: Duration = Duration::from_millis(50);

pub(crate) enum Event {
    Message(Vec<u8>),
    /// The peer is gone, for this reason. Nothing more comes from it.
    Lost(String),
}

/// Whole messages, in order for each peer. One thread drives it.
pub(crate) trait Transport {
    type Peer;

    /// Returns at once. The protocol limits what is on its way.
    fn send(&mut self, peer: &Self::Peer, message: Vec<u8>) -> io::Result<()>;

    /// The next event, or nothing after [`PATIENCE`] or a wake-up.
    fn receive(&mut self) -> io::Result<Option<(Self::Peer, Event)>>;

    /// Ends the current or the next wait in `receive`.
    fn waker(&self) -> Waker;
}
