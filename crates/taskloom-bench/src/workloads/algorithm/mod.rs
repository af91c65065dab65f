//! Parallel loops, searches, scans and sorts, each called from outside the workers.
//!
//! Peers get `setup KIND items=N`; `peers/algorithms.hpp` has the same data and kernels in C++.

mod arrays;
mod bandwidth;
mod loops;
mod rows;
mod sort;

use crate::graphs::stir;
use crate::harness::{Bench, Setup, Workload};

const PER_ITEM: &str = "ns per item of 2^24 u64";
const PER_SORTED_ITEM: &str = "ns per item of 2^21 u64";

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "algorithm/for_each",
        unit: PER_ITEM,
        run: loops::for_each,
    },
    Workload {
        name: "algorithm/reduce",
        unit: PER_ITEM,
        run: loops::reduce,
    },
    Workload {
        name: "algorithm/transform",
        unit: PER_ITEM,
        run: loops::transform,
    },
    Workload {
        name: "algorithm/find",
        unit: "ns per item before the match, three quarters into 2^24 u64",
        run: loops::find,
    },
    Workload {
        name: "algorithm/scan",
        unit: PER_ITEM,
        run: loops::scan,
    },
    Workload {
        name: "algorithm/small",
        unit: "ns per call on 1000 u64",
        run: loops::small,
    },
    Workload {
        name: "algorithm/mandelbrot",
        unit: "ns per pixel of 384 by 384",
        run: rows::mandelbrot,
    },
    Workload {
        name: "algorithm/matmul",
        unit: "ns per element of a product of 384 by 384 f64",
        run: rows::matmul,
    },
    Workload {
        name: "algorithm/sort-random",
        unit: PER_SORTED_ITEM,
        run: sort::random,
    },
    Workload {
        name: "algorithm/sort-sorted",
        unit: PER_SORTED_ITEM,
        run: sort::sorted,
    },
    Workload {
        name: "algorithm/sort-few",
        unit: "ns per item of 2^21 u64 with 16 values",
        run: sort::few,
    },
    Workload {
        name: "algorithm/sort-strings",
        unit: "ns per string of 2^17, each of about 20 digits",
        run: sort::strings,
    },
];

/// A number that looks random, and differs from that of every other index.
fn item(index: usize) -> u64 {
    stir(index as u64 + 1, 3)
}

fn setup(kind: &str, bench: &Bench, items: usize) -> Setup<'static> {
    Setup::new(kind, bench.workers()).with("items", items as u64)
}
