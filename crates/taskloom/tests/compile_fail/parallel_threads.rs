//! What algorithms and pipelines move to another thread must be `Send`, and what they share `Sync`.
//! Stages must fit together.
//!
//! Each case has its own function, because the compiler reports a missing bound once in each.

use std::cell::Cell;
use std::rc::Rc;

use taskloom::{Parallel, Pipeline, Scan, TypedPipeline};

fn shared_body(parallel: Parallel<'_>, cell: Cell<u8>) {
    _ = parallel.for_each(0..9u8, |n| cell.set(n)); //~ E0277
}

fn shared_elements(parallel: Parallel<'_>, cells: &[Cell<u8>]) {
    _ = parallel.for_each(cells, |_| ()); //~ E0277
}

fn mutable_elements(parallel: Parallel<'_>, rcs: &mut [Rc<u8>]) {
    _ = parallel.for_each(rcs, |_| ()); //~ E0277
}

fn reduced_value(parallel: Parallel<'_>) {
    _ = parallel.map_reduce(0..9u8, Rc::new(0), Rc::new, |a, _| a); //~ E0277
}

fn scanned_value(parallel: Parallel<'_>, rcs: &mut [Rc<u8>]) {
    _ = parallel.scan(Scan::Inclusive, rcs, |a, _| a.clone()); //~ E0277
}

fn sorted_elements(parallel: Parallel<'_>, rcs: &mut [Rc<u8>]) {
    _ = parallel.sort(rcs); //~ E0277
}

fn wrapper(parallel: Parallel<'_>, cell: Cell<u8>) {
    _ = parallel.wrap_jobs(&|_: &mut dyn FnMut()| cell.set(1)); //~ E0277
}

fn mutable_axes(parallel: Parallel<'_>, row: &mut [u8], column: &mut [u8]) {
    _ = parallel.for_each_box([row, column], |_| ()); //~ E0277
}

fn first_stage(rc: Rc<u8>) {
    Pipeline::new(2, move |_| _ = rc.clone()); //~ E0277
}

fn serial_stage(pipeline: &mut Pipeline<'_>, rc: Rc<u8>) {
    pipeline.serial(move |_| _ = rc.clone()); //~ E0277
}

fn parallel_stage(pipeline: &mut Pipeline<'_>, cell: Cell<u8>) {
    pipeline.parallel(move |_| cell.set(1)); //~ E0277
}

fn source(rc: Rc<u8>) {
    _ = TypedPipeline::new(2, std::iter::repeat_with(move || *rc)); //~ E0277
}

fn value_between_stages(numbers: TypedPipeline<'_, u8>) {
    _ = numbers.serial(Rc::new); //~ E0277
}

fn typed_parallel_stage(numbers: TypedPipeline<'_, u8>, cell: Cell<u8>) {
    _ = numbers.parallel(move |n| cell.set(n)); //~ E0277
}

fn mismatched_stages(numbers: TypedPipeline<'_, u8>) {
    _ = numbers.parallel(|text: String| text.len()); //~ E0631
}

fn stop_in_a_later_stage(pipeline: &mut Pipeline<'_>) {
    pipeline.serial(|token| token.stop()); //~ E0599
}

fn main() {}
