//! What is refused, and how it is worded. None of the kernels here runs.

use std::error::Error as _;
use std::panic::{AssertUnwindSafe, catch_unwind};

use taskloom_device::{Arg, Code, DeviceGraph, ErrorKind, Node, WorkSize, args};

use crate::support::{Outcome, assert_error, device, kernel, mix_in};

/// Checks that the node is refused by name, and that the graph works again without it.
#[track_caller]
fn assert_refused(kind: ErrorKind, cause: &str, add: impl FnOnce(&mut DeviceGraph) -> Node) {
    let mut graph = DeviceGraph::new(device());
    let node = add(&mut graph);
    graph.set_name(node, "culprit");
    for error in [graph.instantiate().unwrap_err(), graph.run().unwrap_err()] {
        assert_error(&error, kind, &[r#"node "culprit""#, cause]);
        assert_eq!(error.node(), Some(node));
    }
    graph.replace(node, DeviceGraph::noop);
    graph.run().unwrap();
}

#[track_caller]
fn assert_invalid(cause: &str, add: impl FnOnce(&mut DeviceGraph) -> Node) {
    assert_refused(ErrorKind::InvalidInput, cause, add);
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_program_that_does_not_compile_returns_its_log() {
    let error = device()
        .compile("__kernel void k() { mystery = 1; }")
        .unwrap_err();
    assert_error(&error, ErrorKind::Build, &["mystery"]);
    assert!(error.build_log().unwrap().contains("mystery"));
    let error = device().compile_with("", "-no-such-option").unwrap_err();
    assert_error(&error, ErrorKind::Build, &["OPTIONS"]);
    for error in [device().compile("\0"), device().compile_with("", "\0")] {
        assert_error(&error.unwrap_err(), ErrorKind::InvalidInput, &["NUL"]);
    }
    let error = device().compile("").unwrap().kernel("k").unwrap_err();
    assert_error(
        &error,
        ErrorKind::InvalidInput,
        &[r#"no kernel "k"; it has none"#],
    );

    // SAFETY: it does not compile.
    assert_refused(ErrorKind::Build, "code:2:1", |graph| unsafe {
        graph.single_task(";\nmystery")
    });
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn arguments_must_suit_the_kernel() {
    let (x, floats) = (
        device().named_buffer::<u32>("x", 4),
        device().buffer::<f32>(4),
    );
    let large = device().buffer::<u32>(device().info().max_constant_bytes as usize / 4 + 1);
    let tile = Arg::local::<u32>;
    let cases: [(_, _, &[Arg]); _] = [
        (
            "mix_in",
            "takes 3 arguments (n, x, y), but is given 1",
            &args![1u32],
        ),
        (
            "mix_in",
            "`n`: expected `uint`, but found a value of type ulong",
            &args![1u64, x.read(), x.write()],
        ),
        (
            "mix_in",
            "a value of type float",
            &args![1.0f32, x.read(), x.write()],
        ),
        (
            "mix_in",
            r#"found buffer "x""#,
            &args![x.read(), x.read(), x.write()],
        ),
        (
            "mix_in",
            "`x`: expected `__global uint*`",
            &args![1u32, 8u64, x.write()],
        ),
        ("mix_in", "of float", &args![1u32, x.read(), floats.write()]),
        (
            "mix_in",
            "found local memory",
            &args![1u32, tile(1), x.write()],
        ),
        (
            "mix_in",
            "starts at 0",
            &args![1u32, x.slice(1..).read(), x.write()],
        ),
        (
            "mirror",
            "cannot be empty",
            &args![x.read(), x.write(), tile(0)],
        ),
        (
            "mirror",
            "bytes of local memory",
            &args![x.read(), x.write(), tile(usize::MAX)],
        ),
        (
            "mirror",
            "constant memory holds",
            &args![large.read(), x.write(), tile(1)],
        ),
        (
            "add_pair",
            "`p`: expected `pair` of 8 bytes",
            &args![1, device().buffer::<i32>(1).write()],
        ),
        ("sample", "`sampler_t`", &args![1u64]),
    ];
    for (name, cause, args) in cases {
        // SAFETY: it is refused.
        assert_invalid(cause, |graph| unsafe {
            graph.kernel(&kernel(name), 1, args.to_vec())
        });
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn sizes_must_agree() {
    let (x, y) = (
        device().named_buffer::<u32>("x", 4),
        device().named_buffer::<u32>("y", 5),
    );
    assert_invalid(r#"buffer "x" has 4 elements, but buffer "y" has 5"#, |it| {
        it.copy(&x, &y)
    });
    assert_invalid(r#""x"[0..2] overlaps"#, |it| {
        it.copy(&x.slice(..2), &x.slice(1..3))
    });
    assert_invalid(r#"host array "h" has 3 elements"#, |graph| {
        let host = graph.named_host("h", vec![0; 3]);
        graph.upload(host, &x)
    });
    assert_invalid("twice", |graph| {
        let host = graph.host(vec![0]);
        graph.callback((host.read(), host.write()), |_| Ok(()))
    });
    assert_error(
        &x.upload(&[1]).unwrap_err(),
        ErrorKind::InvalidInput,
        &["has 1 elements"],
    );
    assert_error(
        &x.download(&mut []).unwrap_err(),
        ErrorKind::InvalidInput,
        &["has 0 elements"],
    );
    // SAFETY: they are refused.
    unsafe {
        let (size, args) = (
            WorkSize::grouped([4], [3]),
            args![1u32, x.read(), y.write()],
        );
        assert_invalid("do not divide", |it| {
            it.kernel(&kernel("mix_in"), size, args)
        });
        assert_invalid("has 4 elements", |it| it.map_into(&x, &y, "x"));
        assert_invalid("partly overlaps", |it| {
            it.map_into(&y.slice(1..), &y.slice(..4), "x")
        });
        assert_invalid("the result has 1", |it| it.reduce(&x, &y, 0, "a + b"));
        assert_invalid("step is zero", |it| it.for_each_index(0, 1, 0, ""));
        assert_invalid("more than the limit", |it| {
            it.for_each_index(i64::MIN, i64::MAX, 1, "")
        });
        for name in ["", "1st", "a) {} void f(int b", "é"] {
            assert_invalid("not an identifier", |it| {
                it.single_task(Code::new("").with(name, 1))
            });
        }
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_host_array_is_measured_at_every_launch() -> Outcome {
    let mut graph = DeviceGraph::new(device());
    let host = graph.host(vec![0u8; 4]);
    graph.download(&device().buffer(4), host);
    graph.run()?;
    graph[host] = Vec::new();
    let parts = ["node #0 (download): host array #0 has 0 elements"];
    assert_error(&graph.run().unwrap_err(), ErrorKind::InvalidInput, &parts);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_failed_allocation_names_the_node_and_the_buffer() {
    for len in [
        device().info().max_buffer_bytes as usize / 8 + 1,
        usize::MAX,
    ] {
        let vast = device().named_buffer::<f64>("vast", len);
        let cause = r#"buffer "vast": cannot allocate"#;
        assert_refused(ErrorKind::Allocation, cause, |graph| graph.zero(&vast));
        assert_error(&vast.to_vec().unwrap_err(), ErrorKind::Allocation, &[cause]);
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn cycles_and_races_are_refused() -> Outcome {
    let x = device().named_buffer::<u32>("x", 1);
    let mut graph = DeviceGraph::new(device());
    let (zero, fill) = (graph.zero(&x), graph.fill(&x, 1));
    graph.precede(fill, [zero]);
    let parts = ["node #0 (zero) -> node #1 (fill)", "inferred"];
    assert_error(&graph.run().unwrap_err(), ErrorKind::Cycle, &parts);

    let mut graph = DeviceGraph::with_explicit_edges(device());
    let (fill, zero) = (graph.fill(&x, 1), graph.zero(&x));
    let parts = [r#"node #0 (fill) and node #1 (zero) both use buffer "x""#];
    assert_error(&graph.run().unwrap_err(), ErrorKind::Conflict, &parts);
    graph.precede(zero, [fill]);
    graph.run()?;
    assert_eq!(x.to_vec()?, [1]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_failed_callback_stops_its_successors_and_the_graph_runs_again() -> Outcome {
    let buffer = device().buffer(1);
    let mut graph = DeviceGraph::new(device());
    let mode = graph.host(vec![1u32]);
    graph.callback(mode.write(), |mode| match mode[0] {
        1 => Err(std::fmt::Error.into()),
        2 => panic!("on purpose"),
        _ => Ok(()),
    });
    graph.upload(mode, &buffer);

    let error = graph.run().unwrap_err();
    assert_error(&error, ErrorKind::Failed, &["node #0 (callback)"]);
    assert!(error.source().unwrap().is::<std::fmt::Error>());
    graph[mode][0] = 2;
    assert!(catch_unwind(AssertUnwindSafe(|| graph.run())).is_err());
    assert_eq!(buffer.to_vec()?, [0]);
    graph[mode][0] = 3;
    graph.run()?;
    assert_eq!(buffer.to_vec()?, [3]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn wrong_handles_and_names_are_caught() {
    let x = device().buffer(1);
    let (mut graph, mut other) = (DeviceGraph::new(device()), DeviceGraph::new(device()));
    let (node, noop) = (mix_in(&mut graph, 0, &x, &x), graph.noop());
    // SAFETY: they are refused.
    let errors = unsafe { [graph.set_arg(node, "m", 1), graph.set_size(noop, 1)] };
    for (error, cause) in errors
        .into_iter()
        .zip(["`m`; it has n, x, y", "node #1 (no-op)"])
    {
        assert_error(&error.unwrap_err(), ErrorKind::InvalidInput, &[cause]);
    }

    let (foreign, host) = (other.noop(), other.host(vec![0]));
    let mut panics = |misuse: &dyn Fn(&mut DeviceGraph)| {
        catch_unwind(AssertUnwindSafe(|| misuse(&mut graph))).is_err()
    };
    assert!(panics(&|graph| graph.precede(node, [foreign])));
    assert!(panics(&|graph| _ = graph.upload(host, &x)));
    assert!(panics(&|graph| graph[host].clear()));
    assert!(panics(&|graph| graph.replace(node, |_| noop)));
    assert!(panics(&|_| _ = x.slice(..=usize::MAX)));
}
