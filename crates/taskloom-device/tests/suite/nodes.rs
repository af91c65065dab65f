//! Buffers, and the nodes that run no code.

use std::sync::mpsc;

use taskloom_device::{DeviceGraph, Element};

use crate::support::{Outcome, device};

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_buffer_starts_as_zeros_and_shares_its_memory_with_slices() -> Outcome {
    // This leaves dirty memory for the next buffer to be given.
    device().buffer::<i16>(6).upload(&[-1; 6])?;
    let buffer = device().buffer::<i16>(6);
    assert_eq!(buffer.to_vec()?, [0; 6]);
    buffer.slice(1..).slice(1..=2).upload(&[7, 8])?;
    assert_eq!(buffer.to_vec()?, [0, 0, 7, 8, 0, 0]);
    assert_eq!(buffer.slice(3..5).to_vec()?, [8, 0]);
    assert!(buffer.slice(6..).to_vec()?.is_empty());
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn fill_zero_and_copy_work_on_slices_of_any_type() -> Outcome {
    fn check<T: Element + PartialEq + std::fmt::Debug>(zero: T, one: T) -> Outcome {
        let (a, b) = (device().buffer(5), device().buffer(5));
        let mut graph = DeviceGraph::new(device());
        let out = graph.host(vec![one; 5]);
        graph.fill(&a.slice(1..), one);
        graph.zero(&a.slice(2..3));
        graph.copy(&a.slice(..4), &b.slice(1..));
        graph.copy(&b.slice(4..), &b.slice(..1));
        graph.download(&b, out);
        graph.run()?;
        assert_eq!(graph[out], [one, zero, one, zero, one]);
        Ok(())
    }
    check(0u8, 1)?;
    check(0.0f32, -1.5)?;
    check([0u16; 4], [1, 2, 3, 4])?;
    check([0i64; 16], std::array::from_fn(|it| it as i64 - 3))
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn nodes_with_nothing_to_do_still_pass_on_their_edges() -> Outcome {
    DeviceGraph::new(device()).run()?;

    let (empty, buffer) = (device().buffer::<u32>(0), device().buffer(1 << 20));
    let mut graph = DeviceGraph::with_explicit_edges(device());
    let (nothing, out) = (graph.host(Vec::new()), graph.host(vec![0; 1 << 20]));
    let mut chain = vec![graph.download(&buffer, out), graph.upload(nothing, &empty)];
    chain.extend([
        graph.download(&empty, nothing),
        graph.zero(&empty),
        graph.noop(),
    ]);
    chain.push(graph.fill(&buffer, 9u32));
    for pair in chain.windows(2) {
        graph.succeed(pair[0], [pair[1]]);
    }
    graph.run()?;
    assert!(graph[out].iter().all(|&it| it == 9));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_callback_runs_between_transfers_on_the_waiting_thread() -> Outcome {
    let (input, output) = (device().buffer(3), device().buffer(3));
    input.upload(&[1u32, 2, 3])?;
    let mut graph = DeviceGraph::new(device());
    let (from, to) = (graph.host(vec![0; 3]), graph.host(vec![0.0f32; 3]));
    let (sender, threads) = mpsc::channel();
    graph.download(&input, from);
    graph.callback((from.read(), from.read(), to.write()), move |(a, b, to)| {
        for (index, to) in to.iter_mut().enumerate() {
            *to += (a[index] * b[index]) as f32;
        }
        Ok(sender.send(std::thread::current().id())?)
    });
    graph.upload(to, &output);
    graph.run()?;
    graph.run()?;
    assert_eq!(output.to_vec()?, [2.0, 8.0, 18.0]);
    assert_eq!(
        threads.try_iter().collect::<Vec<_>>(),
        [std::thread::current().id(); 2]
    );
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_replaced_node_keeps_its_place() -> Outcome {
    let buffer = device().buffer(4);
    let mut graph = DeviceGraph::new(device());
    let out = graph.host(vec![0u8; 4]);
    let first = graph.noop();
    graph.download(&buffer, out);
    graph.run()?;
    graph.replace(first, |graph| graph.fill(&buffer.slice(..3), 5));
    graph.run()?;
    assert_eq!(graph[out], [5, 5, 5, 0]);
    Ok(())
}
