//! `read`.

use std::path::{Path, PathBuf};

use taskloom_stream::{
    Context, Frame, FrameMut, Generator, Shape, TaskResult, TaskType, choices, settings,
};

use super::files;
use crate::format::samples::Sample;
use crate::format::{self, Format, Source, in_file, raw};
use crate::tasks::MAX;

choices! {
    enum FileType {
        Edf = "edf" / 0,
        Raw = "raw" / 1,
        Tiff = "tiff" / 2,
        Hdf5 = "hdf5" / 3,
        Unspecified = "unspecified" / 4,
    }
}

choices! {
    enum Order {
        Bytes = "bytes",
        Numeric = "numeric",
    }
}

settings! {
    /// Reads TIFF, EDF, raw and HDF5 files. Integers become floats without scaling, and the channels
    /// of a colour image become planes.
    struct Read: "read" {
        /// A file, a folder, a pattern such as `proj-*.tif`, or `file.h5:/dataset`.
        path: String = "*.tif".into();
        /// How many files to skip.
        start: u32 = 0;
        /// Reads every n-th file.
        step: usize = 1, 1..=MAX;
        /// How many frames to skip, counted across files.
        image_start: u32 = 0;
        /// Gives every n-th frame.
        image_step: u32 = 1, 1..=u32::MAX;
        /// The most frames to give.
        number: u32 = u32::MAX;
        /// The first row to give.
        y: usize = 0, 0..=MAX;
        /// How many rows from there; 0 for the rest.
        height: usize = 0, 0..=MAX;
        /// Gives every n-th row.
        y_step: usize = 1, 1..=MAX;
        /// Converts samples to floats. It cannot be turned off.
        convert: bool = true;
        /// The width of raw frames.
        raw_width: usize = 0, 0..=MAX;
        /// The height of raw frames.
        raw_height: usize = 0, 0..=MAX;
        /// 8 or 16 for unsigned raw samples, 32 for floats.
        raw_bitdepth: u32 = 0, 0..=32 => |&bits| match bits {
            0 => Ok(()),
            _ => Sample::of_depth("raw-bitdepth", bits).map(drop),
        };
        /// Bytes to skip before each raw frame.
        raw_pre_offset: u32 = 0;
        /// Bytes to skip after each raw frame.
        raw_post_offset: u32 = 0;
        /// The format, if the suffix does not tell.
        r#type: FileType = FileType::Unspecified;
        /// The order of files: `bytes` puts 10 before 2. Unset, it is `bytes`, with a warning where
        /// the two differ.
        sort: Option<Order> = None;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::generator(Reader::new).confined().shareable()
}

impl Read {
    fn format(&self, path: &Path) -> Option<Format> {
        match self.r#type {
            FileType::Edf => Some(Format::Edf),
            FileType::Raw => Some(Format::Raw),
            FileType::Tiff => Some(Format::Tiff),
            FileType::Hdf5 => Some(Format::Hdf5),
            FileType::Unspecified => Format::of(path).filter(|&format| format != Format::Jpeg),
        }
    }

    fn files(&self, path: &str, cx: &Context) -> TaskResult<Vec<(PathBuf, Format)>> {
        let found = files::find(path, cx)?;
        if found.is_empty() {
            return Err("no file matches".into());
        }
        let mut files: Vec<_> = found
            .into_iter()
            .filter_map(|file| self.format(&file).map(|format| (file, format)))
            .collect();
        if files.is_empty() {
            return Err(
                "no file has the suffix .tif, .tiff, .edf, .raw, .h5, .hdf5 or .nxs; set `type`"
                    .into(),
            );
        }
        let is_reversed = |pair: &&[(PathBuf, Format)]| {
            files::numeric_key(&pair[0].0) > files::numeric_key(&pair[1].0)
        };
        match self.sort {
            Some(Order::Numeric) => files.sort_by_cached_key(|(file, _)| files::numeric_key(file)),
            Some(Order::Bytes) => {}
            None => {
                if let Some([(first, _), (second, _)]) = files.windows(2).find(is_reversed) {
                    cx.warn(format_args!(
                        "{} is read before {}; `sort=numeric` goes by the numbers",
                        first.display(),
                        second.display()
                    ));
                }
            }
        }
        if self.start as usize >= files.len() {
            return Err(format!(
                "start={} skips all {} files; `image-start` skips frames",
                self.start,
                files.len()
            )
            .into());
        }
        Ok(files
            .into_iter()
            .skip(self.start as usize)
            .step_by(self.step)
            .collect())
    }

    fn open(&self, path: &Path, format: Format, cx: &Context) -> TaskResult<Box<dyn Source>> {
        let raw = raw::Layout {
            shape: Shape::plane(self.raw_width, self.raw_height),
            bits: self.raw_bitdepth,
            before: self.raw_pre_offset,
            after: self.raw_post_offset,
        };
        format::open(path, format, format::split_dataset(&self.path).1, raw, cx)
    }

    fn select_rows(&self, frame: FrameMut, cx: &Context) -> TaskResult<Frame> {
        let [width, full, _] = frame.shape().sides();
        let end = if self.height == 0 {
            full
        } else {
            self.y + self.height
        };
        if self.y >= full || end > full {
            return Err(format!(
                "y={} and height={} reach beyond its {full} rows",
                self.y, self.height
            )
            .into());
        }
        let rows = (self.y..end).step_by(self.y_step);
        if rows.len() == full {
            return Ok(frame.into());
        }
        let mut part = cx.frame(frame.shape().with_plane(width, rows.len()))?;
        let sources = frame
            .chunks(width * full)
            .flat_map(|plane| rows.clone().map(move |y| &plane[y * width..][..width]));
        part.chunks_mut(width)
            .zip(sources)
            .for_each(|(row, source)| row.copy_from_slice(source));
        Ok(part.into())
    }
}

