//! Random graphs with forks, joins and streams of unequal lengths, against one process.

use super::*;

fn random_graph(random: &mut fastrand::Rng, registry: &Registry) -> TaskGraph {
    let task = |name: &str, properties: &[(&str, Value)]| {
        let task = registry.task(name).unwrap();
        for (key, value) in properties {
            task.set(key, value.clone()).unwrap();
        }
        task
    };
    let (mut graph, mut tasks, mut loose) = (TaskGraph::new(), Vec::<Task>::new(), Vec::new());
    for index in 0..random.u32(2..10) {
        let (next, inputs) = match if index == 0 { 0 } else { random.u8(..14) } {
            0..3 => {
                let (first, number) = (index * index * 100, random.u32(1..12));
                (
                    task(
                        "count",
                        &[("first", first.into()), ("number", number.into())],
                    ),
                    0,
                )
            }
            3..6 => (
                task("calculate", &[("expression", "v * 1.1 + 1".into())]),
                1,
            ),
            6..10 => (task("subtract", &[]), 2),
            10 => (task("average", &[]), 1),
            11 => (task("loop", &[("number", 2.into())]), 1),
            12 => (task("sleep", &[("time", 0.into())]), 1),
            _ => (task("copy", &[]), 1),
        };
        for input in 0..inputs {
            let from = loose.pop_if(|_| random.u8(..4) > 0);
            let from = from.unwrap_or_else(|| tasks[random.usize(..tasks.len())].clone());
            graph.connect(&from, &next, input).unwrap();
        }
        loose.push(next.clone());
        tasks.push(next);
    }
    for (id, from) in loose.iter().enumerate() {
        graph
            .connect(from, &task("keep", &[("id", id.into())]), 0)
            .unwrap();
    }
    graph
}

#[test]
fn every_accepted_graph_gives_what_one_process_does() {
    let (notes, mut random) = (Notes::default(), fastrand::Rng::with_seed(10));
    let (registry, alone, jobs) = (notes.registry(), scheduler(), [1, 2, 3, 5].map(Job::new));
    let mut refused = 0;
    for _ in 0..150 {
        let graph = random_graph(&mut random, &registry);
        let frames = alone.run(&graph).unwrap().frames();
        let expected = notes.take();
        for mode in [Mode::Stream, Mode::Replicate] {
            let job = &jobs[random.usize(..jobs.len())];
            match job.run_graph(mode, &graph, |_| registry.clone()) {
                Err(error) if mode == Mode::Replicate => {
                    assert!(
                        error.to_string().contains("depends on the whole stream"),
                        "{error}"
                    );
                    assert_eq!(notes.take(), []);
                    refused += 1;
                }
                result => {
                    assert_eq!(notes.take(), expected, "{mode}: {}", graph.to_json());
                    assert_eq!(result.unwrap().frames(), frames);
                }
            }
        }
    }
    assert!((10..75).contains(&refused), "{refused}");
}
