//! Programs, kernel nodes, and their overlap.

use std::num::NonZero;

use taskloom_device::{Arg, DeviceGraph, WorkSize, args};

use crate::support::{Gate, Outcome, device, kernel, mix_in};

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_program_is_compiled_once_for_each_set_of_options() -> Outcome {
    let compile = |options| device().compile_with("__kernel void NAME(int n) {}", options);
    let (a, b) = std::thread::scope(|scope| {
        let other = scope.spawn(|| compile("-D NAME=one"));
        (compile("-D NAME=one"), other.join().unwrap())
    });
    let (a, b, other) = (a?, b?, compile("-D NAME=two")?);
    assert!(a == b && a != other);
    assert!(a.kernel("one")?.parameters().eq(["n"]));
    assert_eq!(other.kernels().next().unwrap().name(), "two");
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn arguments_and_sizes_change_between_launches() -> Outcome {
    let [x, y, z] = [(); 3].map(|()| device().buffer::<u32>(8));
    let mut graph = DeviceGraph::new(device());
    let out = graph.host(vec![0; 8]);
    graph.fill(&z, 100);
    let node = mix_in(&mut graph, 1, &x, &y);
    graph.download(&y, out);
    graph.instantiate()?;
    graph.run()?;
    assert_eq!(graph[out], [1; 8]);

    // SAFETY: the size shrinks, and `z` is as long as `x`.
    unsafe {
        graph.set_arg(node, "n", 2u32)?;
        graph.run()?;
        assert_eq!(graph[out], [5; 8]);
        graph.set_size(node, 1)?;
        graph.set_arg(node, "x", z.read())?;
        graph.run()?;
        assert_eq!(graph[out], [117, 5, 5, 5, 5, 5, 5, 5]);
        graph.set_size(node, 0)?;
        graph.run()?;
        assert_eq!(graph[out][0], 117);
    }
    assert!(graph.dot().to_string().contains("n0 -> n1"));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn kernels_take_groups_local_and_constant_memory_and_structures() -> Outcome {
    let (x, y, sum) = (
        device().buffer(12),
        device().buffer::<u32>(12),
        device().buffer::<i32>(1),
    );
    x.upload(&(0..12u32).collect::<Vec<_>>())?;
    let mut graph = DeviceGraph::new(device());
    // SAFETY: there are twelve work-items, in groups as long as the tile.
    unsafe {
        let args = args![x.read(), y.write(), Arg::local::<u32>(3)];
        graph.kernel(&kernel("mirror"), WorkSize::grouped([6, 2], [3, 1]), args);
        graph.kernel(&kernel("add_pair"), 1, args![[40, 2], sum.write()]);
    }
    graph.run()?;
    assert_eq!(y.to_vec()?, [2, 1, 0, 5, 4, 3, 8, 7, 6, 11, 10, 9]);
    assert_eq!(sum.to_vec()?, [42]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn independent_kernels_run_at_the_same_time() -> Outcome {
    for queues in [None, NonZero::new(2)] {
        let mut graph = DeviceGraph::new(device());
        let gate = Gate::new();
        queues.inspect(|&count| graph.set_queues(count));
        let passes = [device().buffer(1), device().buffer(1)];
        for passes in &passes {
            gate.hold(&mut graph, passes);
        }
        let launch = graph.launch();
        gate.await_arrivals(device().info().compute_units.min(2));
        gate.open();
        launch.wait()?;
        assert_eq!([passes[0].to_vec()?, passes[1].to_vec()?], [[1], [1]]);
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_callback_does_not_wait_for_an_unrelated_kernel() -> Outcome {
    let mut graph = DeviceGraph::new(device());
    let (gate, passes) = (Gate::new(), device().buffer(1));
    gate.hold(&mut graph, &passes);
    let open = gate.opener();
    graph.callback((), move |()| {
        open();
        Ok(())
    });
    graph.run()?;
    assert_eq!(passes.to_vec()?, [1]);
    Ok(())
}
