//! A made-up renderer to try the profiler on. Its tasks sleep, so it behaves alike on any machine.
//!
//! ```text
//! TASKLOOM_PROFILE=render.tlp cargo run -p taskloom-profile --example render
//! taskloom profile view render.tlp
//! ```

use std::thread::sleep;
use std::time::{Duration, Instant};

use taskloom::{Error, Executor, Graph, Task};

fn step<'env>(graph: &mut Graph<'env>, name: impl Into<String>, microseconds: u64) -> Task {
    let task = graph.task(move || sleep(Duration::from_micros(microseconds)));
    graph.edit(task).name(name).task()
}

fn main() -> Result<(), Error> {
    let executor = Executor::builder().workers(4).build()?;
    let mut graph = Graph::new();

    let load = step(&mut graph, "load scene", 7000);
    let meshes =
        [5200, 9400, 3100, 4300, 2500, 6100].map(|time| step(&mut graph, "build mesh", time));
    let textures =
        [0, 1, 2, 3].map(|it| step(&mut graph, format!("decode texture {it}"), 3000 + 900 * it));
    graph.precede(load, meshes.into_iter().chain(textures));

    let tree = graph.task(|| {
        sleep(Duration::from_millis(2));
        executor.scope(|scope| {
            for part in 0..5 {
                scope.spawn(move |_| sleep(Duration::from_micros(1500 + 700 * part)));
            }
        });
    });
    graph.succeed(tree, meshes);

    let trace = graph.subflow(|tiles| {
        for tile in 0..40 {
            step(tiles, format!("trace tile {tile}"), 900 + tile * 613 % 2600);
        }
    });
    graph.succeed(trace, textures.into_iter().chain([tree]));

    let denoise = graph.task(|| {
        let start = Instant::now();
        sleep(Duration::from_millis(8));
        executor.record_span("GPU 0", "denoise kernel", start, Instant::now());
    });
    let compress = graph.subflow(|rows| (0..600).for_each(|_| _ = step(rows, "compress row", 10)));
    let write = step(&mut graph, "write image", 4500);
    graph.linearize([trace, denoise, compress, write]);
    for (task, name) in [
        (tree, "build tree"),
        (trace, "trace"),
        (denoise, "denoise"),
        (compress, "compress"),
    ] {
        graph.edit(task).name(name);
    }
    executor.run(&mut graph)
}
