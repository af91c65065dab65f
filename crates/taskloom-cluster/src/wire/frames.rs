//! Frames in messages.

use serde::{Deserialize, Serialize};
use taskloom_stream::__private::remote_error;
use taskloom_stream::{Error, Frame, Layout, Shape};

use super::malformed;
use super::tasks::Entry;

/// All of a frame but its values.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FrameHeader {
    /// One to three, the width first.
    sides: Vec<u64>,
    is_complex: bool,
    metadata: Vec<Entry>,
}

impl FrameHeader {
    pub(crate) fn of(frame: &Frame) -> Result<Self, Error> {
        let shape = frame.shape();
        let metadata = frame.metadata().map(|(key, value)| Entry::new(key, value));
        Ok(Self {
            sides: shape.sides()[..shape.rank()]
                .iter()
                .map(|&side| side as u64)
                .collect(),
            is_complex: match frame.layout() {
                Layout::Real => false,
                Layout::Complex => true,
                other => return Err(remote_error(format!("a frame of {other:?} cannot be sent"))),
            },
            metadata: metadata.collect::<Result<_, _>>()?,
        })
    }

    fn shape(&self) -> Result<Shape, Error> {
        let side = |side: u64| usize::try_from(side).unwrap_or(usize::MAX);
        match self.sides[..] {
            [width] => Ok(Shape::line(side(width))),
            [width, height] => Ok(Shape::plane(side(width), side(height))),
            [width, height, depth] => Ok(Shape::volume(side(width), side(height), side(depth))),
            _ => Err(malformed("a frame must have one to three dimensions")),
        }
    }

    /// The frame that this describes, with the values of `bare`.
    pub(crate) fn dress(self, bare: Frame) -> Result<Frame, Error> {
        if self.shape()? != bare.shape() {
            return Err(malformed("a repeated frame has changed its size"));
        }
        let mut frame = bare.with_layout(if self.is_complex {
            Layout::Complex
        } else {
            Layout::Real
        });
        for (key, value) in self.metadata.into_iter().map(Entry::into_parts) {
            frame.set_metadata(key, value);
        }
        Ok(frame)
    }
}

pub(super) fn append(message: &mut Vec<u8>, values: &[f32]) {
    if cfg!(target_endian = "little") {
        message.extend_from_slice(bytemuck::cast_slice(values));
    } else {
        message.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
}

/// What follows the header of a message.
pub(crate) struct Payload {
    message: Vec<u8>,
    next: usize,
}

impl Payload {
    pub(super) fn new(message: Vec<u8>, next: usize) -> Self {
        Self { message, next }
    }

    /// The next values, as a frame without layout or metadata. It allocates no more than has arrived.
    pub(crate) fn take(&mut self, header: &FrameHeader) -> Result<Frame, Error> {
        let shape = header.shape()?;
        let (words, _) = self.message[self.next..].as_chunks::<4>();
        let words = (words.get(..shape.values().map_err(malformed)?))
            .ok_or_else(|| malformed(format_args!("it is too short for a frame of {shape}")))?;
        self.next += size_of_val(words);
        let values = words.iter().map(|&word| f32::from_le_bytes(word)).collect();
        Frame::from_vec(shape, values).map_err(malformed)
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        match self.message.len() - self.next {
            0 => Ok(()),
            left => Err(malformed(format_args!("{left} bytes belong to no frame"))),
        }
    }
}
