//! Splits a file into lines, numbers and bytes.

use std::fmt;

use super::Result;

pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    line_number: usize,
}

pub(super) struct Line<'a> {
    pub(super) text: &'a [u8],
    pub(super) number: usize,
    /// Whether a line break follows.
    pub(super) terminated: bool,
}

/// One entry in a section of the file, as messages name it: "gate 3 of 7".
#[derive(Clone, Copy)]
pub(super) struct Entry {
    kind: &'static str,
    index: u32,
    count: u32,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            line_number: 0,
        }
    }

    pub(super) fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    /// The next line that is not blank.
    pub(super) fn line(&mut self) -> Option<Line<'a>> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n');
            let text;
            (text, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            let terminated = self.byte().is_some();
            self.line_number += 1;
            if !text.trim_ascii().is_empty() {
                return Some(Line {
                    text,
                    number: self.line_number,
                    terminated,
                });
            }
        }
        None
    }

    /// Reads a line of `N` literals, none above `max`. Returns them with the line's number.
    pub(super) fn literals<const N: usize>(
        &mut self,
        entry: Entry,
        max: u32,
    ) -> Result<([u32; N], usize)> {
        let line = self.line().ok_or_else(|| entry.truncated())?;
        let malformed = || {
            let plural = if N == 1 { "" } else { "s" };
            line.error(format!(
                "expected {N} literal{plural} for {entry}, found {}",
                line.quoted()
            ))
        };

        let mut words = line.words();
        let mut literals = [0; N];
        for literal in &mut literals {
            *literal = match words.next() {
                None if !line.terminated => return Err(entry.truncated()),
                word => word.and_then(number).ok_or_else(malformed)?,
            };
            if *literal > max {
                return Err(line.error(format!(
                    "literal {literal} is above {max}, the largest that the header allows"
                )));
            }
        }
        if words.next().is_some() {
            return Err(malformed());
        }

        // With nothing after it, "12" could be what is left of "124", unless that is too large.
        let last = literals[N - 1];
        let ends_in_digit = !line.terminated && line.text.last().is_some_and(u8::is_ascii_digit);
        if ends_in_digit && (1..=max / 10).contains(&last) {
            return Err(line.error(format!(
                "the file looks truncated: {last} may be the start of a longer number; \
                 if the file is complete, end it with a line break"
            )));
        }
        Ok((literals, line.number))
    }
}

impl<'a> Line<'a> {
    pub(super) fn words(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.text
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty())
    }

    /// The start of the line, fit for a terminal.
    pub(super) fn quoted(&self) -> String {
        const SHOWN: usize = 40;
        let ellipsis = if self.text.len() > SHOWN { "..." } else { "" };
        let shown = self.text.get(..SHOWN).unwrap_or(self.text);
        format!("\"{}{ellipsis}\"", shown.escape_ascii())
    }

    pub(super) fn error(&self, message: String) -> String {
        format!("line {}: {message}", self.number)
    }
}

impl Entry {
    /// Every entry of a section, in order.
    pub(super) fn all(kind: &'static str, count: u32) -> impl Iterator<Item = Self> {
        (0..count).map(move |index| Self { kind, index, count })
    }

    pub(super) fn truncated(self) -> String {
        format!("the file is truncated: it ends before {self} is complete")
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of {}", self.kind, self.index + 1, self.count)
    }
}

/// Parses an unsigned decimal number.
pub(super) fn number(word: &[u8]) -> Option<u32> {
    str::from_utf8(word).ok()?.parse().ok()
}
