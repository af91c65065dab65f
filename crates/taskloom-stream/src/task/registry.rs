//! Types of task, and their look-up by name.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::property::unwrap_lines;
use crate::{
    Context, Error, Frame, Generator, Processor, Property, Reductor, Role, Settings, Sink, Task,
    TaskResult, Value,
};

/// A task as built for one run. The locks are never contended: they only lend `&mut`.
pub(crate) enum Instance {
    Generator(Mutex<Box<dyn Generator>>),
    Processor(Box<dyn Processor>),
    Reductor(Mutex<Box<dyn Reductor>>),
    Sink(Mutex<Box<dyn Sink>>),
}

type Build = dyn Fn(&[Value], &Context) -> TaskResult<Instance> + Send + Sync;

/// Whether a task runs on an OpenCL device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeviceUse {
    /// It runs on the host.
    Never,
    /// It runs on GPUs and accelerators if there are any, and otherwise on the host.
    Optional,
    /// It needs a device of some kind.
    Required,
}

/// What a type of task declares for runs across processes. The default is the cautious one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conduct {
    pub(crate) is_confined: bool,
    pub(crate) is_shareable: bool,
    pub(crate) is_pinned: bool,
}

/// A named kind of task: its properties, and how to build it for a run.
///
/// The constructors take a function from the task's [`Settings`] to the task. It runs before any
/// frame moves, generators first, and is the place to refuse settings that do not go together.
#[derive(Clone)]
pub struct TaskType {
    name: String,
    help: String,
    role: Role,
    inputs: RangeInclusive<usize>,
    device_use: DeviceUse,
    pub(crate) conduct: Conduct,
    properties: Vec<Property>,
    pub(crate) build: Arc<Build>,
    pub(crate) plugin: Option<PathBuf>,
}

impl TaskType {
    /// The most inputs that a task can have.
    pub const MAX_INPUTS: usize = 64;

    #[track_caller]
    fn new<S: Settings>(
        role: Role,
        inputs: usize,
        build: impl Fn(S, &Context) -> TaskResult<Instance> + Send + Sync + 'static,
    ) -> Self {
        assert!(
            role == Role::Generator || (1..=Self::MAX_INPUTS).contains(&inputs),
            "`{}` must have from 1 to {} inputs",
            S::NAME,
            Self::MAX_INPUTS
        );
        let build = move |values: &[Value], cx: &Context| {
            let settings = S::from_values(values);
            build(settings.ok_or("a value does not fit its declaration")?, cx)
        };
        Self::of_parts(
            S::NAME,
            S::HELP,
            role,
            inputs,
            S::properties(),
            Arc::new(build),
        )
    }

    pub(crate) fn of_parts(
        name: &str,
        help: &str,
        role: Role,
        inputs: usize,
        properties: Vec<Property>,
        build: Arc<Build>,
    ) -> Self {
        Self {
            name: name.into(),
            help: unwrap_lines(help),
            role,
            inputs: inputs..=inputs,
            device_use: DeviceUse::Never,
            conduct: Conduct::default(),
            properties,
            build,
            plugin: None,
        }
    }

