//! The first line of a file, and the limits on what it may declare.

use super::Result;
use super::cursor::{self, Cursor};

/// The largest variable whose literals fit in 32 bits.
const MAX_VARIABLE: u32 = u32::MAX / 2;
/// A binary file spends no bytes on its inputs, so only this bounds their memory.
const MAX_PORTS: u32 = 1 << 22;
const MAX_GATES: u32 = 1 << 26;

/// What the four optional counts of AIGER 1.9 declare.
const PROPERTIES: [&str; 4] = [
    "bad-state properties",
    "invariant constraints",
    "justice properties",
    "fairness constraints",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Ascii,
    Binary,
}

pub(super) struct Header {
    pub(super) format: Format,
    pub(super) max_literal: u32,
    pub(super) inputs: u32,
    pub(super) outputs: u32,
    pub(super) gates: u32,
}

impl Header {
    pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Self> {
        let line = cursor.line().ok_or("the file is empty")?;
        let mut words = line.words();
        let format = match words.next() {
            Some(b"aag") => Format::Ascii,
            Some(b"aig") => Format::Binary,
            _ if line.text.starts_with(b"\x1f\x8b") => {
                return Err("the file is compressed with gzip; unpack it first".into());
            }
            _ => {
                return Err(format!(
                    "not an AIGER file: expected \"aig\" or \"aag\", found {}",
                    line.quoted()
                ));
            }
        };
        if format == Format::Binary && line.text.ends_with(b"\r") {
            return Err(
                "the file is binary, but its line endings were converted as if it were text".into(),
            );
        }

        let malformed = || {
            line.error(format!(
                "the header needs 5 to 9 counts below 2^32 (M I L O A [B C J F]), found {}",
                line.quoted()
            ))
        };
        let counts: Option<Vec<u32>> = words.take(10).map(cursor::number).collect();
        let counts = counts.ok_or_else(malformed)?;
        // Only the empty circuit has nothing after its header.
        if !line.terminated && !counts.starts_with(&[0; 5]) {
            return Err("the file is truncated: it ends in the header".into());
        }
        let (&[variables, inputs, latches, outputs, gates], properties) =
            match counts.split_first_chunk() {
                Some(counts @ (_, properties)) if properties.len() <= PROPERTIES.len() => counts,
                _ => return Err(malformed()),
            };

        if latches > 0 {
            return Err(format!(
                "the circuit has latches ({latches}); only combinational circuits can be simulated"
            ));
        }
        if let Some((count, name)) = properties
            .iter()
            .zip(PROPERTIES)
            .find(|&(&count, _)| count > 0)
        {
            return Err(format!(
                "the circuit has {name} ({count}); only plain outputs can be simulated"
            ));
        }
        for (count, limit, name) in [
            (inputs, MAX_PORTS, "inputs"),
            (outputs, MAX_PORTS, "outputs"),
            (gates, MAX_GATES, "gates"),
            (variables, MAX_VARIABLE, "variables"),
        ] {
            if count > limit {
                return Err(format!(
                    "the header declares {count} {name}; the limit is {limit}"
                ));
            }
        }
        // Only an ASCII file can leave variables unused.
        let defined = inputs + gates;
        if variables < defined || (format == Format::Binary && variables != defined) {
            return Err(format!(
                "the header declares {variables} variables, but {inputs} inputs and {gates} gates make {defined}"
            ));
        }
        Ok(Self {
            format,
            max_literal: 2 * variables + 1,
            inputs,
            outputs,
            gates,
        })
    }
}
