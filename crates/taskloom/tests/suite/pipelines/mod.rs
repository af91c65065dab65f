//! Pipelines: untyped, typed and read as iterators.

mod deferral;
mod failures;
mod order;
mod reuse;
mod streams;
mod typed;

use fastrand::Rng;
use taskloom::{Admission, Executor, Pipeline};

use crate::support::{dawdle, graph_of};

/// A first stage that admits the tokens below `end`.
fn below(end: u64) -> impl FnMut(&mut Admission) + Send {
    move |token| {
        if token.number() >= end {
            token.stop();
        }
    }
}

/// A pipeline that never stops by itself.
fn endless<'env>(lines: usize) -> Pipeline<'env> {
    Pipeline::new(lines, |_| ())
}

/// Makes some calls of a stage slow or nested, so that a sweep is split at them.
#[derive(Clone, Copy, Debug)]
struct Hitches<'a> {
    executor: &'a Executor,
    seed: u64,
    one_in: u64,
}

impl<'a> Hitches<'a> {
    /// A few, or none, in about this many calls.
    fn new(executor: &'a Executor, rng: &mut Rng, calls: u64) -> Self {
        let one_in = rng
            .choice([u64::MAX, calls, calls / 3, calls / 10])
            .unwrap()
            .max(2);
        let seed = rng.u64(..);
        Self {
            executor,
            seed,
            one_in,
        }
    }

    fn visit(self, token: u64, stage: usize) {
        let mut rng = Rng::with_seed(self.seed ^ token << 8 ^ stage as u64);
        if rng.u64(..self.one_in) > 0 {
            return;
        }
        let (executor, seed) = (self.executor, rng.u64(..));
        match rng.u8(0..8) {
            0 => executor
                .parallel()
                .for_each(0..2, |_| dawdle(seed))
                .unwrap(),
            1 => executor.run(&mut graph_of(|| dawdle(seed))).unwrap(),
            2 => executor.spawn(move || dawdle(seed)).wait().unwrap(),
            3 => executor.run_pipeline(Pipeline::new(2, below(3))).unwrap(),
            _ => dawdle(seed),
        }
    }
}

/// Calls `test` with a generator for each of `cases` seeds, which differ between sizes of executor.
fn for_seeds(executor: &Executor, cases: u64, test: impl Fn(&mut Rng)) {
    for case in 0..cases {
        let seed = 1000 * executor.workers() as u64 + case;
        // Shown if the test fails.
        println!("seed {seed}");
        test(&mut Rng::with_seed(seed));
    }
}
