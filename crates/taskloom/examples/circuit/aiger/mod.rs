//! Reads combinational circuits in binary or ASCII [AIGER](https://fmv.jku.at/aiger/).
//!
//! Memory grows with what a file holds, never with what its header promises.

mod ascii;
mod binary;
mod cursor;
mod header;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use self::cursor::Cursor;
use self::header::{Format, Header};
use super::netlist::Netlist;

/// An error is a message for whoever supplied the file.
type Result<T> = std::result::Result<T, String>;

const MAX_FILE_BYTES: u64 = 1 << 30;
/// Enough of a file to hold its header.
const PREVIEW_BYTES: u64 = 4096;

pub(crate) fn read(path: &Path) -> Result<Netlist> {
    let describe = |error: std::io::Error| error.to_string();
    let too_large = || Err("the file is larger than the limit of 1 GiB".into());

    let file = File::open(path).map_err(describe)?;
    if file.metadata().map_err(describe)?.len() > MAX_FILE_BYTES {
        return too_large();
    }
    // A pipe has no length to check, so look at the header before taking in the rest.
    let mut file = file.take(MAX_FILE_BYTES + 1);
    let mut bytes = Vec::new();
    file.by_ref()
        .take(PREVIEW_BYTES)
        .read_to_end(&mut bytes)
        .map_err(describe)?;
    Header::parse(&mut Cursor::new(&decode(&bytes)))?;
    file.read_to_end(&mut bytes).map_err(describe)?;
    if file.limit() == 0 {
        return too_large();
    }
    parse(&bytes)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Netlist> {
    let bytes = decode(bytes);
    let mut cursor = Cursor::new(&bytes);
    let header = Header::parse(&mut cursor)?;
    let netlist = match header.format {
        Format::Ascii => ascii::parse(&mut cursor, &header)?,
        Format::Binary => binary::parse(&mut cursor, &header)?,
    };
    check_symbols(&mut cursor, &header)?;
    Ok(netlist)
}

/// Undoes what editors and shells do to text: byte-order marks, UTF-16 and carriage returns.
fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => String::from_utf8_lossy(rest),
        _ if bytes.trim_ascii_start().starts_with(b"aag") => String::from_utf8_lossy(bytes),
        _ => return Cow::Borrowed(bytes),
    };
    Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n").into_bytes())
}

/// Checks what follows the gates. The names are not needed, but anything other than names and
/// comments there means that the header counts too few gates.
fn check_symbols(cursor: &mut Cursor<'_>, header: &Header) -> Result<()> {
    while let Some(line) = cursor.line() {
        let mut words = line.words();
        let symbol = words.next().unwrap_or_default();
        if symbol == b"c" {
            break;
        }
        let index = symbol.get(1..).and_then(cursor::number);
        let (index, count, kind) = match (symbol.first(), index) {
            (Some(b'i'), Some(index)) => (index, header.inputs, "input"),
            (Some(b'o'), Some(index)) => (index, header.outputs, "output"),
            (Some(b'i' | b'o'), None) if !line.terminated => return Err(truncated_symbols()),
            _ => {
                return Err(format!(
                    "expected a symbol or a comment after the {} gates that the header declares, found {}",
                    header.gates,
                    line.quoted(),
                ));
            }
        };
        // Nobody types a binary file, so there a missing line break is never an oversight.
        if !line.terminated && (header.format == Format::Binary || words.next().is_none()) {
            return Err(truncated_symbols());
        }
        if index >= count {
            return Err(format!(
                "the symbol {} names {kind} {index}, which does not exist",
                line.quoted()
            ));
        }
    }
    Ok(())
}

fn truncated_symbols() -> String {
    "the file is truncated: it ends in the middle of a symbol".into()
}
