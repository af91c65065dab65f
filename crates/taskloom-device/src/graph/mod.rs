//! Describing a device graph, and checking it.

mod access;
mod command;
mod dot;
mod host;
mod instance;
mod kernels;
mod nodes;
mod operation;
mod plan;

use std::borrow::Borrow;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

pub use access::{HostAccess, HostRead, HostWrite};
pub(crate) use command::{Command, Spares};
pub(crate) use host::Arrays;
pub use host::Host;
pub(crate) use instance::Instance;
pub(crate) use operation::{Operation, Resource};
pub(crate) use plan::Plan;

use crate::Device;
use crate::error::Result;
use crate::launch::Runner;
use crate::sync::{fresh_id, lock};

/// Transfers, kernels and callbacks for one device, described once and launched many times.
///
/// Adding a node cannot fail. The graph is checked, and its memory allocated, when it is
/// [instantiated](Self::instantiate), which the first launch does by itself. After a change, only
/// the changed nodes are prepared again. Nodes that no path of edges orders may overlap.
///
/// The graph owns the [host arrays](Self::host) that it transfers. So however a launch ends, the
/// device never points at freed memory: if commands of an abandoned launch are still running,
/// reaching a host array or dropping the graph waits for them.
///
/// # Panics
/// Every method panics if it is given a [`Node`] or [`Host`] of another graph.
pub struct DeviceGraph {
    id: u64,
    device: Device,
    /// What each host array is called.
    hosts: Vec<Resource>,
    /// Empty from a launch until they are next needed. The runner has them meanwhile.
    pub(crate) arrays: OnceLock<Arrays>,
    /// Shared with the future of a [device task](crate::GraphExt::device_task), which cannot borrow.
    pub(crate) runner: Arc<Mutex<Runner>>,
}

/// A handle to a node of a [`DeviceGraph`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    graph: u64,
    index: usize,
}

impl DeviceGraph {
    /// An empty graph whose edges follow from what its nodes read and write, as with slots: a node
    /// waits for the earlier nodes that write what it uses, or read what it writes.
    /// [`precede`](Self::precede) adds more.
    pub fn new(device: Device) -> Self {
        Self::create(device, true)
    }

    /// An empty graph with only the edges that it is [given](Self::precede), so its nodes can be
    /// added in any order. It is refused if it lets a node write memory while another uses it.
    pub fn with_explicit_edges(device: Device) -> Self {
        Self::create(device, false)
    }

    fn create(device: Device, infers_edges: bool) -> Self {
        let id = fresh_id();
        let instance = Instance::new(id, device, infers_edges);
        Self {
            id,
            device,
            hosts: Vec::new(),
            arrays: OnceLock::from(Arrays::default()),
            runner: Arc::new(Mutex::new(Runner::new(instance))),
        }
    }

    /// The device that it runs on.
    pub fn device(&self) -> Device {
        self.device
    }

    /// Makes `successors` wait for `node`.
    #[track_caller]
    pub fn precede(&mut self, node: Node, successors: impl IntoIterator<Item: Borrow<Node>>) {
        for successor in successors {
            self.edit().instance.add_edge(node, *successor.borrow());
        }
    }

    /// Makes `node` wait for `predecessors`.
    #[track_caller]
    pub fn succeed(&mut self, node: Node, predecessors: impl IntoIterator<Item: Borrow<Node>>) {
        for predecessor in predecessors {
            self.edit().instance.add_edge(*predecessor.borrow(), node);
        }
    }

    /// Names a node for errors, DOT and profiles.
    #[track_caller]
    pub fn set_name(&mut self, node: Node, name: impl Into<String>) {
        let name = name.into();
        self.edit().instance.entry(node).name = Some(name);
    }

    /// Gives `node` the work of the one node that `add` adds. It keeps its handle, name, explicit
    /// edges and place in the order of declaration.
    ///
    /// ```no_run
    /// # let device = taskloom_device::Device::preferred()?;
    /// # let mut graph = taskloom_device::DeviceGraph::new(device);
    /// let buffer = device.buffer::<u32>(100);
    /// let fill = graph.fill(&buffer, 1);
    /// graph.run()?;
    /// graph.replace(fill, |graph| graph.fill(&buffer.slice(..50), 2));
    /// graph.run()?;
    /// # Ok::<(), taskloom_device::Error>(())
    /// ```
    ///
    /// # Panics
    /// Unless `add` adds exactly the node that it returns, and no edge.
    #[track_caller]
    pub fn replace(&mut self, node: Node, add: impl FnOnce(&mut Self) -> Node) {
        let (nodes, edges) = self.edit().instance.counts();
        let added = add(self);
        let instance = &mut self.edit().instance;
        assert!(
            instance.counts() == (nodes + 1, edges)
                && added == instance.node(nodes)
                && added != node,
            "the closure of `replace` must add one node and no edge, and return that node"
        );
        instance.move_last_to(node);
    }

    /// Does now what the next launch would do first: checks the edges, arguments and sizes,
    /// compiles the [`Code`](crate::Code) and allocates the buffers.
    ///
    /// # Errors
    /// The first fault, naming its node. The graph can be mended and instantiated again.
    pub fn instantiate(&mut self) -> Result<()> {
        let arrays = self.arrays();
        lock(&self.runner).instance.prepare(arrays)
    }

    #[track_caller]
    pub(crate) fn add(&mut self, operation: Operation) -> Node {
        self.edit().instance.add(operation)
    }

    /// The runner, with any abandoned launch stopped. Commands that are still running do not mind
    /// an edit, as the driver has captured their arguments.
    pub(crate) fn edit(&mut self) -> MutexGuard<'_, Runner> {
        let mut runner = lock(&self.runner);
        runner.stop();
        runner
    }

    fn arrays(&self) -> &Arrays {
        self.arrays.get_or_init(|| lock(&self.runner).give_back())
    }

    fn arrays_mut(&mut self) -> &mut Arrays {
        self.arrays();
        self.arrays.get_mut().expect("they were just fetched")
    }
}

impl Drop for DeviceGraph {
    fn drop(&mut self) {
        // This waits until the device is done with them.
        self.arrays();
    }
}

impl fmt::Debug for DeviceGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceGraph")
            .field("device", &self.device)
            .field("nodes", &lock(&self.runner).instance.entries.len())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Node(#{})", self.index)
    }
}
