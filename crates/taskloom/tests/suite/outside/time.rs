//! Deadlines, delays and periods. A loaded machine makes anything late, so only "not before" is
//! asserted of a time.

use std::thread::sleep;
use std::time::{Duration, Instant};

use taskloom::{ErrorKind, Executor, Graph, Overrun, RunOptions};

use crate::support::*;

const TICK: Duration = Duration::from_millis(10);
const HOUR: Duration = Duration::from_secs(3600);

fn within(time: Duration) -> RunOptions<'static> {
    RunOptions::new().deadline(Instant::now() + time)
}

/// <https://github.com/taskflow/taskflow/issues/389>
#[test]
fn a_deadline_skips_the_rest_of_a_chain() {
    with_workers(&[1, 2], |executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        let tasks = [(); 1000].map(|()| {
            graph.task(|| {
                count.bump();
                sleep(TICK);
            })
        });
        graph.linearize(tasks);
        let start = Instant::now();
        let result = executor.run_with(&mut graph, within(5 * TICK));
        assert_eq!(
            assert_error(result, ErrorKind::TimedOut, &["deadline"])
                .failures()
                .count(),
            0
        );
        assert!(start.elapsed() >= 5 * TICK && count.get() < 1000);
    });
}

#[test]
fn a_past_deadline_lets_nothing_start_and_a_distant_one_delays_nothing() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = graph_of(count.bumper());
        assert_error(
            executor.run_with(&mut graph, within(Duration::ZERO)),
            ErrorKind::TimedOut,
            &[],
        );
        let (mut graph, result) = executor.submit_with(graph, within(Duration::ZERO)).wait();
        assert_error(result, ErrorKind::TimedOut, &[]);
        executor.run_with(&mut graph, within(HOUR)).unwrap();
        executor.submit_with(graph, within(HOUR));
        executor.wait_for_all().unwrap();
        assert_eq!(count.get(), 2);
    });
}

#[test]
fn a_deadline_reaches_hooks_waits_and_nested_runs() {
    with_any_workers(|executor| {
        let _distant =
            executor.submit_with(graph_of(|| ()), within(HOUR).every(HOUR, Overrun::Skip));
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            let woken = Gate::default();
            let wake = woken.clone();
            runtime.on_cancel(move || wake.open());
            woken.wait();
        });
        graph.try_task(|| Ok(executor.wait_until(|| false)?));
        graph.try_task(|| Ok(executor.run_until(&mut graph_of(|| dawdle(0)), || false)?));
        let error = assert_error(
            executor.run_with(&mut graph, within(TICK)),
            ErrorKind::TimedOut,
            &[],
        );
        assert_eq!(error.failures().count(), 0, "{error}");
    });
}

#[test]
fn the_deadline_of_an_inner_run_is_a_failure_of_the_task_that_passes_it_on() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.try_task(|| Ok(executor.run_with(&mut graph_of(|| ()), within(TICK).delay(HOUR))?));
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["deadline"]);
    });
}

#[test]
fn a_delayed_run_starts_no_earlier_and_holds_no_worker() {
    with_any_workers(|executor| {
        let start = Instant::now();
        let late = || graph_of(move || assert!(start.elapsed() >= TICK));
        let distant = [HOUR, Duration::MAX].map(|delay| {
            executor.submit_with(graph_of(|| unreachable!()), RunOptions::new().delay(delay))
        });
        let run = executor.submit_with(late(), RunOptions::new().delay(TICK));
        executor
            .run_with(&mut late(), RunOptions::new().delay(TICK))
            .unwrap();
        run.wait().1.unwrap();
        assert_all_workers_work(executor);
        for run in distant {
            assert!(run.cancel());
            assert_eq!(
                assert_error(run.wait().1, ErrorKind::Cancelled, &[])
                    .failures()
                    .count(),
                0
            );
        }
    });
}

