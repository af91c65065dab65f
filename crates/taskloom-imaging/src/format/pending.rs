//! A file under a temporary name, beside the place where it is to go.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use taskloom_stream::TaskResult;
use tempfile::NamedTempFile;

/// Dropping it removes the file.
pub(super) struct Pending {
    file: NamedTempFile,
    target: PathBuf,
}

impl Pending {
    /// `target` comes from `Context::check_output`, so it is not a link that a rename would replace.
    pub(super) fn create(target: &Path) -> TaskResult<Self> {
        let existing = target.metadata().ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            return Err("it exists and is not a regular file".into());
        }
        let folder = target.parent().ok_or("it is not the name of a file")?;
        fs::create_dir_all(folder)?;
        // `tempfile` would make the file private, where users expect their umask to decide.
        let create = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let file = tempfile::Builder::new()
            .prefix(".taskloom-")
            .suffix(".part")
            .make_in(folder, create)?;
        if let Some(existing) = existing {
            if existing.permissions().readonly() {
                return Err("the file is read-only".into());
            }
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self {
            file,
            target: target.into(),
        })
    }

    pub(super) fn file(&self) -> io::Result<File> {
        self.file.as_file().try_clone()
    }

    #[cfg(feature = "hdf5")]
    pub(super) fn path(&self) -> &Path {
        self.file.path()
    }

    pub(super) fn commit(self) -> TaskResult {
        self.file
            .persist(self.target)
            .map_err(|failure| failure.error)?;
        Ok(())
    }
}
