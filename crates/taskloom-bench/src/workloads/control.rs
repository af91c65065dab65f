//! A loop inside a graph.
//!
//! Peers get `setup loop iterations=N`. A first task zeroes a counter, a second adds one to it, a
//! condition goes back to the second until the counter reaches `N`, and a last task adds the
//! counter to a total. The checksum is that total.

use std::hint::black_box;
use std::mem;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use anyhow::Result;
use taskloom::{Executor, Graph};

use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Setup, Workload};

pub(super) const WORKLOADS: &[Workload] = &[Workload {
    name: "control/loop",
    unit: "ns per iteration of one task and its condition",
    run: measure,
}];

const ITERATIONS: u64 = 100_000;

fn measure(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let state = State::default();

    let mut race = Race::new(bench, Goal::new(ITERATIONS, |repeats| repeats * ITERATIONS));
    race.enter("taskloom", with_condition(&executor, &state));
    race.enter("taskloom-structured", with_repeat_while(&executor));
    race.enter_peers(&Setup::new("loop", bench.workers()).with("iterations", ITERATIONS))?;
    race.enter("serial", |repeats| {
        let work = || {
            (0..repeats).for_each(|_| serial_loop(&state));
            Ok(())
        };
        Sample::time(work, || state.take_total())
    });
    race.run()
}

/// The tasks never overlap, so plain loads and stores are enough.
#[derive(Default)]
struct State {
    counter: AtomicU64,
    total: AtomicU64,
}

impl State {
    fn start(&self) {
        self.counter.store(0, Relaxed);
    }

    fn step(&self) {
        self.counter.store(self.counter.load(Relaxed) + 1, Relaxed);
    }

    fn is_done(&self) -> bool {
        self.counter.load(Relaxed) >= ITERATIONS
    }

    fn finish(&self) {
        self.total.fetch_add(self.counter.load(Relaxed), Relaxed);
    }

    fn take_total(&self) -> u64 {
        self.total.swap(0, Relaxed)
    }
}

fn with_condition(executor: &Executor, state: &State) -> impl FnMut(u64) -> Result<Sample> {
    let mut graph = Graph::new();
    let start = graph.task(|| state.start());
    let step = graph.task(|| state.step());
    let check = graph.condition(|| usize::from(state.is_done()));
    let finish = graph.task(|| state.finish());
    graph.precede(start, step);
    graph.precede(step, check);
    graph.precede(check, [step, finish]);

    move |repeats| {
        Sample::time(
            || Ok(executor.run_n(&mut graph, repeats as usize)?),
            || state.take_total(),
        )
    }
}

fn with_repeat_while(executor: &Executor) -> impl FnMut(u64) -> Result<Sample> {
    let mut graph = Graph::new();
    let (counter, total) = (graph.slot(0u64), graph.slot(0u64));
    graph.task_with(counter.write(), |counter| *counter = 0);
    graph.repeat_while(
        counter.read(),
        |counter| *counter < ITERATIONS,
        |body| {
            body.task_with(counter.write(), |counter| *counter += 1);
        },
    );
    graph.task_with((counter.read(), total.write()), |(counter, total)| {
        *total += *counter
    });

    move |repeats| {
        let start = Instant::now();
        executor.run_n(&mut graph, repeats as usize)?;
        Ok(Sample {
            elapsed: start.elapsed(),
            checksum: mem::take(&mut graph[total]),
        })
    }
}

/// Calls the same bodies through function pointers.
fn serial_loop(state: &State) {
    let step: fn(&State) = black_box(State::step);
    let is_done: fn(&State) -> bool = black_box(State::is_done);
    state.start();
    while !is_done(state) {
        step(state);
    }
    state.finish();
}
