//! Finding tasks that can never run, in a graph with control flow.
//!
//! The check errs only on the side of accepting. A task that may run more than once in a pass can
//! satisfy a join by itself, and the branches of a condition that may repeat can all be taken, so
//! nothing downstream of a loop or merge is refused as long as it can be reached.

use super::{Plan, blame, chooses, exclusion, list};
use crate::graph::TaskIndex;
use crate::{Error, ErrorKind, Graph};

/// How often a task may run in one pass.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Runs {
    Never,
    Once,
    Repeatedly,
}

pub(super) fn check_for_source(plan: &Plan, graph: &Graph<'_>) -> Result<(), Error> {
    if plan.sources().is_empty() {
        let tasks = graph.tasks.in_order();
        let message = format!(
            "the graph has no source: an edge leads to each of its tasks ({}), so none can start; \
             add a task before the first",
            list(graph, &tasks, ", ")
        );
        return Err(Error::new(ErrorKind::NoSource, message));
    }
    Ok(())
}

/// Returns the tasks that need guards: those that may repeat or use slots, conditions, and what
/// conditions choose. Every other task is triggered at most once, by strong edges that each fire at
/// most once, and the executor's soundness rests on that.
pub(super) fn check(plan: &Plan, graph: &Graph<'_>) -> Result<Vec<TaskIndex>, Error> {
    let (runs, reached) = propagate(plan, graph);
    if reached.len() < graph.tasks.len() {
        return Err(unreachable(plan, graph, &runs));
    }
    exclusion::check(plan, graph, &runs, &reached)?;

    let mut unruly = Vec::new();
    for task in reached {
        if chooses(graph, task) {
            unruly.push(task);
            unruly.extend(plan.successors(task));
        } else if runs[task as usize] == Runs::Repeatedly || !graph.uses.of(task).is_empty() {
            unruly.push(task);
        }
    }
    Ok(unruly)
}

/// How often each task may run, and the tasks in the order in which they first became able to.
///
/// A task is visited at most twice, once for each step up from `Never`.
fn propagate(plan: &Plan, graph: &Graph<'_>) -> (Vec<Runs>, Vec<TaskIndex>) {
    let span = plan.span() as usize;
    let mut runs = vec![Runs::Never; span];
    let mut arrivals = vec![0; span];
    let mut reached = Vec::with_capacity(span);
    // Tasks that have been found able to run one more time.
    let mut triggered = plan.sources().to_vec();
    while let Some(task) = triggered.pop() {
        let now = match runs[task as usize] {
            Runs::Never => Runs::Once,
            Runs::Once => Runs::Repeatedly,
            Runs::Repeatedly => continue,
        };
        runs[task as usize] = now;
        if now == Runs::Once {
            reached.push(task);
        }
        for &successor in plan.successors(task) {
            if now == Runs::Repeatedly {
                triggered.extend([successor, successor]);
            } else if chooses(graph, task) {
                triggered.push(successor);
            } else {
                arrivals[successor as usize] += 1;
                if arrivals[successor as usize] == plan.node(successor).needed() {
                    triggered.push(successor);
                }
            }
        }
    }
    (runs, reached)
}

fn unreachable(plan: &Plan, graph: &Graph<'_>, runs: &[Runs]) -> Error {
    let never = |task: &TaskIndex| runs[*task as usize] == Runs::Never;
    let (dead, live): (Vec<_>, Vec<_>) = graph.tasks.in_order().into_iter().partition(never);
    // Where the flow gets stuck says more than the tasks behind that point.
    let mut next_to_live = live.iter().flat_map(|&task| plan.successors(task));
    let task = next_to_live
        .find(|task| never(task))
        .map_or(dead[0], |task| *task);
    let leads_to_it = |other: &&TaskIndex| plan.successors(**other).contains(&task);
    let awaited: Vec<_> = dead.iter().filter(leads_to_it).copied().collect();
    let message = format!(
        "task {} can never run: it waits for {}, which cannot run before it; \
         a loop must be entered from outside and closed by a condition task",
        graph.tasks.label(task),
        list(graph, &awaited, " and "),
    );
    blame(graph, task, ErrorKind::Unreachable, message)
}
