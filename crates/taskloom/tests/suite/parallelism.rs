//! A ready task is never stranded while a worker idles.
//!
//! A pass starts on one thread, in order, and idle workers must split it when its tasks turn out
//! slow. Tasks that wait for each other finish only if they do.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use taskloom::Graph;

use crate::support::*;

#[test]
fn every_worker_wakes_for_work_after_any_pause() {
    with_several_workers(|executor| {
        for micros in (0..40).map(|step| step * step * 2) {
            thread::sleep(Duration::from_micros(micros));
            assert_all_workers_work(executor);
        }
    });
}

#[test]
fn no_wake_up_is_lost_between_submissions() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = graph_of(count.bumper());
        for round in 0..2000 {
            if round % 4 == 0 {
                dawdle(round);
            }
            graph = executor.submit(graph).wait().0;
        }
        assert_eq!(count.get(), 2000);
    });
}

#[test]
fn siblings_meet_after_thousands_of_instant_runs() {
    with_several_workers(|executor| {
        let (all, slow) = (Rendezvous::new(executor.workers()), AtomicBool::new(false));
        let meetings = Count::default();
        let mut graph = Graph::new();
        let [source, sink] = graph.placeholders(["source", "sink"]);
        for _ in 0..executor.workers() {
            let sibling = graph.task(|| {
                if slow.load(Relaxed) {
                    all.meet();
                    meetings.bump();
                }
            });
            graph.linearize([source, sibling, sink]);
        }
        for pause in [0, 0, 1, 5, 50] {
            executor.run_n(&mut graph, 2000).unwrap();
            (0..1000).for_each(|_| executor.run(&mut graph).unwrap());
            // Long enough, at last, for every worker to be asleep.
            thread::sleep(Duration::from_millis(pause));
            slow.store(true, Relaxed);
            executor.run(&mut graph).unwrap();
            slow.store(false, Relaxed);
            assert_eq!(meetings.take(), executor.workers());
        }
    });
}

#[test]
fn siblings_meet_in_the_middle_of_a_long_run_of_instant_passes() {
    with_several_workers(|executor| {
        let (both, meetings) = (&Rendezvous::new(2), &Count::default());
        let mut graph = Graph::new();
        for _ in 0..2 {
            let mut instant = holds_for(4999);
            graph.task(move || {
                if !instant() {
                    both.meet();
                    meetings.bump();
                }
            });
        }
        executor.run_n(&mut graph, 50_000).unwrap();
        assert_eq!(meetings.get(), 20);
    });
}

#[test]
fn a_pass_can_be_split_anywhere() {
    const SIDE: usize = 48;

    with_several_workers(|executor| {
        let mut rng = fastrand::Rng::with_seed(executor.workers() as u64);
        for shuffled in [false, true] {
            let both = &Rendezvous::new(2);
            let passes = &Vec::from_iter((0..SIDE * SIDE).map(|_| AtomicUsize::new(0)));
            let meeting = &[AtomicUsize::new(0), AtomicUsize::new(0)];
            let above = |cell: usize| {
                let left = (!cell.is_multiple_of(SIDE)).then(|| cell - 1);
                left.into_iter().chain(cell.checked_sub(SIDE))
            };

            let mut graph = Graph::new();
            let mut tasks: Vec<_> = passes.iter().map(|_| graph.placeholder()).collect();
            if shuffled {
                rng.shuffle(&mut tasks);
            }
            for (cell, &task) in tasks.iter().enumerate() {
                graph.succeed(task, above(cell).map(|other| tasks[other]));
                graph.edit(task).body(move || {
                    let pass = passes[cell].load(Relaxed) + 1;
                    assert!(above(cell).all(|other| passes[other].load(Relaxed) == pass));
                    if meeting.iter().any(|party| party.load(Relaxed) == cell) {
                        both.meet();
                    }
                    passes[cell].store(pass, Relaxed);
                });
            }

            for pass in 1..=20 {
                // A cell and the one to its lower left do not depend on each other.
                let cell = rng.usize(..SIDE - 1) * SIDE + rng.usize(1..SIDE);
                meeting[0].store(cell, Relaxed);
                meeting[1].store(cell + SIDE - 1, Relaxed);
                if pass % 2 == 0 {
                    // An edit makes the executor forget that the graph was slow.
                    graph.placeholder();
                }
                executor.run(&mut graph).unwrap();
                assert!(passes.iter().all(|count| count.load(Relaxed) == pass));
            }
        }
    });
}

#[test]
fn all_other_tasks_of_a_wide_fan_overtake_one_that_is_stuck() {
    with_several_workers(|executor| {
        for (width, stuck, has_source) in [(33, 0, true), (500, 250, false), (3000, 1500, true)] {
            let (others, done) = (Count::default(), Gate::default());
            let mut graph = Graph::new();
            let source = has_source.then(|| graph.placeholder());
            for n in 0..width {
                let task = match n == stuck {
                    true => graph.task(done.waiter()),
                    false => graph.task(|| {
                        if others.bump() == width - 1 {
                            done.open();
                        }
                    }),
                };
                graph.succeed(task, source);
            }
            executor.run(&mut graph).unwrap();
            assert_eq!(others.get(), width - 1);
        }
    });
}

#[test]
fn tasks_meet_inside_a_loop_and_behind_a_multi_condition() {
    with_several_workers(|executor| {
        let (both, meetings) = (Rendezvous::new(2), Count::default());
        let meet = || {
            both.meet();
            meetings.bump();
        };
        let mut graph = Graph::new();
        let mut again = holds_for(20);
        let repeat = graph.repeat_while(
            (),
            move |()| again(),
            |body| _ = [body.task(meet), body.task(meet)],
        );
        let choose = graph.multi_condition(|| [0, 1]);
        let chosen = [graph.task(meet), graph.task(meet)];
        graph.precede(repeat, choose);
        graph.precede(choose, chosen);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(meetings.get(), 3 * 42);
    });
}
