//! What observers are told, and when.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread::{self, ThreadId};

use taskloom::{Executor, Graph, Observer, TaskKind, TaskOrigin, TaskView};

use crate::{executor, named};

/// Writes `+name` for an entry and `-name` for an exit.
#[derive(Default)]
struct Log {
    workers: AtomicUsize,
    lines: Mutex<Vec<(ThreadId, String)>>,
}

impl Log {
    fn on(executor: &Executor) -> Arc<Self> {
        let log = Arc::new(Self::default());
        executor.add_observer(log.clone());
        log
    }

    fn write(&self, sign: char, worker: usize, task: TaskView<'_>) {
        let name = task
            .name()
            .map_or_else(|| format!("{:?}", task.origin()), str::to_owned);
        let sign = if worker < self.workers.load(SeqCst) {
            sign
        } else {
            '?'
        };
        self.lines
            .lock()
            .unwrap()
            .push((thread::current().id(), format!("{sign}{name}")));
    }

    fn text(&self) -> String {
        let lines = self.lines.lock().unwrap();
        lines
            .iter()
            .map(|line| &*line.1)
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn assert_paired(&self) {
        let mut stacks = HashMap::<_, Vec<String>>::new();
        for (thread, line) in self.lines.lock().unwrap().iter() {
            let stack = stacks.entry(*thread).or_default();
            match line.split_at(1) {
                ("+", name) => stack.push(name.to_owned()),
                (sign, name) => assert_eq!((sign, stack.pop().as_deref()), ("-", Some(name))),
            }
        }
        assert!(stacks.values().all(Vec::is_empty));
    }
}

impl Observer for Log {
    fn on_attach(&self, workers: usize) {
        self.workers.fetch_add(workers, SeqCst);
    }

    fn on_task_start(&self, worker: usize, task: TaskView<'_>) {
        self.write('+', worker, task);
    }

