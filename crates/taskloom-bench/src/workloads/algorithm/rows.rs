//! Loops over the rows of a square, which arithmetic bounds.
//!
//! The kinds are `mandelbrot`, whose first rows cost far more than its last, and `matmul`, which
//! squares a matrix of small whole numbers. Each item of the output is a count or a product.

use std::array;

use anyhow::Result;
use rayon::prelude::*;

use super::arrays::{self, Arrays};
use super::{item, setup};
use crate::harness::{self, Bench, Measurement, Race};

const SIDE: usize = 384;

pub(super) fn mandelbrot(bench: &Bench) -> Result<Vec<Measurement>> {
    measure(bench, "mandelbrot", mandelbrot_row)
}

pub(super) fn matmul(bench: &Bench) -> Result<Vec<Measurement>> {
    let matrix: Vec<[f64; SIDE]> = (0..SIDE)
        .map(|row| array::from_fn(|column| (item(row * SIDE + column) >> 56) as f64))
        .collect();
    measure(bench, "matmul", |row, products| {
        square_row(&matrix, row, products)
    })
}

fn measure(
    bench: &Bench,
    kind: &str,
    fill_row: impl Fn(usize, &mut [u64]) + Sync,
) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let pool = harness::rayon_pool(bench.workers())?;
    let arrays = Arrays {
        input: 0,
        output: SIDE * SIDE,
    };
    let fill = |(row, items): (usize, &mut [u64])| fill_row(row, items);
    let serial = |output: &mut [u64]| output.chunks_mut(SIDE).enumerate().for_each(fill);
    let (_, mut expected) = arrays.allocate();
    serial(&mut expected);

    let mut race = Race::new(bench, arrays::overwriting(expected.into_iter()));
    race.enter(
        "taskloom",
        arrays.writer(|_, output| {
            Ok(executor
                .parallel()
                .for_each_chunk(output, SIDE, &fill_row)?)
        }),
    );
    race.enter_peers(&setup(kind, bench, SIDE * SIDE))?;
    race.enter(
        "rayon",
        arrays.writer(|_, output| {
            let rows = output.par_chunks_mut(SIDE).enumerate().with_max_len(1);
            pool.install(|| rows.for_each(fill));
            Ok(())
        }),
    );
    race.enter(
        "serial",
        arrays.writer(|_, output| {
            serial(output);
            Ok(())
        }),
    );
    race.run()
}

/// Not inlined, so that every Rust runtime calls the same machine code.
#[inline(never)]
fn mandelbrot_row(row: usize, counts: &mut [u64]) {
    for (column, count) in counts.iter_mut().enumerate() {
        let re = column as f64 * (2.5 / SIDE as f64) - 2.0;
        let im = row as f64 * (1.25 / SIDE as f64);
        let (mut x, mut y, mut steps) = (0.0, 0.0, 0);
        while steps < 256 && x * x + y * y <= 4.0 {
            (x, y) = (x * x - y * y + re, 2.0 * x * y + im);
            steps += 1;
        }
        *count = steps;
    }
}

/// Takes eight rows at a time. With fewer, one compiler merges iterations by itself and another not.
#[inline(never)]
fn square_row(matrix: &[[f64; SIDE]], row: usize, products: &mut [u64]) {
    let mut sums = [0.0; SIDE];
    let (factors, rows) = (matrix[row].as_chunks::<8>().0, matrix.as_chunks::<8>().0);
    for (a, b) in factors.iter().zip(rows) {
        for (j, sum) in sums.iter_mut().enumerate() {
            let pair = |k: usize| a[k] * b[k][j] + a[k + 1] * b[k + 1][j];
            *sum += (pair(0) + pair(2)) + (pair(4) + pair(6));
        }
    }
    for (product, sum) in products.iter_mut().zip(sums) {
        *product = sum as u64;
    }
}
