//! Reading TIFF and BigTIFF.

use std::fs::File;
use std::io::{self, BufReader};

use taskloom::BoxError;
use taskloom_stream::{Context, FrameMut, Shape, TaskResult};
use tiff::decoder::{ChunkType, Decoder, Limits};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::Source;
use super::samples::{NATIVE_IS_BIG, Sample};

/// More than LZW, Deflate or PackBits can achieve. A header that claims more is wrong.
const MAX_COMPRESSION: u64 = 4096;

/// SGI's extension for volumes.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

pub(super) struct Reader {
    decoder: Decoder<BufReader<File>>,
    len: u64,
    started: bool,
}

fn explain(error: TiffError) -> BoxError {
    match error {
        TiffError::IoError(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            "the file is truncated".into()
        }
        error => error.into(),
    }
}

impl Reader {
    pub(super) fn new(file: BufReader<File>, len: u64) -> TaskResult<Self> {
        let mut limits = Limits::default();
        // `read` bounds an image by the file's length instead.
        limits.intermediate_buffer_size = usize::MAX;
        limits.ifd_value_size = 64 << 20;
        let mut decoder = Decoder::new(file).map_err(explain)?.with_limits(limits);
        let description = decoder
            .get_tag_ascii_string(Tag::ImageDescription)
            .unwrap_or_default();
        let is_stack = |line: &str| {
            line.strip_prefix("images=")
                .is_some_and(|count| count.trim() != "1")
        };
        if description.starts_with("ImageJ=")
            && description.lines().any(is_stack)
            && !decoder.more_images()
        {
            return Err(
                "this ImageJ stack lists only its first page; save it as BigTIFF or read it as raw"
                    .into(),
            );
        }
        Ok(Self {
            decoder,
            len,
            started: false,
        })
    }

    /// Refuses tags that change the meaning of the data, and that the decoder ignores.
    fn check_plain(&mut self) -> TaskResult {
        for (tag, feature) in [
            (Tag::FillOrder, "a reversed order of bits"),
            (IMAGE_DEPTH, "a page of several slices"),
        ] {
            if self.decoder.find_tag_unsigned(tag)?.unwrap_or(1u64) > 1 {
                return Err(format!("{feature} is not supported").into());
            }
        }
        Ok(())
    }

    /// Checks that the file holds the `size` bytes of the page, in `planes` sets of strips or tiles.
    /// The decoder would read on past the end of an uncompressed one, and take whatever follows for
    /// pixels.
    fn check_stored(&mut self, shape: Shape, size: u64, planes: u64) -> TaskResult {
        let (offsets, counts) = match self.decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let offsets = self.decoder.get_tag_u64_vec(offsets).map_err(explain)?;
        let counts = self.decoder.get_tag_u64_vec(counts).map_err(explain)?;
        if offsets.contains(&0) || counts.contains(&0) {
            return Err("a strip or tile is missing".into());
        }
        let stored = counts
            .iter()
            .copied()
            .fold(0, u64::saturating_add)
            .min(self.len);
        let is_compressed = self
            .decoder
            .find_tag_unsigned(Tag::Compression)?
            .unwrap_or(1u16)
            != 1;
        if size > stored.saturating_mul(if is_compressed { MAX_COMPRESSION } else { 1 }) {
            return Err(format!(
                "the file is truncated or damaged: {stored} bytes cannot hold an image of {shape}"
            )
            .into());
        }
        if is_compressed {
            return Ok(());
        }
        let (width, height) = (shape.width() as u64, shape.height() as u64);
        let (columns, rows) = self.decoder.chunk_dimensions();
        let [columns, rows] = [columns, rows].map(|side| u64::from(side).max(1));
        let pixel_bytes = size / (width * height * planes);
        for (index, count) in (0u64..).zip(counts) {
            let top = index / width.div_ceil(columns) % height.div_ceil(rows) * rows;
            let needed = (columns * rows.min(height - top)).saturating_mul(pixel_bytes);
            if count < needed {
                return Err(format!(
                    "the file is damaged: strip or tile {index} has {count} bytes, not {needed}"
                )
                .into());
            }
        }
        Ok(())
    }

