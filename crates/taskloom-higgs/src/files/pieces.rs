//! Turning sites into bytes a piece at a time, for a file or for the rank that writes it.

use std::io;

use crate::error::Result;

/// Stays in the second-level cache.
const PIECE_BYTES: usize = 1 << 16;

/// Takes the pieces, in order.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

pub(super) fn encode<T>(
    mut items: impl Iterator<Item = T>,
    sink: Sink<'_>,
    mut write: impl FnMut(T, &mut Vec<u8>) -> io::Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    items.try_for_each(|item| {
        write(item, &mut piece).expect("writing to memory does not fail");
        if piece.len() >= PIECE_BYTES {
            sink(&piece)?;
            piece.clear();
        }
        Ok(())
    })?;
    sink(&piece)
}
