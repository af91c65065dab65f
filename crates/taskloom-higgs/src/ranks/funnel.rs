//! Bringing output to the first rank. It asks for each piece, so that none pile up there.

use std::mem;

use super::{Ranks, Tag};
use crate::error::Result;

/// Large enough to hide the time that asking takes.
const PIECE_BYTES: usize = 1 << 20;

impl Ranks {
    /// Returns one piece from each rank on the first, and nothing on the others.
    pub(crate) fn gather(&self, tag: Tag, piece: Vec<u8>) -> Result<Vec<Vec<u8>>> {
        if !self.is_first() {
            return self.offer(tag, piece).map(|()| Vec::new());
        }
        (1..self.count).try_for_each(|rank| self.ask(rank, tag))?;
        let others = (1..self.count).map(|rank| self.receive(rank, tag));
        [Ok(piece)].into_iter().chain(others).collect()
    }

    /// Passes what `produce` gives to the first rank, which must [download](Self::download) it.
    pub(crate) fn upload(
        &self,
        tag: Tag,
        produce: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let mut piece = Vec::new();
        produce(&mut |bytes| {
            piece.extend_from_slice(bytes);
            match piece.len() {
                ..PIECE_BYTES => Ok(()),
                len => self.offer(tag, mem::replace(&mut piece, Vec::with_capacity(len))),
            }
        })?;
        if !piece.is_empty() {
            self.offer(tag, piece)?;
        }
        // An empty piece is the end.
        self.offer(tag, Vec::new())
    }

    /// Takes the upload of each other rank in turn.
    pub(crate) fn download(
        &self,
        tag: Tag,
        mut consume: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        for rank in 1..self.count {
            self.ask(rank, tag)?;
            loop {
                let piece = self.receive(rank, tag)?;
                if piece.is_empty() {
                    break;
                }
                self.ask(rank, tag)?;
                consume(&piece)?;
            }
        }
        Ok(())
    }

    fn ask(&self, rank: usize, tag: Tag) -> Result<()> {
        self.send(rank, tag, Vec::new())
    }

    fn offer(&self, tag: Tag, piece: Vec<u8>) -> Result<()> {
        self.receive(0, tag)?;
        self.send(0, tag, piece)
    }
}
