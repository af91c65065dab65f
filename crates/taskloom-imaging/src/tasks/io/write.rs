//! `write`.

use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

use taskloom_stream::{Context, Frame, Shape, Sink, TaskResult, TaskType, settings};

use super::numbering::Names;
use crate::format::raw::PlaneSize;
use crate::format::samples::{Pixels, Sample};
use crate::format::{self, Format, Options, Output, in_file};

settings! {
    /// Writes TIFF, raw, JPEG or HDF5 files. A file takes its name only once it is complete. The
    /// planes of a volume become pages, except that three planes become one colour image.
    struct Write: "write" {
        /// A file, a name with a counter such as `slice-%05i.tif`, or `file.h5:/dataset`. Empty, raw
        /// samples go to standard output.
        filename: String = String::new();
        /// The number of the first file.
        counter_start: u32 = 0;
        /// What is added for each further file.
        counter_step: u32 = 1, 1..=u32::MAX;
        /// How many bytes of samples a numbered file may hold; 0 for one frame a file.
        bytes_per_file: u64 = 0;
        /// Skips the numbers of existing files. Without a counter, adds to the existing file.
        append: bool = false;
        /// 8 or 16 for unsigned integers, 32 for floats. JPEG always has 8.
        bits: u32 = 32, 8..=32 => |&bits| Sample::of_depth("bits", bits);
        /// The value that becomes 0 when rescaling. Unset, each frame's least.
        minimum: Option<f32> = None;
        /// The value that becomes the greatest integer. Unset, each frame's greatest.
        maximum: Option<f32> = None;
        /// Spreads values over the range of 8 or 16 bits. Otherwise they are only clamped to it.
        rescale: bool = true;
        /// The quality of JPEG files.
        jpeg_quality: u32 = 95, 1..=100;
        /// Writes BigTIFF, which can exceed 4 GiB.
        tiff_bigtiff: bool = true;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::sink(1, Writer::new).confined().shareable()
}

impl Write {
    /// Maps `values` to the range from 0 to `top`, for a saturating cast.
    fn scaled<'a>(&self, values: &'a [f32], top: f64) -> impl Iterator<Item = f64> + 'a {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (low, span) = if self.rescale {
            let low = f64::from(
                self.minimum
                    .unwrap_or_else(|| finite().fold(f32::MAX, f32::min)),
            );
            let high = f64::from(
                self.maximum
                    .unwrap_or_else(|| finite().fold(f32::MIN, f32::max)),
            );
            (low, (high - low).max(0.0))
        } else {
            (0.0, top)
        };
        values
            .iter()
            .map(move |&value| (f64::from(value) - low) * top / span)
    }
}

/// Processes can write side by side only if a frame's number alone decides its file.
fn check_shareable(settings: &Write, names: &Names, format: Format) -> TaskResult {
    let reason = if !names.is_numbered() {
        "all frames go to one file; put a counter such as `%05i` in its name"
    } else if settings.append {
        "with `append`, the numbers depend on who writes first"
    } else if settings.bytes_per_file > 0 && format != Format::Jpeg {
        "with `bytes-per-file`, frames share files"
    } else {
        return Ok(());
    };
    Err(format!("this cannot be replicated: {reason}").into())
}

/// The files of one run, of which one at a time is open.
struct Files {
    names: Names,
    options: Options,
    /// How many names have been used or passed over.
    count: u64,
    /// With the bytes written so far.
    open: Option<(PathBuf, Output, u64)>,
}

impl Files {
    fn new(settings: &Write, cx: &Context) -> TaskResult<Self> {
        let (name, dataset) = format::split_dataset(&settings.filename);
        let names = Names::parse(name)?;
        let format = Format::of(Path::new(name))
            .ok_or("the suffix must be .tif, .tiff, .raw, .jpg, .jpeg, .h5, .hdf5 or .nxs")?;
        let options = Options {
            format,
            dataset: dataset.map(Into::into),
            is_confined: cx.is_confined(),
            append: settings.append && !names.is_numbered(),
            bigtiff: settings.tiff_bigtiff,
            jpeg_quality: settings.jpeg_quality.try_into()?,
        };
        options.check()?;
        if cx.share().is_some() {
            check_shareable(settings, &names, format)?;
        }
        let first = names.path(settings.counter_start.into());
        if settings.append && names.is_numbered() {
            cx.locate(&first)?;
        } else {
            cx.check_output(&first)?;
        }
        Ok(Self {
            names,
            options,
            count: 0,
            open: None,
        })
    }

