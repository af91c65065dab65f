//! What can go wrong.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a simulation or a view failed. The message names the cause.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is out of range, or contradicts another.
    Settings,
    /// A file does not hold what it should.
    Input,
    /// A file could not be read or written.
    Io,
    /// The lattice does not fit in memory.
    Memory,
    /// The folder holds the results of an earlier run.
    EarlierRun,
    /// The fields are no longer finite.
    BlowUp,
    /// The executor could not be started, or failed.
    Executor,
    /// Another rank could not be reached or understood.
    Transport,
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message }
    }

    pub(crate) fn settings(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Settings, message)
    }

    pub(crate) fn input(path: &Path, problem: impl Display) -> Self {
        Self::new(ErrorKind::Input, format!("{}: {problem}", path.display()))
    }

    pub(crate) fn line(path: &Path, line: u64, problem: impl Display) -> Self {
        let message = format!("{}, line {line}: {problem}", path.display());
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn reading(path: &Path, cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::UnexpectedEof {
            return Self::input(path, "the file is cut short");
        }
        let message = format!("cannot read {}: {cause}", path.display());
        Self::new(ErrorKind::Io, message)
    }

    pub(crate) fn writing(path: &Path, cause: io::Error) -> Self {
        let cause: &dyn Display = match cause.kind() {
            io::ErrorKind::StorageFull => &"the disk is full",
            _ => &cause,
        };
        let message = format!("cannot write {}: {cause}", path.display());
        Self::new(ErrorKind::Io, message)
    }

    pub(crate) fn transport(rank: usize, cause: io::Error) -> Self {
        let message = format!("cannot reach rank {rank}: {cause}");
        Self::new(ErrorKind::Transport, message)
    }

    pub(crate) fn garbled(rank: usize) -> Self {
        let message = format!("a message from rank {rank} makes no sense");
        Self::new(ErrorKind::Transport, message)
    }

    /// Recovers the error that one of our tasks returned.
    pub(crate) fn from_executor(error: taskloom::Error) -> Self {
        let message = error.to_string();
        match error.into_source().map(|source| source.downcast()) {
            Some(Ok(ours)) => *ours,
            _ => Self::new(ErrorKind::Executor, message),
        }
    }

    pub(crate) fn with_note(mut self, note: impl Display) -> Self {
        self.message = format!("{}; {note}", self.message);
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
