//! Datasets of HDF5 files: one frame, or a stack with the frames along its first axis.

use std::path::Path;

use hdf5::dataset::Layout;
use hdf5::{Dataset, File, H5Type, IndexType, IterationOrder, LinkType};
use ndarray::ArrayView2;
use taskloom_stream::{Context, FrameMut, Shape, TaskResult};

use super::samples::Pixels;
use super::{Encoder, Options, Source};

pub(super) fn dataset_name(dataset: Option<&str>) -> TaskResult<&str> {
    Ok(dataset
        .filter(|name| !name.is_empty())
        .ok_or("name a dataset, as in `file.h5:/data`")?)
}

/// Refuses a name by which the library would open another file, which may be anywhere.
fn check_self_contained(file: &File, name: &str) -> TaskResult {
    let refusal =
        |what: &str| Err(format!("`{name}` {what}, which a daemon does not follow").into());
    let mut group = file.as_group()?;
    let mut parts = (name.split('/').filter(|part| !matches!(*part, "" | "."))).peekable();
    while let Some(part) = parts.next() {
        let links = group.links(IndexType::Name, IterationOrder::Native)?;
        match links.iter().find(|(link, _)| link == part) {
            None if group.link_exists(part) => return refusal("has a link of an unknown kind"),
            None => break,
            // A soft link can lead on to an external one.
            Some((_, link)) if link.link_type != LinkType::Hard => {
                return refusal("has a soft or external link");
            }
            Some(_) if parts.peek().is_some() => group = group.group(part)?,
            Some(_) => {
                let Ok(dataset) = group.dataset(part) else {
                    break;
                };
                let storage = dataset.dcpl()?;
                let is_inside = matches!(
                    storage.get_layout()?,
                    Layout::Compact | Layout::Contiguous | Layout::Chunked
                );
                if !is_inside || !storage.get_external()?.is_empty() {
                    return refusal("keeps its values in other files");
                }
            }
        }
    }
    Ok(())
}

pub(super) struct Reader {
    dataset: Dataset,
    shape: Shape,
    frames: usize,
    reached: usize,
}

impl Reader {
    pub(super) fn new(path: &Path, dataset: Option<&str>, is_confined: bool) -> TaskResult<Self> {
        let name = dataset_name(dataset)?;
        let file = File::open(path)?;
        if is_confined {
            check_self_contained(&file, name)?;
        }
        let dataset = file
            .dataset(name)
            .map_err(|error| format!("cannot open the dataset `{name}`: {error}"))?;
        let (frames, shape) = match dataset.shape()[..] {
            [width] => (1, Shape::line(width)),
            [height, width] => (1, Shape::plane(width, height)),
            [frames, height, width] => (frames, Shape::plane(width, height)),
            ref sides => {
                return Err(
                    format!("`{name}` has {} dimensions, not one to three", sides.len()).into(),
                );
            }
        };
        Ok(Self {
            dataset,
            shape,
            frames,
            reached: 0,
        })
    }
}

impl Source for Reader {
    fn advance(&mut self) -> TaskResult<bool> {
        self.reached += 1;
        Ok(self.reached <= self.frames)
    }

    fn read(&mut self, cx: &Context) -> TaskResult<FrameMut> {
        let mut frame = cx.frame(self.shape)?;
        if self.dataset.ndim() == 3 {
            let plane = self
                .dataset
                .read_slice_2d::<f32, _>((self.reached - 1, .., ..))?;
            frame.copy_from_slice(plane.as_slice().ok_or("the plane is not contiguous")?);
        } else {
            frame.copy_from_slice(&self.dataset.read_raw::<f32>()?);
        }
        Ok(frame)
    }
}

pub(super) struct Writer {
    dataset: Option<Dataset>,
    file: File,
    name: String,
}

impl Writer {
    /// Works in `scratch` on a copy of `target`, so that the other datasets of that file remain.
    pub(super) fn new(scratch: &Path, target: &Path, options: &Options) -> TaskResult<Self> {
        let name = dataset_name(options.dataset.as_deref())?.to_owned();
        let file = if target.exists() {
            std::fs::copy(target, scratch)?;
            File::open_rw(scratch)?
        } else {
            File::create(scratch)?
        };
        if options.is_confined {
            check_self_contained(&file, &name)?;
        }
        let mut dataset = None;
        if file.link_exists(&name) {
            dataset = Some(
                file.dataset(&name)
                    .map_err(|_| format!("`{name}` exists and is not a dataset"))?,
            );
            if !options.append {
                dataset = None;
                file.unlink(&name)?;
            }
        }
        Ok(Self {
            dataset,
            file,
            name,
        })
    }

    fn planes<T: H5Type>(&mut self, shape: Shape, values: &[T]) -> TaskResult {
        let (width, height) = (shape.width(), shape.height());
        let dataset = match &mut self.dataset {
            Some(dataset) => dataset,
            none => {
                let builder = self.file.new_dataset::<T>().chunk((1, height, width));
                none.insert(
                    builder
                        .shape((0.., height, width))
                        .create(self.name.as_str())?,
                )
            }
        };
        let (&[first, old_height, old_width], true) =
            (&dataset.shape()[..], dataset.dtype()?.is::<T>())
        else {
            return Err(format!("`{}` is not a stack of this type of sample", self.name).into());
        };
        Shape::plane(old_width, old_height).check_same(Shape::plane(width, height))?;
        dataset.resize((first + shape.depth(), height, width))?;
        for (index, plane) in (first..).zip(values.chunks(width * height)) {
            dataset.write_slice(
                ArrayView2::from_shape((height, width), plane)?,
                (index, .., ..),
            )?;
        }
        Ok(())
    }
}

impl Encoder for Writer {
    fn write(&mut self, shape: Shape, pixels: Pixels<'_>) -> TaskResult {
        match pixels {
            Pixels::U8(values) => self.planes(shape, values),
            Pixels::U16(values) => self.planes(shape, values),
            Pixels::F32(values) => self.planes(shape, values),
        }
    }

    fn finish(self: Box<Self>) -> TaskResult {
        self.file.flush()?;
        drop(self.dataset);
        Ok(self.file.close()?)
    }
}
