//! The output that is written from a copy, while the next steps run.

use std::fs::File;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::folder::{ENERGY, Folder, SERIES, SETTINGS, frame_name};
use super::{Digits, Frame, vtk, write};
use crate::error::{Error, Result};
use crate::observables::Observables;
use crate::settings::{Format, Settings};

const COLUMNS: &str = "frame,step,time,magnetic,electric,gradient,kinetic,potential,total,\
                       gauss_residual,string_length";

/// The list of frames is rewritten as a whole, so not after each of many quick ones.
const INDEX_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Recorder {
    folder: Folder,
    settings: Settings,
    energy: File,
    frames: u64,
    indexed: Instant,
}

impl Recorder {
    /// Starts the folder's files, with the frames in `history` already there.
    pub(crate) fn new(
        folder: Folder,
        settings: &Settings,
        history: &[Observables],
    ) -> Result<Self> {
        let text = settings.to_toml()?;
        write(&folder.path().join(SETTINGS), |out| {
            out.write_all(text.as_bytes())
        })?;
        let path = folder.path().join(ENERGY);
        write(&path, |out| {
            writeln!(out, "{COLUMNS}")?;
            (0..).zip(history).try_for_each(|(frame, observables)| {
                out.write_all(energy_row(settings, frame, observables).as_bytes())
            })
        })?;
        let energy = File::options().append(true).open(&path);
        Ok(Self {
            energy: energy.map_err(|cause| Error::writing(&path, cause))?,
            folder,
            settings: settings.clone(),
            frames: history.len() as u64,
            indexed: Instant::now(),
        })
    }

    pub(crate) fn write_frame(
        &mut self,
        number: u64,
        frame: &Frame<'_>,
        observables: &Observables,
    ) -> Result<()> {
        frame.write(self.folder.path(), number)?;
        self.append_energy(&energy_row(&self.settings, number, observables))
            .map_err(|cause| Error::writing(&self.folder.path().join(ENERGY), cause))?;
        self.frames = number + 1;
        if number == 0 || self.indexed.elapsed() > INDEX_INTERVAL {
            self.write_index()?;
        }
        Ok(())
    }

    /// Brings the list of frames up to date.
    pub(crate) fn write_index(&mut self) -> Result<()> {
        if self.settings.format != Format::Vtk {
            return Ok(());
        }
        self.indexed = Instant::now();
        let frames = (0..self.frames).map(|frame| {
            let step = (frame + 1) * self.settings.steps_per_frame;
            (
                self.settings.time_at(step),
                frame_name("scalar", frame, "vti"),
            )
        });
        write(&self.folder.path().join(SERIES), |out| {
            vtk::write_series(out, frames)
        })
    }

    /// Appends the whole row or none of it.
    fn append_energy(&mut self, row: &str) -> io::Result<()> {
        let len = self.energy.metadata()?.len();
        self.energy.write_all(row.as_bytes()).inspect_err(|_| {
            let _ = self.energy.set_len(len);
        })
    }
}

fn energy_row(settings: &Settings, frame: u64, observables: &Observables) -> String {
    let step = (frame + 1) * settings.steps_per_frame;
    let [energies @ .., gauss_residual, string_length] = observables.to_array();
    let mut row = format!("{frame},{step},{}", Digits(settings.time_at(step), 12));
    for value in
        energies
            .into_iter()
            .chain([observables.total_energy(), gauss_residual, string_length])
    {
        row += &format!(",{}", Digits(value, 9));
    }
    row + "\n"
}
