//! Tasks that build a graph.

use taskloom::{CancelToken, ErrorKind, Graph, RunOptions, TaskKind};

use crate::support::*;

/// Nests `depth` subflows, and lets `innermost` fill the last.
fn nest<'a>(graph: &mut Graph<'a>, depth: usize, innermost: &'a (dyn Fn(&mut Graph<'_>) + Sync)) {
    match depth {
        0 => innermost(graph),
        _ => _ = graph.subflow(move |inner| nest(inner, depth - 1, innermost)),
    }
}

#[test]
fn children_start_after_the_body_and_end_before_the_successors() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [before, after] = graph.logging(&log, ["before", "after"]);
        let subflow = graph.subflow(|inner| {
            let [a, c] = inner.logging(&log, ["a", "c"]);
            let deeper = inner.subflow(|deeper| _ = deeper.logging(&log, ["b"]));
            inner.linearize([a, deeper, c]);
            dawdle(0);
            log.write("built");
        });
        let empty = graph.subflow(|_| ());
        graph.linearize([before, subflow, empty, after]);
        for _ in 0..3 {
            executor.run(&mut graph).unwrap();
            assert_eq!(log.take(), "before built a b c after");
        }
    });
}

#[test]
fn each_round_of_a_loop_builds_a_fresh_graph() {
    with_any_workers(|executor| {
        let (count, mut size) = (Count::default(), 0);
        let mut graph = Graph::new();
        let subflow = graph.subflow(|inner| {
            assert!(inner.is_empty());
            size += 1;
            (0..size).for_each(|_| _ = inner.task(count.bumper()));
        });
        let [start, again] = [graph.placeholder(), graph.condition(leaves_after(10))];
        let end = graph.placeholder();
        graph.linearize([start, subflow, again]);
        graph.precede(again, [subflow, end]);
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 55);
    });
}

#[test]
fn children_run_side_by_side_and_their_parent_holds_no_worker() {
    with_any_workers(|executor| {
        let all = Rendezvous::new(executor.workers());
        let fill = |inner: &mut Graph<'_>| {
            for all in vec![all.clone(); executor.workers()] {
                inner.task(move || all.meet());
            }
        };
        let mut graph = Graph::new();
        nest(&mut graph, 3, &fill);
        executor.run_n(&mut graph, 3).unwrap();
    });
}

#[test]
fn recursion_passes_results_through_slots() {
    fn fibonacci<'a>(graph: &mut Graph<'a>, n: u32, result: &'a mut u64) {
        if n < 2 {
            return *result = n.into();
        }
        let (a, b) = (graph.slot(0), graph.slot(0));
        graph.subflow_with(a.write(), move |graph, a| fibonacci(graph, n - 1, a));
        graph.subflow_with(b.write(), move |graph, b| fibonacci(graph, n - 2, b));
        graph.task_with((a.read(), b.read()), |(a, b)| *result = a + b);
    }

    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let result = graph.slot(0);
        graph.subflow_with(result.write(), |graph, result| fibonacci(graph, 16, result));
        executor.run_n(&mut graph, 2).unwrap();
        assert_eq!(graph[result], 987);
    });
}

#[test]
fn subflows_nest_100_000_deep() {
    with_workers(&[1, 2], |executor| {
        let count = Count::default();
        let fill = |inner: &mut Graph<'_>| _ = inner.task(count.bumper());
        let mut graph = Graph::new();
        nest(&mut graph, 100_000, &fill);
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 1);
    });
}

#[test]
fn a_failure_100_000_deep_has_a_short_message() {
    with_workers(&[2], |executor| {
        let mut graph = Graph::new();
        nest(&mut graph, 100_000, &|inner| _ = inner.failing("deep"));
        let error = assert_error(executor.run(&mut graph), ErrorKind::Failed, &["deep"]);
        let length = error.to_string().len();
        assert!(length < 2000, "{length} bytes");
    });
}

#[test]
fn joining_gives_the_body_its_childrens_results() {
    fn depth(graph: &mut Graph<'_>, levels: usize) -> taskloom::Slot<usize> {
        let result = graph.slot(0);
        graph.subflow_with(result.write(), move |inner, result| {
            if levels > 0 {
                let below = depth(inner, levels - 1);
                inner.join().unwrap();
                *result = inner[below] + 1;
            }
        });
        result
    }

    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let result = depth(&mut graph, 3000);
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[result], 3000);
    });
}

#[test]
fn a_joined_subflow_runs_once_and_takes_no_more_tasks() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        graph.subflow(|inner| {
            inner.task(count.bumper());
            inner.join().unwrap();
            assert_error(inner.join(), ErrorKind::InvalidInput, &["joined twice"]);
        });
        executor.run(&mut graph).unwrap();
        assert_eq!(count.take(), 1);

        graph.clear();
        graph.subflow(|inner| {
            inner.join().unwrap();
            inner.task(count.bumper());
        });
        assert_mentions(
            executor.run(&mut graph).unwrap_err(),
            &["after it was joined"],
        );
        assert_eq!(count.get(), 0);
    });
}

#[test]
fn a_body_recovers_from_a_failed_join_or_passes_it_on() {
    with_any_workers(|executor| {
        for recover in [true, false] {
            let log = Log::default();
            let mut graph = Graph::new();
            let subflow = graph.subflow(|inner| {
                inner.failing("child");
                let error = assert_error(inner.join(), ErrorKind::Failed, &["child"]);
                if recover { Ok(()) } else { Err(error.into()) }
            });
            let [after] = graph.logging(&log, ["after"]);
            graph.precede(subflow, after);
            assert_eq!(executor.run(&mut graph).is_ok(), recover);
            assert_eq!(log.take() == "after", recover);
        }
    });
}

