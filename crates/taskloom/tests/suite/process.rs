//! Tests of what an executor does to its process. Each repeats itself alone in a child process.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, mem, thread};

use taskloom::{Executor, Graph};

use crate::support::*;

fn in_own_process(name: &str, test: fn()) {
    const MARKER: &str = "TASKLOOM_TEST_CHILD";

    if env::var_os(MARKER).is_some() {
        return within_deadline(test);
    }
    let mut child = Command::new(env::current_exe().unwrap());
    child.args(["--exact", &format!("process::{name}")]);
    let output = child.env(MARKER, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{report}");
    assert_mentions(report, &["1 passed"]);
}

/// The CPU time that all threads of the process use while `work` runs.
fn cpu_time(work: impl FnOnce()) -> Duration {
    let now = || {
        let mut time = libc::timespec::default();
        // SAFETY: the pointer is valid for the call.
        let status = unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
        assert_eq!(status, 0);
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    };
    let start = now();
    work();
    now() - start
}

/// Fails if `sleep`, which takes a second, uses 2.5% of a core. A spinning worker uses all of one.
fn assert_idle(sleep: impl FnOnce()) {
    let used = cpu_time(sleep);
    assert!(used < Duration::from_millis(25), "{used:?} of CPU time");
}

fn sleep_a_second() {
    thread::sleep(Duration::from_secs(1));
}

/// <https://github.com/taskflow/taskflow/issues/681>
#[test]
fn a_sleeping_task_keeps_no_core_busy() {
    in_own_process("a_sleeping_task_keeps_no_core_busy", || {
        let executor = executor(4);
        let mut graph = Graph::new();
        let tasks = [graph.task(sleep_a_second), graph.placeholder()];
        graph.linearize(tasks);
        assert_idle(|| executor.run(&mut graph).unwrap());
    });
}

#[test]
fn waiting_keeps_no_core_busy() {
    in_own_process("waiting_keeps_no_core_busy", || {
        let executor = executor(4);
        let (inner, both) = (executor.clone(), Rendezvous::new(2));
        // A thread waits for a task, which waits for a graph whose last task is on another worker.
        let waits = graph_of(move || {
            let waiter = thread::current().id();
            let mut graph = Graph::new();
            for _ in 0..2 {
                graph.task(|| {
                    both.meet();
                    if thread::current().id() != waiter {
                        sleep_a_second();
                    }
                });
            }
            inner.run(&mut graph).unwrap();
        });
        assert_idle(|| executor.submit(waits).wait().1.unwrap());
    });
}

#[test]
fn an_idle_executor_keeps_no_core_busy() {
    in_own_process("an_idle_executor_keeps_no_core_busy", || {
        let executor = executor(4);
        assert_all_workers_work(&executor);
        let mut graph = Graph::new();
        (0..100).for_each(|_| _ = graph.placeholder());
        executor.run_n(&mut graph, 1000).unwrap();
        assert_idle(sleep_a_second);
    });
}

/// <https://github.com/uxlfoundation/oneTBB/issues/1760>, with a mask: a quota takes privileges.
#[test]
fn the_default_follows_the_affinity_mask() {
    in_own_process("the_default_follows_the_affinity_mask", || {
        let usable = thread::available_parallelism().unwrap().get();
        assert_eq!(Executor::new().workers(), usable);
        // SAFETY: all zeroes is an empty set, and the pointer and size are those of that set.
        let status = unsafe {
            let mut set: libc::cpu_set_t = mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
            libc::sched_setaffinity(0, size_of_val(&set), &set)
        };
        assert_eq!(status, 0);
        assert_eq!(Executor::new().workers(), 1);
        assert_all_workers_work(&executor(4));
    });
}

#[test]
fn no_thread_outlives_its_executor() {
    in_own_process("no_thread_outlives_its_executor", || {
        let threads = || fs::read_dir("/proc/self/task").unwrap().count();
        let before = threads();
        for workers in [1, 4] {
            drop(executor(workers));

            // This one gets a stand-in for the task that waits, and is dropped by that task's graph.
            let (executor, gate) = (executor(workers), Gate::default());
            let (last, mut wait) = (executor.clone(), gate.waiter());
            executor.submit(graph_of(move || {
                wait();
                last.submit(graph_of(|| dawdle(0))).wait().1.unwrap();
            }));
            drop(executor);
            gate.open();
        }
        let start = Instant::now();
        while threads() > before {
            assert!(start.elapsed() < DEADLINE, "a thread is left");
            thread::sleep(Duration::from_millis(1));
        }
    });
}
