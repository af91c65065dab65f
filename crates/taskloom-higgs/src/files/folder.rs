//! A run's folder, and the names in it.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use taskloom::__private::DraftFile;

use crate::error::{Error, ErrorKind, Result};

pub(crate) const SETTINGS: &str = "run.toml";
pub(crate) const ENERGY: &str = "energy.csv";
pub(super) const CHECKPOINT: &str = "checkpoint.bin";
pub(super) const SERIES: &str = "scalar.pvd";

/// The stem and extension of each kind of file that there is one of for each frame.
const FRAME_FILES: [(&str, &str); 4] = [
    ("scalar", "vti"),
    ("scalar", "txt"),
    ("link", "txt"),
    ("gauss", "txt"),
];

pub(crate) fn frame_name(stem: &str, frame: u64, extension: &str) -> String {
    format!("{stem}{frame:03}.{extension}")
}

pub(crate) fn frame_number(name: &str, stem: &str, extension: &str) -> Option<u64> {
    let digits = name
        .strip_prefix(stem)?
        .strip_suffix(extension)?
        .strip_suffix('.')?;
    digits
        .parse()
        .ok()
        .filter(|&frame| name == frame_name(stem, frame, extension))
}

pub(crate) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(|cause| Error::reading(folder, cause))? {
        let entry = entry.map_err(|cause| Error::reading(folder, cause))?;
        names.extend(entry.file_name().into_string());
    }
    names.sort();
    Ok(names)
}

/// A folder that no other run is writing to.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    /// Absent where folders cannot be opened.
    lock: Option<File>,
}

impl Folder {
    pub(crate) fn claim(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(path, "this is a file, not a folder"));
        }
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        let lock = File::open(path).ok();
        // A file system without locks is used all the same.
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let message = format!("another run is writing to {}", path.display());
            return Err(Error::new(ErrorKind::Io, message));
        }
        let path = path.into();
        Ok(Self { path, lock })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn require_no_run(&self) -> Result<()> {
        let Some(name) = names_in(&self.path)?
            .into_iter()
            .find(|name| is_result(name))
        else {
            return Ok(());
        };
        let message = format!("{} holds an earlier run ({name})", self.path.display());
        Err(Error::new(ErrorKind::EarlierRun, message))
    }

    pub(crate) fn remove_run(&self) -> Result<()> {
        self.remove(is_result)
    }

    pub(crate) fn remove_frames_from(&self, first: u64) -> Result<()> {
        self.remove(|name| frame_of(name).is_some_and(|frame| frame >= first))
    }

    /// Also removes what a killed run left unfinished.
    fn remove(&self, unwanted: impl Fn(&str) -> bool) -> Result<()> {
        for name in names_in(&self.path)? {
            if unwanted(&name) || DraftFile::target_of(&name).is_some_and(is_result) {
                let path = self.path.join(name);
                fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
            }
        }
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Closing alone would leave the lock with a child process that is just being started.
        let _ = self.lock.as_ref().map(File::unlock);
    }
}

fn frame_of(name: &str) -> Option<u64> {
    FRAME_FILES
        .iter()
        .find_map(|(stem, extension)| frame_number(name, stem, extension))
}

fn is_result(name: &str) -> bool {
    [SETTINGS, ENERGY, CHECKPOINT, SERIES].contains(&name) || frame_of(name).is_some()
}
