//! k-means: a condition task repeats a device graph until no point changes its cluster.
//!
//! The points stay on the device. Each round sends back only the centres and one count.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use taskloom::{BoxError, Executor, Graph};
use taskloom_device::{Buffer, Code, Device, DeviceGraph, GraphExt, Host};

type Point = [f32; 2];

const BLOBS: [Point; 4] = [[0.0, 0.0], [10.0, 1.0], [2.0, 9.0], [12.0, 12.0]];
const POINTS: usize = 100_000;
const MAX_ROUNDS: u32 = 100;

fn main() -> Result<(), BoxError> {
    let (centres, rounds) = cluster(Device::preferred()?, &scatter())?;
    println!("{rounds} rounds");
    for [x, y] in centres {
        println!("({x:5.2}, {y:5.2})");
    }
    Ok(())
}

/// Points in squares about the blobs, the first blob's first.
fn scatter() -> Vec<Point> {
    let mut rng = fastrand::Rng::with_seed(1);
    let point =
        |index: usize| BLOBS[index * BLOBS.len() / POINTS].map(|it| it + 6.0 * rng.f32() - 3.0);
    (0..POINTS).map(point).collect()
}

fn cluster(device: Device, points: &[Point]) -> Result<(Vec<Point>, u32), BoxError> {
    let on_device = device.named_buffer("points", points.len());
    on_device.upload(points)?;
    let Round {
        graph: round,
        centres,
        moved,
    } = Round::new(&on_device, BLOBS.len());

    let is_done = AtomicBool::new(false);
    let mut graph = Graph::new();
    let (gpu, rounds) = (graph.slot(round), graph.slot(0));
    graph.task_with(gpu.write(), |gpu| {
        gpu[centres] = vec![[4.0, 4.0], [5.0, 4.0], [4.0, 5.0], [5.0, 5.0]];
    });
    let step = graph.device_task(gpu);
    let judge = graph.task_with((gpu.read(), rounds.write()), |(gpu, rounds)| {
        *rounds += 1;
        is_done.store(gpu[moved][0] == 0 || *rounds == MAX_ROUNDS, Relaxed);
    });
    let again = graph.condition(|| usize::from(is_done.load(Relaxed)));
    let done = graph.placeholder();
    graph.precede(judge, [again]);
    graph.precede(again, [step, done]);
    graph.edit(step).name("round");

    Executor::new().run(&mut graph)?;
    Ok((graph[gpu][centres].clone(), graph[rounds]))
}

/// Assigns each point to its nearest centre, and moves each centre to the mean of its points.
struct Round {
    graph: DeviceGraph,
    centres: Host<Point>,
    /// How many points changed their cluster.
    moved: Host<u32>,
}

impl Round {
    fn new(points: &Buffer<Point>, k: usize) -> Self {
        let (device, len) = (points.device(), points.len());
        let means = device.named_buffer::<Point>("means", k);
        let owners = device.named_buffer::<u32>("owners", len);
        let changes = device.named_buffer::<u32>("changes", len);
        let change_count = device.named_buffer::<u32>("change count", 1);
        // The x and y of a cluster's points, and a one to count each.
        let shares = device.named_buffer::<[f32; 4]>("shares", len);
        let sums = device.named_buffer::<[f32; 4]>("sums", k);

        let assign = Code::new(
            "uint best = 0;
             for (uint c = 1; c < k; c++)
                 if (distance(points[i], means[c]) < distance(points[i], means[best])) best = c;
             changes[i] = x != best;
             x = best;",
        )
        .with("k", k as u32)
        .with("points", points.read())
        .with("means", means.read())
        .with("changes", changes.write());
        let share = Code::new("owners[i] == c ? (float4)(x, 1.0f, 0.0f) : (float4)(0.0f)")
            .with("owners", owners.read());
        let average = Code::new("if (sums[i].z > 0) x = sums[i].xy / sums[i].z");

        let mut graph = DeviceGraph::new(device);
        let (centres, moved) = (graph.host(Vec::new()), graph.host(vec![0]));
        graph.upload(centres, &means);
        // SAFETY: each index is below the length of its buffer, and is written by one work-item.
        unsafe {
            graph.for_each(&owners, assign);
            graph.reduce(&changes, &change_count, 0, "a + b");
            for c in 0..k {
                graph.map_into(points, &shares, share.clone().with("c", c as u32));
                graph.reduce(&shares, &sums.slice(c..=c), [0.0; 4], "a + b");
            }
            graph.for_each(&means, average.with("sums", sums.read()));
        }
        graph.download(&change_count, moved);
        graph.download(&means, centres);
        Self {
            graph,
            centres,
            moved,
        }
    }
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn the_centres_find_the_blobs() -> Result<(), BoxError> {
    let (centres, rounds) = cluster(Device::preferred()?, &scatter())?;
    assert!((2..MAX_ROUNDS).contains(&rounds), "{rounds}");
    for (centre, blob) in centres.as_flattened().iter().zip(BLOBS.as_flattened()) {
        assert!((centre - blob).abs() < 0.05, "{centres:?}");
    }
    Ok(())
}
