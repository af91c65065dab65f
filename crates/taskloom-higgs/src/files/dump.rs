//! The output that is too large to copy: checkpoints, link files and Gauss files.
//!
//! It is written straight from the slabs, in order, and each slab steps on when its turn is over.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Digits;
use super::atomic::AtomicFile;
use super::checkpoint::CheckpointWriter;
use super::folder::{CHECKPOINT, frame_name};
use crate::error::Result;
use crate::observables::Observables;
use crate::settings::Settings;
use crate::simulation::Slab;

#[derive(Debug)]
pub(crate) struct Dump {
    folder: PathBuf,
    settings: Settings,
    links: Option<AtomicFile>,
    gauss: Option<AtomicFile>,
    checkpoint: Option<(u64, CheckpointWriter)>,
    /// The step of the checkpoint on disk.
    saved_step: Option<u64>,
}

impl Dump {
    pub(crate) fn new(folder: &Path, settings: &Settings, saved_step: Option<u64>) -> Self {
        Self {
            folder: folder.into(),
            settings: settings.clone(),
            links: None,
            gauss: None,
            checkpoint: None,
            saved_step,
        }
    }

    /// Opens the files of a frame, and a checkpoint with this step and history.
    pub(crate) fn begin(
        &mut self,
        frame: Option<u64>,
        checkpoint: Option<(u64, &[Observables])>,
    ) -> Result<()> {
        let open = |stem, wanted| {
            let name = frame
                .filter(|_| wanted)
                .map(|frame| frame_name(stem, frame, "txt"));
            name.map(|name| AtomicFile::create(&self.folder.join(name)))
                .transpose()
        };
        self.links = open("link", self.settings.links)?;
        self.gauss = open("gauss", self.settings.gauss)?;
        if let Some((step, history)) = checkpoint {
            let writer = CheckpointWriter::create(&self.folder, &self.settings, step, history)?;
            self.checkpoint = Some((step, writer));
        }
        Ok(())
    }

    /// Adds a slab, given the one before it, to the files that are open.
    pub(crate) fn add(&mut self, slab: &Slab, before: &Slab) -> Result<()> {
        let positions = || slab.positions(self.settings.grid_reduction);
        if let Some(file) = &mut self.links {
            file.append(|out| {
                positions().try_for_each(|position @ [x, y, z]| {
                    let site = slab.site(position);
                    write!(out, "{x} {y} {z} ")?;
                    for value in site.link.into_iter().chain(site.electric) {
                        write!(out, "{} ", Digits(value.into(), 6))?;
                    }
                    writeln!(out)
                })
            })?;
        }
        if let Some(file) = &mut self.gauss {
            file.append(|out| {
                positions().try_for_each(|position @ [x, y, z]| {
                    let residual = slab.gauss_residual(position, before);
                    writeln!(out, "{x} {y} {z} {}", Digits(residual.into(), 6))
                })
            })?;
        }
        self.checkpoint
            .as_mut()
            .map_or(Ok(()), |(_, writer)| writer.add(slab))
    }

    pub(crate) fn finish(&mut self) -> Result<()> {
        for file in [self.links.take(), self.gauss.take()].into_iter().flatten() {
            file.commit()?;
        }
        if let Some((step, writer)) = self.checkpoint.take() {
            writer.commit()?;
            self.saved_step = Some(step);
        }
        Ok(())
    }

    /// Deletes unfinished files, and says what there is to resume from.
    pub(crate) fn abandon(&mut self) -> Option<String> {
        (self.links, self.gauss, self.checkpoint) = (None, None, None);
        let (path, step) = (self.folder.join(CHECKPOINT), self.saved_step?);
        Some(format!(
            "the checkpoint of step {step} in {} is intact",
            path.display()
        ))
    }
}
