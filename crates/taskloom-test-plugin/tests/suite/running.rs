//! A task does the same in a plugin as built in.

use std::collections::HashSet;
use std::{fs, thread};

use taskloom_stream::__private::{Confinement, Engine};

use super::*;

fn entry<'a>(frame: &'a Frame, key: &str) -> &'a Value {
    frame.metadata().find(|entry| entry.0 == key).unwrap().1
}

fn describe(frame: &Frame) -> String {
    let metadata = frame
        .metadata()
        .filter(|(key, _)| !key.ends_with("address"));
    format!(
        "{frame:?} {:?} {:?}",
        frame.data(),
        Vec::from_iter(metadata)
    )
}

/// Runs `line` both ways, and gives the common outcome.
fn run_both(line: &str) -> Result<Vec<Frame>, String> {
    let outcomes = [built_in(), loaded()].map(|registry| run(&registry, line));
    let [expected, found] = (outcomes.each_ref())
        .map(|outcome| (outcome.as_ref()).map(|all| Vec::from_iter(all.iter().map(describe))));
    assert_eq!(found, expected, "{line}");
    outcomes.into_iter().next_back().unwrap()
}

#[test]
fn declarations_cross_unchanged() {
    let (registry, library) = (loaded(), files::rust_plugin().canonicalize().unwrap());
    let describe = |task: &TaskType| {
        let helps = Vec::from_iter(task.properties().iter().map(Property::help));
        let nature = (task.role(), task.inputs(), task.device_use());
        format!(
            "{} {nature:?} {:?} {helps:?}",
            task.help(),
            task.properties()
        )
    };
    for expected in taskloom_test_plugin::tasks() {
        let found = registry.task(expected.name()).unwrap();
        assert_eq!(describe(found.task_type()), describe(&expected));
        assert_eq!(found.task_type().plugin(), Some(&*library));
    }
}

#[test]
fn frames_layouts_and_metadata_are_the_same() {
    let frames = run_both("ramp height=2 number=3 ! gain factor=0.5 ! total ! keep").unwrap();
    assert_eq!(values(&frames), [[6.0, 7.5, 9.0, 10.5]]);

    let frames = run_both("[ramp number=3, ramp memory=own, ramp number=2] ! gain ! keep").unwrap();
    assert_eq!(values(&frames), [[0.0, 3.0], [4.0, 7.0], [6.0, 9.0]]);

    let line = "ramp complex=true label=Å weights=1,-2 seed=18446744073709551615 ! probe ! keep";
    let frame = &run_both(line).unwrap()[0];
    assert_eq!(frame.layout(), Layout::Complex);
    assert_eq!(entry(frame, "label"), &"Å".into());
    assert_eq!(entry(frame, "weights"), &vec![1.0, -2.0].into());
    assert_eq!(entry(frame, "seed"), &u64::MAX.into());
    assert_eq!(entry(frame, "is-first"), &true.into());
}

#[test]
fn errors_and_panics_are_the_same() {
    for (line, expected) in [
        ("ramp label=a/b", "a label cannot have a slash"),
        ("ramp memory=owm", "did you mean `own`?"),
        ("ramp ! gain factor=101", "from -100.0 to 100.0"),
        ("ramp width=0", "ramp: a frame of 0x1 would be empty"),
        ("[ramp, ramp width=3] ! gain", "gain: frames differ in size"),
        ("ramp ! probe act=refuse", "probe: it will not start"),
        ("ramp ! probe act=fail", "probe: it went wrong"),
        ("ramp ! probe act=panic", "probe: panicked: in a step"),
        ("ramp ! probe act=panic-in-loop", "panicked: in a loop"),
        (
            "ramp ! probe act=panic-in-build",
            "panicked: while building",
        ),
    ] {
        let message = run_both(&format!("{line} ! keep")).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn values_are_not_copied_whoever_owns_them() {
    for memory in ["pool", "own"] {
        let line = format!("ramp memory={memory} ! probe ! c-last ! probe ! keep");
        // The run, its pool and its tasks are gone by now.
        let frame = run(&loaded(), &line).unwrap().remove(0);
        let address = &frame.data().as_ptr().addr().into();
        assert_eq!(entry(&frame, "first-address"), address);
        assert_eq!(entry(&frame, "address"), address);
        assert_eq!(frame.into_vec().unwrap(), [0.0, 1.0]);
    }
}

#[test]
fn a_parallel_loop_runs_on_the_hosts_workers() {
    let executor = Executor::builder().workers(2).build().unwrap();
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let (shared, workers) = (Arc::clone(&seen), executor.clone());
    let scheduler = Scheduler::new(&executor).on_warning(move |message| {
        assert_eq!(message, "probe: met");
        shared.lock().unwrap().insert(workers.worker_index());
    });
    run_on(&scheduler, &loaded(), "ramp ! probe act=meet ! keep").unwrap();
    assert_eq!(*seen.lock().unwrap(), [Some(0), Some(1)].into());
}

#[test]
fn an_abort_reaches_a_step_in_a_plugin() {
    let scheduler = scheduler();
    let abort = scheduler.abort_handle();
    let scheduler = scheduler.on_warning(move |_| abort.request());
    let outcome = run_on(&scheduler, &loaded(), "ramp ! probe act=wait ! keep");
    assert_eq!(outcome.unwrap_err(), "the run was aborted");
}

#[test]
fn results_are_published_and_warnings_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out");
    for name in ["total", "c-last"] {
        let (sender, warnings) = std::sync::mpsc::channel();
        let scheduler = scheduler().on_warning(move |text| sender.send(text.to_owned()).unwrap());
        let line = format!(
            "ramp number=7 ! {name} ! record filename='{}'",
            file.display()
        );
        let graph = TaskGraph::parse(&line, &loaded()).unwrap();
        scheduler.run(&graph).unwrap();
        assert_eq!(graph.tasks()[1].get("count").unwrap(), 7.into());

        graph.tasks()[0].set("number", 0).unwrap();
        scheduler.run(&graph).unwrap();
        let expected = [format!("{name}: no frame arrived")];
        assert_eq!(Vec::from_iter(warnings.try_iter()), expected);
    }
}

#[test]
fn a_run_does_not_write_what_it_reads() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().display();
    for prefix in ["", "c-"] {
        let line = format!("{prefix}ramp reads='{path}' ! {prefix}record filename='{path}'");
        let message = run(&loaded(), &line).unwrap_err();
        assert!(message.contains("this run reads the file"), "{message}");
    }
}

