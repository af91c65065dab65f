//! The one error type of the crate.

use std::fmt;
use std::sync::Arc;

use taskloom::BoxError;

use crate::Node;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no device, a program did not build, or a device graph was refused or failed.
///
/// The message names the node at fault and includes the cause, so printing it shows everything.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    node: Option<Node>,
    build_log: Option<String>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// There is no OpenCL driver, or no such device.
    NoDevice,
    /// A program did not compile; see [`Error::build_log`].
    Build,
    /// An argument has the wrong count, type, size or device. Nothing ran.
    InvalidInput,
    /// The edges form a cycle. Nothing ran.
    Cycle,
    /// No path of explicit edges orders two nodes that conflict over some memory. Nothing ran.
    Conflict,
    /// There is not enough memory.
    Allocation,
    /// A callback returned an error, which is this error's source.
    Failed,
    /// The driver refused a call, ended a command abnormally, or has lost the device.
    Driver,
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The node at fault.
    pub fn node(&self) -> Option<Node> {
        self.0.node
    }

    /// What the compiler said about a program that did not build.
    pub fn build_log(&self) -> Option<&str> {
        self.0.build_log.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            node: None,
            build_log: None,
            source: None,
        }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn build(status: &str, log: &str) -> Self {
        let message = format!("the program does not build ({status}):\n{log}");
        let mut error = Self::new(ErrorKind::Build, message.trim_end_matches([':', '\n']));
        error.0.build_log = Some(log.to_owned());
        error
    }

    pub(crate) fn failed(source: BoxError) -> Self {
        let mut error = Self::new(ErrorKind::Failed, source.to_string());
        error.0.source = Some(source.into());
        error
    }

    /// Puts `context` before the message.
    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    pub(crate) fn at(mut self, node: Node) -> Self {
        self.0.node = Some(node);
        self
    }
}

/// Returns an [`ErrorKind::InvalidInput`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::Error::invalid(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// Unescaped, so that a build log stays legible when `main` returns the error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}
