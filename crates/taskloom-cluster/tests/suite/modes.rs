//! Who gets which frames, and what is refused.

use std::sync::{Condvar, OnceLock};
use std::time::Duration;

use super::*;

settings! {
    /// Calls the test with each frame's first value.
    struct Call: "call" {}
}

struct Caller<F>(F);

impl<F: Fn(f32) -> TaskResult + Send + Sync> Processor for Caller<F> {
    fn process(&self, inputs: &[Frame], _: &Context) -> TaskResult<Frame> {
        (self.0)(inputs[0].data()[0]).map(|()| inputs[0].clone())
    }
}

fn call(function: impl Fn(f32) -> TaskResult + Clone + Send + Sync + 'static) -> TaskType {
    TaskType::processor(1, move |_: Call, _| Ok(Caller(function.clone())))
}

fn with(mut registry: Registry, task_type: TaskType) -> Registry {
    registry.add(task_type);
    registry
}

#[test]
fn frames_pass_a_stalled_rank_and_still_arrive_in_order() {
    let (notes, others) = (
        Notes::default(),
        Arc::new((Mutex::new([0; 3]), Condvar::new())),
    );
    let registry = |rank: usize| {
        let others = Arc::clone(&others);
        let function = move |_| {
            let mut counts = others.0.lock().unwrap();
            counts[rank] += 1;
            others.1.notify_all();
            // Rank 1 gets the first frame, and holds up to 3 until the others have done the rest.
            let is_stalled = |counts: &mut [u32; 3]| rank == 1 && counts[0] + counts[2] < 9;
            let waited = others
                .1
                .wait_timeout_while(counts, Duration::from_secs(60), is_stalled);
            assert!(!waited.unwrap().1.timed_out());
            Ok(())
        };
        with(notes.registry(), call(function))
    };
    let line = "count number=12 ! call ! keep";
    Job::new(3).run(Mode::Stream, line, registry).unwrap();
    assert!((1..=3).contains(&others.0.lock().unwrap()[1]));
    let spread = notes.take();
    scheduler()
        .run(&TaskGraph::parse(line, &registry(0)).unwrap())
        .unwrap();
    assert_eq!(spread, notes.take());
}

#[test]
fn a_constant_input_travels_once() {
    let (notes, job) = (Notes::default(), Job::new(2));
    let line =
        "[count number=3 width=25000, count number=4 width=25000 ! average] ! subtract ! keep";
    job.run(Mode::Stream, line, |_| notes.registry()).unwrap();
    assert_eq!(job.bytes_from_first.into_inner() / 100_000, 3 + 1);
    assert!(notes.take()[2].2.starts_with("0.5 "));
}

#[test]
fn a_pinned_processor_stays_on_the_first_rank() {
    let notes = Notes::default();
    let registry = |rank| match rank {
        0 => with(notes.registry(), call(|_| Ok(())).pinned()),
        _ => notes.registry(),
    };
    let report = Job::new(2).run(
        Mode::Stream,
        "count number=5 ! flip ! call ! flip ! keep",
        registry,
    );
    assert_eq!(report.unwrap().frames(), 5);
}

#[test]
fn a_failure_or_a_panic_names_its_rank_and_task() {
    for (mode, panics) in [
        (Mode::Stream, false),
        (Mode::Stream, true),
        (Mode::Replicate, false),
    ] {
        let function = move |rank| {
            move |_| match rank {
                2 if panics => panic!("out of cheese"),
                2 => Err("out of cheese".into()),
                _ => Ok(()),
            }
        };
        let registry = |rank| with(Notes::default().registry(), call(function(rank)));
        let line = "count number=4000000000 ! flip ! call ! null";
        let error = Job::new(3).run(mode, line, registry).unwrap_err();
        let cause = if panics {
            "panicked: out of cheese"
        } else {
            "out of cheese"
        };
        assert_eq!(error.to_string(), format!("on rank 2: call: {cause}"));
        assert_eq!(error.kind(), ErrorKind::Remote);
    }
}

#[test]
fn an_abort_stops_every_rank() {
    for mode in [Mode::Stream, Mode::Replicate] {
        let job = Job::new(2);
        let registry = |rank| {
            let abort = job.schedulers[0].abort_handle();
            let function = move |_| {
                (rank == 1).then(|| abort.request());
                Ok(())
            };
            with(Notes::default().registry(), call(function))
        };
        let result = job.run(mode, "count number=4000000000 ! call ! null", registry);
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Aborted);
    }
}

#[test]
fn hooks_and_warnings_reach_the_first_rank() {
    for mode in [Mode::Stream, Mode::Replicate] {
        let (mut job, events) = (Job::new(3), Arc::new(Mutex::new(Vec::new())));
        let [given, taken] = [(); 2].map(|()| {
            let events = Arc::clone(&events);
            move |task: &Task| events.lock().unwrap().push(task.name())
        });
        let warning = Arc::new(OnceLock::new());
        let once = Arc::clone(&warning);
        job.schedulers[0] = (scheduler().on_generated(given).on_processed(taken))
            .on_warning(move |text| once.set(text.to_owned()).unwrap());
        let warns = TaskType::processor(1, |_: Call, cx| {
            let task = Caller(|_| Ok(()));
            cx.warn("careful");
            Ok(task)
        });
        let registry = |rank| match rank {
            0 => with(Notes::default().registry(), call(|_| Ok(()))),
            _ => with(Notes::default().registry(), warns.clone()),
        };
        job.run(mode, "count number=7 ! call ! null", registry)
            .unwrap();
        let mut events = events.lock().unwrap();
        events.sort();
        assert_eq!(*events, [["call"; 7], ["count"; 7], ["null"; 7]].concat());
        assert_eq!(warning.get().unwrap(), "call: careful");
    }
}

#[test]
fn what_replicating_would_change_is_refused_before_any_file_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().display();
    let numbered = format!("write filename='{path}/%i.tif'");
    for (line, culprit) in [
        (
            format!("count number=4 ! average ! {numbered}"),
            "`average`",
        ),
        (
            format!("count number=4 ! flip ! stack number=2 ! flip ! {numbered}"),
            "`stack`",
        ),
        (
            format!("count number=4 ! transpose-projections ! {numbered}"),
            "`transpose-projections`",
        ),
        (format!("stdin width=1 height=1 ! {numbered}"), "`stdin`"),
        ("count number=4 ! memory-out".into(), "`memory-out`"),
        ("count number=4 ! write".into(), "write: "),
        (
            format!("count number=4 ! write filename='{path}/all.tif'"),
            "write: ",
        ),
        (
            format!("count number=4 ! {numbered} append=true"),
            "write: ",
        ),
        (
            format!("count number=4 ! {numbered} bytes-per-file=8"),
            "write: ",
        ),
    ] {
        let result = Job::new(2).run(Mode::Replicate, &line, |_| Notes::default().registry());
        let error = result.unwrap_err().to_string();
        assert!(
            error.contains(culprit) && error.contains("cannot be replicated"),
            "{error}"
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn replicas_that_see_different_inputs_fail() {
    let registry = |rank: usize| {
        let build = move |count: Count, _: &Context| {
            Ok(Count {
                number: 6 + rank as u32,
                ..count
            })
        };
        with(
            Notes::default().registry(),
            TaskType::generator(build).shareable(),
        )
    };
    let error = Job::new(2)
        .run(Mode::Replicate, "count ! null", registry)
        .unwrap_err();
    assert!(
        error.to_string().contains("all must see the same files"),
        "{error}"
    );
}
