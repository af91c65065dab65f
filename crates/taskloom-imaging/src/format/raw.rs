//! Samples without a header, in the machine's byte order.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use taskloom_stream::{Context, FrameMut, Shape, TaskResult};

use super::samples::{NATIVE_IS_BIG, Pixels, Sample};
use super::{Encoder, Source};

/// What the user says of a raw file.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) shape: Shape,
    pub(crate) bits: u32,
    pub(crate) before: u32,
    pub(crate) after: u32,
}

pub(super) struct Reader {
    file: BufReader<File>,
    layout: Layout,
    sample: Sample,
    /// The bytes of one frame with its margins.
    record: u64,
    len: u64,
    end: u64,
}

impl Reader {
    pub(super) fn new(file: BufReader<File>, len: u64, layout: Layout) -> TaskResult<Self> {
        let Layout {
            shape,
            bits,
            before,
            after,
        } = layout;
        if shape.width() == 0 || shape.height() == 0 || bits == 0 {
            return Err("a raw file needs `raw-width`, `raw-height` and `raw-bitdepth`".into());
        }
        let sample = Sample::of_depth("raw-bitdepth", bits)?;
        let record =
            shape.values()? as u64 * sample.bytes() as u64 + u64::from(before) + u64::from(after);
        if !len.is_multiple_of(record) {
            return Err(format!(
                "its {len} bytes are not a whole number of {shape} frames of {record} bytes"
            )
            .into());
        }
        Ok(Self {
            file,
            layout,
            sample,
            record,
            len,
            end: 0,
        })
    }
}

impl Source for Reader {
    fn advance(&mut self) -> TaskResult<bool> {
        self.end += self.record;
        Ok(self.end <= self.len)
    }

    fn read(&mut self, cx: &Context) -> TaskResult<FrameMut> {
        self.file.seek(SeekFrom::Start(
            self.end - self.record + u64::from(self.layout.before),
        ))?;
        let mut frame = cx.frame(self.layout.shape)?;
        self.sample
            .read(&mut self.file, NATIVE_IS_BIG, &mut frame)?;
        Ok(frame)
    }
}

/// The size of the planes in raw output. Nothing there would tell a reader that it changes.
#[derive(Default)]
pub(crate) struct PlaneSize(Option<Shape>);

impl PlaneSize {
    pub(crate) fn check(&mut self, shape: Shape) -> TaskResult {
        let plane = Shape::plane(shape.width(), shape.height());
        self.0.get_or_insert(plane).check_same(plane)
    }
}

pub(super) struct Writer {
    file: BufWriter<File>,
    size: PlaneSize,
}

impl Writer {
    pub(super) fn new(mut file: File, existing: Option<&Path>) -> TaskResult<Self> {
        if let Some(existing) = existing {
            io::copy(&mut File::open(existing)?, &mut file)?;
        }
        Ok(Self {
            file: BufWriter::new(file),
            size: PlaneSize::default(),
        })
    }
}

impl Encoder for Writer {
    fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult {
        self.size.check(shape)?;
        Ok(self.file.write_all(pixels.bytes())?)
    }

    fn finish(mut self: Box<Self>) -> TaskResult {
        Ok(self.file.flush()?)
    }
}
