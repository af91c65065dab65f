//! The public API, on profiles that are recorded here or kept in `tests/fixtures`.

mod analysis;
mod everything;
mod exports;
mod formats;
mod fuzz;
mod viewer;

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;
use taskloom::{Executor, Graph, Profiler, Task};
use taskloom_profile::{Format, Profile};

const HOSTILE_NAME: &str = r#"</script><b>"x"#;

/// The binary profile of `work`.
fn record_bytes(workers: usize, work: impl FnOnce(&Executor)) -> Vec<u8> {
    let executor = Executor::builder().workers(workers).build().unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let profiler = Profiler::create(file.path()).unwrap();
    profiler.attach(&executor).unwrap();
    work(&executor);
    executor.wait_for_all().unwrap();
    profiler.finish().unwrap();
    std::fs::read(file.path()).unwrap()
}

fn record(workers: usize, work: impl FnOnce(&Executor)) -> Profile {
    read(record_bytes(workers, work)).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> io::Result<Profile> {
    Profile::read(Cursor::new(bytes.as_ref()))
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

fn nap(microseconds: u64) {
    std::thread::sleep(Duration::from_micros(microseconds));
}

/// Adds a task that sleeps.
fn step(graph: &mut Graph<'_>, name: &str, microseconds: u64) -> Task {
    let task = graph.task(move || nap(microseconds));
    graph.edit(task).name(name).task()
}

fn export(profile: &Profile, format: Format) -> String {
    let mut bytes = Vec::new();
    profile.export(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// The name, start and length in nanoseconds of every span, by its start.
fn spans(profile: &Profile) -> Vec<(String, u64, u64)> {
    let trace: Value = serde_json::from_str(&export(profile, Format::Chrome)).unwrap();
    let time = |value: &Value| (value.as_f64().unwrap() * 1e3).round() as u64;
    let events = trace["traceEvents"].as_array().unwrap().iter();
    let span = |it: &Value| {
        (
            it["name"].as_str().unwrap().to_owned(),
            time(&it["ts"]),
            time(&it["dur"]),
        )
    };
    let mut spans: Vec<_> = events.filter(|it| it["ph"] == "X").map(span).collect();
    spans.sort_by_key(|span| span.1);
    spans
}

/// What `v1.tlp` is a recording of.
fn a_bit_of_everything(executor: &Executor) {
    let (mut graph, mut pipeline) = (
        Graph::new(),
        taskloom::Pipeline::new(2, |token| {
            if token.number() == 2 {
                token.stop();
            }
        }),
    );
    pipeline.parallel(|_| {});
    let first = step(&mut graph, HOSTILE_NAME, 100);
    let choose = graph.condition(|| 0);
    let nested = graph.subflow(|flow| _ = step(flow, "child", 100));
    let forks = graph.task(|| {
        executor.scope(|scope| scope.spawn(|_| nap(50)));
        executor.parallel().for_each(0..4, |_| {}).unwrap();
        let before = executor.spawn(|| nap(50));
        executor
            .build_task()
            .name("after")
            .after(&before)
            .spawn(|| {})
            .wait()
            .unwrap();
    });
    let stages = graph.pipeline(pipeline);
    graph.linearize([first, choose, nested, forks, stages]);
    executor.run(&mut graph).unwrap();
    let start = std::time::Instant::now();
    executor.join(|| nap(50), || nap(50));
    executor.record_span("GPU 0", "kernel", start, std::time::Instant::now());
}
