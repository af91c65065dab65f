//! A frame of `σ − |φ|`, of which each rank has some planes.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use super::atomic::AtomicFile;
use super::folder::frame_name;
use super::pieces::{self, Sink};
use super::{Digits, vtk};
use crate::error::Result;
use crate::ranks::{Ranks, Tag};
use crate::settings::{Format, Settings, Size};

/// Smaller blocks of an image would cost more in waiting than they save in memory.
const MIN_BLOCK_SITES: usize = 1 << 16;

/// This rank's part of a frame.
pub(crate) struct Frame<'a> {
    settings: &'a Settings,
    ranks: &'a Ranks,
    /// Of the whole frame, with the grid reduction.
    size: Size,
    /// Each with `z` varying fastest.
    planes: Vec<&'a [f32]>,
}

impl<'a> Frame<'a> {
    /// `depths` come in pieces of whole planes.
    pub(crate) fn new(
        settings: &'a Settings,
        ranks: &'a Ranks,
        depths: impl Iterator<Item = &'a [f32]>,
    ) -> Self {
        let size = settings.size.unwrap_or_default();
        let size = size.reduced(settings.grid_reduction);
        let planes = depths.flat_map(|piece| piece.chunks_exact(size.area()));
        Self {
            settings,
            ranks,
            size,
            planes: planes.collect(),
        }
    }

    /// For the first rank, while the others [send](Self::send).
    pub(super) fn write(&self, folder: &Path, number: u64) -> Result<()> {
        let extension = match self.settings.format {
            Format::Vtk => "vti",
            Format::Text => "txt",
            Format::None => return Ok(()),
        };
        let mut file = AtomicFile::create(&folder.join(frame_name("scalar", number, extension)))?;
        if self.settings.format == Format::Vtk {
            self.write_image(&mut file)?;
        } else {
            self.encode_text(&mut |bytes| file.put(bytes))?;
            self.ranks.download(Tag::Frame, |bytes| file.put(bytes))?;
        }
        file.commit()
    }

    pub(crate) fn send(&self) -> Result<()> {
        match self.settings.format {
            Format::Vtk => self.blocks().try_for_each(|block| {
                let part = self.reorder(&block);
                self.ranks.gather(Tag::Frame, part).map(drop)
            }),
            Format::Text => self.ranks.upload(Tag::Frame, |sink| self.encode_text(sink)),
            Format::None => Ok(()),
        }
    }

    fn encode_text(&self, sink: Sink<'_>) -> Result<()> {
        let (whole, stride) = (
            self.settings.size.unwrap_or_default(),
            self.settings.grid_reduction,
        );
        let positions = whole.positions_in(self.ranks.planes(whole)?, stride);
        let rows = positions.zip(self.planes.iter().copied().flatten());
        pieces::encode(rows, sink, |([x, y, z], &depth), out| {
            writeln!(out, "{x} {y} {z} {} ", Digits(depth.into(), 4))
        })
    }

    /// VTK has `x` varying fastest, so each of its lines has a part from every rank.
    fn write_image(&self, file: &mut AtomicFile) -> Result<()> {
        let spacing = self.settings.spacing * self.settings.grid_reduction as f64;
        file.append(|out| vtk::begin_image(out, self.size, spacing))?;
        for block in self.blocks() {
            let parts = self.ranks.gather(Tag::Frame, self.reorder(&block))?;
            let lines = block.lines();
            for line in 0..lines {
                for part in &parts {
                    let width = part.len() / lines;
                    file.put(&part[line * width..][..width])?;
                }
            }
        }
        file.append(vtk::end_image)
    }

    /// In the order of the file. None is over an eighth of a rank's part, unless that is small.
    fn blocks(&self) -> impl Iterator<Item = Block> + use<> {
        let [nx, ny, nz] = self.size.sides();
        let lines = (ny * nz / 8 / self.ranks.count).max(MIN_BLOCK_SITES.div_ceil(nx));
        // Several `z` at once use more of each cache line that is read.
        let (y_step, z_step) = (lines.min(ny), (lines / ny).clamp(1, 16));
        (0..nz).step_by(z_step).flat_map(move |z| {
            (0..ny).step_by(y_step).map(move |y| Block {
                ys: y..ny.min(y + y_step),
                zs: z..nz.min(z + z_step),
            })
        })
    }

    /// This rank's part of each line of a block.
    fn reorder(&self, block: &Block) -> Vec<u8> {
        let (width, height, nz) = (self.planes.len(), block.ys.len(), self.size.sides()[2]);
        let mut values = vec![[0; 4]; block.lines() * width];
        for (row, y) in block.ys.clone().enumerate() {
            for (x, plane) in self.planes.iter().enumerate() {
                for (layer, value) in plane[y * nz..][block.zs.clone()].iter().enumerate() {
                    values[(layer * height + row) * width + x] = value.to_le_bytes();
                }
            }
        }
        values.into_flattened()
    }
}

/// Lines along `x` that follow each other in an image: whole layers, or part of one.
struct Block {
    ys: Range<usize>,
    zs: Range<usize>,
}

impl Block {
    fn lines(&self) -> usize {
        self.ys.len() * self.zs.len()
    }
}
