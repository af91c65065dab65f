//! Unstable sorts.
//!
//! The kinds are `sort_random`, `sort_sorted`, `sort_few` and `sort_strings`. Each repeat sorts a
//! fresh copy, made off the clock, and adds the checksum of the items' digests.

use std::time::{Duration, Instant};

use anyhow::Result;
use rayon::prelude::*;

use super::{item, setup};
use crate::graphs::checksum;
use crate::harness::{self, Bench, Goal, Measurement, Race, Sample};

const NUMBERS: usize = 1 << 21;
const STRINGS: usize = 1 << 17;

pub(super) fn random(bench: &Bench) -> Result<Vec<Measurement>> {
    measure(bench, "sort_random", (0..NUMBERS).map(item))
}

pub(super) fn sorted(bench: &Bench) -> Result<Vec<Measurement>> {
    measure(bench, "sort_sorted", 0..NUMBERS as u64)
}

pub(super) fn few(bench: &Bench) -> Result<Vec<Measurement>> {
    measure(bench, "sort_few", (0..NUMBERS).map(|i| item(i) >> 60))
}

pub(super) fn strings(bench: &Bench) -> Result<Vec<Measurement>> {
    measure(
        bench,
        "sort_strings",
        (0..STRINGS).map(|i| item(i).to_string()),
    )
}

trait Key: Ord + Clone + Send + Sync {
    fn digest(&self) -> u64;
}

impl Key for u64 {
    fn digest(&self) -> u64 {
        *self
    }
}

impl Key for String {
    fn digest(&self) -> u64 {
        self.bytes().fold(0, |hash, byte| {
            hash.wrapping_mul(31).wrapping_add(byte.into())
        })
    }
}

fn measure<T: Key>(
    bench: &Bench,
    kind: &str,
    input: impl Iterator<Item = T>,
) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let pool = harness::rayon_pool(bench.workers())?;
    let input: Vec<T> = input.collect();
    let mut expected = input.clone();
    expected.sort();
    let goal = Goal::each(input.len() as u64, checksum(expected.iter().map(T::digest)));

    let mut race = Race::new(bench, goal);
    race.enter(
        "taskloom",
        sampler(&input, |items| {
            Ok(executor.parallel().sort_unstable(items)?)
        }),
    );
    race.enter_peers(&setup(kind, bench, input.len()))?;
    race.enter(
        "rayon",
        sampler(&input, |items| {
            pool.install(|| items.par_sort_unstable());
            Ok(())
        }),
    );
    race.enter(
        "serial",
        sampler(&input, |items| {
            items.sort_unstable();
            Ok(())
        }),
    );
    race.run()
}

fn sampler<T: Key>(
    input: &[T],
    sort: impl Fn(&mut [T]) -> Result<()>,
) -> impl FnMut(u64) -> Result<Sample> {
    move |repeats| {
        let (mut elapsed, mut sum) = (Duration::ZERO, 0u64);
        for _ in 0..repeats {
            let mut items = input.to_vec();
            let start = Instant::now();
            sort(&mut items)?;
            elapsed += start.elapsed();
            sum = sum.wrapping_add(checksum(items.iter().map(T::digest)));
        }
        Ok(Sample {
            elapsed,
            checksum: sum,
        })
    }
}
