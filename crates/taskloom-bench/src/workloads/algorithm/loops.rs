//! Loops over cheap items, which memory bounds unless they are small.
//!
//! The kinds are `for_each` (add one), `reduce` (sum), `transform` (`3x + 1`), `scan` (inclusive
//! sums) and `find position=P` (the index of item `P`). Arithmetic wraps.

use std::hint::black_box;

use anyhow::{Context, Result};
use rayon::ThreadPool;
use rayon::prelude::*;
use taskloom::{Executor, Scan};

use super::arrays;
use super::bandwidth::Traffic;
use super::{item, setup};
use crate::harness::{self, Bench, Goal, Measurement, Race};

const ITEMS: usize = 1 << 24;
/// What rayon is given at a time where it would otherwise pay for each item.
const BLOCK: usize = 1 << 14;

fn runtimes(bench: &Bench) -> Result<(Executor, ThreadPool)> {
    let workers = bench.workers();
    Ok((harness::executor(workers)?, harness::rayon_pool(workers)?))
}

pub(super) fn increment(x: &mut u64) {
    *x = x.wrapping_add(1);
}

pub(super) fn increment_goal(items: usize, units: usize) -> Goal {
    // The checksum's weights are the first odd numbers, which add up to a square.
    Goal::each(units as u64, (items as u64).pow(2))
}

pub(super) fn sum(items: &[u64]) -> u64 {
    items.iter().copied().fold(0, u64::wrapping_add)
}

pub(super) fn sum_goal(items: usize) -> Goal {
    Goal::each(
        items as u64,
        (0..items).map(item).fold(0, u64::wrapping_add),
    )
}

pub(super) fn for_each(bench: &Bench) -> Result<Vec<Measurement>> {
    let race = increment_race(bench, ITEMS, ITEMS)?;
    Traffic::Update.run(race, bench.workers(), ITEMS)
}

pub(super) fn small(bench: &Bench) -> Result<Vec<Measurement>> {
    increment_race(bench, 1000, 1)?.run()
}

fn increment_race(bench: &Bench, items: usize, units: usize) -> Result<Race<'_>> {
    let (executor, pool) = runtimes(bench)?;
    let arrays = Traffic::Update.arrays(items);

    let mut race = Race::new(bench, increment_goal(items, units));
    race.enter(
        "taskloom",
        arrays.writer(move |_, output| Ok(executor.parallel().for_each(output, increment)?)),
    );
    race.enter_peers(&setup("for_each", bench, items))?;
    race.enter(
        "rayon",
        arrays.writer(move |_, output| {
            pool.install(|| {
                output
                    .par_iter_mut()
                    .with_min_len(BLOCK)
                    .for_each(increment)
            });
            Ok(())
        }),
    );
    race.enter(
        "serial",
        arrays.writer(|_, output| {
            output.iter_mut().for_each(increment);
            Ok(())
        }),
    );
    Ok(race)
}

pub(super) fn reduce(bench: &Bench) -> Result<Vec<Measurement>> {
    let (executor, pool) = runtimes(bench)?;
    let arrays = Traffic::Read.arrays(ITEMS);

    let mut race = Race::new(bench, sum_goal(ITEMS));
    race.enter(
        "taskloom",
        arrays.sampler(|input, _| Ok(executor.parallel().reduce(input, 0, u64::wrapping_add)?)),
    );
    race.enter_peers(&setup("reduce", bench, ITEMS))?;
    race.enter(
        "rayon",
        arrays.sampler(|input, _| {
            Ok(pool.install(|| input.par_iter().copied().reduce(|| 0, u64::wrapping_add)))
        }),
    );
    race.enter("serial", arrays.sampler(|input, _| Ok(sum(input))));
    Traffic::Read.run(race, bench.workers(), ITEMS)
}

