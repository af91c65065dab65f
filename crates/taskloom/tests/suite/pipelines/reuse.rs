//! Running a pipeline again, changing it between runs, and using it in graphs.

use std::sync::Mutex;

use taskloom::{CancelToken, ErrorKind, Graph, Pipeline, RunOptions, Token, TypedPipeline};

use super::{below, endless};
use crate::support::{
    Count, Log, Named, assert_error, executor, holds_for, with_any_workers, with_workers,
};

/// A pipeline that admits three tokens a run, and logs their numbers.
fn three_a_run(log: &Log) -> Pipeline<'static> {
    let (mut more, log) = (holds_for(3), log.clone());
    let mut pipeline = Pipeline::new(2, move |token| {
        if !more() {
            token.stop();
        }
    });
    pipeline.serial(move |token| log.write(&token.number().to_string()));
    pipeline
}

#[test]
fn numbers_go_on_across_runs_until_a_reset() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut pipeline = three_a_run(&log);
        executor.run_pipeline(&mut pipeline).unwrap();
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(pipeline.tokens(), 6);
        assert_eq!(pipeline.reset().tokens(), 0);
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(log.take(), "0 1 2 3 4 5 0 1 2");
    });
}

#[test]
fn stages_and_lines_are_replaced_between_runs() {
    with_any_workers(|executor| {
        let calls = Mutex::new(Vec::new());
        let record = |token: &Token| {
            let call = (token.number(), token.stage(), token.line());
            calls.lock().unwrap().push(call);
        };
        let mut pipeline = endless(1);
        for (run, (lines, stages)) in (0..).zip([(3, 4), (1, 2), (16, 1), (2, 9), (7, 3)]) {
            let numbers = 10 * run..10 * run + 10;
            pipeline.replace_stages(below(numbers.end)).set_lines(lines);
            for stage in 1..stages {
                match stage % 2 {
                    0 => pipeline.serial(record),
                    _ => pipeline.parallel(record),
                };
            }
            assert_eq!((pipeline.lines(), pipeline.stages()), (lines, stages));
            executor.run_pipeline(&mut pipeline).unwrap();

            let mut calls = std::mem::take(&mut *calls.lock().unwrap());
            calls.sort_unstable();
            let calls_of = |n| (1..stages).map(move |stage| (n, stage, n as usize % lines));
            assert_eq!(calls, Vec::from_iter(numbers.flat_map(calls_of)));
        }
    });
}

#[test]
fn a_pipeline_in_a_loop_runs_between_its_neighbours_in_each_round() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut pipeline = three_a_run(&log);
        let (mut graph, mut again) = (Graph::new(), holds_for(2));
        let round = |body: &mut Graph<'_>| body.logging(&log, ["before", "after"]);
        let borrowed = &mut pipeline;
        graph.repeat_while(
            (),
            move |()| again(),
            |body| {
                let ([before, after], task) = (round(body), body.pipeline(borrowed));
                body.precede(before, task);
                body.precede(task, after);
            },
        );
        executor.run(&mut graph).unwrap();
        drop(graph);
        assert_eq!(log.take(), "before 0 1 2 after before 3 4 5 after");
        assert_eq!(pipeline.tokens(), 6);
    });
}

#[test]
fn a_module_can_own_a_pipeline() {
    with_any_workers(|executor| {
        let log = Log::default();
        let (mut inner, mut outer) = (Graph::new(), Graph::new());
        inner.pipeline(three_a_run(&log));
        outer.module(inner);
        executor.run_n(&mut outer, 2).unwrap();
        assert_eq!(log.take(), "0 1 2 3 4 5");
    });
}

#[test]
fn a_subflow_feeds_a_pipeline_from_slots() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let (input, output) = (graph.slot(Vec::<u32>::new()), graph.slot(Vec::<u32>::new()));
        graph.task_with(input.write(), |input| input.push(input.len() as u32 + 1));
        graph.subflow_with((input.read(), output.write()), |inner, (input, output)| {
            let squares = TypedPipeline::new(2, input).parallel(|n| n * n);
            inner.pipeline(squares.for_each(|square| output.push(square)));
        });
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(graph[output], [1, 1, 4, 1, 4, 9]);
    });
}

#[test]
fn an_endless_pipeline_starves_neither_a_sibling_nor_work_from_outside() {
    with_workers(&[1, 2], |executor| {
        let (token, started) = (CancelToken::new(), Count::default());
        let mut graph = Graph::new();
        for _ in 0..3 {
            let (started, token, executor) = (&started, &token, &executor);
            let mut pipeline = endless(2);
            pipeline.serial(move |first| {
                if first.number() == 0 && started.bump() == 3 {
                    let (token, executor) = (token.clone(), (*executor).clone());
                    let outside = move || executor.spawn_detached(move || token.cancel());
                    std::thread::spawn(outside).join().unwrap();
                }
            });
            graph.pipeline(pipeline);
        }
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_error(result, ErrorKind::Cancelled, &[]);
    });
}

#[test]
fn a_pipeline_beyond_its_limits_is_refused_and_can_be_mended() {
    let executor = executor(2);
    for (lines, stages, message) in [
        (0, 1, "lines, not 0"),
        ((1 << 20) + 1, 1, "lines, not 1048577"),
        (usize::MAX, 1, "lines"),
        (1, 4097, "stages, not 4097"),
        (1 << 20, 65, "1048576 lines times 65 stages"),
    ] {
        let mut pipeline = Pipeline::new(lines, below(5));
        for _ in 1..stages {
            pipeline.serial(|_| ());
        }
        assert_error(
            executor.run_pipeline(&mut pipeline),
            ErrorKind::InvalidInput,
            &[message],
        );
        assert_eq!(pipeline.tokens(), 0);
        executor
            .run_pipeline(pipeline.replace_stages(below(5)).set_lines(2))
            .unwrap();
        assert_eq!(pipeline.tokens(), 5);
    }
}
