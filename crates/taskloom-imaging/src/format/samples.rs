//! Samples as files hold them.

use std::io::{self, Read};

use taskloom_stream::TaskResult;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sample {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Sample {
    /// What a bit depth means for headerless data.
    pub(crate) fn of_depth(property: &str, bits: u32) -> TaskResult<Self> {
        match bits {
            8 => Ok(Self::U8),
            16 => Ok(Self::U16),
            32 => Ok(Self::F32),
            _ => Err(format!("`{property}` must be 8, 16 or 32, not {bits}").into()),
        }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// Converts `bytes` to as many of `values` as they make.
    pub(crate) fn decode(self, bytes: &[u8], big_endian: bool, values: &mut [f32]) {
        macro_rules! convert {
            ($type:ty) => {{
                let pairs = values.iter_mut().zip(bytes.as_chunks().0);
                if big_endian {
                    pairs.for_each(|(value, bytes)| *value = <$type>::from_be_bytes(*bytes) as f32);
                } else {
                    pairs.for_each(|(value, bytes)| *value = <$type>::from_le_bytes(*bytes) as f32);
                }
            }};
        }
        match self {
            Self::U8 => convert!(u8),
            Self::I8 => convert!(i8),
            Self::U16 => convert!(u16),
            Self::I16 => convert!(i16),
            Self::U32 => convert!(u32),
            Self::I32 => convert!(i32),
            Self::U64 => convert!(u64),
            Self::I64 => convert!(i64),
            Self::F32 => convert!(f32),
            Self::F64 => convert!(f64),
        }
    }

    /// Fills `values` from `reader`, in pieces that stay in the cache.
    pub(crate) fn read(
        self,
        reader: &mut impl Read,
        big_endian: bool,
        values: &mut [f32],
    ) -> TaskResult {
        const PIECE: usize = 1 << 15;
        let mut bytes = vec![0; PIECE.min(values.len()) * self.bytes()];
        for values in values.chunks_mut(PIECE) {
            let bytes = &mut bytes[..values.len() * self.bytes()];
            match reader.read_exact(bytes) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Err("the data end in the middle of a frame".into());
                }
                result => result?,
            }
            self.decode(bytes, big_endian, values);
        }
        Ok(())
    }
}

/// Whether this machine's samples are big-endian.
pub(crate) const NATIVE_IS_BIG: bool = cfg!(target_endian = "big");

/// A frame's values in the type that is to be written.
#[derive(Clone, Copy)]
pub(crate) enum Pixels<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
    F32(&'a [f32]),
}

impl<'a> Pixels<'a> {
    pub(crate) fn bytes(self) -> &'a [u8] {
        match self {
            Self::U8(values) => values,
            Self::U16(values) => bytemuck::cast_slice(values),
            Self::F32(values) => bytemuck::cast_slice(values),
        }
    }
}

/// Turns three planes into red, green and blue for each pixel in turn.
pub(super) fn interleave<T: Copy>(planes: &[T]) -> Vec<T> {
    let pixels = planes.len() / 3;
    (0..planes.len())
        .map(|index| planes[index % 3 * pixels + index / 3])
        .collect()
}
