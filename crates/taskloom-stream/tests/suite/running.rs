//! Order, bounds, joins and failures.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use crate::*;

fn run(line: &str, registry: &Registry, scheduler: &Scheduler) -> Result<Report, Error> {
    scheduler.run(&TaskGraph::parse(line, registry).unwrap())
}

#[test]
fn an_input_that_ends_early_repeats_its_last_frame() {
    assert_eq!(
        values("[count first=10 number=4, count first=1 number=2] ! minus ! keep"),
        [9.0, 9.0, 10.0, 11.0]
    );
    assert_eq!(
        values("[count number=2, count number=4] ! minus ! keep"),
        [0.0, 0.0, -1.0, -2.0]
    );
    assert!(values("[count number=0, count number=0] ! minus ! keep").is_empty());
    let error = run(
        "[count, count number=0] ! minus ! keep",
        &registry().0,
        &scheduler(2),
    )
    .unwrap_err();
    assert_eq!(
        error.to_string(),
        "minus: input 1 ended without a single frame"
    );
}

#[test]
fn frames_overtake_each_other_and_leave_in_order() {
    let (sender, receiver) = mpsc::channel();
    let receiver = Mutex::new(receiver);
    let (registry, kept) = registry_with(move |value, _| match value {
        0.0 => Ok(receiver
            .lock()
            .unwrap()
            .recv_timeout(Duration::from_secs(60))?),
        2.0 => Ok(sender.send(())?),
        _ => Ok(()),
    });
    assert_eq!(
        run("count number=6 ! call ! keep", &registry, &scheduler(2))
            .unwrap()
            .frames(),
        6
    );
    assert_eq!(kept.values(), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn a_producer_stays_a_few_frames_ahead_of_a_slow_consumer() {
    let made = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&made);
    let (registry, _) = registry_with(move |_, _| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(())
    });
    let taken = AtomicUsize::new(0);
    let scheduler = scheduler(3).on_processed(move |task| {
        if task.name() != "keep" {
            return;
        }
        let taken = taken.fetch_add(1, Ordering::Relaxed) + 1;
        std::thread::sleep(Duration::from_micros(200));
        assert!(made.load(Ordering::Relaxed) <= taken + 4);
    });
    assert_eq!(
        run("count number=200 ! call ! keep", &registry, &scheduler)
            .unwrap()
            .frames(),
        200
    );
}

#[test]
fn frames_arrive_while_their_generator_waits_for_them() {
    /// Gives bursts of frames, and after each waits until all have been delivered.
    struct Dialogue(u64, Arc<AtomicUsize>);

    impl Generator for Dialogue {
        fn generate(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
            let start = std::time::Instant::now();
            while self.0.is_multiple_of(50) && self.1.load(Ordering::Relaxed) < self.0 as usize {
                assert!(start.elapsed() < Duration::from_secs(60));
                std::thread::yield_now();
            }
            self.0 += 1;
            (self.0 <= 500).then(|| scalar(0.0)).transpose()
        }
    }

    for workers in [1, 2] {
        let (mut registry, _) = registry_with(|_, _| {
            std::thread::sleep(Duration::from_micros(20));
            Ok(())
        });
        let delivered = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&delivered);
        registry.add(TaskType::generator(move |_: Count, _| {
            Ok(Dialogue(0, Arc::clone(&delivered)))
        }));
        let scheduler = scheduler(workers).on_processed(move |task| {
            counter.fetch_add((task.name() == "keep").into(), Ordering::Relaxed);
        });
        assert_eq!(
            run("count ! call ! keep", &registry, &scheduler)
                .unwrap()
                .frames(),
            500
        );
    }
}

/// Random graphs with forks and joins at different rates, against whole streams worked out in turn.
#[test]
fn random_graphs_match_a_serial_model() {
    let schedulers = [1, 2, 4].map(scheduler);
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (registry, _) = registry_with(|value, _| {
            if value % 7.0 == 0.0 {
                std::thread::sleep(Duration::from_micros(20));
            }
            Ok(())
        });
        let (mut graph, mut nodes, mut sinks) =
            (TaskGraph::new(), Vec::<(Task, Vec<f32>)>::new(), Vec::new());
        for index in 0..random.usize(2..10) {
            let name = if index == 0 {
                "count"
            } else {
                ["count", "minus", "minus", "sum", "call", "copy"][random.usize(..6)]
            };
            let task = registry.task(name).unwrap();
            let inputs: Vec<_> = (0..*task.task_type().inputs().end())
                .map(|_| &nodes[random.usize(..index)])
                .collect();
            for (input, (producer, _)) in inputs.iter().enumerate() {
                graph.connect(producer, &task, input).unwrap();
            }
            let size = random.usize(1..30);
            let at = |stream: &[f32], index: usize| stream[index.min(stream.len() - 1)];
            let stream = match (name, &inputs[..]) {
                ("count", _) => task
                    .set("number", size)
                    .map(|()| (0..size).map(|value| value as f32).collect())
                    .unwrap(),
                ("sum", [(_, a)]) => task
                    .set("group", size)
                    .map(|()| a.chunks(size).map(|group| group.iter().sum()).collect())
                    .unwrap(),
                (_, [(_, a), (_, b)]) => (0..a.len().max(b.len()))
                    .map(|index| at(a, index) - at(b, index))
                    .collect(),
                _ => inputs[0].1.clone(),
            };
            nodes.push((task, stream));
        }
        for (task, stream) in nodes {
            let kept = Kept::default();
            graph
                .connect(&task, &Task::new(kept.task_type()), 0)
                .unwrap();
            sinks.push((kept, stream));
        }
        schedulers[seed as usize % 3].run(&graph).unwrap();
        for (kept, stream) in sinks {
            assert_eq!(kept.values(), stream, "seed {seed}");
        }
    }
}

