//! Algorithms and pipelines neither alias what they change nor outlive what they borrow.

use std::sync::Mutex;

use taskloom::{Executor, Graph, Parallel, Pipeline, TypedPipeline};

fn body_changes_a_local(parallel: Parallel<'_>, mut sum: u8) {
    _ = parallel.for_each(0..9u8, |n| sum += n); //~ E0594
}

fn output_is_the_input(parallel: Parallel<'_>, mut xs: Vec<u8>) {
    _ = parallel.map_into(&xs, &mut xs, |x| *x); //~ E0502
}

fn one_slice_twice(parallel: Parallel<'_>, mut xs: Vec<u8>) {
    _ = parallel.for_each((&mut xs, &mut xs), |_| ()); //~ E0499
}

fn element_outlives_its_slice(parallel: Parallel<'_>) {
    let kept = Mutex::new(Vec::new());
    {
        let mut xs = [1, 2];
        _ = parallel.for_each(&mut xs, |x| kept.lock().unwrap().push(x)); //~ E0597
    }
    drop(kept);
}

fn algorithms_outlive_their_task<'env>(
    graph: &mut Graph<'env>,
    kept: &'env mut Vec<Parallel<'env>>,
) {
    graph.parallel_task((), |parallel, ()| Ok(kept.push(parallel))); //~ E0521
}

fn parallel_stage_changes_a_local<'env>(pipeline: &mut Pipeline<'env>, mut calls: u8) {
    pipeline.parallel(move |_| calls += 1); //~ E0594
}

fn stage_outlives_its_borrow(executor: &Executor) {
    let mut pipeline = Pipeline::new(2, |token| token.stop());
    {
        let local = String::new();
        let text = &local; //~ E0597
        pipeline.serial(move |_| _ = text.len());
    }
    _ = executor.run_pipeline(&mut pipeline);
}

fn shorter_stage_through_a_longer_pipeline<'short>(pipeline: &'short mut Pipeline<'static>) {
    let _: &'short mut Pipeline<'short> = pipeline; //~ lifetime may not live long enough
}

fn pipeline_changes_while_a_graph_has_it(executor: &Executor, mut pipeline: Pipeline<'_>) {
    let mut graph = Graph::new();
    graph.pipeline(&mut pipeline);
    pipeline.set_lines(9); //~ E0499
    _ = executor.run(&mut graph);
}

fn stream_borrows_a_local(executor: &Executor) {
    let local = [1, 2];
    let source = local.iter(); //~ E0597
    std::mem::forget(executor.stream(TypedPipeline::new(2, source.copied())));
}

fn main() {}
