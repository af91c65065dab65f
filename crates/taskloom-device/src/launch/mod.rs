//! Launching a graph, and why the device never points at freed memory.
//!
//! The only host memory that a command touches is a host array. A launch moves the arrays into the
//! [`Runner`], where no user can reach them. They come back only through [`Runner::give_back`],
//! which waits for the event of every transfer, and dropping a graph calls it. The next launch
//! waits likewise before it lets go of those events.
//!
//! None of this depends on a [`Launch`] being polled or dropped, and forgetting a graph leaks its
//! arrays. A callback receives only the arrays that it declared, and the plan orders it against
//! every transfer that conflicts with it.

mod flight;
mod relay;
mod runner;
mod timeline;

use std::fmt;
use std::future::poll_fn;
use std::num::NonZero;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use taskloom::{BoxError, Graph, Slot, Task};

pub(crate) use runner::Runner;

use crate::DeviceGraph;
use crate::error::Result;
use crate::sync::{block_on, lock};

/// A running [`DeviceGraph`]: a future for any runtime, or something to [wait](Self::wait) for.
///
/// Callbacks run, and the nodes after them are submitted, only while it is polled or waited for.
/// Dropping it abandons those and does not block. OpenCL cannot stop what is already submitted.
#[must_use = "failures are reported, and callbacks run, only if the launch is awaited"]
pub struct Launch<'a>(&'a mut DeviceGraph);

impl DeviceGraph {
    /// Launches the graph and blocks until it has finished. Inside a task that would hold a
    /// worker, which [`device_task`](GraphExt::device_task) does not.
    ///
    /// # Errors
    /// The graph is [refused](Self::instantiate), a callback fails, or the driver does. The device
    /// has then stopped working on the graph, and its memory may hold partial results.
    pub fn run(&mut self) -> Result<()> {
        self.launch().wait()
    }

    /// Submits the graph and returns at once. If an abandoned launch is still running, this one
    /// starts when it is polled after that is over. Errors are as for [`run`](Self::run).
    ///
    /// ```no_run
    /// # use taskloom_device::{Device, DeviceGraph};
    /// let mut graphs: Vec<_> = Device::all()?.into_iter().map(DeviceGraph::new).collect();
    /// // Give each device its share of the work.
    /// let launches: Vec<_> = graphs.iter_mut().map(DeviceGraph::launch).collect();
    /// for launch in launches {
    ///     launch.wait()?;
    /// }
    /// # Ok::<(), taskloom_device::Error>(())
    /// ```
    pub fn launch(&mut self) -> Launch<'_> {
        self.start();
        Launch(self)
    }

    /// Spreads the nodes over this many in-order queues, up to 32.
    ///
    /// By default a graph has one out-of-order queue, or four in-order ones if the device has no
    /// other kind. Some drivers accept an out-of-order queue but overlap more with several queues.
    pub fn set_queues(&mut self, count: NonZero<usize>) {
        self.edit().set_queues(count);
    }

    fn start(&mut self) {
        lock(&self.runner).start(self.arrays.take());
    }
}

impl Launch<'_> {
    /// Blocks until the graph has finished.
    ///
    /// # Errors
    /// As for [`DeviceGraph::run`].
    pub fn wait(self) -> Result<()> {
        block_on(|waker| lock(&self.0.runner).poll(waker))
    }
}

impl Future for Launch<'_> {
    type Output = Result<()>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<()>> {
        lock(&self.0.runner).poll(&relay::relayed(context.waker()))
    }
}

impl fmt::Debug for Launch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Launch").field(&self.0).finish()
    }
}

/// Device tasks for [`taskloom::Graph`]. The trait is sealed.
pub trait GraphExt: sealed::Sealed {
    /// Adds a task that launches the device graph in a slot, and holds no worker while the device
    /// works. It writes the slot, so other tasks exchange data and change arguments through that.
    ///
    /// While the executor is [profiled](taskloom::Profiler), each command is recorded on a row of
    /// its device, on the host's clock. So are those of any other launch from inside a task.
    ///
    /// If the run is cancelled, the task ends at once and the launch is abandoned. If the launch
    /// fails, the source of the run's error is an [`Error`](crate::Error) of this crate.
    ///
    /// ```no_run
    /// use taskloom::{Executor, Graph};
    /// use taskloom_device::{Device, DeviceGraph, GraphExt};
    ///
    /// let device = Device::preferred()?;
    /// let buffer = device.buffer::<u32>(3);
    /// let mut squares = DeviceGraph::new(device);
    /// let numbers = squares.host(Vec::new());
    /// squares.upload(numbers, &buffer);
    /// // SAFETY: the code touches only its own element.
    /// unsafe { squares.for_each(&buffer, "x *= x") };
    /// squares.download(&buffer, numbers);
    ///
    /// let mut graph = Graph::new();
    /// let (gpu, sum) = (graph.slot(squares), graph.slot(0));
    /// graph.task_with(gpu.write(), |gpu| gpu[numbers] = vec![1, 2, 3]);
    /// graph.device_task(gpu);
    /// graph.task_with((gpu.read(), sum.write()), |(gpu, sum)| *sum = gpu[numbers].iter().sum());
    /// Executor::new().run(&mut graph)?;
    /// assert_eq!(graph[sum], 14);
    /// # Ok::<(), taskloom::BoxError>(())
    /// ```
    #[track_caller]
    fn device_task(&mut self, graph: Slot<DeviceGraph>) -> Task;
}

impl GraphExt for Graph<'_> {
    fn device_task(&mut self, graph: Slot<DeviceGraph>) -> Task {
        self.future_with(
            graph.write(),
            |graph| {
                graph.start();
                let runner = Arc::clone(&graph.runner);
                poll_fn(move |context| lock(&runner).poll(context.waker()))
            },
            |_, outcome| outcome.map_err(BoxError::from),
        )
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for taskloom::Graph<'_> {}
}
