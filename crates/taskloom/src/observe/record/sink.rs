//! The file that a recording's records go to.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use super::clock::Clock;
use crate::observe::format::wire::{self, Put, record};
use crate::observe::lock;

/// A recording's serial number and an offset in its file share a word.
pub(super) const OFFSET_BITS: u32 = 40;

#[derive(Debug)]
pub(super) struct Sink {
    /// Tells this recording from those before and after it. Never zero.
    pub(super) serial: u32,
    pub(super) clock: Clock,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    /// `None` after the end or an error; records are then dropped.
    file: Option<BufWriter<File>>,
    error: Option<io::Error>,
    length: u64,
    executors: u32,
}

impl Sink {
    /// Writes the file's header.
    pub(super) fn new(mut file: File) -> io::Result<Self> {
        static RECORDINGS: AtomicU32 = AtomicU32::new(0);
        const SERIALS: u32 = (1 << (u64::BITS - OFFSET_BITS)) - 1;

        let clock = Clock::start();
        let tick = encode(clock.tick());
        let header: [&[u8]; 4] = [
            wire::MAGIC,
            &wire::VERSION.to_le_bytes(),
            &wire::record_header(record::CLOCK, &tick),
            &tick,
        ];
        let header = header.concat();
        file.write_all(&header)?;
        Ok(Self {
            serial: RECORDINGS.fetch_add(1, Ordering::Relaxed) % SERIALS + 1,
            clock,
            state: Mutex::new(State {
                file: Some(BufWriter::new(file)),
                error: None,
                length: header.len() as u64,
                executors: 0,
            }),
        })
    }

    /// Returns the executor's number.
    pub(super) fn add_executor(&self, workers: usize) -> u32 {
        let payload = encode(workers as u64);
        let mut state = lock(&self.state);
        state.append(&wire::record_header(record::EXECUTOR, &payload), &payload);
        state.executors += 1;
        state.executors - 1
    }

    /// Returns the record's offset.
    pub(super) fn append(&self, record: u8, payload: &[u8]) -> u64 {
        let header = wire::record_header(record, payload);
        lock(&self.state).append(&header, payload)
    }

    pub(super) fn flush(&self) {
        lock(&self.state).attempt(Write::flush);
    }

    /// Ends the file, and returns the first error that writing it met.
    pub(super) fn close(&self) -> io::Result<()> {
        let payload = encode(self.clock.now());
        let mut state = lock(&self.state);
        state.append(&wire::record_header(record::END, &payload), &payload);
        state.attempt(Write::flush);
        state.file = None;
        state.error.take().map_or(Ok(()), Err)
    }
}

impl State {
    fn append(&mut self, header: &[u8], payload: &[u8]) -> u64 {
        let offset = self.length;
        let end = offset + (header.len() + payload.len()) as u64;
        self.attempt(|file| {
            if end >> OFFSET_BITS != 0 || u32::try_from(payload.len()).is_err() {
                let message = "a profile holds at most 1 TiB, and 4 GiB about one graph";
                return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
            }
            file.write_all(header)?;
            file.write_all(payload)
        });
        if self.file.is_some() {
            self.length = end;
        }
        offset
    }

    fn attempt(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        if let Some(Err(error)) = self.file.as_mut().map(write) {
            self.error = Some(error);
            self.file = None;
        }
    }
}

fn encode(number: u64) -> Vec<u8> {
    let mut payload = Vec::new();
    payload.number(number);
    payload
}
