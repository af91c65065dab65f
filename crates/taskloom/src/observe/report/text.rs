//! Times, names and tables for a terminal.

use std::fmt::{self, Write};

use crate::observe::format::Kind;

/// Nanoseconds, shown to three digits in a fitting unit.
#[derive(Clone, Copy, Debug)]
pub struct Time(pub u64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, unit) = match self.0 {
            ..1000 => return write!(f, "{} ns", self.0),
            1000..999_500 => (1e3, "µs"),
            999_500..999_500_000 => (1e6, "ms"),
            _ => (1e9, "s"),
        };
        let value = self.0 as f64 / scale;
        let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
        write!(f, "{value:.decimals$} {unit}")
    }
}

/// What to call the tasks that have this name and kind.
pub fn label(name: Option<&str>, kind: Kind) -> String {
    name.map_or_else(|| format!("(unnamed {})", kind.name()), str::to_owned)
}

/// A user's text on one short line, with nothing that a terminal would obey. A long one loses its
/// middle, since names such as paths often differ only at the end.
pub fn printable(text: &str) -> String {
    const KEPT_AT_EACH_END: usize = 24;

    let omitted = KEPT_AT_EACH_END..text.chars().count().saturating_sub(KEPT_AT_EACH_END);
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        match character {
            _ if omitted.contains(&position) => {
                shown.extend((position == omitted.start).then_some('…'));
            }
            // The last two ranges change the direction of what follows.
            '\0'..' ' | '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                shown.extend(character.escape_default());
            }
            _ => shown.push(character),
        }
    }
    shown
}

/// Text in columns. The first is aligned left, and the others right.
#[derive(Debug)]
pub struct Table<const N: usize>(Vec<[String; N]>);

impl<const N: usize> Table<N> {
    /// A table with these headings.
    pub fn new(headings: [&str; N]) -> Self {
        Self(vec![headings.map(str::to_owned)])
    }

    /// Adds a line.
    pub fn add(&mut self, cells: [&dyn fmt::Display; N]) {
        self.0.push(cells.map(|cell| printable(&cell.to_string())));
    }
}

impl<const N: usize> fmt::Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width_of = |column: usize| self.0.iter().map(|it| it[column].chars().count()).max();
        let widths: [_; N] = std::array::from_fn(|column| width_of(column).unwrap_or(0));
        for cells in &self.0 {
            for (column, (cell, width)) in cells.iter().zip(widths).enumerate() {
                match column {
                    0 => write!(f, "{cell:<width$}")?,
                    _ => write!(f, "  {cell:>width$}")?,
                }
            }
            f.write_char('\n')?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_three_digits_across_units() {
        let shown =
            [999, 1000, 9_996, 999_499, 999_500, 12_340_000_000].map(|it| Time(it).to_string());
        assert_eq!(
            shown,
            [
                "999 ns", "1.00 µs", "10.0 µs", "999 µs", "1.00 ms", "12.3 s"
            ]
        );
    }

    #[test]
    fn a_long_name_keeps_both_ends() {
        let (start, end) = ("é".repeat(24), "z".repeat(24));
        assert_eq!(printable(&format!("{start}{end}")), format!("{start}{end}"));
        assert_eq!(
            printable(&format!("{start}gone{end}")),
            format!("{start}…{end}")
        );
    }

    #[test]
    fn names_cannot_steer_the_terminal() {
        assert_eq!(printable("a\x1b[2J\né"), "a\\u{1b}[2J\\né");
    }
}
