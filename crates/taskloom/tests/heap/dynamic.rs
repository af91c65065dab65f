//! Memory of work that is made at run time.

use std::future::pending;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use taskloom::{CancelToken, Executor, Graph, RunOptions, Semaphore};

use super::{ALLOCATIONS, LIVE_BYTES, PEAK_BYTES};

/// <https://github.com/taskflow/taskflow/issues/674>
pub(crate) fn recursive_subflows_take_memory_only_for_their_depth(executor: &Executor) {
    fn fibonacci<'a>(graph: &mut Graph<'a>, n: u32, result: &'a mut u64) {
        if n < 2 {
            return *result = n.into();
        }
        let (a, b) = (graph.slot(0), graph.slot(0));
        graph.subflow_with(a.write(), move |graph, a| fibonacci(graph, n - 1, a));
        graph.subflow_with(b.write(), move |graph, b| fibonacci(graph, n - 2, b));
        graph.task_with((a.read(), b.read()), |(a, b)| *result = a + b);
    }

    // Without optimisation 32 takes minutes. Keeping the subflows of 20 would break the limit too.
    let (n, expected) = if cfg!(debug_assertions) {
        (20, 6765)
    } else {
        (32, 2_178_309)
    };
    let before = LIVE_BYTES.load(Relaxed);
    PEAK_BYTES.store(before, Relaxed);
    let (mut result, mut graph) = (0, Graph::new());
    fibonacci(&mut graph, n, &mut result);
    executor.run(&mut graph).unwrap();
    drop(graph);
    let peak = PEAK_BYTES.load(Relaxed) - before;
    println!("fibonacci({n}): {peak} bytes");
    assert_eq!(result, expected);
    assert!(peak < 1 << 20, "{peak} bytes");
}

pub(crate) fn forks_do_not_allocate(executor: &Executor) {
    fn fork(executor: &Executor, depth: u32) {
        if depth > 0 {
            executor.join(|| fork(executor, depth - 1), || fork(executor, depth - 1));
        }
    }

    let batch = |_| {
        let before = ALLOCATIONS.load(Relaxed);
        fork(executor, 12);
        ALLOCATIONS.load(Relaxed) - before
    };
    let fewest = (0..5).map(batch).min().unwrap();
    assert!(fewest < 20, "{fewest} allocations for 4095 forks");
}

/// The token, the semaphore and the timer outlive the work that registers with them.
pub(crate) fn finished_work_leaves_nothing_behind(executor: &Executor) {
    let (token, semaphore) = (CancelToken::new(), Semaphore::new(1));
    assert!(semaphore.try_acquire());
    let hour = Duration::from_secs(3600);
    let round = || {
        let first = executor.spawn(|| vec![0u8; 100]);
        executor
            .build_task()
            .name("next")
            .after(&first)
            .spawn(|| first);
        executor.spawn_detached(|| ());
        executor.scope(|scope| {
            scope.on_cancel(|| ());
            scope.spawn(|_| ());
        });

        let (mut graph, (sender, started)) = (Graph::new(), std::sync::mpsc::channel());
        graph.future(pending::<()>);
        let waiter = graph.placeholder();
        graph.edit(waiter).acquire(&semaphore);
        graph.task(move || sender.send(()).unwrap());
        let options = || {
            RunOptions::new()
                .cancel_on(&token)
                .deadline(Instant::now() + hour)
        };
        let mut delayed = Graph::new();
        delayed.placeholder();
        let delayed = executor.submit_with(delayed, options().delay(hour));
        let waiting = executor.submit_with(graph, options());
        started.recv().unwrap();
        assert!(delayed.cancel() && waiting.cancel());
        executor.wait_for_all().unwrap();
    };
    let churn = |rounds| {
        (0..rounds).for_each(|_| round());
        LIVE_BYTES.load(Relaxed)
    };
    let (early, late) = (churn(500), churn(3000));
    assert!(late < early + 65_536, "from {early} to {late} bytes");
}
