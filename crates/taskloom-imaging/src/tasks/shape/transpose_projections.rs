//! `transpose-projections`.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use taskloom_stream::{Context, Frame, Reductor, Shape, TaskResult, TaskType, settings};

use crate::format::in_file;
use crate::tasks::MAX;

settings! {
    /// Turns projections into sinograms: one for each row, with that row of every projection. What
    /// exceeds the memory budget goes through a temporary file, written and read once.
    struct TransposeProjections: "transpose-projections" {
        /// How many projections there are; any other count is an error. Unset, any count will do.
        number: Option<usize> = None, 1..=MAX;
        /// How many bytes of projections to keep in memory.
        memory_budget: u64 = 4 << 30;
        /// The folder for the temporary file. Empty, the system's.
        spill_directory: String = String::new();
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: TransposeProjections, cx| {
        let folder = match settings.spill_directory.as_str() {
            "" if cx.is_confined() => cx.locate(Path::new("")).ok(),
            "" => Some(std::env::temp_dir()),
            folder => Some(in_file(Path::new(folder), cx.locate(Path::new(folder)))?),
        };
        Ok(Transposer {
            settings,
            folder,
            shape: None,
            count: 0,
            held: Vec::new(),
            file: None,
            blocks: Vec::new(),
            rows: 0..0,
        })
    })
    .confined()
}

struct Transposer {
    settings: TransposeProjections,
    /// `None` on a daemon that allows no files.
    folder: Option<PathBuf>,
    shape: Option<Shape>,
    count: usize,
    /// The latest projections.
    held: Vec<Frame>,
    /// The earlier ones in blocks. Each is transposed already, so a sinogram takes one read of it.
    file: Option<File>,
    /// How many projections each block has.
    blocks: Vec<usize>,
    rows: std::ops::Range<usize>,
}

impl Transposer {
    fn spill(&mut self, shape: Shape) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                let folder = self
                    .folder
                    .as_ref()
                    .ok_or(io::ErrorKind::PermissionDenied)?;
                none.insert(tempfile::tempfile_in(folder)?)
            }
        };
        let mut file = BufWriter::with_capacity(1 << 18, file);
        for row in 0..shape.height() {
            for frame in &self.held {
                file.write_all(bytemuck::cast_slice(
                    &frame.data()[row * shape.width()..][..shape.width()],
                ))?;
            }
        }
        self.blocks.push(self.held.len());
        self.held.clear();
        file.flush()
    }

    fn gather(&self, shape: Shape, row: usize, mut sinogram: &mut [f32]) -> io::Result<()> {
        let [width, height, _] = shape.sides();
        let mut block_start = 0;
        for (mut file, &projections) in self.file.iter().cycle().zip(&self.blocks) {
            let (part, rest) = sinogram.split_at_mut(projections * width);
            let bytes = size_of_val(part) as u64;
            file.seek(SeekFrom::Start(block_start + row as u64 * bytes))?;
            file.read_exact(bytemuck::cast_slice_mut(part))?;
            block_start += height as u64 * bytes;
            sinogram = rest;
        }
        for (line, frame) in sinogram.chunks_mut(width).zip(&self.held) {
            line.copy_from_slice(&frame.data()[row * width..][..width]);
        }
        Ok(())
    }

    fn on_disk(&self, result: io::Result<()>) -> TaskResult {
        in_file(
            self.folder
                .as_deref()
                .unwrap_or(Path::new("spill-directory")),
            result.map_err(|error| format!("the temporary file failed: {error}").into()),
        )
    }
}

impl Reductor for Transposer {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        let shape = inputs[0].shape();
        self.shape.get_or_insert(shape).check_same(shape)?;
        if shape.depth() > 1 {
            return Err(format!("projections must be planes, not {shape}").into());
        }
        if self.settings.number == Some(self.count) {
            return Err(format!("there are more projections than number={}", self.count).into());
        }
        let bytes = size_of_val(inputs[0].data()) as u64;
        if !self.held.is_empty()
            && (self.held.len() as u64 + 1) * bytes > self.settings.memory_budget
        {
            let result = self.spill(shape);
            self.on_disk(result)?;
        }
        self.held.push(inputs[0].clone());
        self.count += 1;
        Ok(())
    }

    fn finish(&mut self, _: &Context) -> TaskResult {
        if let Some(number) = self.settings.number.filter(|&number| number != self.count) {
            return Err(
                format!("there are {} projections, not number={number}", self.count).into(),
            );
        }
        self.rows = 0..self.shape.map_or(0, Shape::height);
        Ok(())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let Some((shape, row)) = self.shape.zip(self.rows.next()) else {
            return Ok(None);
        };
        let mut sinogram = cx.frame(Shape::plane(shape.width(), self.count))?;
        self.on_disk(self.gather(shape, row, &mut sinogram))?;
        Ok(Some(sinogram.into()))
    }
}
