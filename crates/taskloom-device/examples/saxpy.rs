//! `y = a * x + y` on a device, launched twice with different factors.
//!
//! With `--dot` it prints the graph instead.
#![allow(unsafe_code)]

use taskloom_device::{Device, DeviceGraph, Error, args};

const SOURCE: &str = "
    __kernel void saxpy(float a, __global const float *x, __global float *y) {
        size_t i = get_global_id(0);
        y[i] += a * x[i];
    }";

const LEN: usize = 1 << 20;

fn main() -> Result<(), Error> {
    let device = Device::preferred()?;
    let saxpy = device.compile(SOURCE)?.kernel("saxpy")?;
    let (dx, dy) = (
        device.named_buffer("dx", LEN),
        device.named_buffer("dy", LEN),
    );

    // The edges follow from what the nodes read and write, so the uploads can overlap.
    let mut graph = DeviceGraph::new(device);
    let (x, y) = (graph.host(vec![1.0f32; LEN]), graph.host(vec![2.0f32; LEN]));
    graph.upload(x, &dx);
    graph.upload(y, &dy);
    // SAFETY: there is one work-item for each element, and `dx` is only read.
    let node = unsafe { graph.kernel(&saxpy, LEN, args![2.0f32, dx.read(), dy.write()]) };
    graph.download(&dy, y);

    if std::env::args_os().any(|arg| arg == "--dot") {
        print!("{}", graph.dot());
        return Ok(());
    }

    graph.run()?;
    assert!(graph[y].iter().all(|&y| y == 4.0));
    println!("{device}: 2 * 1 + 2 = {}", graph[y][0]);

    // SAFETY: no address depends on the factor.
    unsafe { graph.set_arg(node, "a", 10.0f32) }?;
    graph.run()?;
    assert!(graph[y].iter().all(|&y| y == 14.0));
    println!("{device}: 10 * 1 + 4 = {}", graph[y][0]);
    Ok(())
}
