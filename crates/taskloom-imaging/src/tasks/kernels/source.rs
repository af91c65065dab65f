//! Finding and building users' kernels.

use std::path::{Path, PathBuf};

use taskloom_device::{Device, Kernel, WorkSize};
use taskloom_stream::{Context, Shape, TaskResult};

use crate::format::in_file;

/// OpenCL source text and its build options.
pub(super) struct Source {
    text: String,
    options: String,
}

fn find(filename: &Path, cx: &Context) -> TaskResult<PathBuf> {
    let here = cx.locate(filename);
    // A daemon's operator offers what is in these folders, and no more.
    let may_search = !cx.is_confined() || filename.file_name() == Some(filename.as_os_str());
    let folders = std::env::var_os("UFO_KERNEL_PATH").filter(|_| may_search);
    let elsewhere = (folders.iter().flat_map(std::env::split_paths))
        .filter(|folder| !folder.as_os_str().is_empty())
        .map(|folder| folder.join(filename));
    let found = (here.iter().cloned().chain(elsewhere)).find(|path| path.is_file());
    match found {
        Some(path) => Ok(path),
        None => here.and(Err("no such file here or on UFO_KERNEL_PATH".into())),
    }
}

impl Source {
    /// From `text`, or `filename` here or on `UFO_KERNEL_PATH`, or else the built-in kernels.
    pub(super) fn load(
        text: &str,
        filename: &str,
        options: &str,
        cx: &Context,
    ) -> TaskResult<Self> {
        let text = match (text, filename) {
            ("", "") => include_str!("standard.cl").into(),
            (text, "") => text.into(),
            ("", filename) => {
                let path = find(Path::new(filename), cx);
                let text = in_file(
                    Path::new(filename),
                    path.and_then(|path| Ok(std::fs::read(path)?)),
                )?;
                String::from_utf8_lossy(&text)
                    .trim_start_matches('\u{feff}')
                    .into()
            }
            _ => return Err("set `source` or `filename`, not both".into()),
        };
        Ok(Self {
            text,
            options: options.into(),
        })
    }

    /// The kernel `name` on the task's device, which keeps programs once they are built.
    pub(super) fn kernel(
        &self,
        name: &str,
        parameters: usize,
        cx: &Context,
    ) -> TaskResult<(Device, Kernel)> {
        if name.is_empty() {
            return Err("`kernel` must be set".into());
        }
        let device = cx.device().ok_or("there is no device")?;
        let kernel = device
            .compile_with(&self.text, &self.options)?
            .kernel(name)?;
        let found = kernel.parameters().len();
        if found != parameters {
            return Err(format!(
                "the kernel `{name}` has {found} parameters, but is given {parameters}"
            )
            .into());
        }
        Ok((device, kernel))
    }
}

/// One work item for each value. The last of the `dimensions` takes up the remaining axes.
pub(super) fn work_size(shape: Shape, dimensions: u32) -> WorkSize {
    let [width, height, depth] = shape.sides();
    match dimensions {
        1 => (width * height * depth).into(),
        2 => [width, height * depth].into(),
        _ => [width, height, depth].into(),
    }
}
