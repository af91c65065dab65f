//! Users' code that runs during a wait or a cancellation may use the executor.

use taskloom::{Graph, Semaphore};

use crate::support::*;

#[test]
fn a_hook_may_own_the_last_handle_of_its_executor() {
    within_deadline(|| {
        let (executor, armed, woken) = (executor(2), Gate::default(), Gate::default());
        let (mut graph, is_armed) = (Graph::new(), armed.clone());
        graph.runtime_task(move |runtime| {
            let (last, wake) = (runtime.executor(), woken.clone());
            runtime.on_cancel(move || last.spawn_detached(move || wake.open()));
            is_armed.open();
            woken.wait();
        });
        let run = executor.submit(graph);
        armed.wait();
        drop(executor);
        run.cancel();
        assert!(run.wait().1.unwrap_err().is_cancelled());
    });
}

#[test]
fn a_hook_may_wait_for_the_executor_while_its_scope_ends() {
    with_any_workers(|executor| {
        let (armed, woken) = (Gate::default(), Gate::default());
        let (mut graph, is_armed) = (Graph::new(), armed.clone());
        graph.runtime_task(move |runtime| {
            let (executor, wake) = (runtime.executor(), woken.clone());
            runtime.on_cancel(move || {
                wake.open();
                executor.spawn(|| ()).wait().unwrap();
            });
            is_armed.open();
            woken.wait();
        });
        let run = executor.submit(graph);
        armed.wait();
        run.cancel();
        assert!(run.wait().1.unwrap_err().is_cancelled());
    });
}

#[test]
fn a_condition_may_use_the_executor_however_many_tasks_are_blocked() {
    with_workers(&[1], |executor| {
        let (blocked, release) = (Count::default(), Semaphore::new(1));
        assert!(release.try_acquire());
        for _ in 0..140 {
            let (blocked, release) = (blocked.clone(), release.clone());
            executor.spawn_detached(move || {
                blocked.bump();
                release.section(|| ()).unwrap();
            });
        }
        eventually(|| blocked.get() == 140);
        let inner = executor.clone();
        let waiter = executor.spawn(move || {
            // It holds once the task has stopped spinning on its worker.
            inner.wait_until(|| {
                inner.join(|| (), || ()) == ((), ()) && inner.worker_index().is_none()
            })
        });
        waiter.wait().unwrap().unwrap();
        release.release().unwrap();
    });
}