    fn create(&mut self, settings: &Write, cx: &Context) -> TaskResult<(PathBuf, Output, u64)> {
        loop {
            let position = (cx.share()).map_or(self.count, |share| share.position(self.count));
            self.count += 1;
            let number = position * u64::from(settings.counter_step);
            let path = self.names.path(number + u64::from(settings.counter_start));
            let skips_existing = settings.append && self.names.is_numbered();
            if !(skips_existing && in_file(&path, cx.locate(&path))?.exists()) {
                let output = in_file(
                    &path,
                    cx.check_output(&path)
                        .and_then(|target| Output::create(&target, &self.options)),
                )?;
                return Ok((path, output, 0));
            }
        }
    }

    fn write(
        &mut self,
        shape: Shape,
        pixels: Pixels<'_>,
        settings: &Write,
        cx: &Context,
    ) -> TaskResult {
        let limit = match self.options.format {
            _ if !self.names.is_numbered() => u64::MAX,
            Format::Jpeg => 0,
            _ => settings.bytes_per_file,
        };
        let bytes = pixels.bytes().len() as u64;
        if self
            .open
            .as_ref()
            .is_some_and(|(.., written)| written + bytes > limit)
        {
            self.close()?;
        }
        let (path, mut output, written) = match self.open.take() {
            Some(open) => open,
            None => self.create(settings, cx)?,
        };
        in_file(&path, output.write(shape, pixels))?;
        self.open = Some((path, output, written + bytes));
        if written + bytes >= limit {
            self.close()
        } else {
            Ok(())
        }
    }

    fn close(&mut self) -> TaskResult {
        self.open
            .take()
            .map_or(Ok(()), |(path, output, _)| in_file(&path, output.finish()))
    }
}

struct Writer {
    settings: Write,
    sample: Sample,
    /// `None` for standard output.
    files: Option<Files>,
    stdout_size: PlaneSize,
    has_written: bool,
}

impl Writer {
    fn new(settings: Write, cx: &Context) -> TaskResult<Self> {
        let mut sample = Sample::of_depth("bits", settings.bits)?;
        if settings
            .minimum
            .zip(settings.maximum)
            .is_some_and(|(low, high)| low >= high)
        {
            return Err("`minimum` must be less than `maximum`".into());
        }
        let files = match settings.filename.as_str() {
            "" if cx.is_confined() => return Err("on a daemon, `filename` must be set".into()),
            "" if cx.share().is_some() => {
                return Err("this cannot be replicated: all frames go to standard output".into());
            }
            "" => None,
            name => Some(in_file(Path::new(name), Files::new(&settings, cx))?),
        };
        if files
            .as_ref()
            .is_some_and(|files| files.options.format == Format::Jpeg)
        {
            sample = Sample::U8;
        }
        Ok(Self {
            settings,
            sample,
            files,
            stdout_size: PlaneSize::default(),
            has_written: false,
        })
    }

    fn write(&mut self, shape: Shape, pixels: Pixels<'_>, cx: &Context) -> TaskResult {
        self.has_written = true;
        let Some(files) = &mut self.files else {
            self.stdout_size.check(shape)?;
            let mut out = io::stdout().lock();
            let result = out.write_all(pixels.bytes()).and_then(|()| out.flush());
            return Ok(result.map_err(|error| format!("standard output: {error}"))?);
        };
        files.write(shape, pixels, &self.settings, cx)
    }
}

impl Sink for Writer {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let (shape, values) = (inputs[0].shape(), inputs[0].data());
        match self.sample {
            Sample::U8 => {
                let values: Vec<_> = self
                    .settings
                    .scaled(values, 255.0)
                    .map(|value| value as u8)
                    .collect();
                self.write(shape, Pixels::U8(&values), cx)
            }
            Sample::U16 => {
                let values: Vec<_> = self
                    .settings
                    .scaled(values, 65535.0)
                    .map(|value| value as u16)
                    .collect();
                self.write(shape, Pixels::U16(&values), cx)
            }
            _ => self.write(shape, Pixels::F32(values), cx),
        }
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        // A short stream leaves some shares empty.
        if !self.has_written && cx.share().is_none_or(|share| share.position(0) == 0) {
            cx.warn("no frame arrived, so nothing was written");
        }
        self.files.as_mut().map_or(Ok(()), Files::close)
    }
}
