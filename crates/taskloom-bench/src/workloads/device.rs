//! Relaunching a device graph, beside the same calls written by hand on opencl3.
//!
//! The graph is ten independent chains of an upload, eight kernels and a download. The kernels are
//! tiny, so the time is that of submitting and ordering commands.
#![allow(unsafe_code)]

use std::num::NonZero;
use std::time::Instant;
use std::{mem, ptr};

use anyhow::{Context as _, Result, anyhow};
use opencl3::command_queue::{
    CL_NON_BLOCKING, CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE, CommandQueue,
};
use opencl3::context::Context;
use opencl3::device::{CL_DEVICE_TYPE_ALL, get_all_devices};
use opencl3::kernel::Kernel;
use opencl3::memory::{Buffer, CL_MEM_READ_WRITE, ClMem};
use opencl3::program::Program;
use taskloom::Graph;
use taskloom_device::{Device, DeviceGraph, GraphExt, Host, args};

use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Skipped, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "device/replay",
        unit: "ns per node of 100, on an out-of-order queue",
        run: |bench| replay(bench, false),
    },
    Workload {
        name: "device/in-order",
        unit: "ns per node of 100, on one in-order queue",
        run: |bench| replay(bench, true),
    },
];

const SOURCE: &str = "__kernel void add(uint n, __global uint *x) { x[get_global_id(0)] += n; }";
const CHAINS: usize = 10;
/// What the kernels of a chain add.
const ADDENDS: [u32; 8] = [1, 2, 3, 4, 5, 6, 7, 8];
const LEN: usize = 256;

fn replay(bench: &Bench, in_order: bool) -> Result<Vec<Measurement>> {
    let device = Device::preferred().map_err(|error| Skipped(error.to_string()))?;
    if !in_order && !device.info().has_out_of_order_queues {
        return Err(Skipped(format!("{device} has no out-of-order queues")).into());
    }
    let (mut alone, hosts) = chains(device, in_order)?;
    let (inner, inner_hosts) = chains(device, in_order)?;
    let (executor, mut graph) = (harness::executor(bench.workers())?, Graph::new());
    let inner = graph.slot(inner);
    graph.device_task(inner);
    let mut by_hand = ByHand::new(device, in_order)?;

    let nodes = CHAINS * (ADDENDS.len() + 2);
    let added = (CHAINS * LEN) as u64 * u64::from(ADDENDS.iter().sum::<u32>());
    let mut race = Race::new(bench, Goal::each(nodes as u64, added));
    race.enter("taskloom", |repeats| {
        let start = Instant::now();
        (0..repeats).try_for_each(|_| alone.run())?;
        Ok(Sample {
            elapsed: start.elapsed(),
            checksum: hosts.iter().map(|&host| take_sum(&mut alone[host])).sum(),
        })
    });
    race.enter("taskloom-task", |repeats| {
        let start = Instant::now();
        executor.run_n(&mut graph, repeats as usize)?;
        Ok(Sample {
            elapsed: start.elapsed(),
            checksum: inner_hosts
                .iter()
                .map(|&host| take_sum(&mut graph[inner][host]))
                .sum(),
        })
    });
    race.enter("opencl3", |repeats| {
        let start = Instant::now();
        (0..repeats).try_for_each(|_| by_hand.run())?;
        Ok(Sample {
            elapsed: start.elapsed(),
            checksum: by_hand
                .chains
                .iter_mut()
                .map(|it| take_sum(&mut it.host))
                .sum(),
        })
    });
    race.run()
}

fn take_sum(data: &mut [u32]) -> u64 {
    data.iter_mut().map(|it| u64::from(mem::take(it))).sum()
}

fn chains(device: Device, in_order: bool) -> Result<(DeviceGraph, Vec<Host<u32>>)> {
    let add = device.compile(SOURCE)?.kernel("add")?;
    let mut graph = DeviceGraph::new(device);
    if in_order {
        graph.set_queues(NonZero::<usize>::MIN);
    }
    let hosts: Vec<_> = (0..CHAINS).map(|_| graph.host(vec![0; LEN])).collect();
    for &host in &hosts {
        let buffer = device.buffer(LEN);
        graph.upload(host, &buffer);
        for n in ADDENDS {
            // SAFETY: there is one work-item for each element.
            unsafe { graph.kernel(&add, LEN, args![n, buffer.write()]) };
        }
        graph.download(&buffer, host);
    }
    Ok((graph, hosts))
}

/// Each launch has its own kernel object, so no argument is set while the clock runs.
struct ByHand {
    queue: CommandQueue,
    in_order: bool,
    chains: Vec<Chain>,
}

struct Chain {
    host: Vec<u32>,
    buffer: Buffer<u32>,
    kernels: Vec<Kernel>,
}

impl ByHand {
    fn new(device: Device, in_order: bool) -> Result<Self> {
        let mut all = get_all_devices(CL_DEVICE_TYPE_ALL)?
            .into_iter()
            .map(opencl3::device::Device::new);
        let same = all.find(|it| {
            it.name()
                .is_ok_and(|name| name.trim() == device.info().name)
        });
        let context = Context::from_device(&same.context("the device has gone")?)?;
        let program = Program::create_and_build_from_source(&context, SOURCE, "")
            .map_err(|log| anyhow!(log))?;
        let chain = |_| -> opencl3::Result<Chain> {
            // SAFETY: no host pointer is given.
            let buffer =
                unsafe { Buffer::create(&context, CL_MEM_READ_WRITE, LEN, ptr::null_mut()) }?;
            let kernel = |n: &u32| {
                let kernel = Kernel::create(&program, "add")?;
                // SAFETY: these are the types of the parameters.
                unsafe { kernel.set_arg(0, n).and(kernel.set_arg(1, &buffer.get())) }?;
                Ok(kernel)
            };
            let kernels = ADDENDS.iter().map(kernel).collect::<opencl3::Result<_>>()?;
            Ok(Chain {
                host: vec![0; LEN],
                buffer,
                kernels,
            })
        };
        let properties = if in_order {
            0
        } else {
            CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE
        };
        Ok(Self {
            #[allow(deprecated)]
            queue: CommandQueue::create_default(&context, properties)?,
            in_order,
            chains: (0..CHAINS).map(chain).collect::<Result<_, _>>()?,
        })
    }

    fn run(&mut self) -> opencl3::Result<()> {
        let enqueued = self.enqueue();
        self.queue.finish().and(enqueued)
    }

    fn enqueue(&mut self) -> opencl3::Result<()> {
        // An in-order queue needs no wait lists.
        let waits = usize::from(!self.in_order);
        let queue = &self.queue;
        for Chain {
            host,
            buffer,
            kernels,
        } in &mut self.chains
        {
            // SAFETY: `run` waits for the queue before `host` is used again, and there is one
            // work-item for each element.
            unsafe {
                let mut last = queue.enqueue_write_buffer(buffer, CL_NON_BLOCKING, 0, host, &[])?;
                for kernel in kernels {
                    let (none, after) = (ptr::null(), &[last.get()][..waits]);
                    last =
                        queue.enqueue_nd_range_kernel(kernel.get(), 1, none, &LEN, none, after)?;
                }
                queue.enqueue_read_buffer(
                    buffer,
                    CL_NON_BLOCKING,
                    0,
                    host,
                    &[last.get()][..waits],
                )?;
            }
        }
        Ok(())
    }
}