pub(super) fn transform(bench: &Bench) -> Result<Vec<Measurement>> {
    let (executor, pool) = runtimes(bench)?;
    let arrays = Traffic::Copy.arrays(ITEMS);
    let map = |x: u64| x.wrapping_mul(3).wrapping_add(1);
    let store = |(to, &from): (&mut u64, &u64)| *to = map(from);

    let mut race = Race::new(bench, arrays::overwriting((0..ITEMS).map(item).map(map)));
    race.enter(
        "taskloom",
        arrays.writer(|input, output| {
            Ok(executor.parallel().map_into(input, output, |&x| map(x))?)
        }),
    );
    race.enter_peers(&setup("transform", bench, ITEMS))?;
    race.enter(
        "rayon",
        arrays.writer(|input, output| {
            pool.install(|| output.par_iter_mut().zip(input).for_each(store));
            Ok(())
        }),
    );
    race.enter(
        "serial",
        arrays.writer(|input, output| {
            output.iter_mut().zip(input).for_each(store);
            Ok(())
        }),
    );
    Traffic::Copy.run(race, bench.workers(), ITEMS)
}

pub(super) fn find(bench: &Bench) -> Result<Vec<Measurement>> {
    /// Off the boundary of any block or share.
    const POSITION: usize = ITEMS / 4 * 3 + 1234;
    let (executor, pool) = runtimes(bench)?;
    let arrays = Traffic::Read.arrays(ITEMS);
    let needle = black_box(item(POSITION));
    let matches = move |x: &u64| *x == needle;
    let found = |index: Option<usize>| Ok(index.context("the item was not found")? as u64);

    let mut race = Race::new(bench, Goal::each(POSITION as u64, POSITION as u64));
    race.enter(
        "taskloom",
        arrays.sampler(|input, _| found(executor.parallel().position(input, matches)?)),
    );
    race.enter_peers(&setup("find", bench, ITEMS).with("position", POSITION as u64))?;
    race.enter(
        "rayon",
        arrays.sampler(|input, _| {
            let search = |(block, items): (usize, &[u64])| {
                Some(block * BLOCK + items.iter().position(matches)?)
            };
            // A megabyte or so for each worker at a time, so that none starts far beyond the match.
            let blocks = input
                .par_chunks(BLOCK)
                .enumerate()
                .by_uniform_blocks(16 * bench.workers());
            found(pool.install(|| blocks.find_map_first(search)))
        }),
    );
    race.enter(
        "serial",
        arrays.sampler(|input, _| found(input.iter().position(matches))),
    );
    Traffic::Read.run(race, bench.workers(), POSITION)
}

pub(super) fn scan(bench: &Bench) -> Result<Vec<Measurement>> {
    let (executor, pool) = runtimes(bench)?;
    let arrays = Traffic::Copy.arrays(ITEMS);
    let goal = arrays::overwriting((0..ITEMS).map(item).map(running_sum(0)));

    let mut race = Race::new(bench, goal);
    race.enter(
        "taskloom",
        arrays.writer(|input, output| {
            let (parallel, add) = (executor.parallel(), |a: &u64, b: &u64| a.wrapping_add(*b));
            Ok(parallel.map_scan(Scan::Inclusive, input, output, u64::clone, add)?)
        }),
    );
    race.enter_peers(&setup("scan", bench, ITEMS))?;
    race.enter(
        "rayon",
        arrays.writer(|input, output| {
            pool.install(|| scan_on_rayon(input, output));
            Ok(())
        }),
    );
    race.enter(
        "serial",
        arrays.writer(|input, output| {
            scan_from(0, input, output);
            Ok(())
        }),
    );
    Traffic::Copy.run(race, bench.workers(), ITEMS)
}

fn running_sum(mut sum: u64) -> impl FnMut(u64) -> u64 {
    move |x| {
        sum = sum.wrapping_add(x);
        sum
    }
}

fn scan_from(start: u64, input: &[u64], output: &mut [u64]) {
    let mut add = running_sum(start);
    output
        .iter_mut()
        .zip(input)
        .for_each(|(to, &from)| *to = add(from));
}

/// Rayon has no scan, so this sums the blocks and then scans each from its start.
fn scan_on_rayon(input: &[u64], output: &mut [u64]) {
    let sums: Vec<_> = input.par_chunks(BLOCK).map(sum).collect();
    let starts: Vec<_> = [0].into_iter().chain(sums).map(running_sum(0)).collect();
    (
        starts,
        input.par_chunks(BLOCK),
        output.par_chunks_mut(BLOCK),
    )
        .into_par_iter()
        .for_each(|(start, input, output)| scan_from(start, input, output));
}
