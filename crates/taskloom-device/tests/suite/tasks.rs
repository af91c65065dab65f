//! Device graphs as tasks of an ordinary graph.

use std::error::Error as _;
use std::sync::Arc;

use taskloom::{CancelToken, Executor, Graph, Observer, Profiler, RunOptions};
use taskloom_device::{DeviceGraph, Error, ErrorKind, GraphExt};

use crate::support::{Gate, Outcome, assert_error, device, mix_in, wait_until};

#[test]
#[ignore = "needs an OpenCL driver"]
fn cpu_tasks_go_on_while_a_kernel_runs_on_a_one_worker_executor() -> Outcome {
    let executor = Executor::builder().workers(1).build()?;
    let (mut graph, passes) = (Graph::new(), device().buffer(1));
    let (mut long, gate) = (DeviceGraph::new(device()), Gate::new());
    gate.hold(&mut long, &passes);
    let long = graph.slot(long);
    graph.device_task(long);

    let run = executor.submit(graph);
    gate.await_arrivals(1);
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut others = Graph::new();
    for number in 0..100 {
        let sender = sender.clone();
        others.task(move || sender.send(number).unwrap());
    }
    // Submitted, not run, so that only the worker can do them.
    let others = executor.submit(others);
    wait_until(|| others.is_finished());
    assert_eq!(receiver.try_iter().count(), 100);
    assert!(!run.is_finished());

    gate.open();
    run.wait().1?;
    assert_eq!(passes.to_vec()?, [1]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_device_task_exchanges_data_with_slots_inside_a_loop() -> Outcome {
    let (zeros, y) = (device().buffer(8), device().buffer(8));
    let mut step = DeviceGraph::new(device());
    let host = step.host(Vec::new());
    step.upload(host, &y);
    let node = mix_in(&mut step, 0, &zeros, &y);
    step.download(&y, host);

    let mut graph = Graph::new();
    let (gpu, data, round) = (
        graph.slot(step),
        graph.slot(vec![1u32; 8]),
        graph.slot(0u32),
    );
    graph.repeat_while(
        data.read(),
        |data| data[0] < 100,
        |body| {
            body.try_task_with(
                (gpu.write(), data.write(), round.write()),
                |(gpu, data, round)| {
                    std::mem::swap(&mut gpu[host], data);
                    *round += 1;
                    // SAFETY: no address depends on it.
                    Ok(unsafe { gpu.set_arg(node, "n", *round) }?)
                },
            );
            body.device_task(gpu);
            body.task_with((gpu.write(), data.write()), |(gpu, data)| {
                std::mem::swap(&mut gpu[host], data)
            });
        },
    );
    Executor::new().run(&mut graph)?;
    // 1, 4, 14, 45, 139
    assert_eq!((&graph[data], graph[round]), (&vec![139; 8], 4));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn cancelling_ends_the_run_while_the_kernel_goes_on() -> Outcome {
    let (executor, token) = (Executor::new(), CancelToken::new());
    let (mut graph, passes) = (Graph::new(), device().buffer(1));
    let (mut long, gate) = (DeviceGraph::new(device()), Gate::new());
    let (seen, calls) = (long.host(vec![0]), long.host(vec![0]));
    gate.hold(&mut long, &passes);
    long.download(&passes, seen);
    long.callback((seen.read(), calls.write()), |(_, calls)| {
        calls[0] += 1;
        Ok(())
    });
    let long = graph.slot(long);
    graph.device_task(long);

    let run = executor.submit_with(graph, RunOptions::new().cancel_on(&token));
    gate.await_arrivals(1);
    token.cancel();
    let (graph, outcome) = run.wait();
    let rerun = executor.submit(graph);
    gate.open();
    assert!(outcome.unwrap_err().is_cancelled());

    let (graph, outcome) = rerun.wait();
    outcome?;
    assert_eq!((graph[long][seen][0], graph[long][calls][0]), (2, 1));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_failed_launch_names_the_task_and_the_node() {
    let mut broken = DeviceGraph::new(device());
    let node = broken.callback((), |()| Err("no luck".into()));
    broken.set_name(node, "check");
    let mut graph = Graph::new();
    let broken = graph.slot(broken);
    let task = graph.device_task(broken);
    graph.edit(task).name("gpu");

    let error = Executor::new().run(&mut graph).unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"task "gpu" failed: node "check" (callback): no luck"#
    );
    let source: &Error = error.source().unwrap().downcast_ref().unwrap();
    assert_error(source, ErrorKind::Failed, &[]);
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn many_device_tasks_share_a_buffer_without_losing_a_launch() -> Outcome {
    let (ones, total) = (device().buffer(8), device().buffer(8));
    ones.upload(&[1; 8])?;
    let mut graph = Graph::new();
    for _ in 0..8 {
        let mut step = DeviceGraph::new(device());
        mix_in(&mut step, 0, &ones, &total);
        let step = graph.slot(step);
        graph.device_task(step);
    }
    Executor::builder()
        .workers(3)
        .build()?
        .run_n(&mut graph, 100)?;
    let expected = (0..800).fold(0u32, |y, _| y.wrapping_mul(3).wrapping_add(1));
    assert_eq!(total.to_vec()?, [expected; 8]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn an_abandoned_launch_does_not_keep_a_profiled_executor_alive() -> Outcome {
    struct Witness;
    impl Observer for Witness {}

    let (executor, witness) = (Executor::new(), Arc::new(Witness));
    executor.add_observer(witness.clone());
    let profiler = Profiler::temporary()?;
    profiler.attach(&executor)?;
    let mut gpu = DeviceGraph::new(device());
    gpu.zero(&device().buffer::<u32>(1));
    let mut graph = Graph::new();
    graph.task(|| drop(gpu.launch()));
    executor.run(&mut graph)?;
    drop((graph, profiler, executor));
    wait_until(|| Arc::strong_count(&witness) == 1);
    Ok(())
}
