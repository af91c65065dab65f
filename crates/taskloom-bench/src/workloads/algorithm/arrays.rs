//! The input and output of a loop.
//!
//! The output starts a sample at zero. The checksum is the output's, plus the result of each
//! repeat. Every runtime has arrays of its own, as a peer must, so none warms the cache for another.

use std::hint::black_box;
use std::mem;

use anyhow::Result;

use super::item;
use crate::graphs::checksum;
use crate::harness::{Goal, Sample};

/// The lengths of the arrays.
#[derive(Clone, Copy)]
pub(super) struct Arrays {
    pub(super) input: usize,
    pub(super) output: usize,
}

impl Arrays {
    pub(super) fn allocate(self) -> (Vec<u64>, Vec<u64>) {
        ((0..self.input).map(item).collect(), vec![0; self.output])
    }

    /// A sampler that repeats `work`.
    pub(super) fn sampler(
        self,
        mut work: impl FnMut(&[u64], &mut [u64]) -> Result<u64>,
    ) -> impl FnMut(u64) -> Result<Sample> {
        let (input, mut output) = self.allocate();
        move |repeats| {
            let mut sample =
                Sample::sum(repeats, || work(black_box(&input), black_box(&mut output)))?;
            sample.checksum = sample.checksum.wrapping_add(take_checksum(&mut output));
            Ok(sample)
        }
    }

    /// A sampler that repeats `work`, which has no result but its output.
    pub(super) fn writer(
        self,
        mut work: impl FnMut(&[u64], &mut [u64]) -> Result<()>,
    ) -> impl FnMut(u64) -> Result<Sample> {
        self.sampler(move |input, output| work(input, output).map(|()| 0))
    }
}

/// Every repeat overwrites the output with `expected`. The unit is an item.
pub(super) fn overwriting(expected: impl ExactSizeIterator<Item = u64>) -> Goal {
    let (units, checksum) = (expected.len() as u64, checksum(expected));
    Goal::new(units, move |_| checksum)
}

/// Zeroes the output for the next sample.
pub(super) fn take_checksum(output: &mut [u64]) -> u64 {
    checksum(output.iter_mut().map(mem::take))
}