    /// The type of the page's samples, and how many a pixel has.
    fn samples(&mut self, format: SampleFormat) -> TaskResult<(Sample, usize)> {
        let (bits, channels) = match self.decoder.colortype()? {
            ColorType::Gray(bits) => (bits, 1),
            ColorType::RGB(bits) => (bits, 3),
            ColorType::RGBA(bits) => (bits, 4),
            ColorType::Multiband {
                bit_depth,
                num_samples,
            } => (bit_depth, num_samples.into()),
            other => return Err(format!("the colour type {other:?} is not supported").into()),
        };
        let sample = match (format, bits) {
            (SampleFormat::Uint, 8) => Sample::U8,
            (SampleFormat::Uint, 16) => Sample::U16,
            (SampleFormat::Uint, 32) => Sample::U32,
            (SampleFormat::Uint, 64) => Sample::U64,
            (SampleFormat::Int, 8) => Sample::I8,
            (SampleFormat::Int, 16) => Sample::I16,
            (SampleFormat::Int, 32) => Sample::I32,
            (SampleFormat::Int, 64) => Sample::I64,
            (SampleFormat::IEEEFP, 32) => Sample::F32,
            (SampleFormat::IEEEFP, 64) => Sample::F64,
            _ => {
                return Err(format!(
                    "{bits}-bit samples of the format {format:?} are not supported"
                )
                .into());
            }
        };
        Ok((sample, channels))
    }
}

impl Source for Reader {
    fn advance(&mut self) -> TaskResult<bool> {
        if !std::mem::replace(&mut self.started, true) {
            return Ok(true);
        }
        let more = self.decoder.more_images();
        if more {
            self.decoder.next_image().map_err(explain)?;
        }
        Ok(more)
    }

    fn read(&mut self, cx: &Context) -> TaskResult<FrameMut> {
        let (width, height) = self.decoder.dimensions()?;
        let (width, height) = (width as usize, height as usize);
        Shape::plane(width, height).values()?;
        let layout = self.decoder.image_buffer_layout()?;
        let (sample, channels) = self.samples(layout.sample_format)?;
        let shape = if channels == 1 {
            Shape::plane(width, height)
        } else {
            Shape::volume(width, height, channels)
        };
        let size = shape.values()? * sample.bytes();
        self.check_plain()?;
        self.check_stored(shape, size as u64, layout.planes.max(1) as u64)?;
        if layout.complete_len != size {
            return Err("this arrangement of extra samples is not supported".into());
        }
        let is_inverted = self
            .decoder
            .find_tag_unsigned(Tag::PhotometricInterpretation)?
            == Some(0u16);
        if is_inverted && layout.sample_format != SampleFormat::Uint {
            return Err("min-is-white is supported only for unsigned samples".into());
        }

        let mut frame = cx.frame(shape)?;
        if sample == Sample::F32 && channels == 1 {
            self.decoder
                .read_image_bytes(bytemuck::cast_slice_mut(&mut frame))
                .map_err(explain)?;
            return Ok(frame);
        }
        let mut scratch = cx.frame(Shape::line(size.div_ceil(size_of::<f32>())))?;
        let bytes = &mut bytemuck::cast_slice_mut::<f32, u8>(&mut scratch)[..size];
        self.decoder.read_image_bytes(bytes).map_err(explain)?;
        if is_inverted {
            // The decoder inverts for display; measurements are wanted as they are stored.
            bytes.iter_mut().for_each(|byte| *byte = !*byte);
        }
        sample.decode(bytes, NATIVE_IS_BIG, &mut frame);
        if channels == 1 || layout.planes > 1 {
            return Ok(frame);
        }
        let mut planes = cx.frame(shape)?;
        for (index, &value) in frame.iter().enumerate() {
            planes[index % channels * width * height + index / channels] = value;
        }
        Ok(planes)
    }
}
