//! JPEG, for writing: grey, or colour from three planes.

use std::fs::File;
use std::io::Write;

use jpeg_encoder::ColorType;
use taskloom_stream::{Shape, TaskResult};

use super::Encoder;
use super::samples::{Pixels, interleave};

pub(super) struct Writer {
    file: Option<File>,
    quality: u8,
}

impl Writer {
    pub(super) fn new(file: File, quality: u8) -> Self {
        Self {
            file: Some(file),
            quality,
        }
    }
}

impl Encoder for Writer {
    fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult {
        let mut file = self
            .file
            .take()
            .ok_or("a JPEG file holds one frame; put `%05i` in its name")?;
        let (Ok(width), Ok(height), 1 | 3) = (
            shape.width().try_into(),
            shape.height().try_into(),
            shape.depth(),
        ) else {
            return Err(format!("JPEG cannot hold a frame of {shape}").into());
        };
        let mut encoded = Vec::new();
        let encoder = jpeg_encoder::Encoder::new(&mut encoded, self.quality);
        match shape.depth() {
            1 => encoder.encode(pixels.bytes(), width, height, ColorType::Luma)?,
            _ => encoder.encode(&interleave(pixels.bytes()), width, height, ColorType::Rgb)?,
        }
        Ok(file.write_all(&encoded)?)
    }

    fn finish(self: Box<Self>) -> TaskResult {
        Ok(())
    }
}
