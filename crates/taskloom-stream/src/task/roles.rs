//! The four kinds of task.
//!
//! A task is built anew for each run, and dropped when the run ends, however it ends.

use std::fmt;

use crate::{Context, Frame, TaskResult};

/// A task without inputs.
pub trait Generator: Send {
    /// The next frame, or `None` to end the stream.
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>>;

    /// Passes over the next frame, which another process gives, or returns false to end the stream.
    /// A [shareable](crate::TaskType::shareable) generator should do that without making the frame.
    fn skip(&mut self, cx: &Context) -> TaskResult<bool> {
        Ok(self.generate(cx)?.is_some())
    }
}

/// A stateless task, which makes one frame from one frame of each input.
///
/// It works on several frames at once, and its results leave in order.
pub trait Processor: Send + Sync {
    /// Makes the frame, which inherits the inputs' metadata.
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame>;
}

/// A task with state, which takes frames in order and gives any number back.
pub trait Reductor: Send {
    /// Takes one frame of each input.
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult;

    /// Learns that the inputs have ended.
    fn finish(&mut self, _cx: &Context) -> TaskResult {
        Ok(())
    }

    /// The next frame that is ready. After each `consume`, and after `finish`, it is called until
    /// it returns `None`.
    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>>;
}

/// A task without an output.
pub trait Sink: Send {
    /// Takes one frame of each input.
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult;

    /// Learns that the inputs have ended. It is not called once the run has failed.
    fn finish(&mut self, _cx: &Context) -> TaskResult {
        Ok(())
    }
}

/// Which of the four traits a task implements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// See [`Generator`].
    Generator,
    /// See [`Processor`].
    Processor,
    /// See [`Reductor`].
    Reductor,
    /// See [`Sink`].
    Sink,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Generator => "generator",
            Self::Processor => "processor",
            Self::Reductor => "reductor",
            Self::Sink => "sink",
        })
    }
}
