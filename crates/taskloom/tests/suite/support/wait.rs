//! Waiting, always with a deadline.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Condvar, Mutex};
use std::task::Wake;
use std::time::{Duration, Instant};
use std::{hint, panic, thread};

use taskloom::{Graph, Task};
use tokio::sync::watch;

/// Far longer than any wait takes on a loaded machine.
pub(crate) const DEADLINE: Duration = Duration::from_secs(60);

/// Fails if `test` hangs. It runs on a small stack, so that it also fails if it recurses deeply.
pub(crate) fn within_deadline(test: impl FnOnce() + Send + 'static) {
    let (alive, ended) = mpsc::channel::<()>();
    let name = thread::current().name().unwrap_or("test").to_owned();
    let builder = thread::Builder::new().name(name).stack_size(2 << 20);
    let thread = builder.spawn(move || {
        let _alive = alive;
        test();
    });
    // A wait inside the test gives up first, since its message says more.
    let hangs = ended.recv_timeout(2 * DEADLINE) == Err(RecvTimeoutError::Timeout);
    assert!(!hangs, "the test hangs");
    if let Err(payload) = thread.unwrap().join() {
        panic::resume_unwind(payload);
    }
}

/// Takes 20 to 300 µs, spinning or asleep: long enough for idle workers to come and take work.
pub(crate) fn dawdle(seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let time = Duration::from_micros(rng.u64(20..300));
    if rng.bool() {
        return thread::sleep(time);
    }
    let start = Instant::now();
    while start.elapsed() < time {
        hint::spin_loop();
    }
}

/// Polls `condition` until it holds.
#[track_caller]
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "the condition never held");
        thread::sleep(Duration::from_micros(200));
    }
}

/// Holds futures until it is sent. Clones share one state.
#[derive(Clone, Default)]
pub(crate) struct Signal(watch::Sender<bool>);

impl Signal {
    pub(crate) fn send(&self) {
        self.0.send_replace(true);
    }

    pub(crate) async fn received(self) {
        self.0.subscribe().wait_for(|&sent| sent).await.unwrap();
    }

    /// How many futures have been polled and still wait.
    pub(crate) fn waiting(&self) -> usize {
        self.0.receiver_count()
    }

    /// Adds a task that is over when the signal has been sent.
    pub(crate) fn task(&self, graph: &mut Graph<'_>) -> Task {
        let signal = self.clone();
        graph.future(move || signal.clone().received())
    }
}

/// A number that only grows.
#[derive(Clone, Default)]
struct Level(Arc<(Mutex<usize>, Condvar)>);

impl Level {
    fn raise(&self) -> usize {
        let mut level = self.0.0.lock().unwrap();
        *level += 1;
        self.0.1.notify_all();
        *level
    }

    fn reaches(&self, target: usize) -> bool {
        let (level, raised) = &*self.0;
        let wait = raised.wait_timeout_while(level.lock().unwrap(), DEADLINE, |now| *now < target);
        !wait.unwrap().1.timed_out()
    }
}

/// Holds threads until it is opened. Clones share one state.
#[derive(Clone, Default)]
pub(crate) struct Gate(Level);

impl Gate {
    pub(crate) fn open(&self) {
        self.0.raise();
    }

    #[track_caller]
    pub(crate) fn wait(&self) {
        assert!(self.0.reaches(1), "the gate was never opened");
    }

    /// A body that waits for the gate.
    pub(crate) fn waiter(&self) -> impl FnMut() + Send + use<> {
        let gate = self.clone();
        move || gate.wait()
    }
}

impl Wake for Gate {
    fn wake(self: Arc<Self>) {
        self.open();
    }
}

/// A reusable barrier, which proves that its parties run at the same time. Clones share one state.
#[derive(Clone)]
pub(crate) struct Rendezvous {
    parties: usize,
    arrivals: Level,
}

impl Rendezvous {
    pub(crate) fn new(parties: usize) -> Self {
        let arrivals = Level::default();
        Self { parties, arrivals }
    }

    #[track_caller]
    pub(crate) fn meet(&self) {
        let everyone = self.arrivals.raise().next_multiple_of(self.parties);
        assert!(self.arrivals.reaches(everyone), "a party never came");
    }
}
