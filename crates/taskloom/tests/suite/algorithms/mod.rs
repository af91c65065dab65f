//! The parallel algorithms, mostly against their sequential results.

mod case;
mod division;
mod each;
mod folds;
mod limits;
mod nesting;
mod sorting;
mod stopping;

use taskloom::Partitioner;

/// Each partitioner with its default chunk size and with another.
const PARTITIONERS: [Partitioner; 9] = [
    Partitioner::Adaptive,
    Partitioner::Static(0),
    Partitioner::Static(7),
    Partitioner::Dynamic(0),
    Partitioner::Dynamic(7),
    Partitioner::Guided(0),
    Partitioner::Guided(7),
    Partitioner::Random(0),
    Partitioner::Random(7),
];

/// A length beyond that of the loops which start on one thread.
const LONG: usize = 70_001;
