//! Reading and writing image files.

mod edf;
#[cfg(feature = "hdf5")]
mod hdf5;
mod jpeg;
pub(crate) mod raw;
pub(crate) mod samples;
mod tiff_read;
mod tiff_write;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use taskloom::__private::DraftFile;
use taskloom_stream::{Context, FrameMut, Shape, TaskResult};

use samples::Pixels;

#[cfg(not(feature = "hdf5"))]
const NO_HDF5: &str = "this build cannot handle HDF5; build it with the cargo feature `hdf5`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Tiff,
    Edf,
    Raw,
    Hdf5,
    Jpeg,
}

impl Format {
    /// Goes by the suffix, in any letter case.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_lowercase().as_str() {
            "tif" | "tiff" => Self::Tiff,
            "edf" => Self::Edf,
            "raw" => Self::Raw,
            "h5" | "hdf5" | "nxs" => Self::Hdf5,
            "jpg" | "jpeg" => Self::Jpeg,
            _ => return None,
        })
    }
}

/// Splits `file.h5:/dataset`. Any other name comes back whole.
pub(crate) fn split_dataset(name: &str) -> (&str, Option<&str>) {
    let mut splits = name
        .match_indices(':')
        .map(|(at, _)| (&name[..at], Some(&name[at + 1..])));
    splits
        .find(|(file, _)| Format::of(Path::new(file)) == Some(Format::Hdf5))
        .unwrap_or((name, None))
}

/// Puts a file's name before an error.
pub(crate) fn in_file<T>(path: &Path, result: TaskResult<T>) -> TaskResult<T> {
    result.map_err(|error| format!("{}: {error}", path.display()).into())
}

/// The frames of one file.
pub(crate) trait Source: Send {
    /// Moves to the next frame, or at first to the first. False at the end.
    fn advance(&mut self) -> TaskResult<bool>;

    /// Decodes the frame that `advance` reached.
    fn read(&mut self, cx: &Context) -> TaskResult<FrameMut>;
}

#[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
pub(crate) fn open(
    path: &Path,
    format: Format,
    dataset: Option<&str>,
    raw: raw::Layout,
    cx: &Context,
) -> TaskResult<Box<dyn Source>> {
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    if len == 0 {
        return Err("the file is empty".into());
    }
    let file = BufReader::new(file);
    Ok(match format {
        Format::Tiff => Box::new(tiff_read::Reader::new(file, len)?),
        Format::Edf => Box::new(edf::Reader::new(file, len)),
        Format::Raw => Box::new(raw::Reader::new(file, len, raw)?),
        #[cfg(feature = "hdf5")]
        Format::Hdf5 => Box::new(hdf5::Reader::new(path, dataset, cx.is_confined())?),
        #[cfg(not(feature = "hdf5"))]
        Format::Hdf5 => return Err(NO_HDF5.into()),
        Format::Jpeg => return Err("JPEG files can only be written".into()),
    })
}

/// Writes frames to one file.
trait Encoder: Send {
    fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult;

    fn finish(self: Box<Self>) -> TaskResult;
}

/// How files are to be written.
pub(crate) struct Options {
    pub(crate) format: Format,
    #[cfg_attr(not(feature = "hdf5"), expect(dead_code))]
    pub(crate) dataset: Option<String>,
    #[cfg_attr(not(feature = "hdf5"), expect(dead_code))]
    pub(crate) is_confined: bool,
    pub(crate) append: bool,
    pub(crate) bigtiff: bool,
    pub(crate) jpeg_quality: u8,
}

impl Options {
    pub(crate) fn check(&self) -> TaskResult {
        match self.format {
            Format::Edf => Err("EDF files can only be read".into()),
            Format::Jpeg if self.append => Err("a JPEG file cannot be appended to".into()),
            #[cfg(not(feature = "hdf5"))]
            Format::Hdf5 => Err(NO_HDF5.into()),
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => hdf5::dataset_name(self.dataset.as_deref()).map(drop),
            _ => Ok(()),
        }
    }
}

/// A file that takes its name only when it is finished.
pub(crate) struct Output {
    encoder: Box<dyn Encoder>,
    draft: DraftFile,
}

impl Output {
    pub(crate) fn create(path: &Path, options: &Options) -> TaskResult<Self> {
        options.check()?;
        // The encoders seek.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err("it exists and is not a regular file".into());
        }
        std::fs::create_dir_all(path.parent().ok_or("it is not the name of a file")?)?;
        let draft = DraftFile::create(path)?;
        let file = || draft.file().try_clone();
        let existing = Some(path).filter(|path| options.append && path.exists());
        let encoder: Box<dyn Encoder> = match options.format {
            Format::Tiff => Box::new(tiff_write::Writer::new(file()?, existing, options.bigtiff)?),
            Format::Jpeg => Box::new(jpeg::Writer::new(file()?, options.jpeg_quality)),
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => Box::new(hdf5::Writer::new(draft.path(), path, options)?),
            _ => Box::new(raw::Writer::new(file()?, existing)?),
        };
        Ok(Self { encoder, draft })
    }

    pub(crate) fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult {
        self.encoder.write(shape, pixels)
    }

    pub(crate) fn finish(self) -> TaskResult {
        self.encoder.finish()?;
        Ok(self.draft.commit()?)
    }
}