struct Reader {
    settings: Read,
    files: std::vec::IntoIter<(PathBuf, Format)>,
    current: Option<(PathBuf, Box<dyn Source>)>,
    to_skip: u32,
    given: u32,
}

impl Reader {
    fn new(settings: Read, cx: &Context) -> TaskResult<Self> {
        if !settings.convert {
            cx.warn("convert=false has no effect: frames always hold floats");
        }
        let path = format::split_dataset(&settings.path).0;
        let files = in_file(Path::new(path), settings.files(path, cx))?;
        files.iter().for_each(|(file, _)| cx.declare_input(file));
        Ok(Self {
            to_skip: settings.image_start,
            settings,
            files: files.into_iter(),
            current: None,
            given: 0,
        })
    }

    /// Moves to the next frame that is to be given, without decoding it. False at the end.
    fn advance(&mut self, cx: &Context) -> TaskResult<bool> {
        while self.given < self.settings.number {
            cx.check_running()?;
            let Some((path, source)) = &mut self.current else {
                let Some((path, format)) = self.files.next() else {
                    if self.given == 0 {
                        return Err(format!(
                            "{}: no frame is left after image-start={}",
                            self.settings.path, self.settings.image_start
                        )
                        .into());
                    }
                    break;
                };
                let source = in_file(&path, self.settings.open(&path, format, cx))?;
                self.current = Some((path, source));
                continue;
            };
            if !in_file(path, source.advance())? {
                self.current = None;
            } else if self.to_skip > 0 {
                self.to_skip -= 1;
            } else {
                self.to_skip = self.settings.image_step - 1;
                self.given += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Generator for Reader {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let (true, Some((path, source))) = (self.advance(cx)?, &mut self.current) else {
            return Ok(None);
        };
        let frame = source
            .read(cx)
            .and_then(|frame| self.settings.select_rows(frame, cx));
        let mut frame = in_file(path, frame)?;
        frame.set_metadata(Frame::FILE_KEY, path.display().to_string());
        Ok(Some(frame))
    }

    fn skip(&mut self, cx: &Context) -> TaskResult<bool> {
        self.advance(cx)
    }
}
