//! Stages that fail or panic, and cancellation.

use std::error::Error as _;
use std::num::ParseIntError;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use taskloom::{
    BoxError, CancelToken, ErrorKind, Graph, Pipeline, RunOptions, Token, TypedPipeline,
};

use super::{Hitches, below, endless, for_seeds};
use crate::support::{
    Count, Drops, Gate, Log, Named, PanicOnDrop, Rendezvous, assert_all_workers_work, assert_error,
    dawdle, eventually, with_any_workers, with_several_workers, with_workers,
};

#[test]
fn exactly_the_tokens_before_a_failure_reach_the_end() {
    with_any_workers(|executor| {
        for_seeds(executor, 40, |rng| {
            let (fatal, panics) = ((rng.u64(0..40), rng.usize(0..4)), rng.u8(0..4) == 0);
            let hitches = Hitches::new(executor, rng, 100);
            let visit = |token: &Token| -> Result<(), BoxError> {
                hitches.visit(token.number(), token.stage());
                if (token.number(), token.stage()) != fatal {
                    return Ok(());
                }
                assert!(!panics, "broken");
                Err("broken".into())
            };
            let mut finished = Vec::new();
            let mut pipeline = Pipeline::new(rng.usize(1..9), |token| visit(token));
            pipeline.parallel(visit).serial(visit).parallel(visit);
            pipeline.serial(|token| finished.push(token.number()));

            let kind = if panics {
                ErrorKind::Panicked
            } else {
                ErrorKind::Failed
            };
            let place = format!("stage {} on token {}", fatal.1, fatal.0);
            assert_error(
                executor.run_pipeline(&mut pipeline),
                kind,
                &[&place, "broken"],
            );
            drop(pipeline);
            assert_eq!(finished, Vec::from_iter(0..fatal.0));
        });
        assert_all_workers_work(executor);
    });
}

#[test]
fn the_earliest_token_leads_the_error_even_if_it_failed_last() {
    with_several_workers(|executor| {
        let (both, later_failed) = (Rendezvous::new(2), Gate::default());
        let mut pipeline = Pipeline::new(2, below(2));
        pipeline.parallel(|token| -> Result<(), BoxError> {
            both.meet();
            match token.number() {
                0 => later_failed.wait(),
                _ => later_failed.open(),
            }
            Err(token.number().to_string().into())
        });
        let error = executor.run_pipeline(&mut pipeline).unwrap_err();
        let causes = error
            .failures()
            .map(|one| one.source().unwrap().to_string());
        assert_eq!(Vec::from_iter(causes), ["0", "1"]);
    });
}

#[test]
fn a_failure_names_the_task_keeps_its_source_and_skips_the_successors() {
    with_any_workers(|executor| {
        let log = Log::default();
        let numbers = TypedPipeline::new(2, ["1", "x"]).try_serial(|text| Ok(text.parse::<u8>()?));
        let mut graph = Graph::new();
        let parse = graph.add_named("parse", |graph| graph.pipeline(numbers.for_each(drop)));
        let [after] = graph.logging(&log, ["after"]);
        graph.precede(parse, after);
        let error = assert_error(
            executor.run(&mut graph),
            ErrorKind::Failed,
            &["parse", "token 1"],
        );
        assert_eq!(error.task(), Some(parse));
        assert!(error.source().unwrap().is::<ParseIntError>());
        assert_eq!(log.take(), "");
    });
}

#[test]
fn a_failed_run_drops_its_values_and_the_next_goes_on_with_the_source() {
    with_any_workers(|executor| {
        let (drops, seen) = (Drops::default(), Mutex::new(Vec::new()));
        let mut pipeline = TypedPipeline::new(4, (0..50).map(|n| (n, drops.token())))
            .parallel(|value| {
                assert!(value.0 != 20, "bad item");
                value
            })
            .for_each(|(n, _)| seen.lock().unwrap().push(n));
        assert_error(
            executor.run_pipeline(&mut pipeline),
            ErrorKind::Panicked,
            &["bad item"],
        );
        assert_eq!(drops.alive(), 0);
        let admitted = pipeline.tokens();
        assert!((21..=24).contains(&admitted));

        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(
            *seen.lock().unwrap(),
            Vec::from_iter((0..20).chain(admitted..50))
        );
    });
}

#[test]
fn values_that_panic_when_a_failed_run_drops_them_do_not_hide_its_error() {
    with_workers(&[2], |executor| {
        let made = Count::default();
        let source = (0..3).map(|n| {
            made.bump();
            (n > 0).then(|| PanicOnDrop)
        });
        let mut pipeline = TypedPipeline::new(3, source).for_each(|_| -> Result<(), BoxError> {
            eventually(|| made.get() == 3);
            Err("broken".into())
        });
        assert_error(
            executor.run_pipeline(&mut pipeline),
            ErrorKind::Failed,
            &["broken"],
        );
        assert_all_workers_work(executor);
    });
}

#[test]
fn cancelling_at_any_place_ends_the_run_and_leaves_the_pipeline_usable() {
    with_any_workers(|executor| {
        for_seeds(executor, 20, |rng| {
            let (cancel, drops) = (CancelToken::new(), Drops::default());
            let (last, slow) = ((rng.u64(0..30), rng.usize(0..3)), rng.u64(0..30));
            let visit = |n, stage| {
                if (n, stage) == last {
                    cancel.cancel();
                }
                if n == slow {
                    dawdle(n);
                }
                n
            };
            let seen = Mutex::new(Vec::new());
            let mut pipeline = TypedPipeline::new(
                rng.usize(1..6),
                (0..60).map(|n| (visit(n, 0), drops.token())),
            )
            .parallel(|(n, token)| (visit(n, 1), token))
            .for_each(|(n, _)| seen.lock().unwrap().push(visit(n, 2)));
            let mut graph = Graph::new();
            graph.pipeline(&mut pipeline);
            let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&cancel));
            assert_error(result, ErrorKind::Cancelled, &[]);
            drop(graph);
            assert_eq!(drops.alive(), 0);

            let (finished, admitted) = (seen.lock().unwrap().len() as u64, pipeline.tokens());
            executor.run_pipeline(&mut pipeline).unwrap();
            assert_eq!(
                *seen.lock().unwrap(),
                Vec::from_iter((0..finished).chain(admitted..60))
            );
        });
    });
}

#[test]
fn a_deadline_stops_a_pipeline_that_a_task_runs_directly() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.try_task(|| Ok(executor.run_pipeline(endless(4).parallel(|_| ()).serial(|_| ()))?));
        let options = RunOptions::new().deadline(Instant::now() + Duration::from_millis(5));
        let error = assert_error(
            executor.run_with(&mut graph, options),
            ErrorKind::TimedOut,
            &[],
        );
        assert_eq!(error.failures().count(), 0);
    });
}
