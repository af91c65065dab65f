//! Writing TIFF and BigTIFF, and appending pages.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use taskloom_stream::{Shape, TaskResult};
use tiff::decoder::Decoder;
use tiff::encoder::colortype::{self, ColorType};
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffValue};

use super::Encoder;
use super::samples::{NATIVE_IS_BIG, Pixels, interleave};
use crate::lock;

/// The encoder never gives its writer back, so it gets a clone of this.
#[derive(Clone)]
struct SharedFile(Arc<Mutex<BufWriter<File>>>);

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        lock(&self.0).flush()
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        lock(&self.0).seek(to)
    }
}

enum Kind {
    Classic(TiffEncoder<SharedFile>),
    Big(TiffEncoder<SharedFile, TiffKindBig>),
}

/// How the pages of an existing file are joined to the new ones.
///
/// The old file is copied to the same offsets, so its pages stay byte for byte as they were. The
/// encoder links the header to the first new page; at the end that link moves to the last old page.
struct Splice {
    /// The old header, whose second half is the link to the first page.
    header: Vec<u8>,
    last_link: u64,
}

impl Splice {
    fn of(path: &Path) -> TaskResult<Self> {
        let mut decoder = Decoder::new(BufReader::new(File::open(path)?))?;
        while decoder.more_images() {
            decoder.next_image()?;
        }
        let mut header = vec![0; 16];
        File::open(path)?.read_exact(&mut header)?;
        if header.starts_with(b"MM") != NATIVE_IS_BIG {
            return Err("cannot append to a TIFF file of the other byte order".into());
        }
        let last_page = decoder.ifd_pointer().ok_or("the file has no pages")?.0;
        decoder.goto_offset_u64(last_page)?;
        let last_link = if header[2..4] == 43u16.to_ne_bytes() {
            last_page + 8 + 20 * decoder.read_long8()?
        } else {
            header.truncate(8);
            last_page + 2 + 12 * u64::from(decoder.read_short()?)
        };
        Ok(Self { header, last_link })
    }

    fn copy<K: TiffKind>(
        &self,
        path: &Path,
        encoder: &mut TiffEncoder<SharedFile, K>,
    ) -> TaskResult {
        let mut old = File::open(path)?;
        old.seek(SeekFrom::Start(self.header.len() as u64))?;
        let mut unlinked = encoder.extra_directory()?;
        let mut piece = vec![0; 1 << 20];
        while let count @ 1.. = old.read(&mut piece)? {
            unlinked.write_data(&piece[..count])?;
        }
        Ok(unlinked.finish()?)
    }

    fn join(&self, file: &mut File) -> io::Result<()> {
        let mut header = vec![0; self.header.len()];
        file.rewind()?;
        file.read_exact(&mut header)?;
        file.seek(SeekFrom::Start(self.last_link))?;
        file.write_all(&header[header.len() / 2..])?;
        file.rewind()?;
        file.write_all(&self.header)
    }
}

pub(super) struct Writer {
    kind: Kind,
    file: SharedFile,
    splice: Option<Splice>,
}

impl Writer {
    pub(super) fn new(file: File, existing: Option<&Path>, bigtiff: bool) -> TaskResult<Self> {
        let file = SharedFile(Arc::new(Mutex::new(BufWriter::new(file))));
        let splice = existing.map(Splice::of).transpose()?;
        let mut kind = if splice
            .as_ref()
            .map_or(bigtiff, |splice| splice.header.len() == 16)
        {
            Kind::Big(TiffEncoder::new_big(file.clone())?)
        } else {
            Kind::Classic(TiffEncoder::new(file.clone())?)
        };
        if let Some((splice, path)) = splice.as_ref().zip(existing) {
            match &mut kind {
                Kind::Classic(encoder) => splice.copy(path, encoder)?,
                Kind::Big(encoder) => splice.copy(path, encoder)?,
            }
        }
        Ok(Self { kind, file, splice })
    }

    fn page<C: ColorType>(&mut self, shape: Shape, values: &[C::Inner]) -> TaskResult
    where
        [C::Inner]: TiffValue,
    {
        let (width, height) = (shape.width().try_into()?, shape.height().try_into()?);
        let result = match &mut self.kind {
            Kind::Classic(encoder) => encoder.write_image::<C>(width, height, values),
            Kind::Big(encoder) => encoder.write_image::<C>(width, height, values),
        };
        result.map_err(|error| match error {
            tiff::TiffError::IntSizeError => {
                "the file would exceed 4 GiB, which needs `tiff-bigtiff=true`".into()
            }
            error => error.into(),
        })
    }

    /// Three planes make one colour page, and any other number a grey page each.
    fn pages<Grey, Colour>(&mut self, shape: Shape, values: &[Grey::Inner]) -> TaskResult
    where
        Grey: ColorType<Inner: Copy>,
        Colour: ColorType<Inner = Grey::Inner>,
        [Grey::Inner]: TiffValue,
    {
        if shape.depth() == 3 {
            return self.page::<Colour>(shape, &interleave(values));
        }
        values
            .chunks(shape.width() * shape.height())
            .try_for_each(|plane| self.page::<Grey>(shape, plane))
    }
}

impl Encoder for Writer {
    fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult {
        match pixels {
            Pixels::U8(values) => self.pages::<colortype::Gray8, colortype::RGB8>(shape, values),
            Pixels::U16(values) => self.pages::<colortype::Gray16, colortype::RGB16>(shape, values),
            Pixels::F32(values) => {
                self.pages::<colortype::Gray32Float, colortype::RGB32Float>(shape, values)
            }
        }
    }

    fn finish(self: Box<Self>) -> TaskResult {
        let mut file = lock(&self.file.0);
        file.flush()?;
        if let Some(splice) = &self.splice {
            splice.join(file.get_mut())?;
        }
        Ok(())
    }
}
