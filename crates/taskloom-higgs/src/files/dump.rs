//! The output that is too large to copy: checkpoints, link files and Gauss files.
//!
//! It is written straight from the slabs, in order, and each slab of the first rank steps on when
//! its turn is over. The other ranks follow, file by file.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Digits;
use super::atomic::AtomicFile;
use super::checkpoint::{self, CheckpointWriter};
use super::folder::{CHECKPOINT, frame_name};
use super::pieces::{self, Sink};
use crate::error::Result;
use crate::observables::Observables;
use crate::ranks::{Ranks, Tag};
use crate::settings::Settings;
use crate::simulation::Slab;

/// Which files a pass writes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Due {
    pub(crate) frame: Option<u64>,
    pub(crate) checkpoint: bool,
}

impl Due {
    fn parts(self, settings: &Settings) -> impl Iterator<Item = Part> + use<> {
        let frame = |wanted| self.frame.filter(|_| wanted);
        let parts = [
            frame(settings.links).map(Part::Links),
            frame(settings.gauss).map(Part::Gauss),
            self.checkpoint.then_some(Part::Checkpoint),
        ];
        parts.into_iter().flatten()
    }

    /// For the ranks but the first. Each slab comes after the one before it.
    pub(crate) fn send(self, settings: &Settings, ranks: &Ranks, slabs: &[&Slab]) -> Result<()> {
        self.parts(settings).try_for_each(|part| {
            ranks.upload(Tag::Dump, |sink| {
                let mut pairs = slabs.windows(2);
                pairs.try_for_each(|pair| part.encode(settings, pair[1], pair[0], sink))
            })
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum Part {
    Links(u64),
    Gauss(u64),
    Checkpoint,
}

impl Part {
    fn encode(self, settings: &Settings, slab: &Slab, before: &Slab, sink: Sink<'_>) -> Result<()> {
        let positions = slab.positions(settings.grid_reduction);
        match self {
            Self::Links(_) => pieces::encode(positions, sink, |position @ [x, y, z], out| {
                let site = slab.site(position);
                write!(out, "{x} {y} {z} ")?;
                for value in site.link.into_iter().chain(site.electric) {
                    write!(out, "{} ", Digits(value.into(), 6))?;
                }
                writeln!(out)
            }),
            Self::Gauss(_) => pieces::encode(positions, sink, |position @ [x, y, z], out| {
                let residual = slab.gauss_residual(position, before);
                writeln!(out, "{x} {y} {z} {}", Digits(residual.into(), 6))
            }),
            Self::Checkpoint => checkpoint::encode_sites(settings, slab, sink),
        }
    }
}

#[derive(Debug)]
enum OpenFile {
    Text(AtomicFile),
    Checkpoint(u64, CheckpointWriter),
}

impl OpenFile {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Text(file) => file.put(bytes),
            Self::Checkpoint(_, writer) => writer.put(bytes),
        }
    }
}

/// The first rank's side.
#[derive(Debug)]
pub(crate) struct Dump {
    folder: PathBuf,
    settings: Settings,
    files: Vec<(Part, OpenFile)>,
    /// The step of the checkpoint on disk.
    saved_step: Option<u64>,
}

impl Dump {
    pub(crate) fn new(folder: &Path, settings: &Settings, saved_step: Option<u64>) -> Self {
        Self {
            folder: folder.into(),
            settings: settings.clone(),
            files: Vec::new(),
            saved_step,
        }
    }

    pub(crate) fn begin(&mut self, due: Due, step: u64, history: &[Observables]) -> Result<()> {
        let text = |stem, frame| {
            AtomicFile::create(&self.folder.join(frame_name(stem, frame, "txt")))
                .map(OpenFile::Text)
        };
        for part in due.parts(&self.settings) {
            let file = match part {
                Part::Links(frame) => text("link", frame)?,
                Part::Gauss(frame) => text("gauss", frame)?,
                Part::Checkpoint => OpenFile::Checkpoint(
                    step,
                    CheckpointWriter::create(&self.folder, &self.settings, step, history)?,
                ),
            };
            self.files.push((part, file));
        }
        Ok(())
    }

    /// Adds a slab, given the one before it, to the files that are open.
    pub(crate) fn add(&mut self, slab: &Slab, before: &Slab) -> Result<()> {
        self.files.iter_mut().try_for_each(|(part, file)| {
            part.encode(&self.settings, slab, before, &mut |bytes| file.put(bytes))
        })
    }

    pub(crate) fn finish(&mut self, ranks: &Ranks) -> Result<()> {
        for (_, mut file) in self.files.drain(..) {
            ranks.download(Tag::Dump, |bytes| file.put(bytes))?;
            match file {
                OpenFile::Text(file) => file.commit()?,
                OpenFile::Checkpoint(step, writer) => {
                    writer.commit()?;
                    self.saved_step = Some(step);
                }
            }
        }
        Ok(())
    }

    /// Deletes unfinished files, and says what there is to resume from.
    pub(crate) fn abandon(&mut self) -> Option<String> {
        self.files.clear();
        let (path, step) = (self.folder.join(CHECKPOINT), self.saved_step?);
        Some(format!(
            "the checkpoint of step {step} in {} is intact",
            path.display()
        ))
    }
}
