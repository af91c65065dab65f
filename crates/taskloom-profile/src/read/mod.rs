//! The readers of each format.

mod chrome;
mod json;
mod loose;
mod native;
mod taskflow;
mod tfpx;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use taskloom::__private::profile::{MAGIC, invalid};

use crate::Profile;

const CUT_SHORT: &str = "the file was cut short, by a crash or because it is still being written; it is read up to the cut";

/// Tells the format from the first bytes.
pub(crate) fn any(mut source: impl Read + Seek) -> io::Result<Profile> {
    let mut head = Vec::new();
    source.rewind()?;
    source.by_ref().take(4096).read_to_end(&mut head)?;
    source.rewind()?;
    let text = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head);
    match text {
        [] => Err(invalid("the file is empty")),
        _ if head.starts_with(MAGIC) || MAGIC.starts_with(&head) => native::read(source),
        _ if head.starts_with(tfpx::MAGIC) => tfpx::read(source),
        [0xff, 0xfe, ..] => any_utf16(source, u16::from_le_bytes),
        [0xfe, 0xff, ..] => any_utf16(source, u16::from_be_bytes),
        [0x1f, 0x8b, ..] => Err(invalid(
            "the file is compressed; unpack it with gunzip first",
        )),
        _ if is_json(text) => {
            source.seek(SeekFrom::Start((head.len() - text.len()) as u64))?;
            json::read(source)
        }
        _ => Err(foreign()),
    }
}

fn is_json(text: &[u8]) -> bool {
    matches!(text.trim_ascii_start(), [b'[' | b'{', ..])
}

/// Windows PowerShell saves redirected output so.
fn any_utf16(mut source: impl Read, unit: fn([u8; 2]) -> u16) -> io::Result<Profile> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    let units = bytes.as_chunks().0.iter().skip(1).map(|&pair| unit(pair));
    match char::decode_utf16(units).collect::<Result<String, _>>() {
        Ok(text) if is_json(text.as_bytes()) => json::read(Cursor::new(text)),
        _ => Err(foreign()),
    }
}

fn foreign() -> io::Error {
    invalid(
        "this is not a profile: it is neither Taskloom's binary format, a Chrome trace, nor Taskflow's JSON or (since 4.1) TFPX",
    )
}
