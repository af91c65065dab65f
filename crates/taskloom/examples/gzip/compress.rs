//! The pipeline: read blocks in turn, deflate many at once, write them in order.
//!
//! Each block is deflated by itself and padded to a whole byte, so the blocks join into one deflate
//! stream. The output is thus a single gzip member (RFC 1952), the same with any number of workers.

use std::io::{self, Read, Write};

use flate2::{Compress, Compression, Crc, FlushCompress};
use taskloom::{Executor, TypedPipeline};

use crate::Result;

/// Long beside deflate's 32 KiB window, so that little is lost by starting each block afresh.
pub(crate) const BLOCK_SIZE: usize = 256 << 10;
/// Spare lines keep the workers busy while a slow block holds up the writer.
pub(crate) const LINES_PER_WORKER: usize = 4;

/// Deflate, with no name, time or system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/// An empty deflate block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

#[derive(Debug)]
pub(crate) struct Sizes {
    pub(crate) read: u64,
    pub(crate) written: u64,
}

struct Deflated {
    bytes: Vec<u8>,
    /// The checksum and length of the block before it was deflated.
    crc: Crc,
}

/// Writes all of `input` to `output` as gzip.
pub(crate) fn compress(
    executor: &Executor,
    mut input: impl Read + Send,
    mut output: impl Write + Send,
    level: Compression,
) -> Result<Sizes> {
    let (mut crc, mut read, mut written) = (Crc::new(), 0, 0);
    let mut write = |bytes: &[u8]| {
        written += bytes.len() as u64;
        output
            .write_all(bytes)
            .map_err(|error| format!("cannot write: {error}"))
    };
    write(&HEADER)?;

    let blocks = std::iter::from_fn(|| read_block(&mut input).transpose());
    let mut pipeline = TypedPipeline::new(LINES_PER_WORKER * executor.workers(), blocks)
        .try_parallel(|block| {
            deflate(
                &block.map_err(|error| format!("cannot read: {error}"))?,
                level,
            )
        })
        .for_each(|block| -> Result<()> {
            crc.combine(&block.crc);
            read += u64::from(block.crc.amount());
            Ok(write(&block.bytes)?)
        });
    executor.run_pipeline(&mut pipeline).map_err(cause)?;
    drop(pipeline);

    // The format keeps the length modulo 2³².
    let (sum, length) = (crc.sum().to_le_bytes(), (read as u32).to_le_bytes());
    write(&[&LAST_BLOCK[..], &sum, &length].concat())?;
    Ok(Sizes { read, written })
}

/// What a stage said, without the numbers of the stage and token, which mean nothing to the user.
fn cause(error: taskloom::Error) -> taskloom::BoxError {
    let whole = error.to_string();
    error.into_source().unwrap_or_else(|| whole.into())
}

fn read_block(input: impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut block = Vec::with_capacity(BLOCK_SIZE);
    let len = input.take(BLOCK_SIZE as u64).read_to_end(&mut block)?;
    Ok((len > 0).then_some(block))
}

fn deflate(block: &[u8], level: Compression) -> Result<Deflated> {
    // Deflate's fixed code takes at most 9 bits a byte, so one call is enough.
    let mut bytes = Vec::with_capacity(block.len() + block.len() / 4 + 1024);
    let mut deflater = Compress::new(level, false);
    deflater.compress_vec(block, &mut bytes, FlushCompress::Sync)?;
    if deflater.total_in() < block.len() as u64 || bytes.len() == bytes.capacity() {
        return Err("a deflated block outgrew its buffer".into());
    }
    let mut crc = Crc::new();
    crc.update(block);
    Ok(Deflated { bytes, crc })
}
