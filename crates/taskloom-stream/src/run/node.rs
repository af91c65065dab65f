//! The nodes of a run, and their building from a graph's tasks.

use taskloom_device::Device;

use super::context::Shared;
use super::devices;
use super::flow::{Flow, Step};
use super::section::Section;
use super::stage::Stage;
use crate::{DeviceUse, Error, Frame, Role, Task, TaskGraph};

/// What takes the steps of one place in the [`Flow`]. In a plain run that is one task.
pub(super) trait Node: Send + Sync {
    fn name(&self) -> &str;

    fn role(&self) -> Role;

    fn perform(&self, step: Step, inputs: &[Frame], shared: &Shared<'_>) -> Outcome;

    /// Whether `step` is to count as done without a call.
    fn skips(&self, _step: Step) -> bool {
        false
    }

    /// The node as a section, if other processes can take its steps.
    fn section(&self) -> Option<&Section> {
        None
    }

    /// The task that the node's `input` feeds, and which of that task's inputs it is.
    fn consumer(&self, input: usize) -> (&str, usize) {
        (self.name(), input)
    }
}

pub(super) type Outcome = Result<Option<Frame>, Error>;

/// A checked graph, with its tasks numbered so that generators come first and every producer comes
/// before its consumers.
pub(super) struct Sorted<'a> {
    pub(super) tasks: Vec<&'a Task>,
    /// For each task, what feeds each of its inputs.
    pub(super) producers: Vec<Vec<usize>>,
    pub(super) consumers: Vec<Vec<usize>>,
}

impl<'a> Sorted<'a> {
    pub(super) fn new(graph: &'a TaskGraph) -> Result<Self, Error> {
        let order = graph.order().map_err(|(error, _)| error)?;
        let mut position = vec![0; order.len()];
        for (place, &task) in order.iter().enumerate() {
            position[task] = place;
        }
        let mut edges = graph.edges().to_vec();
        edges.sort_by_key(|edge| edge.input);
        let mut producers = vec![Vec::new(); order.len()];
        let mut consumers = producers.clone();
        for edge in edges {
            producers[position[edge.to]].push(position[edge.from]);
            consumers[position[edge.from]].push(position[edge.to]);
        }
        Ok(Self {
            tasks: order.iter().map(|&task| &graph.tasks()[task]).collect(),
            producers,
            consumers,
        })
    }

    pub(super) fn role(&self, task: usize) -> Role {
        self.tasks[task].task_type().role()
    }
}

/// The nodes of a run, producers first.
pub(super) struct Nodes<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) nodes: Vec<Box<dyn Node>>,
    producers: Vec<Vec<usize>>,
    /// Loading a driver takes time, so it waits for a task that can use one.
    devices: Option<Vec<Device>>,
}

impl<'a> Nodes<'a> {
    pub(super) fn new(shared: &'a Shared<'a>) -> Self {
        Self {
            shared,
            nodes: Vec::new(),
            producers: Vec::new(),
            devices: None,
        }
    }

    /// Builds `task` for this run.
    pub(super) fn stage(&mut self, task: &Task, inputs: usize) -> Result<Stage, Error> {
        let scheduler = self.shared.scheduler;
        if let Some(confinement) = &scheduler.confinement {
            confinement.admit(task)?;
        }
        if self.devices.is_none() && task.task_type().device_use() != DeviceUse::Never {
            self.devices = Some(scheduler.devices()?);
        }
        let devices = self.devices.as_deref().unwrap_or_default();
        let devices = devices::assign(task, devices, scheduler.is_fixed)?;
        Stage::build(task, inputs, devices, self.shared)
    }

    /// Adds a node that the nodes `producers` feed, and returns its number.
    pub(super) fn add(&mut self, node: impl Node + 'static, producers: Vec<usize>) -> usize {
        self.nodes.push(Box::new(node));
        self.producers.push(producers);
        self.nodes.len() - 1
    }

    /// The queues for these nodes, if other processes can have `away` steps at a time.
    pub(super) fn flow(&self, away: usize) -> Flow {
        let workers = self.shared.scheduler.executor.workers();
        let layout = self.nodes.iter().zip(&self.producers);
        Flow::new(layout.map(|(node, producers)| {
            let limit = match node.role() {
                // Twice, so that one late frame does not leave every other process idle.
                Role::Processor if node.section().is_some() => workers + 1 + 2 * away,
                Role::Processor => workers + 1,
                _ => 2,
            };
            (node.role(), limit, &producers[..])
        }))
    }
}
