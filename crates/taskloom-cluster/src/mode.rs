//! The two ways to spread a graph.

use std::fmt;
use std::str::FromStr;

/// How a graph is spread over processes. As text, it is `stream` or `replicate`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// One process reads, writes, and runs the tasks that have state. The others run the processors,
    /// on whichever frames they have room for.
    #[default]
    Stream,
    /// Each process runs the whole graph on every n-th frame, and reads and writes for itself. A graph
    /// for which that could change the result is refused.
    Replicate,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stream => "stream",
            Self::Replicate => "replicate",
        })
    }
}

impl FromStr for Mode {
    type Err = ParseModeError;

    fn from_str(text: &str) -> Result<Self, ParseModeError> {
        match text {
            "stream" => Ok(Self::Stream),
            "replicate" => Ok(Self::Replicate),
            _ => Err(ParseModeError(text.into())),
        }
    }
}

/// The text is not the name of a [`Mode`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseModeError(String);

impl fmt::Display for ParseModeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the mode must be `stream` or `replicate`, not `{}`",
            self.0
        )
    }
}

impl std::error::Error for ParseModeError {}
