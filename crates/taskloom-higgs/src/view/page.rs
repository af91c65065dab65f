//! The self-contained page. `web/mesh.js` unpacks what is packed here.

use std::io::{self, Write};

use base64::Engine;
use serde::Serialize;

use super::curves::Curves;
use super::isosurface::Mesh;

const TEMPLATE: &str = include_str!("../../web/page.html");
const STYLE: &str = include_str!("../../web/style.css");
/// Modules, each after those that it imports.
const SCRIPTS: [&str; 4] = [
    include_str!("../../web/mesh.js"),
    include_str!("../../web/scene.js"),
    include_str!("../../web/plot.js"),
    include_str!("../../web/viewer.js"),
];

/// Vertices are rounded to this part of the distance between sites.
const STEPS_PER_SITE: f32 = 64.0;

#[derive(Serialize)]
pub(super) struct Page<'a> {
    pub(super) title: &'a str,
    pub(super) threshold: f32,
    pub(super) extent: [f32; 3],
    pub(super) curves: &'a Curves,
    pub(super) frames: Vec<PackedFrame>,
}

#[derive(Serialize)]
pub(super) struct PackedFrame {
    number: u64,
    /// How much coarser than its file the frame is drawn.
    stride: usize,
    /// The length of one step of a coordinate.
    unit: f32,
    vertices: usize,
    triangles: usize,
    /// Coordinates, then indices. Each is a difference from the one three places before, as a
    /// zigzag varint; the whole is zlib data in base64.
    data: String,
}

impl PackedFrame {
    pub(super) fn new(number: u64, stride: usize, spacing: f32, mesh: &Mesh) -> Self {
        let (unit, mut bytes) = (spacing / STEPS_PER_SITE, Vec::new());
        let vertices = mesh.vertices.iter();
        pack(
            vertices.map(|vertex| vertex.map(|length| (length / unit).round() as u32)),
            &mut bytes,
        );
        pack(mesh.triangles.iter().copied(), &mut bytes);
        let compressed = miniz_oxide::deflate::compress_to_vec_zlib(&bytes, 3);
        Self {
            number,
            stride,
            unit,
            vertices: mesh.vertices.len(),
            triangles: mesh.triangles.len(),
            data: base64::engine::general_purpose::STANDARD.encode(compressed),
        }
    }
}

impl Page<'_> {
    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        for line in TEMPLATE.lines() {
            match line.trim() {
                "/* style */" => out.write_all(STYLE.as_bytes())?,
                "/* scripts */" => write_scripts(out)?,
                // Without a `<`, no name can end the element that holds the data.
                "/* data */" => writeln!(
                    out,
                    "{}",
                    serde_json::to_string(self)?.replace('<', "\\u003c")
                )?,
                _ => writeln!(out, "{line}")?,
            }
        }
        Ok(())
    }
}

/// Joins the modules into one.
fn write_scripts(out: &mut impl Write) -> io::Result<()> {
    let lines = SCRIPTS.iter().flat_map(|script| script.lines());
    lines
        .filter(|line| !line.starts_with("import "))
        .try_for_each(|line| writeln!(out, "{line}"))
}

fn pack(triples: impl Iterator<Item = [u32; 3]>, bytes: &mut Vec<u8>) {
    let mut previous = [0; 3];
    for triple in triples {
        for (value, before) in triple.into_iter().zip(previous) {
            let difference = value.wrapping_sub(before).cast_signed();
            let mut zigzag = (difference << 1 ^ difference >> 31).cast_unsigned();
            while zigzag >= 0x80 {
                bytes.push(zigzag as u8 | 0x80);
                zigzag >>= 7;
            }
            bytes.push(zigzag as u8);
        }
        previous = triple;
    }
}
