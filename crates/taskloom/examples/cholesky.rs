//! Tiled Cholesky factorisation. Each tile is a slot, so the serial loop nest is the task graph.
//!
//! Usage: `cholesky [TILES_A_SIDE]`

use taskloom::{BoxError, ErrorKind, Executor, Graph, Slot};

const B: usize = 16;
type Tile = [[f64; B]; B];

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Replaces `a` with the lower triangular L for which L Lᵀ = A.
fn potrf(a: &mut Tile) -> Result<(), BoxError> {
    for j in 0..B {
        let pivot = a[j][j] - dot(&a[j][..j], &a[j][..j]);
        if pivot <= 0.0 {
            return Err("the matrix is not positive definite".into());
        }
        a[j][j] = pivot.sqrt();
        a[j][j + 1..].fill(0.0);
        for i in j + 1..B {
            a[i][j] = (a[i][j] - dot(&a[i][..j], &a[j][..j])) / a[j][j];
        }
    }
    Ok(())
}

/// A ← A L⁻ᵀ
fn trsm(l: &Tile, a: &mut Tile) {
    for row in a {
        for j in 0..B {
            row[j] = (row[j] - dot(&row[..j], &l[j][..j])) / l[j][j];
        }
    }
}

/// C ← C − A Bᵀ
fn gemm(a: &Tile, b: &Tile, c: &mut Tile) {
    for (c, a) in c.iter_mut().zip(a) {
        for (c, b) in c.iter_mut().zip(b) {
            *c -= dot(a, b);
        }
    }
}

/// Adds the tasks that factorise the lower triangle `tiles` in place.
fn factorise(graph: &mut Graph, tiles: &[Vec<Slot<Tile>>]) {
    for k in 0..tiles.len() {
        let task = graph.try_task_with(tiles[k][k].write(), potrf);
        graph.edit(task).name(format!("potrf {k}"));
        for i in k + 1..tiles.len() {
            graph.task_with((tiles[k][k].read(), tiles[i][k].write()), |(l, a)| {
                trsm(l, a)
            });
            for j in k + 1..=i {
                graph.task_with(
                    (tiles[i][k].read(), tiles[j][k].read(), tiles[i][j].write()),
                    |(a, b, c)| gemm(a, b, c),
                );
            }
        }
    }
}

fn main() -> Result<(), BoxError> {
    let count: usize = std::env::args()
        .nth(1)
        .map_or(Ok(6), |count| count.parse())?;
    if count == 0 {
        return Err("there must be at least one tile".into());
    }
    let n = count * B;
    // Symmetric and diagonally dominant, and so positive definite.
    let entry = |i: usize, j: usize| {
        if i == j {
            n as f64
        } else {
            1.0 / (1 + i.abs_diff(j)) as f64
        }
    };
    let tile = |i, j| -> Tile {
        std::array::from_fn(|r| std::array::from_fn(|c| entry(i * B + r, j * B + c)))
    };

    let executor = Executor::new();
    let mut graph = Graph::new();
    let tiles: Vec<Vec<_>> = (0..count)
        .map(|i| (0..=i).map(|j| graph.slot(tile(i, j))).collect())
        .collect();
    factorise(&mut graph, &tiles);
    executor.run(&mut graph)?;

    // A graph is not `Sync`, so the parallel check borrows the tiles instead.
    let factor: Vec<Vec<&Tile>> = tiles
        .iter()
        .map(|row| row.iter().map(|&tile| &graph[tile]).collect())
        .collect();
    let l = |i: usize, j: usize| factor[i / B][j / B][i % B][j % B];
    let residual = |i, j| ((0..=j).map(|k| l(i, k) * l(j, k)).sum::<f64>() - entry(i, j)).abs();
    let row_residual = |i| (0..=i).map(|j| residual(i, j)).sum::<f64>();
    let total = executor
        .parallel()
        .map_reduce(0..n, 0.0, row_residual, |a, b| a + b)?;
    println!(
        "{n} × {n} in {} tasks; the residuals add up to {total:.1e}",
        graph.len()
    );
    assert!(total < 1e-12 * (n * n) as f64);

    // The same graph runs again on new data, and an error names the tile.
    graph[tiles[0][0]][0][0] = -1.0;
    let error = executor.run(&mut graph).unwrap_err();
    println!("{error}");
    assert_eq!(
        (error.kind(), error.task_name()),
        (ErrorKind::Failed, Some("potrf 0"))
    );
    Ok(())
}