#[test]
fn a_generator_and_a_broadcast_can_feed_one_task() {
    let (registry, kept) = registry();
    let [source, other, copy, first, second, keep] =
        ["count", "count", "copy", "minus", "minus", "keep"]
            .map(|name| registry.task(name).unwrap());
    source.set("number", 5).unwrap();
    other.set("first", 1).unwrap();
    let mut graph = TaskGraph::new();
    for (from, to, input) in [
        (&source, &copy, 0),
        (&other, &first, 0),
        (&copy, &first, 1),
        (&first, &second, 0),
        (&copy, &second, 1),
        (&second, &keep, 0),
    ] {
        graph.connect(from, to, input).unwrap();
    }
    scheduler(2).run(&graph).unwrap();
    assert_eq!(kept.values(), [1.0, -1.0, -3.0, -5.0, -7.0]);
}

#[test]
fn metadata_comes_from_all_inputs() {
    let (registry, kept) = registry();
    let line = "[count key-name=a, count key-name=b number=2 ! sum] ! minus ! keep";
    run(line, &registry, &scheduler(2).timestamps(true)).unwrap();
    assert!(
        kept.0.lock().unwrap()[0]
            .metadata()
            .map(|(key, _)| key)
            .eq(["a", "b", "ts"])
    );
}

#[test]
fn memory_is_reused() {
    let (registry, _) = registry_with(|value, cx| {
        let mut frame = cx.frame(Shape::line(5))?;
        assert_eq!(std::mem::replace(&mut frame[0], value + 1.0), value);
        Ok(())
    });
    run("count number=9 ! call ! keep", &registry, &scheduler(1)).unwrap();
}

#[test]
fn errors_and_panics_name_the_task() {
    let (registry, _) = registry_with(|value, _| match value {
        5.0 => Err("five".into()),
        -1.0 => panic!("negative"),
        _ => Ok(()),
    });
    let fail = |line| run(line, &registry, &scheduler(2)).unwrap_err().to_string();
    assert_eq!(fail("count number=1000000 ! call ! keep"), "call: five");
    assert_eq!(
        fail("count first=-1 ! call ! keep"),
        "call: panicked: negative"
    );
}

#[test]
fn an_abort_holds_until_it_is_reset() {
    let scheduler = scheduler(2);
    let abort = scheduler.abort_handle();
    let (registry, kept) = registry_with(move |_, _| {
        abort.request();
        Ok(())
    });
    for line in ["count number=1000000 ! call ! keep", "count ! keep"] {
        assert_eq!(
            run(line, &registry, &scheduler).unwrap_err().kind(),
            ErrorKind::Aborted
        );
    }
    scheduler.abort_handle().reset();
    run("count ! keep", &registry, &scheduler).unwrap();
    assert_eq!(kept.values(), [0.0]);
}

#[test]
fn a_trace_has_every_step_and_keeps_names_as_text() {
    let graph = TaskGraph::parse("count number=3 ! keep", &registry().0).unwrap();
    graph.tasks()[1].set_name("\"\n");
    let mut trace = Vec::new();
    scheduler(2)
        .tracing(true)
        .run(&graph)
        .unwrap()
        .write_trace(&mut trace)
        .unwrap();
    let trace: serde_json::Value = serde_json::from_slice(&trace).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let is_delivery =
        |event: &&serde_json::Value| event["name"] == "\"\n" && event["cat"] == "process";
    assert_eq!(events.iter().filter(is_delivery).count(), 3);
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn frames_are_dealt_to_devices_unless_the_task_is_mapped() {
    let devices = taskloom_device::Device::all().unwrap();
    let (mut registry, _) = registry();
    let (sender, seen) = mpsc::channel();
    let caller = Caller(Arc::new(move |_, cx| {
        Ok(sender.send(cx.device().unwrap().index())?)
    }));
    registry.add(
        TaskType::processor(1, move |_: Call, _| Ok(caller.clone()))
            .with_device(DeviceUse::Required),
    );
    let graph = TaskGraph::parse("count number=4 ! call ! keep", &registry).unwrap();
    let (executor, last) = (
        Executor::builder().workers(1).build().unwrap(),
        devices.len() - 1,
    );
    graph.tasks()[1].set_device(Some(last));

    Scheduler::new(&executor)
        .with_devices(devices.clone())
        .run(&graph)
        .unwrap();
    assert!(
        seen.try_iter()
            .eq((0..4).map(|frame| frame % devices.len()))
    );
    let fixed = Scheduler::fixed(&executor).with_devices(devices);
    fixed.run(&graph).unwrap();
    assert!(seen.try_iter().eq([last; 4]));
    graph.tasks()[1].set_device(Some(last + 1));
    assert_eq!(fixed.run(&graph).unwrap_err().kind(), ErrorKind::Device);
}
