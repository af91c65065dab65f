//! What can go wrong.

use std::{fmt, io};

use taskloom::__private::profile::ReadError;

/// Why a profile could not be read, written or served.
#[derive(Debug)]
pub struct Error {
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
        }
    }

    pub(crate) fn corrupt(what: impl fmt::Display) -> Self {
        Self::new(format!("the profile is corrupt: {what}"))
    }

    /// Says what was being done.
    pub(crate) fn during(self, attempt: fmt::Arguments<'_>) -> Self {
        Self::new(format!("{attempt}: {self}"))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(error.to_string())
    }
}

#[doc(hidden)]
impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        Self::new(error.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
