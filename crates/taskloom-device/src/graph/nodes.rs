//! The nodes that run no code on the device.

use taskloom::BoxError;

use super::access::{self, HostAccess};
use super::{DeviceGraph, Host, Node, Operation};
use crate::element::Value;
use crate::{Buffer, Element};

impl DeviceGraph {
    /// Adds a node that copies a host array into a buffer of the same length.
    #[track_caller]
    pub fn upload<T: Element>(&mut self, from: Host<T>, to: &Buffer<T>) -> Node {
        let (from, to) = (self.host_array(from.graph, from.index), to.view.clone());
        self.add(Operation::Upload { from, to })
    }

    /// Adds a node that copies a buffer into a host array of the same length.
    #[track_caller]
    pub fn download<T: Element>(&mut self, from: &Buffer<T>, to: Host<T>) -> Node {
        let (from, to) = (from.view.clone(), self.host_array(to.graph, to.index));
        self.add(Operation::Download { from, to })
    }

    /// Adds a node that copies between buffers of the same length, which must not overlap.
    pub fn copy<T: Element>(&mut self, from: &Buffer<T>, to: &Buffer<T>) -> Node {
        let (from, to) = (from.view.clone(), to.view.clone());
        self.add(Operation::Copy { from, to })
    }

    /// Adds a node that sets every element to `value`.
    pub fn fill<T: Element>(&mut self, buffer: &Buffer<T>, value: T) -> Node {
        let (to, value) = (buffer.view.clone(), Value::new(value));
        self.add(Operation::Fill { to, value })
    }

    /// Adds a node that sets every element to zero.
    pub fn zero<T: Element>(&mut self, buffer: &Buffer<T>) -> Node {
        self.add(Operation::Zero(buffer.view.clone()))
    }

    /// Adds a node that only passes on its edges.
    #[doc(alias = "placeholder")]
    pub fn noop(&mut self) -> Node {
        self.add(Operation::Noop)
    }

    /// Adds a node that calls `body` on the host, with the arrays that `access` names.
    ///
    /// It runs on the thread that waits for the launch, which for a device task is a worker, and
    /// never on one of the driver's. Nodes that do not depend on it go on meanwhile. If it fails or
    /// panics, no further node is submitted.
    ///
    /// ```no_run
    /// # let device = taskloom_device::Device::preferred()?;
    /// # let mut graph = taskloom_device::DeviceGraph::new(device);
    /// # let buffer = device.buffer::<u32>(100);
    /// let keys = graph.host(vec![0; 100]);
    /// graph.download(&buffer, keys);
    /// graph.callback(keys.write(), |keys| {
    ///     keys.sort();
    ///     Ok(())
    /// });
    /// graph.upload(keys, &buffer);
    /// # Ok::<(), taskloom_device::Error>(())
    /// ```
    #[track_caller]
    pub fn callback<A, F>(&mut self, access: A, mut body: F) -> Node
    where
        A: HostAccess,
        F: for<'a> FnMut(A::Item<'a>) -> Result<(), BoxError> + Send + 'static,
    {
        let mut arrays = Vec::new();
        for request in access::requests(&access) {
            arrays.push((
                self.host_array(request.graph, request.index),
                request.writes,
            ));
        }
        self.add(Operation::Callback {
            arrays,
            body: Box::new(move |arrays| body(access::lend(&access, arrays))),
        })
    }
}
