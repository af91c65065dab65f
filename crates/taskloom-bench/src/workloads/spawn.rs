//! A million tiny tasks, spawned one by one without a graph and then waited for.
//!
//! Task `i` adds one to its own [word](crate::graphs), so tasks share no counter. Peers get
//! `setup spawn tasks=N steps=0 inside=0|1`, or `setup dependent tasks=N steps=0 side=S` for a
//! wavefront whose tasks are spawned row by row, each after those above it and to its left.
//!
//! Like compares with like: `taskloom` with `rayon` (no handle), and `taskloom-scope` with
//! `rayon-scope`. Neither rayon nor oneTBB has handles, or tasks that depend on spawned ones.

use std::sync::LazyLock;

use anyhow::Result;
use taskloom::{Error, Executor, JoinHandle};

use super::{SIDE, TASKS};
use crate::graphs::{Load, Words};
use crate::harness::{self, Bench, Measurement, Race, Setup, Workload};

const UNIT: &str = "ns per task, to spawn, run and wait";

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "spawn/outside",
        unit: UNIT,
        run: outside,
    },
    Workload {
        name: "spawn/inside",
        unit: UNIT,
        run: inside,
    },
    Workload {
        name: "spawn/dependent",
        unit: UNIT,
        run: dependent,
    },
];

/// Static, because a task without a scope cannot borrow.
static WORDS: LazyLock<Words> = LazyLock::new(|| Words::new(TASKS as usize, Load::TINY));

fn bodies() -> impl Iterator<Item = impl Fn() + Send + 'static> {
    WORDS.iter().map(|word| move || word.add(1))
}

fn setup(kind: &str, bench: &Bench) -> Setup<'static> {
    Setup::new(kind, bench.workers())
        .with("tasks", TASKS.into())
        .with("steps", 0)
}

fn enter<'a>(race: &mut Race<'a>, runtime: &str, work: impl Fn() -> Result<(), Error> + 'a) {
    race.enter(runtime, move |repeats| {
        WORDS.sample_each(repeats, || Ok(work()?))
    });
}

/// The spawning thread is not a worker.
fn outside(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let pool = harness::rayon_pool(bench.workers())?;

    let mut race = Race::new(bench, WORDS.goal());
    enter(&mut race, "taskloom", || {
        bodies().for_each(|body| executor.spawn_detached(body));
        executor.wait_for_all()
    });
    enter(&mut race, "taskloom-handle", || with_handles(&executor));
    enter(&mut race, "taskloom-scope", || {
        executor.try_scope(fill_scope)
    });
    race.enter_peers(&setup("spawn", bench).with("inside", 0))?;
    enter(&mut race, "rayon", || {
        bodies().for_each(|body| pool.spawn(body));
        drain(&pool);
        Ok(())
    });
    enter(&mut race, "rayon-scope", || {
        pool.in_place_scope(fill_rayon_scope);
        Ok(())
    });
    race.run()
}

/// One task spawns all the others.
fn inside(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let pool = harness::rayon_pool(bench.workers())?;

    let mut race = Race::new(bench, WORDS.goal());
    enter(&mut race, "taskloom", || {
        let inner = executor.clone();
        executor.spawn_detached(move || bodies().for_each(|body| inner.spawn_detached(body)));
        executor.wait_for_all()
    });
    enter(&mut race, "taskloom-handle", || {
        let inner = executor.clone();
        executor.spawn(move || with_handles(&inner)).wait()?
    });
    enter(&mut race, "taskloom-scope", || {
        executor.try_scope(|scope| scope.spawn(fill_scope))
    });
    race.enter_peers(&setup("spawn", bench).with("inside", 1))?;
    enter(&mut race, "rayon", || {
        pool.install(|| bodies().for_each(rayon::spawn));
        drain(&pool);
        Ok(())
    });
    enter(&mut race, "rayon-scope", || {
        pool.scope(fill_rayon_scope);
        Ok(())
    });
    race.run()
}

fn dependent(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;

    let mut race = Race::new(bench, WORDS.goal());
    enter(&mut race, "taskloom", || {
        // The latest task of each column.
        let mut latest: Vec<Option<JoinHandle<()>>> = (0..SIDE).map(|_| None).collect();
        for (body, column) in bodies().zip((0..SIDE as usize).cycle()) {
            let left_and_above = latest[column.saturating_sub(1)..=column].iter().flatten();
            let task = left_and_above.fold(executor.build_task(), |task, other| task.after(other));
            latest[column] = Some(task.spawn(body));
        }
        executor.wait_for_all()
    });
    race.enter_peers(&setup("dependent", bench).with("side", SIDE.into()))?;
    race.run()
}

fn with_handles(executor: &Executor) -> Result<(), Error> {
    let handles: Vec<_> = bodies().map(|body| executor.spawn(body)).collect();
    handles.into_iter().try_for_each(JoinHandle::wait)
}

fn fill_scope(scope: &taskloom::Scope<'_>) {
    bodies().for_each(|body| scope.spawn(move |_| body()));
}

fn fill_rayon_scope(scope: &rayon::Scope<'_>) {
    bodies().for_each(|body| scope.spawn(move |_| body()));
}

/// Waits for the tasks spawned so far, which rayon has no call for, without counting them.
fn drain(pool: &rayon::ThreadPool) {
    pool.broadcast(|_| while rayon::yield_now() == Some(rayon::Yield::Executed) {});
}
