//! GPU task graphs for [Taskloom](taskloom), on OpenCL.
//!
//! Describe transfers and kernels once as a [`DeviceGraph`], and launch it as often as you like:
//! by itself, or as [a task](GraphExt::device_task) that holds no worker while the device works.
//!
//! ```no_run
//! use taskloom_device::{Code, Device, DeviceGraph};
//!
//! let device = Device::preferred()?;
//! let buffer = device.buffer::<f32>(3);
//! let mut graph = DeviceGraph::new(device);
//! let numbers = graph.host(vec![1.0, 2.0, 3.0]);
//! graph.upload(numbers, &buffer);
//! // SAFETY: the code touches only its own element.
//! unsafe { graph.for_each(&buffer, Code::new("x *= factor").with("factor", 2.0f32)) };
//! graph.download(&buffer, numbers);
//!
//! graph.run()?;
//! assert_eq!(graph[numbers], [2.0, 4.0, 6.0]);
//! # Ok::<(), taskloom_device::Error>(())
//! ```
//!
//! OpenCL 1.2 or later is loaded when a device is first asked for, so building needs no SDK.
//!
//! | To | See |
//! |---|---|
//! | choose a device | [`Device::all`], [`Device::preferred`] |
//! | hold data | [`Device::buffer`], [`DeviceGraph::host`] |
//! | run a kernel | [`Device::compile`], [`DeviceGraph::kernel`] |
//! | loop, reduce and scan | [`DeviceGraph::for_each`], [`DeviceGraph::reduce`], [`Code`] |
//! | change a graph between launches | [`DeviceGraph::set_arg`], [`DeviceGraph::replace`] |
//! | launch | [`DeviceGraph::run`], [`DeviceGraph::launch`], [`GraphExt::device_task`] |
//! | look inside | [`DeviceGraph::dot`], [`taskloom::Profiler`] |

mod algorithm;
mod buffer;
mod device;
mod driver;
mod element;
mod error;
mod graph;
mod kernel;
mod launch;
mod sync;

pub use algorithm::Code;
pub use buffer::Buffer;
pub use device::{Device, DeviceInfo, DeviceKind};
pub use element::Element;
pub use error::{Error, ErrorKind};
pub use graph::{DeviceGraph, Host, HostAccess, HostRead, HostWrite, Node};
pub use kernel::{Arg, Kernel, Program, WorkSize};
pub use launch::{GraphExt, Launch};

/// Compiles the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/device.md")]
struct Manual;
