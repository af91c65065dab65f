//! The binary profiles of Taskflow 4.1 and later.
//!
//! No count or length is trusted: memory grows only with the bytes that are really there.

use std::io::{self, BufRead, BufReader, Read};

use taskloom::__private::profile::{Kind, corrupt, invalid};

use super::CUT_SHORT;
use super::taskflow::Collector;
use crate::Profile;

pub(super) const MAGIC: &[u8] = b"TFPX";
const VERSION: u16 = 1;
const KINDS: [Kind; 5] = [
    Kind::Plain,
    Kind::Subflow,
    Kind::Condition,
    Kind::Module,
    Kind::Spawned,
];

struct Reader<R> {
    source: BufReader<R>,
    collector: Collector,
}

pub(super) fn read(source: impl Read) -> io::Result<Profile> {
    let mut reader = Reader {
        source: BufReader::new(source),
        collector: Collector::default(),
    };
    match reader.file() {
        Ok(()) => reader.collector.finish(Vec::new()),
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
        Err(_) if reader.collector.is_empty() => Err(corrupt(
            "it ends before its first task; it was cut short, or a length in it is wrong",
        )),
        Err(_) => reader.collector.finish(vec![CUT_SHORT.into()]),
    }
}

impl<R: Read> Reader<R> {
    fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn word(&mut self) -> io::Result<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn leb128(&mut self) -> io::Result<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let [byte] = self.bytes()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(corrupt("a number is too long"))
    }

    fn file(&mut self) -> io::Result<()> {
        let _magic = self.word()?;
        let (version, flags) = (
            u16::from_le_bytes(self.bytes()?),
            u16::from_le_bytes(self.bytes()?),
        );
        if (version, flags) != (VERSION, 0) {
            let message = format!(
                "the profile has TFPX version {version} and flags {flags}, and this Taskloom reads only version {VERSION} without flags"
            );
            return Err(invalid(message));
        }
        for _ in 0..self.word()? {
            self.executor()?;
        }
        match self.source.fill_buf()? {
            [] => Ok(()),
            _ => Err(corrupt("there is data after its end")),
        }
    }

    fn executor(&mut self) -> io::Result<()> {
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
            return Err(io::ErrorKind::UnexpectedEof.into());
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
                let kind = kind.ok_or_else(|| corrupt("a task has an unknown type"))?;
                let name = names
                    .get(offset..)
                    .and_then(|rest| rest.get(..usize::from(packed & 31)));
                let name = name.ok_or_else(|| corrupt("a name lies outside the table of names"))?;
                // Taskflow cuts names after 31 bytes, even within a character.
                let name = String::from_utf8_lossy(name);
                self.collector
                    .add((worker, level), [start, end], *kind, &name)?;
            }
        }
        Ok(())
    }
}
