//! The frames in a folder, ours or the AbelianHiggs program's.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::{self, SiteTable, vtk};
use crate::settings::Size;

/// `σ − |φ|` on a lattice, with `z` varying fastest.
#[derive(Debug)]
pub(super) struct Field {
    pub(super) size: Size,
    pub(super) spacing: f32,
    pub(super) values: Vec<f32>,
}

impl Field {
    /// Keeps the sites whose coordinates are multiples of `stride`.
    pub(super) fn reduced(&self, stride: usize) -> Self {
        let size = self.size.reduced(stride);
        let sites = size
            .positions()
            .map(|position| position.map(|coordinate| coordinate * stride));
        Self {
            size,
            spacing: self.spacing * stride as f32,
            values: sites
                .map(|site| self.values[self.size.index(site)])
                .collect(),
        }
    }

    pub(super) fn extent(&self) -> [f32; 3] {
        self.size.sides().map(|side| side as f32 * self.spacing)
    }
}

#[derive(Clone, Debug)]
pub(super) struct FrameFile {
    pub(super) number: u64,
    path: PathBuf,
}

impl FrameFile {
    /// In order, and at least one. A frame in both formats is read from the more precise.
    pub(super) fn list(folder: &Path) -> Result<Vec<Self>> {
        let (names, mut frames) = (files::names_in(folder)?, Vec::new());
        for extension in ["vti", "txt"] {
            frames.extend(names.iter().filter_map(|name| {
                let number = files::frame_number(name, "scalar", extension)?;
                let path = folder.join(name);
                Some(Self { number, path })
            }));
        }
        frames.sort_by_key(|frame| frame.number);
        frames.dedup_by_key(|frame| frame.number);
        if frames.is_empty() {
            let problem = "there are no frames named scalarNNN.vti or scalarNNN.txt";
            return Err(Error::input(folder, problem));
        }
        Ok(frames)
    }

    /// A text frame does not tell its lattice `spacing`.
    pub(super) fn read(&self, spacing: f64) -> Result<Field> {
        let (size, spacing, values) = if self.path.extension() == Some("vti".as_ref()) {
            vtk::read_image(&self.path)?
        } else {
            let table = SiteTable::read(&self.path, ["value"], 0..Size::MAX_SIDE)?;
            let stride = table.stride();
            let (size, values) = table.arrange(stride)?;
            (size, spacing * stride as f64, values.into_flattened())
        };
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::input(&self.path, "a value is not a finite number"));
        }
        Ok(Field {
            size,
            spacing: spacing as f32,
            values,
        })
    }
}
