//! Files that take their name only when complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

/// As in Linux.
const MAX_LINKS: usize = 40;
/// How much of the target's name a draft's name repeats, so that a name of any length has a draft.
const MAX_STEM_BYTES: usize = 100;

/// A file being written as `.NAME.PROCESS-NUMBER.part`, beside the place where it is to go.
///
/// Dropping it removes the draft, and leaves any older file of that name as it was.
#[derive(Debug)]
pub struct DraftFile {
    file: File,
    target: PathBuf,
    /// `None` if the target is written directly.
    draft: Option<PathBuf>,
    replaces: bool,
}

impl DraftFile {
    /// Starts a file that may replace another, whose permissions it then takes.
    ///
    /// A link stays a link, even a dangling one. A device, a pipe or an open descriptor such as
    /// `/dev/stdout` cannot be replaced, and is written directly. A read-only file is refused.
    pub fn create(path: &Path) -> io::Result<Self> {
        let older = match fs::metadata(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            found => found.ok(),
        };
        let is_regular = older.as_ref().is_none_or(fs::Metadata::is_file);
        let Some(target) = follow_links(path)?.filter(|_| is_regular) else {
            return Ok(Self {
                file: File::create(path)?,
                target: path.into(),
                draft: None,
                replaces: true,
            });
        };
        let Some(permissions) = older.map(|older| older.permissions()) else {
            return Self::beside(target, options(false), true);
        };
        if permissions.readonly() {
            let message = "the file is read-only";
            return Err(io::Error::new(ErrorKind::PermissionDenied, message));
        }
        // Nobody whom the older file keeps out may open the draft in the meantime.
        let this = Self::beside(target, options(true), true)?;
        // Some file systems have no permissions to set.
        let _ = this.file.set_permissions(permissions);
        Ok(this)
    }

    /// Starts a file whose commit fails if anything has its name by then, even a dangling link.
    ///
    /// On Unix, only its owner can read a private one.
    pub fn create_new(path: &Path, is_private: bool) -> io::Result<Self> {
        Self::beside(std::path::absolute(path)?, options(is_private), false)
    }

    fn beside(target: PathBuf, options: OpenOptions, replaces: bool) -> io::Result<Self> {
        static DRAFTS: AtomicU32 = AtomicU32::new(0);
        let unnamed = || io::Error::new(ErrorKind::InvalidInput, "it is not the name of a file");
        let name = target.file_name().ok_or_else(unnamed)?.to_string_lossy();
        let stem = &name[..name.floor_char_boundary(MAX_STEM_BYTES)];
        loop {
            let (process, number) = (std::process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed));
            let draft = target.with_file_name(format!(".{stem}.{process}-{number}.part"));
            match options.open(&draft) {
                // That of a killed process, or of one on another machine.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                opened => {
                    return Ok(Self {
                        file: opened?,
                        target,
                        draft: Some(draft),
                        replaces,
                    });
                }
            }
        }
    }

    /// If `name` is that of a draft, the name that it was to take, or the start of a long one.
    pub fn target_of(name: &str) -> Option<&str> {
        let inner = name.strip_prefix('.')?.strip_suffix(".part")?;
        let (stem, numbers) = inner.rsplit_once('.')?;
        let (process, number) = numbers.split_once('-')?;
        (process.parse::<u32>().is_ok() && number.parse::<u32>().is_ok()).then_some(stem)
    }

    /// The open file. A draft can be read too.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Where the bytes are until the commit.
    pub fn path(&self) -> &Path {
        self.draft.as_ref().unwrap_or(&self.target)
    }

    /// Gives the file its name.
    pub fn commit(mut self) -> io::Result<()> {
        let Some(draft) = &self.draft else {
            return Ok(());
        };
        if !self.replaces {
            // Unlike a rename, this fails if the name is taken. `drop` removes the draft's name.
            match fs::hard_link(draft, &self.target) {
                // The file system has no hard links.
                Err(_) if self.target.symlink_metadata().is_err() => {}
                linked => return linked,
            }
        }
        fs::rename(draft, &self.target)?;
        self.draft = None;
        Ok(())
    }

    /// Commits so that a power cut leaves either the older file or this one.
    pub fn commit_durably(self) -> io::Result<()> {
        if self.draft.is_some() {
            self.file.sync_all()?;
        }
        self.commit()
    }
}

impl Write for DraftFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for DraftFile {
    fn drop(&mut self) {
        if let Some(draft) = &self.draft {
            // The error that led here matters more than one in cleaning up.
            let _ = fs::remove_file(draft);
        }
    }
}

fn options(_is_private: bool) -> OpenOptions {
    let mut options = File::options();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    if _is_private {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    options
}

/// The absolute path that `path` leads to, or `None` if it stands for an open descriptor.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        if path.starts_with("/dev/fd")
            || path.starts_with("/proc") && path.parent().is_some_and(|it| it.ends_with("fd"))
        {
            return Ok(None);
        }
        let Ok(next) = path.read_link() else {
            return Ok(Some(path));
        };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("it leads through too many links"))
}
