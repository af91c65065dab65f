//! Which token is at which stage and on which line, and when.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use fastrand::Rng;
use taskloom::{Executor, Pipeline, Priority, Token};

use super::{Hitches, below, for_seeds};
use crate::support::{
    Count, Gate, Rendezvous, with_any_workers, with_several_workers, with_workers, within_deadline,
};

/// Runs a random row of stages a few times, and checks every call.
fn check_random_pipeline(executor: &Executor, rng: &mut Rng) {
    let lines = rng.choice([1, 2, 3, 4, 7, 40]).unwrap();
    let serial: Vec<_> = (0..rng.usize(1..7))
        .map(|stage| stage == 0 || rng.bool())
        .collect();
    let per_run = rng.choice([0, 1, 2, 5, 33, 100, 400]).unwrap();
    let stages = serial.len() as u64;
    let hitches = Hitches::new(executor, rng, per_run * stages);

    // The calls that have ended, at each stage and on each line.
    let counters = |len| Vec::from_iter((0..len).map(|_| AtomicU64::new(0)));
    let (at_stage, on_line) = (counters(serial.len()), counters(lines));
    let check = |token: &Token, stage: usize| {
        let (number, line) = (token.number(), token.line());
        assert_eq!((token.stage(), line), (stage, number as usize % lines));
        let before_on_line = number / lines as u64 * stages + stage as u64;
        assert_eq!(on_line[line].load(Relaxed), before_on_line);
        assert!(!serial[stage] || at_stage[stage].load(Relaxed) == number);
        hitches.visit(number, stage);
        at_stage[stage].fetch_add(1, Relaxed);
        assert_eq!(on_line[line].fetch_add(1, Relaxed), before_on_line);
    };

    let end = AtomicU64::new(0);
    let mut pipeline = Pipeline::new(lines, |token| {
        if token.number() < end.load(Relaxed) {
            return check(token, 0);
        }
        hitches.visit(token.number(), 0);
        token.stop();
    });
    for (stage, &serial) in serial.iter().enumerate().skip(1) {
        match serial {
            true => pipeline.serial(move |token| check(token, stage)),
            false => pipeline.parallel(move |token| check(token, stage)),
        };
    }
    for _ in 0..2 {
        let end = end.fetch_add(per_run, Relaxed) + per_run;
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(pipeline.tokens(), end);
        assert!(at_stage.iter().all(|calls| calls.load(Relaxed) == end));
    }
}

#[test]
fn tokens_keep_their_lines_and_pass_serial_stages_in_order() {
    with_any_workers(|executor| {
        for_seeds(executor, 60, |rng| check_random_pipeline(executor, rng))
    });
}

#[test]
fn the_same_holds_on_special_threads_which_alone_call_the_stages() {
    within_deadline(|| {
        let builder = Executor::builder()
            .workers(3)
            .thread_name(|_| "special".into());
        let executor = builder.build().unwrap();
        for_seeds(&executor, 20, |rng| check_random_pipeline(&executor, rng));

        let mut pipeline = Pipeline::new(2, below(10));
        pipeline.serial(|_| assert_eq!(thread::current().name(), Some("special")));
        executor.run_pipeline(&mut pipeline).unwrap();
    });
}

#[test]
fn a_parallel_stage_takes_a_token_on_every_line_at_once() {
    with_several_workers(|executor| {
        let lines = executor.workers();
        let all = Rendezvous::new(lines);
        let mut pipeline = Pipeline::new(lines, below(3 * lines as u64));
        pipeline.parallel(|_| all.meet()).serial(|_| ());
        executor.run_pipeline(&mut pipeline).unwrap();
    });
}

#[test]
fn the_next_token_catches_up_with_one_that_stalls_at_any_place() {
    with_workers(&[2, 4], |executor| {
        for (lines, stalled) in [2, 3]
            .into_iter()
            .flat_map(|n| [0, 1, 2, 3, 1500].map(|t| (n, t)))
        {
            for stalled_stage in 1..4 {
                let (caught_up, calls) = (Gate::default(), Count::default());
                let visit = |token: &Token| {
                    calls.bump();
                    let place = (token.number(), token.stage());
                    if place == (stalled, stalled_stage) {
                        caught_up.wait();
                    } else if place == (stalled + 1, stalled_stage - 1) {
                        caught_up.open();
                    }
                };
                let end = stalled + 8;
                let mut pipeline = Pipeline::new(lines, |token| match token.number() < end {
                    true => visit(token),
                    false => token.stop(),
                });
                pipeline.serial(visit).parallel(visit).serial(visit);
                executor.run_pipeline(&mut pipeline).unwrap();
                assert_eq!(calls.get() as u64, 4 * end);
            }
        }
    });
}

#[test]
fn short_runs_amid_other_work_lose_no_token() {
    with_several_workers(|executor| {
        let run_many = || {
            let calls = Count::default();
            let mut pipeline = Pipeline::new(2, below(3));
            pipeline.serial(|_| _ = calls.bump());
            for _ in 0..400 {
                // Urgent work makes a run give way before its first token.
                let urgent = executor.build_task().priority(Priority::High).spawn(|| ());
                executor.run_pipeline(pipeline.reset()).unwrap();
                assert_eq!(calls.take(), 3);
                drop(urgent);
            }
        };
        thread::scope(|threads| (0..4).for_each(|_| _ = threads.spawn(run_many)));
    });
}
