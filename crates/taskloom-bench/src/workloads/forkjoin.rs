//! Recursions that fork at every level, with no serial cut-off.
//!
//! Peers get `setup fib n=N`, `setup skynet leaves=N` or `setup nqueens n=N`; `peers/forkjoin.hpp`
//! has the same recursions in C++. The checksum is the sum of the results.

use std::hint::black_box;
use std::num::NonZero;

use anyhow::Result;
use taskloom::Executor;

use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Setup, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "forkjoin/fib",
        unit: "ns per fork of fib(30)",
        run: |bench| {
            const N: u32 = 30;
            let setup = Setup::new("fib", bench.workers()).with("n", N.into());
            measure(bench, Fib(N), fibonacci(N + 1) - 1, fibonacci(N), &setup)
        },
    },
    Workload {
        name: "forkjoin/skynet",
        unit: "ns per leaf of a tree with ten children a node",
        run: |bench| {
            const LEAVES: u64 = 1_000_000;
            let setup = Setup::new("skynet", bench.workers()).with("leaves", LEAVES);
            let sum = LEAVES * (LEAVES - 1) / 2;
            measure(bench, Skynet::new(LEAVES), LEAVES, sum, &setup)
        },
    },
    Workload {
        name: "forkjoin/nqueens",
        unit: "ns per queen placed on a board of 12 by 12",
        run: |bench| {
            const N: u32 = 12;
            const PLACEMENTS: u64 = 856_188;
            const SOLUTIONS: u64 = 14_200;
            let setup = Setup::new("nqueens", bench.workers()).with("n", N.into());
            measure(bench, Queens::new(N), PLACEMENTS, SOLUTIONS, &setup)
        },
    },
];

fn measure(
    bench: &Bench,
    problem: impl Problem,
    units: u64,
    answer: u64,
    setup: &Setup,
) -> Result<Vec<Measurement>> {
    let workers = bench.workers();
    let (executor, rayon) = (harness::executor(workers)?, harness::rayon_pool(workers)?);
    let chili = chili::ThreadPool::with_config(chili::Config {
        thread_count: NonZero::new(workers),
        ..chili::Config::default()
    });
    let problem = move || black_box(problem);

    let mut race = Race::new(bench, Goal::each(units, answer));
    race.enter("taskloom", |repeats| {
        Sample::sum(repeats, || Ok(problem().solve(&executor)))
    });
    race.enter_peers(setup)?;
    race.enter("rayon", |repeats| {
        Sample::sum(repeats, || Ok(rayon.install(|| problem().solve(Rayon))))
    });
    race.enter("chili", |repeats| {
        // Its heartbeat thread ticks for as long as a scope exists.
        let mut scope = chili.scope();
        Sample::sum(repeats, || Ok(problem().solve(&mut scope)))
    });
    race.enter("serial", |repeats| {
        Sample::sum(repeats, || Ok(problem().solve(Serial)))
    });
    race.run()
}

/// A recursion, written once and compiled for each runtime.
trait Problem: Copy + Send + Sync {
    fn solve(self, fork: impl Fork) -> u64;
}

/// What a runtime's users pass down a recursion.
trait Fork {
    /// Solves both problems and adds the results.
    fn add<P: Problem>(self, a: P, b: P) -> u64;
}

impl Fork for &Executor {
    #[inline]
    fn add<P: Problem>(self, a: P, b: P) -> u64 {
        let (a, b) = self.join(move || a.solve(self), move || b.solve(self));
        a + b
    }
}

impl Fork for &mut chili::Scope<'_> {
    #[inline]
    fn add<P: Problem>(self, a: P, b: P) -> u64 {
        let (a, b) = self.join(move |scope| a.solve(scope), move |scope| b.solve(scope));
        a + b
    }
}

struct Rayon;

impl Fork for Rayon {
    #[inline]
    fn add<P: Problem>(self, a: P, b: P) -> u64 {
        let (a, b) = rayon::join(move || a.solve(Self), move || b.solve(Self));
        a + b
    }
}

struct Serial;

impl Fork for Serial {
    #[inline]
    fn add<P: Problem>(self, a: P, b: P) -> u64 {
        a.solve(Self) + b.solve(Self)
    }
}

/// The `n`th Fibonacci number, without recursion.
pub(super) fn fibonacci(n: u32) -> u64 {
    (0..n).fold((0, 1), |(a, b), _| (b, a + b)).0
}

#[derive(Clone, Copy)]
struct Fib(u32);

impl Problem for Fib {
    fn solve(self, fork: impl Fork) -> u64 {
        match self.0 {
            n @ (0 | 1) => n.into(),
            n => fork.add(Self(n - 1), Self(n - 2)),
        }
    }
}

/// The sum of the leaves' numbers in some sibling trees. Siblings are forked by halving.
#[derive(Clone, Copy)]
struct Skynet {
    first_leaf: u64,
    trees: u32,
    leaves_each: u32,
}

impl Skynet {
    /// `leaves` is a power of ten.
    fn new(leaves: u64) -> Self {
        Self {
            first_leaf: 0,
            trees: 1,
            leaves_each: leaves as u32,
        }
    }
}

impl Problem for Skynet {
    fn solve(self, fork: impl Fork) -> u64 {
        let (trees, leaves_each) = match (self.trees, self.leaves_each) {
            (1, 1) => return self.first_leaf,
            (1, leaves) => (10, leaves / 10),
            siblings => siblings,
        };
        let part = |skipped: u32, trees| Self {
            first_leaf: self.first_leaf + u64::from(skipped * leaves_each),
            trees,
            leaves_each,
        };
        let half = trees / 2;
        fork.add(part(0, half), part(half, trees - half))
    }
}

/// The number of ways to finish a board. Each field has a bit for each square of the next row.
#[derive(Clone, Copy)]
struct Queens {
    free_columns: u32,
    attacked_from_left: u32,
    attacked_from_right: u32,
    /// The safe squares that this problem covers.
    candidates: u32,
}

impl Queens {
    fn new(n: u32) -> Self {
        let row = (1 << n) - 1;
        Self {
            free_columns: row,
            attacked_from_left: 0,
            attacked_from_right: 0,
            candidates: row,
        }
    }

    fn place(self, square: u32) -> Self {
        let free_columns = self.free_columns ^ square;
        let attacked_from_left = (self.attacked_from_left | square) << 1;
        let attacked_from_right = (self.attacked_from_right | square) >> 1;
        Self {
            free_columns,
            attacked_from_left,
            attacked_from_right,
            candidates: free_columns & !(attacked_from_left | attacked_from_right),
        }
    }
}

impl Problem for Queens {
    fn solve(self, fork: impl Fork) -> u64 {
        if self.candidates == 0 {
            return (self.free_columns == 0).into();
        }
        let square = 1 << self.candidates.trailing_zeros();
        match self.candidates ^ square {
            0 => self.place(square).solve(fork),
            candidates => fork.add(self.place(square), Self { candidates, ..self }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recursions_give_the_known_answers() {
        assert_eq!((Fib(20).solve(Serial), fibonacci(20)), (6765, 6765));
        assert_eq!(Skynet::new(1000).solve(Serial), 499_500);
        assert_eq!(Queens::new(8).solve(Serial), 92);
    }
}
