//! A task that waits for its own work runs nothing else, and needs no other worker.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use taskloom::{Executor, Graph, Priority, RunOptions};

use super::Wait;
use crate::support::*;

fn sum(executor: &Executor, wait: Wait, start: u64, end: u64) -> u64 {
    if end - start <= 250 {
        return (start..end).sum();
    }
    let (total, middle) = (&AtomicU64::new(0), start.midpoint(end));
    let half = |start, end| move || _ = total.fetch_add(sum(executor, wait, start, end), Relaxed);
    wait.both(executor, &half(start, middle), &half(middle, end));
    total.load(Relaxed)
}

/// <https://github.com/rayon-rs/rayon/issues/592>
#[test]
fn a_hundred_items_each_lock_one_mutex_and_sum_in_parallel() {
    with_any_workers(|executor| {
        for wait in Wait::ALL {
            println!("{wait:?}");
            let sums = Mutex::new(Vec::new());
            let item = || {
                let mut sums = sums.lock().unwrap();
                sums.push(sum(executor, wait, 0, 1000));
            };
            executor.scope(|scope| {
                (0..50).for_each(|_| scope.spawn(|_| wait.both(executor, &item, &item)))
            });
            assert_eq!(*sums.lock().unwrap(), [499_500; 100]);
        }
    });
}

#[test]
fn a_wait_ends_while_every_other_worker_is_blocked_on_its_lock() {
    with_any_workers(|executor| {
        for priority in [Priority::Low, Priority::Normal, Priority::High] {
            println!("{priority:?}");
            let (lock, all) = (Mutex::new(()), Rendezvous::new(executor.workers()));
            let mut graph = Graph::new();
            graph.task(|| {
                let _held = lock.lock().unwrap();
                all.meet();
                for wait in Wait::ALL {
                    assert_eq!(sum(executor, wait, 0, 1000), 499_500);
                }
                let mut inner = graph_of(|| ());
                inner.subflow(|inner| _ = inner.placeholders(["a", "b"]));
                inner.runtime_task(|runtime| runtime.spawn(|_| ()));
                executor
                    .run_with(&mut inner, RunOptions::new().times(200).priority(priority))
                    .unwrap();
            });
            for _ in 1..executor.workers() {
                graph.task(|| {
                    all.meet();
                    drop(lock.lock());
                });
            }
            executor
                .run_with(&mut graph, RunOptions::new().priority(priority))
                .unwrap();
        }
    });
}

/// <https://github.com/rayon-rs/rayon/issues/957>
#[test]
fn a_short_wait_picks_up_no_unrelated_job_however_urgent() {
    with_workers(&[1, 2], |executor| {
        for wait in Wait::ALL {
            println!("{wait:?}");
            let (over, all) = (Gate::default(), Rendezvous::new(executor.workers()));
            let child = || {
                all.meet();
                executor.spawn_detached(over.waiter());
                executor
                    .build_task()
                    .priority(Priority::High)
                    .spawn(over.waiter());
                executor.submit(graph_of(over.waiter()));
                dawdle(0);
            };
            in_task(executor, || {
                wait.both(executor, &child, &child);
                over.open();
            })
            .unwrap();
            executor.wait_for_all().unwrap();
        }
    });
}
