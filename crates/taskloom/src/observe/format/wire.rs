//! The constants and primitive encodings of the format.

use std::io;

use super::corrupt;

/// What a binary profile starts with.
pub const MAGIC: &[u8; 8] = b"TASKLOOM";
pub(crate) const VERSION: u32 = 1;
pub(crate) const FILE_HEADER: usize = MAGIC.len() + 4;
pub(crate) const RECORD_HEADER: usize = 11;
/// Longer names are cut when they are recorded.
pub(crate) const LONGEST_NAME: usize = 1024;
/// Added to a task's kind in a shape if its name follows.
pub(crate) const NAMED: u8 = 128;

pub(crate) mod record {
    pub(crate) const CLOCK: u8 = 1;
    pub(crate) const EXECUTOR: u8 = 2;
    pub(crate) const SHAPE: u8 = 3;
    pub(crate) const CHUNK: u8 = 4;
    pub(crate) const END: u8 = 5;
}

pub(crate) mod tag {
    /// The bits of the first three tags that hold a kind.
    pub(crate) const KIND: u8 = 0x1f;
    pub(crate) const CALL: u8 = 0x00;
    pub(crate) const RESUME: u8 = 0x20;
    pub(crate) const START: u8 = 0x40;
    pub(crate) const DONE: u8 = 0x60;
    pub(crate) const PAUSE: u8 = 0x61;
    pub(crate) const CHOSE: u8 = 0x62;
    pub(crate) const FORK: u8 = 0x63;
    pub(crate) const PRECEDE: u8 = 0x64;
    pub(crate) const SCHEDULE: u8 = 0x65;
    pub(crate) const WAIT: u8 = 0x66;
    pub(crate) const WAIT_END: u8 = 0x67;
    pub(crate) const LEAVE: u8 = 0x68;
    pub(crate) const RETURN: u8 = 0x69;
    pub(crate) const PASS: u8 = 0x6a;
    pub(crate) const NESTED_PASS: u8 = 0x6b;
    pub(crate) const RUN_END: u8 = 0x6c;
    pub(crate) const EXTERNAL: u8 = 0x6d;
    pub(crate) const GRAPH: u8 = 0x6e;
}

/// Detects accidents, at several bytes a cycle.
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |sum: u64, word: u64| (sum ^ word).wrapping_mul(ODD).rotate_left(29);
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    let sum = words
        .chain(rest.iter().map(|&byte| u64::from(byte)))
        .fold(ODD, mix);
    (sum.wrapping_mul(ODD) >> 32) as u32
}

/// What precedes `payload`, which is shorter than 4 GiB, in a record.
pub fn record_header(record: u8, payload: &[u8]) -> [u8; RECORD_HEADER] {
    let mut header = [record; RECORD_HEADER];
    header[1..5].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    header[5..9].copy_from_slice(&checksum(payload).to_le_bytes());
    let own_sum = checksum(&header[..9]) as u16;
    header[9..].copy_from_slice(&own_sum.to_le_bytes());
    header
}

/// Somewhere to encode to.
pub(crate) trait Put {
    fn byte(&mut self, byte: u8);

    #[inline(always)]
    fn number(&mut self, number: u64) {
        self.any_number(number);
    }

    /// [`number`](Self::number) without an implementation's short cuts.
    #[inline(always)]
    fn any_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.byte(number as u8 | 0x80);
            number >>= 7;
        }
        self.byte(number as u8);
    }

    /// Encodes the step from `last` to `value`, and updates `last`.
    #[inline(always)]
    fn delta(&mut self, last: &mut u64, value: u64) {
        let step = value.wrapping_sub(std::mem::replace(last, value)) as i64;
        self.number(((step << 1) ^ (step >> 63)) as u64);
    }

    fn text(&mut self, text: &str) {
        let text = &text[..text.floor_char_boundary(LONGEST_NAME)];
        self.number(text.len() as u64);
        text.bytes().for_each(|byte| self.byte(byte));
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn byte(&mut self, byte: u8) {
        self.push(byte);
    }
}

/// What is wrong with a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// It stops in the middle of something.
    Short,
    Bad(&'static str),
}

impl From<Flaw> for io::Error {
    fn from(flaw: Flaw) -> Self {
        corrupt(match flaw {
            Flaw::Short => "a record is shorter than its contents",
            Flaw::Bad(what) => what,
        })
    }
}

/// The part of a payload that has not been decoded yet.
pub(crate) struct Take<'a>(pub(crate) &'a [u8]);

impl<'a> Take<'a> {
    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8, Flaw> {
        self.0.split_off_first().copied().ok_or(Flaw::Short)
    }

    #[inline]
    pub(crate) fn number(&mut self) -> Result<u64, Flaw> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Flaw::Bad("a number is too long"))
    }

    #[inline]
    pub(crate) fn delta(&mut self, last: &mut u64) -> Result<u64, Flaw> {
        let coded = self.number()?;
        *last = last.wrapping_add((coded >> 1) ^ (coded & 1).wrapping_neg());
        Ok(*last)
    }

    pub(crate) fn text(&mut self) -> Result<&'a str, Flaw> {
        let length = self.number()?;
        if length > LONGEST_NAME as u64 {
            return Err(Flaw::Bad("a name is too long"));
        }
        let bytes = self.0.split_off(..length as usize).ok_or(Flaw::Short)?;
        str::from_utf8(bytes).map_err(|_| Flaw::Bad("a name is not UTF-8"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_deltas_survive_at_the_limits() {
        let values = [0, 127, 128, u64::MAX, 0, 1 << 63, 5, 4];
        let (mut bytes, mut last) = (Vec::new(), 0);
        for value in values {
            bytes.number(value);
            bytes.delta(&mut last, value);
        }
        let (mut take, mut last) = (Take(&bytes), 0);
        for value in values {
            assert_eq!(take.number(), Ok(value));
            assert_eq!(take.delta(&mut last), Ok(value));
        }
        assert_eq!(take.byte(), Err(Flaw::Short));
    }

    #[test]
    fn a_long_name_is_cut_between_characters() {
        let mut bytes = Vec::new();
        bytes.text(&"€".repeat(LONGEST_NAME));
        assert_eq!(Take(&bytes).text(), Ok(&*"€".repeat(LONGEST_NAME / 3)));
    }
}
