//! What the memory allows: a plain thread for each worker moves the same bytes as a loop does,
//! each in its own share of the arrays, without any scheduling or waiting between repeats.

use std::hint::black_box;
use std::thread;

use anyhow::Result;

use super::arrays::{self, Arrays};
use super::{item, loops};
use crate::harness::{Goal, Measurement, Race, Sample};

/// What a loop does to memory for each item.
#[derive(Clone, Copy)]
pub(super) enum Traffic {
    Read,
    Update,
    Copy,
}

impl Traffic {
    pub(super) fn arrays(self, items: usize) -> Arrays {
        let (input, output) = match self {
            Self::Read => (items, 0),
            Self::Update => (0, items),
            Self::Copy => (items, items),
        };
        Arrays { input, output }
    }

    /// Runs `race` with a `memory` row of `items` items, and adds each row's bandwidth.
    pub(super) fn run(
        self,
        mut race: Race<'_>,
        workers: usize,
        items: usize,
    ) -> Result<Vec<Measurement>> {
        let (input, mut output) = self.arrays(items).allocate();
        race.enter_with_goal("memory", self.goal(items), move |repeats| {
            let mut sample =
                Sample::sum(1, || Ok(self.stream(workers, repeats, &input, &mut output)))?;
            sample.checksum = sample
                .checksum
                .wrapping_add(arrays::take_checksum(&mut output));
            Ok(sample)
        });
        let bytes_per_item = match self {
            Self::Read => 8.0,
            Self::Update | Self::Copy => 16.0,
        };
        let mut measurements = race.run()?;
        for row in &mut measurements {
            row.figures = vec![("gigabytes_per_second", bytes_per_item / row.median())];
        }
        Ok(measurements)
    }

    fn goal(self, items: usize) -> Goal {
        match self {
            Self::Read => loops::sum_goal(items),
            Self::Update => loops::increment_goal(items, items),
            Self::Copy => arrays::overwriting((0..items).map(item)),
        }
    }

    fn stream(self, workers: usize, repeats: u64, input: &[u64], output: &mut [u64]) -> u64 {
        let share = input.len().max(output.len()).div_ceil(workers);
        let (mut inputs, mut outputs) = (input.chunks(share), output.chunks_mut(share));
        thread::scope(|scope| {
            let threads: Vec<_> = (0..workers)
                .map(|_| {
                    let input = inputs.next().unwrap_or_default();
                    let output = outputs.next().unwrap_or_default();
                    let passes =
                        (0..repeats).map(move |_| self.pass(black_box(input), black_box(output)));
                    scope.spawn(|| passes.fold(0, u64::wrapping_add))
                })
                .collect();
            let sums = threads
                .into_iter()
                .map(|thread| thread.join().expect("a pass cannot panic"));
            sums.fold(0, u64::wrapping_add)
        })
    }

    fn pass(self, input: &[u64], output: &mut [u64]) -> u64 {
        match self {
            Self::Read => return loops::sum(input),
            Self::Update => output.iter_mut().for_each(loops::increment),
            Self::Copy => output.copy_from_slice(input),
        }
        0
    }
}
