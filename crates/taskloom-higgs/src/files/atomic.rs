//! Buffered files that appear under their name only when complete, and name it in errors.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use taskloom::__private::DraftFile;

use crate::error::{Error, Result};

pub(crate) type Output = BufWriter<DraftFile>;

/// A file being written. If dropped it is deleted, and any older file of its name is untouched.
#[derive(Debug)]
pub(super) struct AtomicFile {
    output: Output,
    path: PathBuf,
}

impl AtomicFile {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let draft = DraftFile::create(path).map_err(|cause| Error::writing(path, cause))?;
        Ok(Self {
            output: BufWriter::with_capacity(1 << 16, draft),
            path: path.into(),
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

    pub(super) fn commit(self) -> Result<()> {
        self.finish(DraftFile::commit)
    }

    /// Commits so that a power cut leaves either the older file or this one.
    pub(super) fn commit_durably(self) -> Result<()> {
        self.finish(DraftFile::commit_durably)
    }

    fn finish(self, commit: fn(DraftFile) -> io::Result<()>) -> Result<()> {
        let draft = self.output.into_inner().map_err(|it| it.into_error());
        (draft.and_then(commit)).map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, write: impl FnOnce(&mut Output) -> io::Result<()>) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.append(write)?;
    file.commit()
}
