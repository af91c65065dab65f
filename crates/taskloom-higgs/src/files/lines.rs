//! Text as people and spreadsheets save it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::str::FromStr;

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};

const MAX_LINE_BYTES: usize = 1 << 16;

/// Opens a file as UTF-8, which a byte-order mark may say that it must be converted to.
fn open(path: &Path) -> Result<impl BufRead> {
    let failed = |cause| Error::reading(path, cause);
    let file = File::open(path).map_err(failed)?;
    let decoder = DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(file);
    let mut text = BufReader::with_capacity(1 << 16, decoder);
    match text.fill_buf().map_err(failed)? {
        [0x1f, 0x8b, ..] => Err(Error::input(
            path,
            "the file is compressed; unpack it first",
        )),
        _ => Ok(text),
    }
}

pub(crate) fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    let read = open(path)?.take(max_bytes + 1).read_to_end(&mut bytes);
    if read.map_err(|cause| Error::reading(path, cause))? as u64 > max_bytes {
        return Err(Error::input(
            path,
            format!("the file has over {max_bytes} bytes"),
        ));
    }
    String::from_utf8(bytes).map_err(|_| Error::input(path, "the text is not UTF-8"))
}

/// Visits the cells of each line that has any, with the line's number. An error from `visit` is
/// reported with that number.
pub(crate) fn for_each_row(
    path: &Path,
    mut visit: impl FnMut(u64, &[&str]) -> Result<(), String>,
) -> Result<()> {
    let (mut file, mut bytes) = (open(path)?, Vec::new());
    let mut first_width = None;
    for line in 1.. {
        let fail = |problem: String| Error::line(path, line, problem);
        if !read_line(&mut file, &mut bytes).map_err(|cause| Error::reading(path, cause))? {
            break;
        }
        if bytes.len() > MAX_LINE_BYTES {
            return Err(fail(format!("the line has over {MAX_LINE_BYTES} bytes")));
        }
        let text = String::from_utf8_lossy(&bytes);
        let text = text.split(" #").next().unwrap_or_default();
        let cells = split(text);
        if cells.iter().all(|cell| cell.is_empty()) || cells[0].starts_with('#') {
            continue;
        }
        // Two tabs may align columns, but in a row that is short they stand for an empty cell.
        if number::<f64>(cells[0]).is_some()
            && cells.len() < *first_width.get_or_insert(cells.len())
            && text.trim_end().contains("\t\t")
        {
            return Err(fail("a cell is empty".into()));
        }
        visit(line, &cells).map_err(fail)?;
    }
    Ok(())
}

/// A cell's number, with a point or a comma before its decimals.
pub(crate) fn number<T: FromStr>(cell: &str) -> Option<T> {
    let respelled = || cell.replace(',', ".").replace('−', "-").parse().ok();
    cell.parse().ok().or_else(respelled)
}

/// Reads up to LF, CRLF or CR, or until the line is too long. Returns false at the end of the file.
fn read_line(file: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    while line.len() <= MAX_LINE_BYTES {
        let buffer = file.fill_buf()?;
        let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let len = end.unwrap_or(buffer.len());
        let ending = buffer.get(len).copied();
        line.extend_from_slice(&buffer[..len]);
        file.consume(len + usize::from(ending.is_some()));
        if ending == Some(b'\r') && file.fill_buf()?.first() == Some(&b'\n') {
            file.consume(1);
        }
        if ending.is_some() || len == 0 {
            return Ok(ending.is_some() || !line.is_empty());
        }
    }
    Ok(true)
}

/// Splits at whatever follows the first cell, so that a comma elsewhere can be a decimal one.
fn split(line: &str) -> Vec<&str> {
    let line = line.trim();
    let after_first = line.trim_start_matches(|c: char| !c.is_whitespace() && c != ',' && c != ';');
    let mut cells = Vec::with_capacity(12);
    match after_first.trim_start().chars().next() {
        Some(separator @ (',' | ';')) => {
            let mut quoted = false;
            cells.extend(line.split(|c| {
                quoted ^= c == '"';
                c == separator && !quoted
            }));
        }
        _ => cells.extend(line.split_whitespace()),
    }
    for cell in &mut cells {
        *cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '"');
    }
    cells
}
