//! Observers, and the recording of profiles. `taskloom-profile` tests what is made of them.

mod environment;
mod observers;
mod profiler;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use taskloom::__private::profile::{Events, Kind, Role, Row, Span, Tracer};
use taskloom::{Executor, Graph, Task};

fn executor(workers: usize) -> Executor {
    Executor::builder().workers(workers).build().unwrap()
}

fn named<'env>(graph: &mut Graph<'env>, name: &str, body: impl FnMut() + Send + 'env) -> Task {
    let task = graph.task(body);
    graph.edit(task).name(name).task()
}

/// An empty directory of the test's own.
fn scratch(test: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("observe")
        .join(test);
    let _ = fs::remove_dir_all(&directory);
    fs::create_dir_all(&directory).unwrap();
    directory
}

#[derive(Debug)]
struct Recorded {
    name: String,
    kind: Kind,
    executor: u32,
    role: Role,
    level: u32,
    start: u64,
    end: u64,
    ends_its_task: bool,
}

/// The spans of a binary profile by their start, without waits, and whether the file is whole.
fn read(path: &Path) -> (Vec<Recorded>, bool) {
    let mut events = Events::open(File::open(path).unwrap()).unwrap();
    let (mut tracer, mut spans) = (Tracer::new(events.executors()), Vec::new());
    let mut keep = |rows: &[Row], span: Span<'_>| {
        spans.push(Recorded {
            name: span.name.unwrap_or_default().to_owned(),
            kind: span.kind,
            executor: rows[span.row].executor,
            role: rows[span.row].role.clone(),
            level: span.level,
            start: span.start,
            end: span.end,
            ends_its_task: span.total.is_some(),
        });
    };
    while let Some(event) = events.read().unwrap() {
        tracer.feed(&event, &mut keep).unwrap();
    }
    tracer.finish(events.end(), &mut keep);
    spans.retain(|span| span.kind != Kind::Waiting);
    spans.sort_by_key(|span| (span.start, span.level));
    (spans, events.end().is_some())
}

fn names(path: &Path) -> Vec<String> {
    read(path).0.into_iter().map(|span| span.name).collect()
}
