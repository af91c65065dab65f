//! The planes that neighbouring ranks lend each other.
//!
//! A rank's first and last slab, the *edges*, step first, and their outer planes travel while the
//! other slabs step. Beyond each edge lies a *ghost*: a slab that holds the neighbour's plane. Both
//! ranks compute the face between them, so a step takes one message each way.
//!
//! Edges of one plane would leave more time for the messages, but each further slab costs as much
//! as several planes.

use std::future::poll_fn;

use super::slab::Slab;
use crate::error::{Error, Result};
use crate::ranks::{Ranks, Tag};

/// One end of a rank's planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Before,
    After,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Before, Self::After];

    /// A step needs only positions. Gauss's law also needs the velocities of the plane before, so
    /// those are sent if the state `is_observed`.
    pub(super) fn send(self, ranks: &Ranks, edge: &Slab, is_observed: bool) -> Result<()> {
        let (tag, x, parts) = match self {
            Self::Before => (Tag::FirstPlane, 0, 1),
            Self::After => (
                Tag::LastPlane,
                edge.planes.len() - 1,
                1 + usize::from(is_observed),
            ),
        };
        let mut message = Vec::with_capacity(parts * edge.ny() * edge.positions.row_bytes(0).len());
        for rows in &[&edge.positions, &edge.velocities][..parts] {
            for y in 0..edge.ny() {
                message.extend_from_slice(rows.row_bytes(edge.row(x, y)));
            }
        }
        ranks.send(self.neighbour(ranks), tag, message)
    }

    pub(super) async fn arrival(self, ranks: Ranks) -> Result<Vec<u8>> {
        let (from, tag) = (self.neighbour(&ranks), self.incoming());
        poll_fn(|cx| ranks.poll_receive(from, tag, cx)).await
    }

    /// Waits for the neighbour's edge outside the graph.
    pub(super) fn receive(self, ranks: &Ranks, ghost: &mut Slab) -> Result<()> {
        let message = ranks.receive(self.neighbour(ranks), self.incoming())?;
        self.unpack(ranks, &message, ghost)
    }

    pub(super) fn unpack(self, ranks: &Ranks, message: &[u8], ghost: &mut Slab) -> Result<()> {
        let len = ghost.positions.bytes_mut().len();
        if message.len() != len && message.len() != 2 * len {
            return Err(Error::garbled(self.neighbour(ranks)));
        }
        let rows = [&mut ghost.positions, &mut ghost.velocities];
        for (rows, bytes) in rows.into_iter().zip(message.chunks_exact(len)) {
            rows.bytes_mut().copy_from_slice(bytes);
        }
        Ok(())
    }

    fn neighbour(self, ranks: &Ranks) -> usize {
        match self {
            Self::Before => (ranks.own + ranks.count - 1) % ranks.count,
            Self::After => (ranks.own + 1) % ranks.count,
        }
    }

    fn incoming(self) -> Tag {
        match self {
            Self::Before => Tag::LastPlane,
            Self::After => Tag::FirstPlane,
        }
    }
}
