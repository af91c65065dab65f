//! Errors, and the wording of suggestions and places.

use std::fmt;
use std::ops::Range;

use taskloom::BoxError;

use crate::Frame;

/// What a task's code returns. The engine adds the task's name to an error.
pub type TaskResult<T = ()> = Result<T, BoxError>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A pipeline or a JSON graph is malformed.
    Syntax,
    /// No task or property has the given name.
    UnknownName,
    /// A value has the wrong type or is out of range.
    Value,
    /// The tasks are connected in a way that cannot run.
    Graph,
    /// A device is missing or failed.
    Device,
    /// A library cannot be loaded as a plugin.
    Plugin,
    /// A task failed or panicked.
    Task,
    /// The run was [aborted](crate::Abort).
    Aborted,
    /// Another process of the run failed, refused its part, or could not be reached.
    Remote,
}

/// Why a graph could not be built or run.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    cause: Option<BoxError>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            cause: None,
        }
    }

    pub(crate) fn in_task(task: &str, cause: BoxError) -> Self {
        Self {
            kind: ErrorKind::Task,
            message: format!("{task}: {cause}"),
            cause: Some(cause),
        }
    }

    pub(crate) fn unknown<'a>(
        what: impl fmt::Display,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::new(
            ErrorKind::UnknownName,
            format!("{what} `{name}`{}", suggestion(name, known)),
        )
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error that a task returned, whose text is already part of this one's. From a plugin,
    /// it is only that text.
    pub fn into_task_error(self) -> Option<BoxError> {
        self.cause
    }

    /// Names the files that a task's `inputs` come from.
    pub(crate) fn with_files_of(mut self, inputs: &[Frame]) -> Self {
        for (input, frame) in inputs.iter().enumerate() {
            if let Some((_, file)) = frame.metadata().find(|&(key, _)| key == Frame::FILE_KEY) {
                self.message += &format!("\n  input {input} comes from {file}");
            }
        }
        self
    }

    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// Quotes the part of `line` around the bytes `span`, and underlines them.
    pub(crate) fn at(mut self, line: &str, span: Range<usize>) -> Self {
        const SHOWN: usize = 36;
        let shorten = |text: &str, from_end: bool| -> String {
            let chars: Vec<_> = text
                .chars()
                .map(|c| if c.is_control() { ' ' } else { c })
                .collect();
            match (chars.len().checked_sub(SHOWN + 1), from_end) {
                (None, _) => chars.iter().collect(),
                (Some(cut), true) => format!("...{}", String::from_iter(&chars[cut..])),
                (Some(_), false) => format!("{}...", String::from_iter(&chars[..SHOWN])),
            }
        };
        let before = shorten(&line[..span.start], true);
        let culprit = shorten(&line[span.clone()], false);
        let after = shorten(&line[span.end..], false);
        let indent = " ".repeat(before.chars().count());
        let marks = "^".repeat(culprit.chars().count().max(1));
        self.message += &format!("\n  {before}{culprit}{after}\n  {indent}{marks}");
        self
    }
}

/// "; did you mean ...?" if one of `known` is near `name`, or else nothing.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let name: String = name.to_lowercase().chars().take(64).collect();
    known
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&name, candidate), candidate))
        .filter(|(likeness, _)| *likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(String::new, |(_, nearest)| {
            format!("; did you mean `{nearest}`?")
        })
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
