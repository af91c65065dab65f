//! VTK's XML formats: an image for each frame, and a collection that gives their times.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use super::Digits;
use crate::error::{Error, Result};
use crate::memory;
use crate::settings::Size;

const MAX_HEADER_BYTES: u64 = 4096;

fn header(size: Size, spacing: f64) -> String {
    let [x, y, z] = size.sides().map(|side| side - 1);
    let spacing = Digits(spacing, 12);
    format!(
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="0 {x} 0 {y} 0 {z}" Origin="0 0 0" Spacing="{spacing} {spacing} {spacing}">
    <Piece Extent="0 {x} 0 {y} 0 {z}">
      <PointData Scalars="scalar">
        <DataArray type="Float32" Name="scalar" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
"#
    )
}

/// The values follow, as little-endian `f32` with `x` varying fastest.
pub(super) fn begin_image(out: &mut impl Write, size: Size, spacing: f64) -> io::Result<()> {
    write!(out, "{}_", header(size, spacing))?;
    out.write_all(&(size.sites() as u64 * 4).to_le_bytes())
}

pub(super) fn end_image(out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"\n  </AppendedData>\n</VTKFile>\n")
}

/// Lists times and the names of their files.
pub(super) fn write_series(
    out: &mut impl Write,
    frames: impl Iterator<Item = (f64, String)>,
) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0"?>"#)?;
    writeln!(out, r#"<VTKFile type="Collection" version="1.0">"#)?;
    writeln!(out, "  <Collection>")?;
    for (time, name) in frames {
        let time = Digits(time, 12);
        writeln!(
            out,
            r#"    <DataSet timestep="{time}" part="0" file="{name}"/>"#
        )?;
    }
    writeln!(out, "  </Collection>\n</VTKFile>")
}

/// Reads back one of our images: the size, the spacing, and values with `z` varying fastest.
pub(crate) fn read_image(path: &Path) -> Result<(Size, f64, Vec<f32>)> {
    let failed = |cause| Error::reading(path, cause);
    let foreign = || {
        Error::input(
            path,
            "this is not a frame as `taskloom higgs run` writes them",
        )
    };
    let mut file = BufReader::new(File::open(path).map_err(failed)?);
    let mut text = Vec::new();
    let mut start = file.by_ref().take(MAX_HEADER_BYTES);
    while !text.ends_with(b"\n_") {
        if start.read_until(b'_', &mut text).map_err(failed)? == 0 {
            return Err(foreign());
        }
    }
    let (size, spacing) = parse_header(&String::from_utf8_lossy(&text)).ok_or_else(foreign)?;
    let bytes = size.sites() as u64 * 4;
    if file.get_ref().metadata().map_err(failed)?.len() < bytes {
        return Err(failed(io::ErrorKind::UnexpectedEof.into()));
    }
    let mut declared = [0; 8];
    file.read_exact(&mut declared).map_err(failed)?;
    if u64::from_le_bytes(declared) != bytes {
        return Err(foreign());
    }

    memory::require(size, bytes)?;
    let [nx, ny, nz] = size.sides();
    let (mut values, mut line) = (memory::filled(0.0, size.sites())?, vec![[0; 4]; nx]);
    for z in 0..nz {
        for y in 0..ny {
            file.read_exact(line.as_flattened_mut()).map_err(failed)?;
            for (x, &bytes) in line.iter().enumerate() {
                values[size.index([x, y, z])] = f32::from_le_bytes(bytes);
            }
        }
    }
    Ok((size, spacing, values))
}

/// Accepts only the very header that we write, so that no other layout is misread.
fn parse_header(text: &str) -> Option<(Size, f64)> {
    let attribute = |name: &str| Some(text.split_once(name)?.1.split('"').nth(1)?.split(' '));
    let extent: Vec<u16> = attribute("WholeExtent")?
        .map_while(|word| word.parse().ok())
        .collect();
    let [0, x, 0, y, 0, z] = extent[..] else {
        return None;
    };
    let size = Size::new([x, y, z].map(|last| usize::from(last) + 1)).ok()?;
    let spacing: f64 = attribute("Spacing")?.next()?.parse().ok()?;
    (spacing.is_normal() && spacing > 0.0 && text.strip_suffix('_')? == header(size, spacing))
        .then_some((size, spacing))
}
