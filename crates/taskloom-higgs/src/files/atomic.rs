//! Files that appear under their name only when complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(super) const PARTIAL: &str = ".partial";

pub(crate) type Output = BufWriter<File>;

/// A file being written. If dropped it is deleted, and any older file of its name is untouched.
#[derive(Debug)]
pub(super) struct AtomicFile {
    output: Output,
    path: PathBuf,
    /// Where the bytes go until the commit. A device or a pipe is written directly.
    partial: Option<PathBuf>,
}

impl AtomicFile {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let is_special = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file());
        // Renaming onto a link would replace the link instead of its target.
        let mut target = path.to_owned();
        if !is_special && path.is_symlink() {
            target = path.canonicalize().unwrap_or(target);
        }
        let mut partial = target.clone();
        partial.as_mut_os_string().push(PARTIAL);
        let partial = (!is_special).then_some(partial);
        let file = File::create(partial.as_ref().unwrap_or(&target));
        Ok(Self {
            output: BufWriter::with_capacity(
                1 << 16,
                file.map_err(|cause| Error::writing(path, cause))?,
            ),
            path: target,
            partial,
        })
    }

    pub(super) fn append(
        &mut self,
        write: impl FnOnce(&mut Output) -> io::Result<()>,
    ) -> Result<()> {
        write(&mut self.output).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(|out| out.write_all(bytes))
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.append(Write::flush)?;
        if let Some(partial) = &self.partial {
            fs::rename(partial, &self.path).map_err(|cause| Error::writing(&self.path, cause))?;
        }
        self.partial = None;
        Ok(())
    }

    /// Commits so that a power cut leaves either the older file or this one.
    pub(super) fn commit_durably(mut self) -> Result<()> {
        self.append(|output| output.flush().and_then(|()| output.get_ref().sync_all()))?;
        self.commit()
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        if let Some(partial) = &self.partial {
            // The error that led here matters more than one in cleaning up.
            let _ = fs::remove_file(partial);
        }
    }
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, write: impl FnOnce(&mut Output) -> io::Result<()>) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.append(write)?;
    file.commit()
}
