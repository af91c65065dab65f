//! Nodes that run the caller's kernels, and changing them. Here `unsafe` only marks the functions.
#![allow(unsafe_code)]

use std::mem;

use super::{DeviceGraph, Node, Operation};
use crate::error::{Error, Result};
use crate::kernel::listed;
use crate::{Arg, Kernel, WorkSize};

impl DeviceGraph {
    /// Adds a node that launches a kernel.
    ///
    /// ```no_run
    /// use taskloom_device::{Device, DeviceGraph, args};
    ///
    /// let device = Device::preferred()?;
    /// let source = "__kernel void add(int n, __global int *x) { x[get_global_id(0)] += n; }";
    /// let add = device.compile(source)?.kernel("add")?;
    /// let x = device.buffer::<i32>(2);
    ///
    /// let mut graph = DeviceGraph::new(device);
    /// // SAFETY: there is one work-item for each element.
    /// let node = unsafe { graph.kernel(&add, x.len(), args![40, x.write()]) };
    /// graph.run()?;
    /// // SAFETY: no address depends on it.
    /// unsafe { graph.set_arg(node, "n", 2) }?;
    /// graph.run()?;
    /// assert_eq!(x.to_vec()?, [42, 42]);
    /// # Ok::<(), taskloom_device::Error>(())
    /// ```
    ///
    /// # Safety
    /// Nothing checks OpenCL C, and a device may share the host's memory, so a stray pointer can
    /// corrupt the process. At every launch, with whatever its buffers then hold, the code must stay
    /// within its buffers, write none that is passed with [`read`](crate::Buffer::read), and have
    /// no data race or other undefined behaviour.
    pub unsafe fn kernel(
        &mut self,
        kernel: &Kernel,
        size: impl Into<WorkSize>,
        args: impl IntoIterator<Item = Arg>,
    ) -> Node {
        self.add(Operation::Kernel {
            kernel: kernel.clone(),
            size: size.into(),
            args: args.into_iter().collect(),
        })
    }

    /// Changes the argument of this name, of a kernel or of an algorithm's [`Code`](crate::Code).
    /// Inferred edges follow a change of buffer.
    ///
    /// # Errors
    /// The node has no such argument. A wrong type is found by the next launch.
    ///
    /// # Safety
    /// The promise made for the node's code must hold with the new argument.
    #[track_caller]
    pub unsafe fn set_arg(&mut self, node: Node, name: &str, arg: impl Into<Arg>) -> Result<()> {
        let arg = arg.into();
        self.edit().instance.change(node, |operation| {
            let mut args: Vec<_> = match operation {
                Operation::Kernel { kernel, args, .. } => kernel.parameters().zip(args).collect(),
                Operation::Algorithm(algorithm) => algorithm.code.args_mut().collect(),
                _ => Vec::new(),
            };
            let Some((_, place)) = args.iter_mut().find(|(known, _)| *known == name) else {
                let names = listed(args.iter().map(|(name, _)| *name));
                return Err(Error::invalid(format!(
                    "there is no argument `{name}`; it has {names}"
                )));
            };
            let old = mem::replace(*place, arg);
            Ok(old.as_buffer().is_some() || place.as_buffer().is_some())
        })
    }

    /// Changes how many work-items a kernel node runs. To change the size of any other node,
    /// [`replace`](Self::replace) it with one on a [slice](crate::Buffer::slice).
    ///
    /// # Errors
    /// The node is no kernel. A size that the device does not allow is found by the next launch.
    ///
    /// # Safety
    /// The promise made for the node's code must hold with the new size.
    #[track_caller]
    pub unsafe fn set_size(&mut self, node: Node, size: impl Into<WorkSize>) -> Result<()> {
        let new_size = size.into();
        self.edit()
            .instance
            .change(node, |operation| match operation {
                Operation::Kernel { size, .. } => {
                    *size = new_size;
                    Ok(false)
                }
                _ => Err(Error::invalid("only a kernel node has a work size")),
            })
    }
}