    /// A type of [`Generator`].
    pub fn generator<S: Settings, T: Generator + 'static>(
        build: impl Fn(S, &Context) -> TaskResult<T> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Role::Generator, 0, move |settings, cx| {
            Ok(Instance::Generator(Mutex::new(Box::new(build(
                settings, cx,
            )?))))
        })
    }

    /// A type of [`Processor`] with so many `inputs`.
    ///
    /// # Panics
    /// If that is not from 1 to [`MAX_INPUTS`](Self::MAX_INPUTS).
    #[track_caller]
    pub fn processor<S: Settings, T: Processor + 'static>(
        inputs: usize,
        build: impl Fn(S, &Context) -> TaskResult<T> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Role::Processor, inputs, move |settings, cx| {
            Ok(Instance::Processor(Box::new(build(settings, cx)?)))
        })
    }

    /// A type of [`Reductor`] with so many `inputs`.
    ///
    /// # Panics
    /// If that is not from 1 to [`MAX_INPUTS`](Self::MAX_INPUTS).
    #[track_caller]
    pub fn reductor<S: Settings, T: Reductor + 'static>(
        inputs: usize,
        build: impl Fn(S, &Context) -> TaskResult<T> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Role::Reductor, inputs, move |settings, cx| {
            Ok(Instance::Reductor(Mutex::new(Box::new(build(
                settings, cx,
            )?))))
        })
    }

    /// A type of [`Sink`] with so many `inputs`.
    ///
    /// # Panics
    /// If that is not from 1 to [`MAX_INPUTS`](Self::MAX_INPUTS).
    #[track_caller]
    pub fn sink<S: Settings, T: Sink + 'static>(
        inputs: usize,
        build: impl Fn(S, &Context) -> TaskResult<T> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Role::Sink, inputs, move |settings, cx| {
            Ok(Instance::Sink(Mutex::new(Box::new(build(settings, cx)?))))
        })
    }

    /// Lets a task that has inputs take any number of further ones.
    #[must_use]
    pub fn with_more_inputs(mut self) -> Self {
        if self.role != Role::Generator {
            self.inputs = *self.inputs.start()..=Self::MAX_INPUTS;
        }
        self
    }

    /// Declares that the task looks at [`Context::device`].
    #[must_use]
    pub fn with_device(self, device_use: DeviceUse) -> Self {
        Self { device_use, ..self }
    }

    /// Declares that a daemon may run the task for its clients: it opens only what
    /// [`Context::locate`] or [`Context::check_output`] gives, and while [`Context::is_confined`] it
    /// uses nothing else of the process, such as its terminal.
    ///
    /// Without this, a daemon runs only processors that have no text among their properties.
    #[must_use]
    pub fn confined(mut self) -> Self {
        self.conduct.is_confined = true;
        self
    }

    /// Declares that each process of a replicated graph can give the task a part of the stream.
    /// That always holds for a processor.
    ///
    /// - A generator gives the same frames in every process, and each time it is built.
    /// - A reductor gives one frame for each that it takes, whatever came before.
    /// - A sink puts its frames where [`Context::share`] says, or fails when it is built.
    #[must_use]
    pub fn shareable(mut self) -> Self {
        self.conduct.is_shareable = true;
        self
    }

    /// Keeps a processor in the process that reads and writes, when others get the stateless tasks.
    #[must_use]
    pub fn pinned(mut self) -> Self {
        self.conduct.is_pinned = true;
        self
    }

    /// The name in a pipeline.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the task does.
    pub fn help(&self) -> &str {
        &self.help
    }

    /// Which trait it implements.
    pub fn role(&self) -> Role {
        self.role
    }

    /// How many inputs it can have.
    pub fn inputs(&self) -> RangeInclusive<usize> {
        self.inputs.clone()
    }

    /// Whether it runs on a device.
    pub fn device_use(&self) -> DeviceUse {
        self.device_use
    }

    /// Its properties, as declared.
    pub fn properties(&self) -> &[Property] {
        &self.properties
    }

    /// The library that it was [loaded](Registry::load_plugin) from, if it is not built in.
    pub fn plugin(&self) -> Option<&Path> {
        self.plugin.as_deref()
    }

    /// The index of the property `name`, in which underscores may stand for dashes.
    pub(crate) fn position(&self, name: &str) -> Result<usize, Error> {
        let dashed = name.replace('_', "-");
        let names = || self.properties.iter().map(Property::name);
        names().position(|known| known == dashed).ok_or_else(|| {
            Error::unknown(
                format_args!("`{}` has no property", self.name),
                name,
                names(),
            )
        })
    }
}

impl fmt::Debug for TaskType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TaskType({})", self.name)
    }
}

crate::settings! {
    /// Passes frames on. Any task can feed several consumers, so this is never needed.
    struct Broadcast: "copy" {}
}

impl Processor for Broadcast {
    fn process(&self, inputs: &[Frame], _: &Context) -> TaskResult<Frame> {
        Ok(inputs[0].clone())
    }
}

/// The types of task that pipelines and JSON graphs can name.
#[derive(Clone, Debug)]
pub struct Registry {
    types: BTreeMap<String, Arc<TaskType>>,
}

impl Registry {
    /// A registry that knows only `copy`.
    pub fn new() -> Self {
        let mut registry = Self {
            types: BTreeMap::new(),
        };
        registry.add(TaskType::processor(1, |copy: Broadcast, _| Ok(copy)).pinned());
        registry
    }

    /// Adds a type, in place of any other of its name.
    pub fn add(&mut self, task_type: TaskType) {
        self.types
            .insert(task_type.name.clone(), Arc::new(task_type));
    }

    /// The types in the order of their names.
    pub fn types(&self) -> impl Iterator<Item = &TaskType> {
        self.types.values().map(|task_type| &**task_type)
    }

    /// A new task of the type `name`, with default properties.
    ///
    /// # Errors
    /// If there is no such type. The message suggests the nearest.
    pub fn task(&self, name: &str) -> Result<Task, Error> {
        match self.types.get(name) {
            Some(task_type) => Ok(Task::of(Arc::clone(task_type))),
            None => Err(Error::unknown(
                "there is no task",
                name,
                self.types().map(TaskType::name),
            )),
        }
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
