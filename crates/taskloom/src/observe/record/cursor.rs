//! Encoding into a lane's free bytes in few instructions.

use crate::observe::format::wire::Put;

/// More than any event takes, and a power of two, so that a mask can stand for a bounds check.
pub(super) const WINDOW: usize = 4096;

pub(super) type Window = [u8; WINDOW];

/// Whatever is not inlined gets a copy, so that the length can stay in a register.
pub(super) struct Cursor<'a> {
    bytes: &'a mut Window,
    length: usize,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: &'a mut Window) -> Self {
        Self { bytes, length: 0 }
    }

    #[inline(always)]
    pub(super) fn length(&self) -> usize {
        self.length
    }

    /// Calls `write` out of line.
    #[inline(always)]
    pub(super) fn aside(&mut self, write: impl FnOnce(&mut Cursor<'_>)) {
        #[cold]
        #[inline(never)]
        fn call(bytes: &mut Window, length: usize, write: impl FnOnce(&mut Cursor<'_>)) -> usize {
            let mut cursor = Cursor { bytes, length };
            write(&mut cursor);
            cursor.length
        }

        self.length = call(self.bytes, self.length, write);
    }
}

impl Put for Cursor<'_> {
    #[inline(always)]
    fn byte(&mut self, byte: u8) {
        debug_assert!(self.length < WINDOW);
        self.bytes[self.length % WINDOW] = byte;
        self.length += 1;
    }

    #[inline(always)]
    fn number(&mut self, number: u64) {
        if number < 1 << 7 {
            self.byte(number as u8);
        } else if number < 1 << 14 {
            self.byte(number as u8 | 0x80);
            self.byte((number >> 7) as u8);
        } else {
            self.aside(move |cursor| cursor.any_number(number));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_numbers_are_encoded_like_any_other() {
        let (mut window, mut expected) = ([0; WINDOW], Vec::new());
        let mut cursor = Cursor::new(&mut window);
        for number in (0..64).flat_map(|power| [(1 << power) - 1, 1 << power]) {
            cursor.number(number);
            expected.any_number(number);
        }
        assert_eq!(cursor.bytes[..cursor.length], expected);
    }
}