    fn on_task_end(&self, worker: usize, task: TaskView<'_>) {
        self.write('-', worker, task);
    }
}

struct OnExit<F>(F);

impl<F: Fn(TaskView<'_>) + Send + Sync + 'static> Observer for OnExit<F> {
    fn on_task_end(&self, _: usize, task: TaskView<'_>) {
        self.0(task);
    }
}

fn on_task_end(
    executor: &Executor,
    call: impl Fn(TaskView<'_>) + Send + Sync + 'static,
) -> taskloom::ObserverId {
    executor.add_observer(Arc::new(OnExit(call)))
}

#[test]
fn tasks_are_reported_in_order_until_one_fails() {
    let executor = executor(3);
    let log = Log::on(&executor);
    let mut graph = Graph::new();
    let a = named(&mut graph, "a", || {});
    let b = named(&mut graph, "b", || panic!("on purpose"));
    let c = named(&mut graph, "c", || {});
    graph.linearize([a, b, c]);
    executor.run(&mut graph).unwrap_err();
    assert_eq!(log.text(), "+a -a +b -b");
    assert_eq!(log.workers.load(SeqCst), 3);
}

#[test]
fn a_pair_covers_the_closure_of_each_sort_of_task() {
    let executor = executor(1);
    let log = Log::on(&executor);
    let mut graph = Graph::new();
    let rounds = graph.slot(0);
    let tasks = [
        graph.subflow(|flow| _ = named(flow, "child", || {})),
        graph.repeat_while(
            rounds.read(),
            |&rounds| rounds < 1,
            |body| {
                let task = body.task_with(rounds.write(), |rounds| *rounds += 1);
                body.edit(task).name("round");
            },
        ),
        graph.local_task(|| {}),
        graph.task(|| executor.scope(|scope| scope.spawn(|_| {}))),
    ];
    for (task, name) in tasks.into_iter().zip(["subflow", "loop", "local", "outer"]) {
        graph.edit(task).name(name);
    }
    graph.linearize(tasks);
    executor.run(&mut graph).unwrap();
    executor
        .build_task()
        .name("spawned")
        .spawn(|| {})
        .wait()
        .unwrap();
    executor.spawn_detached(|| {});
    executor.wait_for_all().unwrap();
    assert_eq!(
        log.text(),
        "+subflow -subflow +child -child +loop -loop +round -round +loop -loop +local -local \
         +outer +Scope -Scope -outer +spawned -spawned +Spawn -Spawn"
    );
}

#[test]
fn algorithms_and_stages_are_reported() {
    let executor = executor(1);
    let log = Log::on(&executor);
    executor.parallel().for_each(0..100, |_| {}).unwrap();
    let mut pipeline = taskloom::Pipeline::new(1, |token| token.stop());
    executor.run_pipeline(&mut pipeline).unwrap();
    assert_eq!(
        log.text(),
        "+Algorithm -Algorithm +pipeline -pipeline +Stage { stage: 0, line: 0 } -Stage { stage: 0, line: 0 }"
    );
}

#[test]
fn only_a_stolen_half_of_a_join_is_a_task() {
    for (workers, expected) in [(1, "+a -a"), (2, "+a +Join -Join -a")] {
        let executor = executor(workers);
        let (log, both) = (Log::on(&executor), Barrier::new(workers));
        let mut graph = Graph::new();
        named(&mut graph, "a", || {
            _ = executor.join(|| both.wait(), || both.wait())
        });
        executor.run(&mut graph).unwrap();
        assert_eq!(log.text(), expected);
    }
}

#[test]
fn the_view_shows_kind_handle_and_edges() {
    let (executor, seen) = (executor(1), Arc::new(Mutex::new(Vec::new())));
    let list = Arc::clone(&seen);
    on_task_end(&executor, move |task| {
        let next: Vec<_> = task.successors().filter_map(TaskView::handle).collect();
        list.lock().unwrap().push((
            task.handle(),
            task.origin(),
            task.strong_predecessor_count(),
            next,
        ));
    });
    let mut graph = Graph::new();
    let (a, b) = (graph.task(|| {}), graph.condition(|| 0));
    graph.precede(a, b);
    executor.run(&mut graph).unwrap();
    let expected = [
        (Some(a), TaskOrigin::Graph(TaskKind::Plain), 0, vec![b]),
        (Some(b), TaskOrigin::Graph(TaskKind::Condition), 1, vec![]),
    ];
    assert_eq!(*seen.lock().unwrap(), expected);
}

#[test]
fn a_task_that_swaps_observers_keeps_its_own() {
    let executor = executor(2);
    let (old, new) = (Arc::new(Log::default()), Arc::new(Log::default()));
    let id = executor.add_observer(old.clone());
    let mut graph = Graph::new();
    let a = named(&mut graph, "a", || {
        executor.remove_observer(id).unwrap();
        executor.add_observer(new.clone());
    });
    let b = named(&mut graph, "b", || {});
    graph.precede(a, b);
    executor.run(&mut graph).unwrap();
    assert_eq!((&*old.text(), &*new.text()), ("+a -a", "+b -b"));
    assert_eq!(Arc::strong_count(&old), 1);
    assert!(executor.remove_observer(id).is_none());
}

#[test]
fn pairs_hold_while_observers_come_and_go() {
    let (executor, done) = (executor(3), AtomicBool::new(false));
    let logs = thread::scope(|threads| {
        threads.spawn(|| {
            let mut graph = Graph::new();
            for name in ["a", "b", "c"] {
                named(&mut graph, name, || {
                    executor.scope(|scope| scope.spawn(|_| {}));
                    executor.spawn(|| {}).wait().unwrap();
                });
            }
            executor
                .run_until(&mut graph, || done.load(SeqCst))
                .unwrap();
        });
        let logs = [(); 50].map(|()| {
            let log = Arc::new(Log::default());
            let id = executor.add_observer(log.clone());
            while log.text().is_empty() {
                thread::yield_now();
            }
            executor.remove_observer(id);
            log
        });
        done.store(true, SeqCst);
        logs
    });
    for log in logs {
        log.assert_paired();
        assert_eq!(Arc::strong_count(&log), 1);
    }
}

#[test]
fn an_observers_panics_change_nothing() {
    struct Broken;

    impl Observer for Broken {
        fn on_task_start(&self, _: usize, _: TaskView<'_>) {
            panic!("on entry");
        }

        fn on_task_end(&self, _: usize, _: TaskView<'_>) {
            panic!("on exit");
        }
    }

    impl Drop for Broken {
        fn drop(&mut self) {
            panic!("on drop");
        }
    }

    let executor = executor(2);
    let id = executor.add_observer(Arc::new(Broken));
    let log = Log::on(&executor);
    let mut graph = Graph::new();
    named(&mut graph, "a", || drop(executor.remove_observer(id)));
    executor.run_n(&mut graph, 2).unwrap();
    assert_eq!(log.text(), "+a -a +a -a");
}

#[test]
fn an_observer_may_run_a_graph_without_changing_a_choice() {
    let executor = executor(1);
    let inner = executor.clone();
    let id = on_task_end(&executor, move |task| {
        if task.name() == Some("choose") {
            let mut graph = Graph::new();
            graph.multi_condition(|| [0]);
            inner.run(&mut graph).unwrap();
        }
    });
    let log = Log::on(&executor);
    let mut graph = Graph::new();
    let choose = graph.multi_condition(|| [1]);
    let options = ["zero", "one"].map(|name| named(&mut graph, name, || {}));
    graph.edit(choose).name("choose");
    graph.precede(choose, options);
    executor.run(&mut graph).unwrap();
    executor.remove_observer(id);
    assert!(log.text().ends_with("+one -one"), "{}", log.text());
}
