//! One profile with every record, event and kind of task that the binary format has.

use std::collections::BTreeSet;
use std::fs;
use std::io::Cursor;
use std::path::Path;
use std::sync::mpsc;
use std::task::Poll;

use taskloom::__private::profile::{Action, Ending, Events, Kind, Origin, Share};
use taskloom::{Executor, Graph, Profiler};

use crate::{a_bit_of_everything, fixture, nap, read, step};

/// The tasks and events that `a_bit_of_everything` lacks, or has only by chance.
fn the_rest(executor: &Executor, other: &Executor) {
    let (mut graph, mut module) = (Graph::new(), Graph::new());
    step(&mut module, "in a module", 50);
    let passes = graph.slot(0);
    graph.repeat_while(
        passes.read(),
        |passes| *passes < 2,
        |body| {
            body.task_with(passes.write(), |passes| *passes += 1);
        },
    );
    graph.if_else(
        passes.read(),
        |passes| *passes == 2,
        |then| step(then, "then", 50),
        |_| {},
    );
    let (never, scheduled) = (graph.condition(|| 1), step(&mut graph, "scheduled", 50));
    graph.precede(never, [scheduled]);
    let tasks = [
        graph.placeholder(),
        graph.multi_condition(|| [0]),
        graph.module(module),
        graph.runtime_task(move |runtime| runtime.schedule(scheduled)),
        graph.local_task(|| nap(50)),
        graph.future(|| {
            let mut is_first = true;
            std::future::poll_fn(move |context| {
                if !std::mem::take(&mut is_first) {
                    return Poll::Ready(Ok(()));
                }
                context.waker().wake_by_ref();
                Poll::Pending
            })
        }),
        // With one worker, none of this runs before the task waits or gives its worker up.
        graph.task(|| {
            executor.scope(|scope| scope.spawn(|_| {}));
            let (first, (sender, receiver)) = (executor.spawn(|| nap(50)), mpsc::channel());
            executor
                .build_task()
                .after(&first)
                .spawn(move || sender.send(()));
            other
                .spawn(move || receiver.recv())
                .wait()
                .unwrap()
                .unwrap();
        }),
    ];
    graph.linearize(tasks);
    executor.run(&mut graph).unwrap();
}

/// Leaves the profile in Cargo's folder for temporary files, from where it can become a fixture.
fn record_everything() -> Vec<u8> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("everything.tlp");
    let profiler = Profiler::create(&path).unwrap();
    let executors = [1, 2].map(|workers| Executor::builder().workers(workers).build().unwrap());
    executors.iter().for_each(|it| profiler.attach(it).unwrap());
    the_rest(&executors[0], &executors[1]);
    a_bit_of_everything(&executors[1]);
    executors.iter().for_each(|it| it.wait_for_all().unwrap());
    profiler.finish().unwrap();
    fs::read(path).unwrap()
}

/// The match has no wildcard, so a new event does not compile until it is here.
fn sort_of(action: &Action) -> &'static str {
    match action {
        Action::Enter { resumed: true, .. } => "resume",
        Action::Enter { origin, .. } => match origin {
            Origin::Graph { .. } => "call",
            Origin::Loose { share, name, .. } => match share {
                Share::Whole if name.is_some() => "named start",
                Share::Whole => "start",
                Share::Items(_) => "items",
                Share::Stage { serial: true, .. } => "serial stage",
                Share::Stage { .. } => "parallel stage",
            },
        },
        Action::Exit(Ending::Done) => "done",
        Action::Exit(Ending::Paused) => "pause",
        Action::Exit(Ending::Chose(_)) => "choice",
        Action::Fork(_) => "fork",
        Action::Precede(_) => "precede",
        Action::Schedule(_) => "schedule",
        Action::Wait => "wait",
        Action::WaitEnd => "end of wait",
        Action::Leave(_) => "leave",
        Action::Return(_) => "return",
        Action::Pass { nested: false, .. } => "pass",
        Action::Pass { .. } => "nested pass",
        Action::RunEnd(_) => "end of run",
        Action::External { .. } => "external",
    }
}

const SORTS: usize = 21;

/// Opening needs the clock's record, and events those of executors, shapes and chunks.
fn assert_has_everything(bytes: &[u8]) {
    let mut events = Events::open(Cursor::new(bytes)).unwrap();
    assert!(events.executors() == [1, 2] && events.end().is_some());
    let (mut sorts, mut kinds) = (BTreeSet::new(), BTreeSet::new());
    while let Some(event) = events.read().unwrap() {
        sorts.insert(sort_of(&event.action));
        if let Action::Enter { kind, .. } = event.action {
            kinds.insert(kind);
        }
    }
    assert_eq!(sorts.len(), SORTS, "{sorts:?}");
    let all = Kind::ALL.iter().copied().filter(|kind| kind.is_task());
    assert_eq!(kinds, all.collect());
}

#[test]
fn the_recorder_writes_everything() {
    assert_has_everything(&record_everything());
}

#[test]
fn the_fixture_has_everything_and_keeps_its_meaning() {
    let bytes = fs::read(fixture("v1-everything.tlp")).unwrap();
    assert_has_everything(&bytes);
    let summary = read(bytes).unwrap().summary(50);
    let expected = fs::read_to_string(fixture("v1-everything.txt")).unwrap();
    assert!(summary.lines().eq(expected.lines()), "{summary}");
}
