//! Tasks that run graphs and wait for them.

use std::sync::Mutex;
use std::time::Duration;

use taskloom::{CancelToken, ErrorKind, Executor, Graph, RunOptions};

use crate::support::*;

fn fibonacci(executors: [&Executor; 2], n: u32) -> u32 {
    if n < 2 {
        return n;
    }
    let [executor, next] = executors;
    let mut graph = Graph::new();
    let terms = [n - 1, n - 2].map(|n| {
        let term = graph.slot(0);
        let body = move |term: &mut u32| *term = fibonacci([next, executor], n);
        graph.task_with(term.write(), body);
        term
    });
    executor.run(&mut graph).unwrap();
    graph[terms[0]] + graph[terms[1]]
}

#[test]
fn runs_nest_recursively() {
    with_any_workers(|executor| assert_eq!(fibonacci([executor; 2], 18), 2584));
}

#[test]
fn runs_nest_back_and_forth_between_two_executors() {
    with_workers(&[1, 2, 4], |first| {
        assert_eq!(fibonacci([first, &executor(1)], 10), 55);
        assert_all_workers_work(first);
    });
}

/// <https://github.com/taskflow/taskflow/issues/575>
#[test]
fn tasks_submit_and_wait_three_levels_deep() {
    fn level(executor: &Executor, depth: u32) -> u32 {
        if depth == 0 {
            return 7;
        }
        let inner = executor.clone();
        let mut graph = Graph::new();
        let answer = graph.slot(0);
        graph.task_with(answer.write(), move |it| *it = level(&inner, depth - 1));
        let (graph, result) = executor.submit(graph).wait();
        result.unwrap();
        graph[answer]
    }

    with_any_workers(|executor| {
        assert_eq!(level(executor, 3), 7);
        assert_eq!(level(executor, 40), 7);
    });
}

#[test]
fn a_task_may_wait_with_a_timeout() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let mut graph = graph_of(|| {
            let gate_of_inner = gate.clone();
            // The inner task waits for its gate on another executor, which frees its worker.
            let other = crate::support::executor(1);
            let handle = executor.submit(graph_of(move || {
                other
                    .submit(graph_of(gate_of_inner.waiter()))
                    .wait()
                    .1
                    .unwrap();
            }));
            assert!(!handle.wait_timeout(Duration::from_millis(2)));
            gate.open();
            handle.wait().1.unwrap();
        });
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn tasks_that_wait_do_not_raise_the_number_running_at_once() {
    with_workers(&[1, 2, 4], |executor| {
        let gauge = std::sync::Arc::new(Gauge::default());
        let mut graph = Graph::new();
        for seed in 0..24 {
            let gauge = gauge.clone();
            let work = move || gauge.during(|| dawdle(seed));
            graph.task(move || {
                work();
                executor.submit(graph_of(work.clone())).wait().1.unwrap();
                work();
                executor.run(&mut graph_of(&work)).unwrap();
            });
        }
        executor.run_n(&mut graph, 3).unwrap();
        assert!(gauge.peak() <= executor.workers(), "{}", gauge.peak());
    });
}

/// <https://github.com/rayon-rs/rayon/issues/592>
#[test]
fn a_task_that_holds_a_lock_is_not_given_work_that_needs_it() {
    with_any_workers(|executor| {
        let sums = Mutex::new(Vec::new());
        let mut graph = Graph::new();
        for _ in 0..100 {
            graph.task(|| {
                let mut sums = sums.lock().unwrap();
                let mut inner = Graph::new();
                let parts = [0, 250, 500, 750].map(|start| {
                    let part = inner.slot(0);
                    inner.task_with(part.write(), move |part| {
                        dawdle(start);
                        *part = (start..start + 250).sum();
                    });
                    part
                });
                executor.run(&mut inner).unwrap();
                sums.push(parts.iter().map(|&part| inner[part]).sum::<u64>());
            });
        }
        executor.run(&mut graph).unwrap();
        assert_eq!(*sums.lock().unwrap(), [499_500; 100]);
    });
}

/// <https://github.com/rayon-rs/rayon/issues/957>
#[test]
fn a_short_wait_does_not_pick_up_an_unrelated_long_job() {
    with_several_workers(|executor| {
        for _ in 0..10 {
            // The long job ends only after the waiting task has.
            let (both, finished) = (Rendezvous::new(2), Gate::default());
            let mut graph = graph_of(|| {
                let mut children = Graph::new();
                children.task(|| {
                    both.meet();
                    executor.submit(graph_of(finished.waiter()));
                });
                children.task(|| {
                    both.meet();
                    (0..10).for_each(dawdle);
                });
                executor.run(&mut children).unwrap();
                finished.open();
            });
            executor.run(&mut graph).unwrap();
            executor.wait_for_all().unwrap();
        }
    });
}