#[test]
fn the_c_plugin_of_version_1_has_all_four_roles() {
    let registry = loaded();
    let line = "[c-ramp number=3 complex=true weights=3,4, c-ramp memory=own] ! c-gain factor=2";
    let frames = run(&registry, &format!("{line} ! keep")).unwrap();
    assert_eq!(values(&frames), [[0.0, 4.0], [4.0, 8.0], [8.0, 12.0]]);
    assert_eq!(frames[2].layout(), Layout::Complex);
    assert_eq!(entry(&frames[2], "index"), &2.into());
    assert_eq!(entry(&frames[2], "weights"), &vec![3.0, 4.0].into());

    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().display();
    let line = format!("c-ramp number=3 label=x ! c-last ! c-record filename='{path}'");
    run(&registry, &line).unwrap();
    let expected = "4 label=x\nend: share 0 of 0, device -1, confined 0\n";
    assert_eq!(fs::read_to_string(&file).unwrap(), expected);

    for (line, expected) in [
        ("c-ramp label=a/b", "a label cannot have a slash"),
        ("c-ramp height=0", "from 1 to 65536"),
        ("c-ramp width=0", "c-ramp: a frame of 0x1 would be empty"),
        ("c-ramp width=0 memory=own", "would be empty"),
        ("[c-ramp, c-ramp width=3] ! c-gain", "c-gain: frames differ"),
    ] {
        let message = run(&registry, &format!("{line} ! keep")).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn runs_on_several_threads_share_a_plugin() {
    let (registry, scheduler) = (loaded(), scheduler());
    thread::scope(|scope| {
        for factor in 1..4 {
            let line =
                format!("c-ramp number=100 memory=own ! gain factor={factor} ! total ! keep");
            let (registry, scheduler) = (&registry, &scheduler);
            scope.spawn(move || {
                let expected = [9900.0, 10000.0].map(|sum| sum * factor as f32);
                assert_eq!(
                    values(&run_on(scheduler, registry, &line).unwrap()),
                    [expected]
                );
            });
        }
    });
}

#[test]
fn shares_and_confinement_reach_a_plugin_that_declares_them() {
    let (root, plain) = (tempfile::tempdir().unwrap(), scheduler());
    let confinement = Some(Confinement::below(root.path()).unwrap());
    let daemon = Engine(&plain).fork(Engine(&plain).options(), confinement, Abort::default());
    let run_share = |scheduler, line: &str| {
        let graph = TaskGraph::parse(line, &loaded()).unwrap();
        let outcome = Engine(scheduler).run_share(&graph, (1, 3), || Ok(()));
        outcome.map(drop).map_err(|error| error.to_string())
    };
    for source in ["ramp", "c-ramp"] {
        run_share(
            &daemon,
            &format!("{source} number=7 ! c-gain ! record filename=out"),
        )
        .unwrap();
        let written = fs::read_to_string(root.path().join("out1")).unwrap();
        assert_eq!(written, "1 2\n4 8\nconfined\n");
        let message = run_share(&daemon, &format!("{source} reads=../x ! record")).unwrap_err();
        assert!(message.contains("cannot have `..`"), "{message}");
    }

    // `c-record` declares nothing.
    let message = run_share(&plain, "ramp ! c-record").unwrap_err();
    assert!(
        message.contains("`c-record` cannot be replicated"),
        "{message}"
    );
    let message = run_on(&daemon, &loaded(), "ramp ! c-record").unwrap_err();
    assert!(message.contains("does not run `c-record`"), "{message}");

    let sections = |line| __private::sections(&TaskGraph::parse(line, &loaded()).unwrap());
    assert_eq!(sections("ramp ! gain ! record").unwrap().len(), 1);
    assert_eq!(sections("ramp ! probe ! record").unwrap().len(), 0);
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_plugin_gets_its_device() {
    let scheduler = scheduler().with_devices(taskloom_device::Device::all().unwrap());
    for registry in [built_in(), loaded()] {
        let frames = run_on(&scheduler, &registry, "ramp ! double ! double ! keep").unwrap();
        assert_eq!(values(&frames), [[0.0, 1.0].repeat(4)]);
    }
}
