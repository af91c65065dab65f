//! What a task can ask of the run.

use std::collections::HashSet;
use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use taskloom::Executor;
use taskloom_device::{Buffer, Device};

use crate::frame::Pool;
use crate::{Frame, FrameMut, Layout, Scheduler, Shape, Task, TaskResult, lock};

/// What the tasks of one run have in common.
pub(super) struct Shared<'a> {
    pub(super) scheduler: &'a Scheduler,
    pool: Arc<Pool>,
    failed: AtomicBool,
    read: Mutex<HashSet<PathBuf>>,
    /// The first file of each task that writes.
    written: Mutex<Vec<(Task, PathBuf)>>,
}

impl<'a> Shared<'a> {
    pub(super) fn new(scheduler: &'a Scheduler) -> Self {
        Self {
            scheduler,
            pool: Arc::default(),
            failed: false.into(),
            read: Mutex::default(),
            written: Mutex::default(),
        }
    }

    pub(super) fn stop(&self) {
        self.failed.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.failed.load(Ordering::Relaxed) || self.scheduler.abort.is_requested()
    }
}

/// A task's view of the run: memory for frames, the executor, and its device.
pub struct Context<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) task: &'a Task,
    pub(super) inputs: usize,
    pub(super) device: Option<Device>,
}

impl Context<'_> {
    /// A real frame from the run's pool. It holds stale values, so write every one.
    ///
    /// # Errors
    /// If the shape is empty or too large.
    pub fn frame(&self, shape: Shape) -> TaskResult<FrameMut> {
        FrameMut::new(&self.shared.pool, shape, Layout::Real)
    }

    /// Like [`frame`](Self::frame), with the shape and layout of `model`.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn frame_like(&self, model: &Frame) -> TaskResult<FrameMut> {
        FrameMut::new(&self.shared.pool, model.shape(), model.layout())
    }

    /// A frame of `function` of each value of `input`.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn map(&self, input: &Frame, function: impl Fn(f32) -> f32) -> TaskResult<Frame> {
        let mut output = self.frame_like(input)?;
        for (output, &value) in output.iter_mut().zip(input.fetch()?) {
            *output = function(value);
        }
        Ok(output.into())
    }

    /// A frame whose values stay in `buffer` until the host needs them.
    ///
    /// # Errors
    /// If the buffer's length does not fit `shape`.
    pub fn device_frame(&self, shape: Shape, buffer: Buffer<f32>) -> TaskResult<Frame> {
        Frame::from_device(shape, buffer, &self.shared.pool)
    }

    /// The executor, for parallel loops within a frame.
    pub fn executor(&self) -> &Executor {
        &self.shared.scheduler.executor
    }

    /// The device for this call, or `None` for the host. See [`DeviceUse`](crate::DeviceUse).
    pub fn device(&self) -> Option<Device> {
        self.device
    }

    /// The task's node, on which it can publish a result as a property.
    pub fn task(&self) -> &Task {
        self.task
    }

    /// How many inputs are connected, while the task is built or is given frames.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// Lets a long step give up early.
    ///
    /// # Errors
    /// If the run was aborted or another task has failed.
    pub fn check_running(&self) -> TaskResult {
        if self.shared.is_stopped() {
            Err("the run has stopped".into())
        } else {
            Ok(())
        }
    }

    /// Tells the user of something that does not stop the run.
    pub fn warn(&self, message: impl fmt::Display) {
        let message = format!("{}: {message}", self.task.name());
        match &self.shared.scheduler.warning {
            Some(warning) => warning(&message),
            None => drop(writeln!(std::io::stderr(), "warning: {message}")),
        }
    }

    /// Declares, while a generator is built, that the run reads the file `path`.
    pub fn declare_input(&self, path: &Path) {
        lock(&self.shared.read).extend(path.canonicalize());
    }

    /// Checks that the task may write the file `path`, and gives the place to write: the same
    /// path without `..` or symbolic links.
    ///
    /// # Errors
    /// If it is a [declared input](Self::declare_input), under any spelling or symbolic link, or the
    /// first output of another task, or if `..` follows a folder that does not exist.
    pub fn check_output(&self, path: &Path) -> TaskResult<PathBuf> {
        let path = resolve(&std::path::absolute(path)?)?;
        if lock(&self.shared.read).contains(&path) {
            return Err("this run reads the file, so it cannot also write it".into());
        }
        let mut written = lock(&self.shared.written);
        if written
            .iter()
            .any(|(task, first)| task != self.task && *first == path)
        {
            return Err("two tasks write this file".into());
        }
        if written.iter().all(|(task, _)| task != self.task) {
            written.push((self.task.clone(), path.clone()));
        }
        Ok(path)
    }
}

/// The canonical form that the absolute `path` will have once it and its folders exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match (path.canonicalize(), path.parent().zip(path.file_name())) {
        // A loop of links is another kind of error, so this ends.
        (Err(error), Some((folder, name))) if error.kind() == io::ErrorKind::NotFound => {
            match path.read_link() {
                Ok(target) => resolve(&folder.join(target)),
                Err(_) => Ok(resolve(folder)?.join(name)),
            }
        }
        (result, _) => result,
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("task", self.task)
            .finish_non_exhaustive()
    }
}