#[test]
fn a_failure_inside_names_its_path_and_skips_what_follows() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let outer = graph.subflow(|outer| {
            let middle = outer.subflow(|middle| {
                let [skipped, _] = middle.logging(&log, ["skipped", "cousin"]);
                let culprit = middle.failing("culprit");
                middle.precede(culprit, skipped);
            });
            outer.edit(middle).name("middle");
        });
        graph.edit(outer).name("outer");
        let [after, _] = graph.logging(&log, ["skipped", "uncle"]);
        graph.precede(outer, after);
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        let error = assert_error(result, ErrorKind::Failed, &["outer", "middle", "broken"]);
        assert_eq!(failed_tasks(&error), ["culprit"]);
        assert_eq!(log.take_sorted(), "cousin uncle");
    });
}

#[test]
fn a_wrong_child_graph_is_refused_without_running() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let subflow = graph.subflow(|inner| {
            let [a, b, _] = inner.logging(&log, ["a", "b", "free"]);
            inner.linearize([a, b, a]);
        });
        graph.edit(subflow).name("parent");
        assert_error(
            executor.run(&mut graph),
            ErrorKind::Cycle,
            &["parent", "\"a\"", "\"b\""],
        );
        assert_eq!(log.take(), "");
    });
}

#[test]
fn cancellation_reaches_nested_subflows() {
    with_any_workers(|executor| {
        let (token, count) = (CancelToken::new(), Count::default());
        let fill = |inner: &mut Graph<'_>| {
            let token = token.clone();
            let tasks = [
                inner.task(move || token.cancel()),
                inner.task(count.bumper()),
            ];
            inner.linearize(tasks);
        };
        let mut graph = Graph::new();
        nest(&mut graph, 50, &fill);
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_error(result, ErrorKind::Cancelled, &[]);
        assert_eq!(count.get(), 0);
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 1);
    });
}

#[test]
fn a_join_that_is_cancelled_says_so() {
    with_any_workers(|executor| {
        let token = CancelToken::new();
        let mut graph = Graph::new();
        graph.subflow(|inner| {
            let tasks = [inner.task(|| token.cancel()), inner.failing("skipped")];
            inner.linearize(tasks);
            Err(assert_error(inner.join(), ErrorKind::Cancelled, &[]).into())
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_eq!(
            assert_error(result, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
    });
}

#[test]
fn children_are_dropped_before_the_successor_however_the_subflow_ends() {
    with_any_workers(|executor| {
        for ending in [
            "success", "retain", "join", "child", "error", "panic", "drop",
        ] {
            println!("{ending}");
            let drops = Drops::default();
            let mut graph = Graph::new();
            let subflow = graph.subflow(|inner| {
                inner.task(drops.body());
                inner.slot(drops.token());
                inner.subflow(|deeper| _ = deeper.task(drops.body()));
                match ending {
                    "retain" => inner.retain(),
                    "join" => inner.join()?,
                    "child" => _ = inner.failing("child"),
                    "error" => return Err("broken".into()),
                    "panic" => panic!("broken"),
                    "drop" => _ = inner.task(PanicOnDrop::body()),
                    _ => {}
                }
                Ok(())
            });
            let after = graph.task(|| assert_eq!(drops.alive(), 0));
            graph.precede(subflow, after);
            for _ in 0..2 {
                let succeeds = matches!(ending, "success" | "retain" | "join");
                assert_eq!(executor.run(&mut graph).is_ok(), succeeds);
                assert_eq!(drops.alive(), 0);
            }
        }
    });
}

#[test]
fn a_retained_subflow_shows_its_latest_run() {
    with_any_workers(|executor| {
        let mut runs = 0;
        let mut graph = Graph::new();
        let subflow = graph.subflow(move |inner| {
            runs += 1;
            let [first] = inner.placeholders([&format!("run {runs}")]);
            let second = inner.subflow(|deeper| {
                deeper.placeholders(["leaf"]);
                deeper.retain();
            });
            inner.precede(first, second);
            if runs < 3 {
                inner.retain();
            }
        });
        assert!(graph.retained(subflow).is_none());
        for name in ["run 1", "run 2"] {
            executor.run(&mut graph).unwrap();
            let inner = graph.retained(subflow).unwrap();
            let first = inner.tasks().next().unwrap();
            let second = inner.successors(first).next().unwrap();
            assert_eq!(
                (inner.task_name(first), inner.kind(second)),
                (Some(name), TaskKind::Subflow)
            );
            assert_eq!(inner.retained(second).unwrap().len(), 1);
        }
        executor.run(&mut graph).unwrap();
        assert!(graph.retained(subflow).is_none());
    });
}

#[test]
fn retention_stops_at_its_depth_limit() {
    fn retain(graph: &mut Graph<'_>, depth: usize) {
        graph.subflow(move |inner| {
            inner.retain();
            if depth > 0 {
                retain(inner, depth - 1);
            }
        });
    }

    with_workers(&[2], |executor| {
        let mut graph = Graph::new();
        retain(&mut graph, 300);
        executor.run(&mut graph).unwrap();
        let levels = std::iter::successors(Some(&graph), |it| it.retained(it.tasks().next()?));
        assert_eq!(levels.skip(1).count(), 128);
        assert_mentions(graph.dot(), &["cluster"]);
    });
}

#[test]
fn handles_of_an_earlier_subflow_are_not_valid_in_a_later_one() {
    with_workers(&[1, 2], |executor| {
        let mut earlier = None;
        let mut graph = Graph::new();
        graph.subflow(move |inner| {
            let own = (inner.placeholder(), inner.slot(0));
            if let Some((task, slot)) = earlier.replace(own) {
                assert!(!inner.contains(task));
                assert_panics("slot", || inner[slot]);
            }
        });
        executor.run_n(&mut graph, 3).unwrap();
    });
}
