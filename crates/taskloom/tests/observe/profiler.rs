//! Profiles that a program asks for.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use taskloom::__private::profile::{Kind, Role};
use taskloom::{ErrorKind, Executor, Graph, Profiler};

use crate::{executor, named, names, read, scratch};

fn record(path: &Path, executor: &Executor, work: impl FnOnce()) -> PathBuf {
    let profiler = Profiler::create(path).unwrap();
    profiler.attach(executor).unwrap();
    work();
    profiler.finish().unwrap();
    path.to_owned()
}

#[test]
fn every_task_is_recorded_once_in_a_few_bytes() {
    const TASKS: usize = 100_000;

    let (executor, path) = (executor(2), scratch("every").join("run.tlp"));
    let mut graph = Graph::new();
    let tasks: Vec<_> = (0..TASKS / 2).map(|_| graph.task(|| {})).collect();
    for (index, &task) in tasks.iter().enumerate().skip(1) {
        graph.precede(tasks[index / 2], task);
    }
    record(&path, &executor, || executor.run_n(&mut graph, 2).unwrap());
    let (spans, is_whole) = read(&path);
    assert_eq!((spans.len(), is_whole), (TASKS, true));
    assert!(fs::metadata(&path).unwrap().len() < 16 * TASKS as u64);
}

#[test]
fn each_recording_has_its_own_tasks_under_their_present_names() {
    let (executor, directory) = (executor(2), scratch("names"));
    let mut graph = Graph::new();
    let task = named(&mut graph, "old", || {});
    let first = record(&directory.join("1"), &executor, || {
        executor.run(&mut graph).unwrap()
    });
    executor.run(&mut graph).unwrap();
    let second = record(&directory.join("2"), &executor, || {
        executor.run(&mut graph).unwrap();
        graph.edit(task).name("new");
        executor.run(&mut graph).unwrap();
    });
    assert_eq!(names(&first), ["old"]);
    assert_eq!(names(&second), ["old", "new"]);
}

#[test]
fn a_subflow_that_is_built_alike_has_its_present_names() {
    let (executor, path) = (executor(1), scratch("rebuilt").join("run.tlp"));
    let (mut graph, mut rounds) = (Graph::new(), ["a", "b", "", "c"].into_iter());
    graph.subflow(move |flow| match rounds.next().unwrap() {
        "" => _ = flow.task(|| {}),
        name => _ = named(flow, name, || {}),
    });
    record(&path, &executor, || executor.run_n(&mut graph, 4).unwrap());
    assert_eq!(names(&path), ["", "a", "", "b", "", "", "", "c"]);
}

#[test]
fn recordings_start_and_stop_during_a_run() {
    let (executor, path) = (executor(2), scratch("during").join("run.tlp"));
    let (calls, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let results = thread::scope(|threads| {
        threads.spawn(|| {
            let mut graph = Graph::new();
            for _ in 0..4 {
                graph.subflow(|flow| _ = named(flow, "leaf", || _ = calls.fetch_add(1, SeqCst)));
            }
            executor
                .run_until(&mut graph, || done.load(SeqCst))
                .unwrap();
        });
        let results = [(); 10].map(|()| {
            record(&path, &executor, || {
                let before = calls.load(SeqCst);
                while calls.load(SeqCst) < before + 20 {
                    thread::sleep(Duration::from_micros(100));
                }
            });
            fs::read(&path).unwrap()
        });
        done.store(true, SeqCst);
        results
    });
    for bytes in results {
        fs::write(&path, bytes).unwrap();
        let spans = read(&path).0;
        assert!(spans.iter().filter(|span| span.name == "leaf").count() >= 10);
        assert!(
            spans
                .iter()
                .all(|span| (span.kind == Kind::Plain) == (span.name == "leaf"))
        );
    }
}

#[test]
fn a_task_that_lends_its_worker_has_a_span_on_either_side() {
    let (executor, path) = (executor(1), scratch("lending").join("run.tlp"));
    let mut graph = Graph::new();
    named(&mut graph, "waits", || {
        let first = executor.build_task().name("first").spawn(|| {});
        let second = executor
            .build_task()
            .name("second")
            .after(&first)
            .spawn(|| {});
        second.wait().unwrap();
    });
    record(&path, &executor, || executor.run(&mut graph).unwrap());
    let spans = read(&path).0;
    let seen: Vec<_> = spans
        .iter()
        .map(|it| (&*it.name, it.level, it.ends_its_task))
        .collect();
    let expected = [
        ("waits", 0, false),
        ("first", 0, true),
        ("second", 0, true),
        ("waits", 0, true),
    ];
    assert_eq!(seen, expected);
    assert!(spans.is_sorted_by(|a, b| a.end <= b.start));
}

#[test]
fn a_span_from_elsewhere_keeps_its_row_and_length() {
    let (executor, path) = (executor(1), scratch("elsewhere").join("run.tlp"));
    executor.record_span("GPU", "unseen", Instant::now(), Instant::now());
    assert!(!executor.is_profiled());
    record(&path, &executor, || {
        assert!(executor.is_profiled());
        let start = Instant::now();
        thread::sleep(Duration::from_millis(2));
        executor.record_span("GPU", "kernel", start, start + Duration::from_millis(1));
    });
    assert!(!executor.is_profiled());
    let [span] = &read(&path).0[..] else {
        panic!("there is one span")
    };
    assert_eq!(
        (&*span.name, &span.role),
        ("kernel", &Role::Named("GPU".into()))
    );
    assert_eq!(span.end - span.start, 1_000_000);
}

#[test]
fn the_clock_agrees_with_the_systems() {
    let (executor, path) = (executor(1), scratch("clock").join("run.tlp"));
    let (pause, start) = (Duration::from_millis(20), Instant::now());
    record(&path, &executor, || {
        executor.spawn(move || thread::sleep(pause)).wait().unwrap()
    });
    let (most, span) = (start.elapsed(), &read(&path).0[0]);
    let length = Duration::from_nanos(span.end - span.start);
    assert!(
        pause.mul_f64(0.99) < length && length < most.mul_f64(1.01),
        "{length:?}"
    );
}

#[test]
fn a_json_path_leaves_only_a_trace() {
    let (executor, directory) = (executor(1), scratch("json"));
    let mut graph = Graph::new();
    named(&mut graph, "a\"\\\n", || {});
    let path = record(&directory.join("run.json"), &executor, || {
        executor.run(&mut graph).unwrap()
    });
    let text = fs::read_to_string(path).unwrap();
    assert!(
        text.contains(r#"{"name":"a\"\\\u000a","cat":"plain","ph":"X","pid":1,"tid":1,"#),
        "{text}"
    );
    assert_eq!(fs::read_dir(directory).unwrap().count(), 1);
}

#[test]
fn misuse_is_an_error_that_names_the_cause() {
    let (executor, directory) = (executor(1), scratch("misuse"));
    let error = Profiler::create(directory.join("missing/run.tlp")).unwrap_err();
    assert!(error.to_string().contains("missing/run.tlp"), "{error}");

    let first = Profiler::create(directory.join("run.tlp")).unwrap();
    first.attach(&executor).unwrap();
    let in_use = Profiler::create(directory.join("run.tlp")).unwrap_err();
    assert!(
        in_use
            .into_source()
            .unwrap()
            .to_string()
            .contains("another profile")
    );
    let second = Profiler::temporary().unwrap();
    assert_eq!(
        second.attach(&executor).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    drop(first);
    second.attach(&executor).unwrap();
    assert!(second.summarize().unwrap().contains("Tasks        0"));
}
