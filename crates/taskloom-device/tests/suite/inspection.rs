//! DOT and profiles.

use serde_json::Value;
use taskloom::{Executor, Graph, Profiler};
use taskloom_device::{DeviceGraph, GraphExt};

use crate::support::{Outcome, device, mix_in};

#[test]
#[ignore = "needs an OpenCL driver"]
fn dot_shows_both_kinds_of_edge_and_keeps_names_as_text() {
    let x = device().named_buffer::<u32>("x\"]; evil", 1);
    let mut graph = DeviceGraph::new(device());
    let (zero, _, end) = (graph.zero(&x), mix_in(&mut graph, 0, &x, &x), graph.noop());
    graph.precede(zero, [end]);
    graph.set_name(zero, "a\\N &lt; \"b\"\0");
    let dot = graph.dot().to_string();
    for line in [
        r#"n0 [label="a\\N &amp;lt; \"b\"\\u{0}\nzero""#,
        r##"n1 [label="#1\nkernel mix_in""##,
        "n0 -> n2;",
        r#"n0 -> n1 [color=royalblue, fontcolor=royalblue, label="x\"]; evil"];"#,
    ] {
        assert!(dot.contains(line), "no {line} in {dot}");
    }
    assert_eq!(dot.matches("->").count(), 2);
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn commands_appear_on_device_rows_between_the_tasks_around_them() -> Outcome {
    let executor = Executor::new();
    let (x, y) = (device().buffer(8), device().buffer(8));
    let mut work = DeviceGraph::new(device());
    work.fill(&x, 1);
    let node = mix_in(&mut work, 0, &x, &y);
    work.set_name(node, "mix");
    let mut graph = Graph::new();
    let work = graph.slot(work);
    // The pauses stand for the error in fitting the clocks.
    let pause = || std::thread::sleep(std::time::Duration::from_millis(2));
    let tasks = [
        graph.task(pause),
        graph.device_task(work),
        graph.task(pause),
    ];
    graph.linearize(tasks);
    graph.edit(tasks[0]).name("before");
    graph.edit(tasks[2]).name("after");
    executor.run(&mut graph)?;

    let path = format!(
        "{}/device-{}.json",
        env!("CARGO_TARGET_TMPDIR"),
        std::process::id()
    );
    let profiler = Profiler::create(&path)?;
    profiler.attach(&executor)?;
    executor.run(&mut graph)?;
    profiler.finish()?;
    let trace: Value = serde_json::from_slice(&std::fs::read(&path)?)?;
    std::fs::remove_file(path)?;

    let events = trace["traceEvents"].as_array().unwrap();
    let span = |name| {
        let spans: Vec<_> = events.iter().filter(|it| it["name"] == name).collect();
        assert_eq!(spans.len(), 1, "{name}");
        spans[0]
    };
    let starts = ["before", "fill", "mix", "after"].map(|it| span(it)["ts"].as_f64().unwrap());
    assert!(starts.is_sorted(), "{starts:?}");
    for (name, row) in [("fill", "transfers"), ("mix", "kernels")] {
        let is_title = |it: &&Value| it["name"] == "thread_name" && it["tid"] == span(name)["tid"];
        let title = &events.iter().find(is_title).unwrap()["args"]["name"];
        assert_eq!(*title, format!("device {} {row}", device().index()));
    }
    Ok(())
}
