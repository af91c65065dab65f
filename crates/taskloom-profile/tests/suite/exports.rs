//! What is written.

use std::fs;

use serde_json::Value;
use taskloom::{Executor, Graph, Profiler};
use taskloom_profile::{Format, Profile};

use crate::{HOSTILE_NAME, a_bit_of_everything, export, fixture, nap, read, record, spans, step};

#[test]
fn a_chrome_trace_reads_back_with_the_same_tables() {
    let original = record(2, a_bit_of_everything);
    let copy = read(export(&original, Format::Chrome)).unwrap();
    let tables = |profile: &Profile| {
        profile
            .summary(50)
            .split("Active workers")
            .next()
            .map(str::to_owned)
    };
    assert_eq!(tables(&copy), tables(&original));
}

#[test]
fn taskflows_json_has_its_layout_and_reads_back() {
    let original = Profile::open(fixture("v1.tlp")).unwrap();
    let text = export(&original, Format::Taskflow);
    let json: Value = serde_json::from_str(&text).unwrap();
    let (block, (_, start, length)) = (&json[0]["data"][0], &spans(&original)[0]);
    assert_eq!(
        (&json[0]["executor"], &block["worker"], &block["level"]),
        (&"0".into(), &0.into(), &0.into())
    );
    let span = [start / 1000, (start + length) / 1000];
    assert_eq!(
        block["data"][0],
        serde_json::json!({ "span": span, "name": HOSTILE_NAME, "type": "static" })
    );
    // The task that lent its worker has two spans, which this format cannot connect.
    assert_eq!(read(text).unwrap().tasks(), original.tasks() + 1);
}

#[test]
fn dot_has_each_graph_once_with_its_edges_and_totals() {
    let profile = record(2, |executor| {
        let mut graph = Graph::new();
        let (choose, skipped) = (graph.condition(|| 1), step(&mut graph, "a\\\"b", 1));
        let nested = graph.subflow(|flow| _ = step(flow, "child", 1));
        graph.precede(choose, [skipped, nested]);
        executor.run_n(&mut graph, 5).unwrap();
    });
    let dot = export(&profile, Format::Dot);
    for part in [
        r#"g0_1 [label="a\\\"b\ndid not run", fillcolor="0.160 0.000 1.000"]"#,
        "g0_0 -> g0_2 [style=dashed, label=1]",
        "g0_2 -> g1_0 [style=dotted",
        r#"fillcolor="0.000 0.800 1.000""#,
    ] {
        assert!(dot.contains(part), "{part} is not in {dot}");
    }
    assert_eq!(
        (
            dot.matches("subgraph").count(),
            dot.matches("in 5 calls").count()
        ),
        (2, 3)
    );
}

#[test]
fn a_name_cannot_leave_the_pages_data() {
    let page = export(&Profile::open(fixture("v1.tlp")).unwrap(), Format::Html);
    assert_eq!(
        (page.matches("</script").count(), page.contains("<b>")),
        (2, false)
    );
    assert!(!page.contains("http:") && !page.contains("https:"));
}

#[test]
fn a_refused_export_leaves_the_old_file() {
    let profile = record(1, |executor| {
        let mut graph = Graph::new();
        (0..100_001).for_each(|_| _ = graph.task(|| {}));
        executor.run_n(&mut graph, 2).unwrap();
    });
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("out");
    fs::write(&path, "old").unwrap();
    for (format, limit) in [(Format::Dot, "100000"), (Format::Html, "200000")] {
        assert!(
            profile
                .save(format, &path)
                .unwrap_err()
                .to_string()
                .contains(limit)
        );
    }
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn the_summary_has_the_figures_of_a_known_profile() {
    let summary = Profile::open(fixture("taskflow.json")).unwrap().summary(2);
    let lines: Vec<_> = summary
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    for line in [
        "Wall time 1.03 ms",
        "Utilisation 52.3%",
        "plain 2 140 µs 70.0 µs 40.0 µs 100 µs",
        "parent 1 90.0 µs 90.0 µs 90.0 µs 90.0 µs",
        "and 3 more",
        "executor 0, worker 0 3 190 µs 10.0 µs 95.0%",
    ] {
        assert!(
            lines.iter().any(|it| it == line),
            "{line} is not in {summary}"
        );
    }
}

/// Checks that the summary and DOT agree on the one call of the task `name`.
#[track_caller]
fn assert_same_total(profile: &Profile, name: &str) {
    let (summary, dot) = (profile.summary(9), export(profile, Format::Dot));
    let line = summary.lines().find(|it| it.starts_with(name)).unwrap();
    let cells: Vec<_> = line.split_whitespace().collect();
    let label = format!(r#""{name}\n{} {}""#, cells[2], cells[3]);
    assert!(dot.contains(&label), "{label} is not in {dot}");
}

#[test]
fn dot_leaves_out_the_time_that_a_task_has_no_worker() {
    let profile = record(1, |executor| {
        let (mut graph, other) = (
            Graph::new(),
            Executor::builder().workers(1).build().unwrap(),
        );
        let wait = move || other.spawn(|| nap(20_000)).wait().unwrap();
        executor
            .build_task()
            .name("loose")
            .spawn(wait.clone())
            .wait()
            .unwrap();
        let task = graph.task(wait);
        graph.edit(task).name("patient");
        executor.run(&mut graph).unwrap();
    });
    assert_same_total(&profile, "loose");
    assert_same_total(&profile, "patient");
}

#[test]
fn dot_counts_a_task_that_outlasts_the_recording() {
    let (executor, file) = (Executor::new(), tempfile::NamedTempFile::new().unwrap());
    let mut profiler = Some(Profiler::create(file.path()).unwrap());
    profiler.as_ref().unwrap().attach(&executor).unwrap();
    let mut graph = Graph::new();
    let task = graph.task(|| profiler.take().unwrap().finish().unwrap());
    graph.edit(task).name("hung");
    executor.run(&mut graph).unwrap();
    assert_same_total(&Profile::open(file.path()).unwrap(), "hung");
}