/// <https://github.com/taskflow/taskflow/issues/435>. Without the lock it does not compile.
#[test]
fn two_tasks_take_turns_at_one_graph() {
    with_any_workers(|executor| {
        let mut chain = Graph::new();
        let count = chain.slot(0);
        for _ in 0..2 {
            chain.task_with(count.write(), |count| *count += 1);
        }
        let chain = Mutex::new(chain);
        let mut graph = Graph::new();
        for _ in 0..2 {
            graph.try_task(|| Ok(executor.run(&mut chain.lock().unwrap())?));
        }
        executor.run(&mut graph).unwrap();
        assert_eq!(chain.lock().unwrap()[count], 4);
    });
}

#[test]
fn a_task_may_recover_from_the_failure_of_its_inner_run_or_pass_it_on() {
    with_any_workers(|executor| {
        let run_inner = || {
            let mut inner = Graph::new();
            inner.failing("inner");
            executor.run(&mut inner)
        };
        let mut graph = Graph::new();
        let recovers = graph.task(|| assert!(run_inner().is_err()));
        let gives_up = graph.add_named("outer", |graph| graph.try_task(|| Ok(run_inner()?)));
        graph.precede(recovers, gives_up);
        let message = [r#"task "outer" failed: task "inner" failed: broken"#];
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &message);
    });
}

#[test]
fn cancellation_reaches_inner_runs_but_not_outer_ones() {
    with_any_workers(|executor| {
        for cancel_outer in [true, false] {
            let (token, unused, log) = (CancelToken::new(), CancelToken::new(), Log::default());
            let on = |outer| match outer == cancel_outer {
                true => RunOptions::new().cancel_on(&token),
                false => RunOptions::new().cancel_on(&unused),
            };
            let mut graph = Graph::new();
            let nests = graph.task(|| {
                let mut inner = graph_of(|| token.cancel());
                let result = executor.run_with(&mut inner, on(false).until(|| false));
                log.write(&result.unwrap_err().to_string());
            });
            let after = graph.logging(&log, ["after"]);
            graph.precede(nests, after);
            let result = executor.run_with(&mut graph, on(true));
            assert_eq!(result.is_err(), cancel_outer);
            let events = if cancel_outer {
                "cancelled"
            } else {
                "cancelled after"
            };
            assert_eq!(log.take(), events);
        }
    });
}

#[test]
fn a_failure_stops_the_inner_run_of_a_sibling() {
    with_several_workers(|executor| {
        let (started, stopped) = (Gate::default(), Count::default());
        let mut graph = Graph::new();
        graph.task(|| {
            let result = executor.run_until(&mut graph_of(|| started.open()), || false);
            assert!(result.unwrap_err().is_cancelled());
            stopped.bump();
        });
        let tasks = [graph.task(started.waiter()), graph.failing("A")];
        graph.linearize(tasks);
        assert_eq!(failed_tasks(&executor.run(&mut graph).unwrap_err()), ["A"]);
        assert_eq!(stopped.get(), 1);
    });
}

#[test]
fn predicates_callbacks_and_choices_may_run_graphs() {
    with_any_workers(|executor| {
        let (log, gate) = (Log::default(), Gate::default());
        let run = |event| {
            let (executor, log) = (executor.clone(), log.clone());
            move || {
                let mut inner = Graph::new();
                let choose = inner.multi_condition(|| [1]);
                let chosen = inner.logging(&log, ["wrong", event]);
                inner.precede(choose, chosen);
                executor.run(&mut inner).unwrap();
            }
        };
        let (ask, choose, call) = (run("ask"), run("choose"), run("call"));
        let mut graph = Graph::new();
        let start = graph.task(gate.waiter());
        let fork = graph.multi_condition(move || {
            let choose = choose.clone();
            [0, 2].into_iter().inspect(move |_| choose())
        });
        let chosen = graph.logging(&log, ["chosen", "wrong", "chosen"]);
        graph.precede(start, fork);
        graph.precede(fork, chosen);
        let options = RunOptions::new().times(1).until(move || {
            ask();
            false
        });
        let handle = executor.submit_with(graph, options);
        let handle = handle.on_complete(move |_| call());
        gate.open();
        handle.wait().1.unwrap();
        assert_eq!(log.take(), "ask choose choose chosen chosen call");
    });
}
