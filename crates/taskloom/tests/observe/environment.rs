//! `TASKLOOM_PROFILE`. Each test runs itself again as a child process.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Output};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use taskloom::{Executor, Graph, Profiler};

use crate::{executor, named, names, read, scratch};

const CHILD: &str = "TASKLOOM_TEST_CHILD";

/// In the child, runs `program` and exits without dropping anything.
fn in_child(program: impl FnOnce()) {
    if env::var_os(CHILD).is_some() {
        program();
        std::process::exit(0);
    }
}

fn run_child(profile: impl AsRef<OsStr>) -> (Output, String) {
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .env(CHILD, "1")
        .env("TASKLOOM_PROFILE", profile)
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    (output, stderr)
}

fn run_task(executor: &Executor, name: &str, body: impl FnMut() + Send) -> bool {
    let mut graph = Graph::new();
    named(&mut graph, name, body);
    executor.run(&mut graph).is_ok()
}

#[test]
fn every_executor_is_recorded_even_if_it_fails_or_is_never_dropped() {
    in_child(|| {
        run_task(&executor(1), "dropped", || {});
        let leaked = Box::leak(Box::new(executor(2)));
        run_task(leaked, "fails", || panic!("on purpose"));
        let _own = Profiler::temporary().inspect(|own| own.attach(leaked).unwrap());
        run_task(leaked, "exits", || std::process::exit(3));
    });
    let path = scratch("every-executor").join("run.tlp");
    assert_eq!(run_child(&path).0.status.code(), Some(3));
    let (spans, is_whole) = read(&path);
    let seen: Vec<_> = spans
        .iter()
        .map(|span| (span.executor, &*span.name))
        .collect();
    assert_eq!(seen, [(0, "dropped"), (1, "fails"), (1, "exits")]);
    assert!(is_whole);
}

#[test]
fn an_empty_value_prints_a_summary() {
    in_child(|| _ = run_task(&executor(2), "the task", || {}));
    let (_, stderr) = run_child("");
    for part in [
        "Workers      2",
        "Tasks        1",
        "the task",
        "worker 1",
        "Active workers",
    ] {
        assert!(stderr.contains(part), "{stderr}");
    }
}

#[test]
fn an_unwritable_path_is_reported_before_the_program_goes_on() {
    in_child(|| _ = run_task(&executor(1), "a", || eprintln!("the task ran")));
    let (output, stderr) = run_child(scratch("unwritable").join("missing/run.tlp"));
    let (before, _) = stderr.split_once("the task ran").unwrap();
    assert!(before.contains("cannot write the profile to") && before.contains("missing/run.tlp"));
    assert!(output.status.success());
}

#[test]
fn a_crash_leaves_what_had_been_written() {
    in_child(|| {
        let (executor, path) = (executor(1), env::var("TASKLOOM_PROFILE").unwrap());
        run_task(&executor, "finished", || {});
        run_task(&executor, "crashes", || {
            let deadline = Instant::now() + Duration::from_secs(60);
            while names(Path::new(&path)).len() < 2 && Instant::now() < deadline {
                thread::sleep(Duration::from_millis(20));
            }
            std::process::abort();
        });
    });
    let path = scratch("crash").join("run.tlp");
    assert!(!run_child(&path).0.status.success());
    assert_eq!(names(&path), ["finished", "crashes"]);
    assert!(!read(&path).1);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_run() {
    fn peak_kilobytes() -> u64 {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let line = status.split_once("VmHWM:").unwrap().1;
        line.split_whitespace().next().unwrap().parse().unwrap()
    }

    in_child(|| {
        let (executor, mut round, mut graph) = (executor(1), 0, Graph::new());
        // Each round has a graph of its own, and a name in its events.
        graph.subflow(|flow| {
            round += 1;
            named(flow, &format!("{round:>1000}"), || {});
            let task = executor.build_task().name("x".repeat(1000));
            task.spawn(|| {}).wait().unwrap();
        });
        executor.run_n(&mut graph, 1000).unwrap();
        let before = peak_kilobytes();
        executor.run_n(&mut graph, 10_000).unwrap();
        assert!(peak_kilobytes() - before < 5000);
    });
    let path = scratch("memory").join("run.tlp");
    let (output, stderr) = run_child(&path);
    assert!(output.status.success(), "{stderr}");
    assert!(fs::metadata(&path).unwrap().len() > 20_000_000);
    fs::remove_file(path).unwrap();
}

#[test]
fn a_second_process_does_not_overwrite_the_first_ones_file() {
    in_child(|| _ = run_task(&executor(1), "child", || {}));
    let directory = scratch("second-process");
    let path = directory.join("run.tlp");
    let first = Profiler::create(&path).unwrap();
    assert!(run_child(&path).1.contains("is in use"));
    first.finish().unwrap();
    assert!(names(&path).is_empty());
    let mut files = fs::read_dir(directory)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    assert_eq!(
        names(&files.find(|other| *other != path).unwrap()),
        ["child"]
    );
}
