//! What a task can ask of the run.

use std::collections::HashSet;
use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use taskloom::Partitioner;
use taskloom_device::{Buffer, Device};

use crate::frame::Pool;
use crate::plugin::Link;
use crate::{Frame, FrameMut, Layout, Scheduler, Shape, Share, Task, TaskResult, Value, lock};

/// What the tasks of one run have in common.
pub(super) struct Shared<'a> {
    pub(super) scheduler: &'a Scheduler,
    share: Option<Share>,
    pool: Arc<Pool>,
    failed: AtomicBool,
    read: Mutex<HashSet<PathBuf>>,
    /// The first file of each task that writes.
    written: Mutex<Vec<(Task, PathBuf)>>,
}

impl<'a> Shared<'a> {
    pub(super) fn new(scheduler: &'a Scheduler, share: Option<Share>) -> Self {
        Self {
            scheduler,
            share,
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

/// Where a task's requests go.
#[derive(Clone, Copy)]
enum Side<'a> {
    Here(&'a Shared<'a>, &'a Task),
    /// This copy of the crate is part of a plugin.
    Host(Link<'a>),
}

/// A task's view of the run: memory for frames, the workers, and its device.
///
/// All of it works alike for a built-in task and for one in a [plugin](crate::plugin!).
pub struct Context<'a> {
    side: Side<'a>,
    inputs: usize,
    device: Option<Device>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        shared: &'a Shared<'a>,
        task: &'a Task,
        inputs: usize,
        device: Option<Device>,
    ) -> Self {
        Self {
            side: Side::Here(shared, task),
            inputs,
            device,
        }
    }

    pub(crate) fn in_plugin(link: Link<'a>, inputs: usize, device: Option<Device>) -> Self {
        Self {
            side: Side::Host(link),
            inputs,
            device,
        }
    }

    fn allocate(&self, shape: Shape, layout: Layout) -> TaskResult<FrameMut> {
        match self.side {
            Side::Here(shared, _) => FrameMut::new(&shared.pool, shape, layout),
            Side::Host(link) => link.frame(shape, layout),
        }
    }

    /// A real frame from the run's pool. It holds stale values, so write every one.
    ///
    /// # Errors
    /// If the shape is empty or too large.
    pub fn frame(&self, shape: Shape) -> TaskResult<FrameMut> {
        self.allocate(shape, Layout::Real)
    }

    /// Like [`frame`](Self::frame), with the shape and layout of `model`.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn frame_like(&self, model: &Frame) -> TaskResult<FrameMut> {
        self.allocate(model.shape(), model.layout())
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
        let pool = match self.side {
            Side::Here(shared, _) => Arc::downgrade(&shared.pool),
            Side::Host(_) => Weak::new(),
        };
        Frame::from_device(shape, buffer, pool)
    }

    /// Calls `body` with each of `items`, in parallel on the run's workers. They take one item at a
    /// time, so make an item a row or a band of rows rather than a pixel.
    ///
    /// ```
    /// # use taskloom_stream::{Context, Frame, TaskResult};
    /// fn sort_rows(input: &Frame, cx: &Context) -> TaskResult<Frame> {
    ///     let (mut output, width) = (cx.frame_like(input)?, input.shape().width());
    ///     cx.for_each(output.chunks_mut(width).zip(input.data().chunks(width)), |(sorted, row)| {
    ///         sorted.copy_from_slice(row);
    ///         sorted.sort_by(f32::total_cmp);
    ///     })?;
    ///     Ok(output.into())
    /// }
    /// ```
    ///
    /// # Errors
    /// If the run [has stopped](Self::check_running). Some items may then be left out.
    ///
    /// # Panics
    /// If `body` does.
    pub fn for_each<I>(&self, items: I, body: impl Fn(I::Item) + Sync) -> TaskResult
    where
        I: IntoIterator<IntoIter: ExactSizeIterator + Send>,
    {
        let items = items.into_iter();
        let count = items.len();
        let items = Mutex::new(items);
        self.for_each_index(count, &|_| {
            let item = lock(&items).next();
            item.into_iter().for_each(&body);
        })
    }

    pub(crate) fn for_each_index(&self, count: usize, body: &(dyn Fn(usize) + Sync)) -> TaskResult {
        let shared = match self.side {
            Side::Here(shared, _) => shared,
            Side::Host(link) => return link.for_each_index(count, body),
        };
        let parallel = shared.scheduler.executor.parallel();
        let parallel = parallel.partitioner(Partitioner::Dynamic(1));
        // A search, so that a stop ends the loop at once.
        parallel.position(0..count, |index| {
            shared.is_stopped() || {
                body(index);
                false
            }
        })?;
        self.check_running()
    }

    /// The device for this call, or `None` for the host. See [`DeviceUse`](crate::DeviceUse).
    pub fn device(&self) -> Option<Device> {
        self.device
    }

    /// Publishes a result by [setting](Task::set) one of the task's own properties.
    ///
    /// # Errors
    /// If there is no such property, or the value is not of its type and range.
    pub fn publish(&self, property: &str, value: impl Into<Value>) -> TaskResult {
        match self.side {
            Side::Here(_, task) => Ok(task.set(property, value)?),
            Side::Host(link) => link.publish(property, &value.into()),
        }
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
        match self.side {
            Side::Here(shared, _) if shared.is_stopped() => Err("the run has stopped".into()),
            Side::Here(..) => Ok(()),
            Side::Host(link) => link.check_running(),
        }
    }

    /// Tells the user of something that does not stop the run.
    pub fn warn(&self, message: impl fmt::Display) {
        match self.side {
            Side::Here(shared, task) => shared
                .scheduler
                .warn(&format!("{}: {message}", task.name())),
            Side::Host(link) => link.warn(&message.to_string()),
        }
    }

    /// This process's part of the streams, if the graph is replicated. A
    /// [shareable](crate::TaskType::shareable) sink numbers its output by it.
    pub fn share(&self) -> Option<Share> {
        match self.side {
            Side::Here(shared, _) => shared.share,
            Side::Host(link) => link.share().map(|(index, count)| Share { index, count }),
        }
    }

    /// Whether a daemon runs the task for a client. See [`confined`](crate::TaskType::confined).
    pub fn is_confined(&self) -> bool {
        match self.side {
            Side::Here(shared, _) => shared.scheduler.confinement.is_some(),
            Side::Host(link) => link.is_confined(),
        }
    }

    /// Where the file or folder is that a property names. That is `path` itself, except on a daemon,
    /// where it starts in the daemon's folder.
    ///
    /// # Errors
    /// On a daemon, if the path has `..` or leads outside that folder, also through a link.
    pub fn locate(&self, path: &Path) -> TaskResult<PathBuf> {
        let shared = match self.side {
            Side::Here(shared, _) => shared,
            Side::Host(link) => return link.locate(path),
        };
        match &shared.scheduler.confinement {
            Some(confinement) => confinement.locate(path),
            None => Ok(path.into()),
        }
    }

    /// Declares, while a generator is built, that the run reads the file `path`.
    pub fn declare_input(&self, path: &Path) {
        match self.side {
            Side::Here(shared, _) => lock(&shared.read).extend(path.canonicalize()),
            Side::Host(link) => link.declare_input(path),
        }
    }

    /// Checks that the task may write the file `path`, and gives the place to write: the same
    /// path without `..` or symbolic links.
    ///
    /// # Errors
    /// If it is a [declared input](Self::declare_input), under any spelling or symbolic link, or the
    /// first output of another task, or if `..` follows a folder that does not exist. Also where
    /// [`locate`](Self::locate) fails.
    pub fn check_output(&self, path: &Path) -> TaskResult<PathBuf> {
        let (shared, task) = match self.side {
            Side::Here(shared, task) => (shared, task),
            Side::Host(link) => return link.check_output(path),
        };
        let path = resolve(&std::path::absolute(self.locate(path)?)?)?;
        if lock(&shared.read).contains(&path) {
            return Err("this run reads the file, so it cannot also write it".into());
        }
        let mut written = lock(&shared.written);
        if written
            .iter()
            .any(|(other, first)| other != task && *first == path)
        {
            return Err("two tasks write this file".into());
        }
        if written.iter().all(|(other, _)| other != task) {
            written.push((task.clone(), path.clone()));
        }
        Ok(path)
    }
}

/// The canonical form that the absolute `path` will have once it and its folders exist.
pub(super) fn resolve(path: &Path) -> io::Result<PathBuf> {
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
            .field("inputs", &self.inputs)
            .field("device", &self.device)
            .finish_non_exhaustive()
    }
}
