//! The ESRF data format: blocks of a text header in braces and binary frames.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use taskloom_stream::{Context, FrameMut, Shape, TaskResult};

use super::Source;
use super::samples::Sample;

const MAX_HEADER_BYTES: u64 = 1 << 20;

/// What one header says.
struct Block {
    shape: Shape,
    sample: Sample,
    big_endian: bool,
    frame_bytes: u64,
    /// The bytes up to the next header.
    size: u64,
}

fn read_fields(file: &mut impl BufRead) -> TaskResult<HashMap<String, String>> {
    let mut file = file.take(MAX_HEADER_BYTES);
    let mut header = Vec::new();
    while !(header.ends_with(b"}\n") || header.ends_with(b"}\r\n")) {
        let count = file.read_until(b'\n', &mut header)?;
        if header
            .trim_ascii_start()
            .first()
            .is_some_and(|&first| first != b'{')
        {
            return Err("expected an EDF header, which starts with `{`".into());
        }
        if count == 0 {
            return Err("the EDF header is cut short, or longer than 1 MiB".into());
        }
    }
    let header = String::from_utf8_lossy(&header).to_lowercase();
    let fields = header
        .split([';', '\n', '{'])
        .filter_map(|field| field.split_once('='));
    Ok(fields
        .map(|(key, value)| (key.trim().into(), value.trim().into()))
        .collect())
}

fn sample_type(name: &str) -> TaskResult<Sample> {
    Ok(match name {
        "unsignedbyte" | "unsignedchar" | "unsigned8" => Sample::U8,
        "signedbyte" | "signedchar" | "signed8" => Sample::I8,
        "unsignedshort" | "unsignedshortinteger" | "unsigned16" => Sample::U16,
        "signedshort" | "signed16" => Sample::I16,
        "unsignedinteger" | "unsignedint" | "unsignedlong" | "unsigned32" => Sample::U32,
        "signedinteger" | "signedint" | "signedlong" | "signed32" => Sample::I32,
        "unsigned64" => Sample::U64,
        "signed64" => Sample::I64,
        "floatvalue" | "float" | "floatieee32" | "float32" | "real" => Sample::F32,
        "doublevalue" | "double" | "doubleieee64" | "floatieee64" => Sample::F64,
        _ => return Err(format!("the DataType `{name}` is not supported").into()),
    })
}

impl Block {
    fn read(file: &mut impl BufRead) -> TaskResult<Self> {
        let fields = read_fields(file)?;
        let text = |key: &str| fields.get(&key.to_lowercase()).map(String::as_str);
        let number = |key: &str| {
            let parse = |text: &str| {
                text.parse::<usize>()
                    .map_err(|_| format!("{key} is `{text}`, not a size"))
            };
            text(key).map(parse).transpose()
        };
        if let Some(method) = text("Compression").filter(|method| !method.starts_with("no")) {
            return Err(format!("the Compression `{method}` is not supported").into());
        }
        let sample = sample_type(text("DataType").ok_or("the header has no DataType")?)?;
        let big_endian = match text("ByteOrder") {
            Some("highbytefirst") => true,
            Some("lowbytefirst") => false,
            None if sample.bytes() == 1 => false,
            _ => {
                return Err("the header needs a ByteOrder of LowByteFirst or HighByteFirst".into());
            }
        };
        let shape = Shape::plane(
            number("Dim_1")?.ok_or("the header has no Dim_1")?,
            number("Dim_2")?.unwrap_or(1),
        );
        let frame_bytes = shape.values()? as u64 * sample.bytes() as u64;
        let frames = number("Dim_3")?.unwrap_or(1) as u64;
        let needed = frame_bytes.saturating_mul(frames.max(1));
        let size = number("EDF_BinarySize")?
            .or(number("Size")?)
            .map_or(needed, |size| size as u64);
        // Anything else means that the type or a side is not what the header says.
        if size != needed {
            return Err(format!(
                "the header gives a Size of {size} bytes, but its dimensions make {needed}"
            )
            .into());
        }
        Ok(Self {
            shape,
            sample,
            big_endian,
            frame_bytes,
            size,
        })
    }
}

pub(super) struct Reader {
    file: BufReader<File>,
    len: u64,
    block: Option<Block>,
    frame_end: u64,
    block_end: u64,
}

impl Reader {
    pub(super) fn new(file: BufReader<File>, len: u64) -> Self {
        Self {
            file,
            len,
            block: None,
            frame_end: 0,
            block_end: 0,
        }
    }
}

impl Source for Reader {
    fn advance(&mut self) -> TaskResult<bool> {
        if self.frame_end == self.len {
            return Ok(false);
        }
        if self.frame_end == self.block_end {
            self.file.seek(SeekFrom::Start(self.block_end))?;
            let block = Block::read(&mut self.file)?;
            self.frame_end = self.file.stream_position()?;
            let left = self.len.saturating_sub(self.frame_end);
            if block.size > left {
                return Err(format!(
                    "the file is truncated: the header promises {} bytes, and {left} follow",
                    block.size
                )
                .into());
            }
            self.block_end = self.frame_end + block.size;
            self.block = Some(block);
        }
        self.frame_end += self.block.as_ref().map_or(0, |block| block.frame_bytes);
        Ok(true)
    }

    fn read(&mut self, cx: &Context) -> TaskResult<FrameMut> {
        let block = self.block.as_ref().ok_or("no header was read")?;
        self.file
            .seek(SeekFrom::Start(self.frame_end - block.frame_bytes))?;
        let mut frame = cx.frame(block.shape)?;
        block
            .sample
            .read(&mut self.file, block.big_endian, &mut frame)?;
        Ok(frame)
    }
}
