//! Profiling from code.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::recording::{self, Recording};
use super::{Owner, environment};
use crate::{Error, ErrorKind, Executor};

/// Records what executors do, for `taskloom profile` or Perfetto to show.
///
/// No code is needed to profile a whole program: `TASKLOOM_PROFILE=run.tlp` records every executor
/// to that file, and an empty value prints a summary at exit. This type is for a part of one.
///
/// ```
/// use taskloom::{Executor, Graph, Profiler};
///
/// let executor = Executor::new();
/// let mut graph = Graph::new();
/// let task = graph.task(|| {});
/// graph.edit(task).name("load");
///
/// let profiler = Profiler::temporary()?;
/// profiler.attach(&executor)?;
/// executor.run(&mut graph)?;
/// assert!(profiler.summarize()?.contains("load"));
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// Dropping a profiler finishes it, and prints any error.
#[derive(Debug)]
#[must_use = "the recording ends when the profiler is dropped"]
pub struct Profiler {
    /// `None` once it is finished.
    recording: Option<Recording>,
    place: PathBuf,
}

impl Profiler {
    /// Starts a profile at `path`: Chrome's trace JSON if it ends in `.json`, and otherwise the
    /// binary format, which is far smaller and also holds the dependencies between tasks.
    ///
    /// # Errors
    /// The file cannot be written, or another profile is being recorded to it.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(Recording::create(path.as_ref()), path.as_ref().to_owned())
    }

    /// Starts a profile that is not kept, for its [summary](Self::summarize).
    ///
    /// # Errors
    /// No file can be made in the temporary directory.
    pub fn temporary() -> Result<Self, Error> {
        Self::new(Recording::temporary(), std::env::temp_dir())
    }

    fn new(recording: io::Result<Recording>, place: PathBuf) -> Result<Self, Error> {
        let recording = Some(recording.map_err(|error| unwritable(&place, error))?);
        Ok(Self { recording, place })
    }

    /// Records the tasks that `executor` starts from now on. It may be in use.
    ///
    /// # Errors
    /// A profiler is attached to it already. `TASKLOOM_PROFILE` does not count as one.
    pub fn attach(&self, executor: &Executor) -> Result<(), Error> {
        let attach = |recording: &Recording| recording.attach(executor.pool(), Owner::Program);
        if self.recording.as_ref().is_some_and(attach) {
            return Ok(());
        }
        let message = "the executor already has a profiler; finish that one first";
        Err(Error::new(ErrorKind::InvalidInput, message))
    }

    /// Stops recording and completes the file. The spans of running tasks end here.
    ///
    /// # Errors
    /// Writing failed at some point. The file then holds the binary format up to there.
    pub fn finish(mut self) -> Result<(), Error> {
        self.stop_and(|_| Ok(()))
    }

    /// [Finishes](Self::finish), and returns tables and charts of the profile for a terminal.
    ///
    /// # Errors
    /// Writing the file or reading it back failed.
    pub fn summarize(mut self) -> Result<String, Error> {
        self.stop_and(recording::summarize)
    }

    fn stop_and<T: Default>(
        &mut self,
        read: impl FnOnce(&File) -> io::Result<T>,
    ) -> Result<T, Error> {
        let Some(recording) = self.recording.take() else {
            return Ok(T::default());
        };
        let outcome = recording.finish().and_then(|file| read(&file));
        outcome.map_err(|error| unwritable(&self.place, error))
    }
}

impl Drop for Profiler {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.recording.take().map(Recording::finish) {
            let place = self.place.display();
            environment::say(&format!(
                "taskloom: cannot write the profile to {place}: {error}\n"
            ));
        }
    }
}

fn unwritable(place: &Path, error: io::Error) -> Error {
    let message = format!("cannot write the profile to {}", place.display());
    Error::new(ErrorKind::System, message).with_source(error)
}

impl Executor {
    /// Whether a [`Profiler`] or `TASKLOOM_PROFILE` is recording this executor. It costs one load
    /// when nothing observes it.
    #[inline]
    pub fn is_profiled(&self) -> bool {
        let pool = self.pool();
        pool.is_observed() && pool.observation.tapes().any(|tape| tape.is_running())
    }

    /// Adds a span to the executor's profile, if one is being recorded, for work that happened
    /// elsewhere, such as on a GPU. Any thread may call it.
    ///
    /// Spans with the same `row` share a row below the workers. They may overlap and come in any
    /// order, and count neither as tasks nor towards the critical path. An instant in the future is
    /// taken as now, and a span that began before the recording is moved to its start.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let start = std::time::Instant::now();
    /// // Wait for the device.
    /// executor.record_span("GPU 0", "saxpy", start, std::time::Instant::now());
    /// ```
    #[inline]
    pub fn record_span(&self, row: &str, name: &str, start: Instant, end: Instant) {
        if self.pool().is_observed() {
            let tapes = self.pool().observation.tapes();
            tapes.for_each(|tape| tape.external(row, name, start, end));
        }
    }
}