/// When each pass started, counted from the call, if the first takes `first`.
fn starts(executor: &Executor, overrun: Overrun, passes: usize, first: Duration) -> Vec<Duration> {
    let (call, mut starts) = (Instant::now(), Vec::new());
    let mut graph = graph_of(|| {
        starts.push(call.elapsed());
        if starts.len() == 1 {
            sleep(first);
        }
    });
    let options = RunOptions::new().every(TICK, overrun).times(passes);
    executor.run_with(&mut graph, options).unwrap();
    drop(graph);
    starts
}

#[test]
fn passes_start_no_earlier_than_their_policy_says() {
    with_workers(&[1, 2], |executor| {
        for (overrun, earliest) in [
            (Overrun::Skip, [0, 30, 40, 50, 60]),
            (Overrun::CatchUp, [0, 25, 25, 30, 40]),
            (Overrun::Delay, [0, 25, 35, 45, 55]),
        ] {
            let starts = starts(executor, overrun, 5, TICK * 5 / 2);
            let in_time = starts
                .iter()
                .zip(earliest)
                .filter(|(start, at)| start.as_millis() >= *at);
            assert_eq!(in_time.count(), 5, "{overrun:?}: {starts:?}");
        }
    });
}

#[test]
fn catching_up_makes_the_missed_passes_without_pausing() {
    with_workers(&[2], |executor| {
        // Any other policy leaves a period between these passes, in every attempt.
        eventually(|| {
            let starts = starts(executor, Overrun::CatchUp, 11, 10 * TICK);
            starts[10] - starts[1] < 5 * TICK
        });
    });
}

/// <https://github.com/taskflow/taskflow/issues/643>
#[test]
fn a_periodic_run_that_overruns_has_no_overlap_backlog_or_start_after_its_stop() {
    with_workers(&[1, 2], |executor| {
        let (log, count, call) = (Log::default(), Count::default(), Instant::now());
        let (written, passes) = (log.clone(), count.clone());
        let graph = graph_of(move || {
            written.write("(");
            assert!(call.elapsed() >= 3 * TICK * (passes.bump() as u32 - 1));
            sleep(TICK * 5 / 2);
            written.write(")");
        });
        let run = executor.submit_with(graph, RunOptions::new().every(TICK, Overrun::Skip));
        eventually(|| count.get() >= 3);
        assert!(run.cancel());
        assert_eq!(
            assert_error(run.wait().1, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
        let passes = count.get();
        sleep(3 * TICK);
        assert_eq!(log.take(), vec!["( )"; passes].join(" "));
    });
}

#[test]
fn a_periodic_run_ends_with_its_last_pass_or_a_failure_and_needs_a_period() {
    with_any_workers(|executor| {
        let every = |period| RunOptions::new().every(period, Overrun::Skip);
        let mut graph = graph_of(|| ());
        executor
            .run_with(&mut graph, every(Duration::MAX).times(1))
            .unwrap();
        executor
            .run_with(&mut graph, every(Duration::from_nanos(1)).times(5))
            .unwrap();
        assert_error(
            executor.run_with(&mut graph, every(Duration::ZERO)),
            ErrorKind::InvalidInput,
            &["period"],
        );
        graph.failing("culprit");
        assert_error(
            executor.run_with(&mut graph, every(HOUR)),
            ErrorKind::Failed,
            &["culprit"],
        );
    });
}

#[test]
fn dropping_the_executor_cancels_endless_periodic_runs_and_waits_for_the_others() {
    within_deadline(|| {
        let (executor, count) = (executor(1), Count::default());
        let every = |period| RunOptions::new().every(period, Overrun::Skip);
        let endless =
            [TICK, HOUR].map(|period| executor.submit_with(graph_of(|| ()), every(period)));
        executor.submit_with(graph_of(count.bumper()), every(TICK).delay(TICK).times(2));
        drop(executor);
        assert_eq!(count.get(), 2);
        for run in endless {
            assert_error(run.wait().1, ErrorKind::Cancelled, &[]);
        }
    });
}
