//! The executors on which graphs run, and what their clients share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};
use std::time::Duration;

use taskloom::{Executor, Graph, Observer, SharedGraph, TaskView};

use super::probe::spin_for;
use crate::batch::Setting;

pub(crate) struct Venue {
    executors: [Executor; 2],
    /// Its task fails if two users have their turn at once.
    pub(super) common: SharedGraph<'static>,
    balance: Arc<Balance>,
}

/// How many more tasks have entered than have left.
#[derive(Default)]
struct Balance(AtomicIsize);

impl Observer for Balance {
    fn on_task_start(&self, _: usize, _: TaskView<'_>) {
        self.0.fetch_add(1, Relaxed);
    }

    fn on_task_end(&self, _: usize, _: TaskView<'_>) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Venue {
    pub(crate) fn open(setting: Setting) -> Self {
        let mut builder = Executor::builder().workers(setting.workers);
        if !setting.admits_callers {
            builder = builder.thread_name(|worker| format!("soak-{worker}"));
        }
        let executors = [builder, Executor::builder().workers(1)].map(|it| it.build().unwrap());
        let balance = Arc::new(Balance::default());
        if setting.observed {
            executors[0].add_observer(balance.clone());
        }

        let (mut common, busy) = (Graph::new(), AtomicBool::new(false));
        common.task(move || {
            assert!(!busy.swap(true, Relaxed), "a shared graph overlaps itself");
            spin_for(Duration::from_micros(2));
            busy.store(false, Relaxed);
        });
        Self {
            executors,
            common: SharedGraph::new(common).unwrap(),
            balance,
        }
    }

    /// The executor under test for an even `turn`, and a second one for an odd.
    pub(super) fn executor(&self, turn: usize) -> &Executor {
        &self.executors[turn % 2]
    }

    /// Checks that the clients have left nothing behind, and ends the executors.
    pub(crate) fn close(self) {
        for executor in &self.executors {
            executor.wait_for_all().expect("a failure went astray");
        }
        let open = self.balance.0.load(Relaxed);
        assert_eq!(open, 0, "entries and exits do not pair up");
        // This hangs if a turn has leaked.
        drop(self.common.lock().unwrap());
    }
}
