//! The binary profiles of Taskflow 4.1 and later.
//!
//! No count or length is trusted: memory grows only with the bytes that are really there.

use std::io::{self, BufRead, BufReader, Read};

use taskloom::__private::profile::Kind;

use super::CUT_SHORT;
use super::taskflow::Collector;
use crate::{Error, Profile};

pub(super) const MAGIC: &[u8] = b"TFPX";
const VERSION: u16 = 1;
const KINDS: [Kind; 5] = [
    Kind::Static,
    Kind::Subflow,
    Kind::Condition,
    Kind::Module,
    Kind::Spawned,
];

enum Stop {
    Cut,
    Failed(Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Cut,
            _ => Self::Failed(error.into()),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

struct Reader<R> {
    source: BufReader<R>,
    collector: Collector,
}

pub(super) fn read(source: impl Read) -> Result<Profile, Error> {
    let mut reader = Reader {
        source: BufReader::new(source),
        collector: Collector::default(),
    };
    match reader.file() {
        Ok(()) => reader.collector.finish(Vec::new()),
        Err(Stop::Cut) if reader.collector.is_empty() => Err(Error::corrupt(
            "it ends before its first task; it was cut short, or a length in it is wrong",
        )),
        Err(Stop::Cut) => reader.collector.finish(vec![CUT_SHORT.into()]),
        Err(Stop::Failed(error)) => Err(error),
    }
}

impl<R: Read> Reader<R> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Stop> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn word(&mut self) -> Result<u32, Stop> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn leb128(&mut self) -> Result<u64, Stop> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let [byte] = self.bytes()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Error::corrupt("a number is too long").into())
    }

    fn file(&mut self) -> Result<(), Stop> {
        let _magic = self.word()?;
        let (version, flags) = (
            u16::from_le_bytes(self.bytes()?),
            u16::from_le_bytes(self.bytes()?),
        );
        if (version, flags) != (VERSION, 0) {
            let message = format!(
                "the profile has TFPX version {version} and flags {flags}, and this Taskloom reads only version {VERSION} without flags"
            );
            return Err(Error::new(message).into());
        }
        for _ in 0..self.word()? {
            self.executor()?;
        }
        match self.source.fill_buf()? {
            [] => Ok(()),
            _ => Err(Error::corrupt("there is data after its end").into()),
        }
    }

    fn executor(&mut self) -> Result<(), Stop> {
        let (_id, origin) = (self.bytes::<8>()?, u64::from_le_bytes(self.bytes()?));
        let (name_bytes, blocks) = (self.word()?, self.word()?);
        let mut names = Vec::new();
        if self
            .source
            .by_ref()
            .take(name_bytes.into())
            .read_to_end(&mut names)?
            < name_bytes as usize
        {
            return Err(Stop::Cut);
        }
        self.collector.start_executor();
        for _ in 0..blocks {
            let (worker, level, spans) = (self.word()?, self.word()?, self.word()?);
            let mut start = origin;
            for _ in 0..spans {
                start = start.saturating_add(self.leb128()?);
                let end = start.saturating_add(self.leb128()?);
                let (offset, [packed]) = (self.word()? as usize, self.bytes()?);
                let kind = KINDS.get(usize::from(packed >> 5));
                let kind = kind.ok_or_else(|| Error::corrupt("a task has an unknown type"))?;
                let name = names
                    .get(offset..)
                    .and_then(|rest| rest.get(..usize::from(packed & 31)));
                let name =
                    name.ok_or_else(|| Error::corrupt("a name lies outside the table of names"))?;
                // Taskflow cuts names after 31 bytes, even within a character.
                let name = String::from_utf8_lossy(name);
                self.collector
                    .add((worker, level), [start, end], *kind, &name)?;
            }
        }
        Ok(())
    }
}
