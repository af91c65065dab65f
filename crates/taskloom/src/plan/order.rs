//! Sorting tasks along strong edges, or showing the cycle that prevents it.

use std::collections::HashSet;

use super::{Plan, blame, list};
use crate::graph::TaskIndex;
use crate::{Error, ErrorKind, Graph};

/// Fills the plan's `order` and `positions`.
///
/// Tasks stay in the order of their indices except where an edge forbids it, since that is the
/// order of their bodies in memory.
pub(super) fn sort(plan: &mut Plan, graph: &Graph<'_>) -> Result<(), Error> {
    let span = plan.span();
    let mut order = std::mem::take(&mut plan.order);
    order.reserve_exact(span as usize);
    // This memory later holds the positions.
    let mut waiting = std::mem::take(&mut plan.positions);
    waiting.reserve_exact(span as usize);
    waiting.extend((0..span).map(|task| plan.node(task).needed()));

    let mut released = 0;
    for frontier in 0..span {
        if waiting[frontier as usize] == 0 {
            order.push(frontier);
        }
        while let Some(&task) = order.get(released) {
            released += 1;
            for &successor in plan.strong_successors(graph, task) {
                waiting[successor as usize] -= 1;
                if waiting[successor as usize] == 0 && successor < frontier {
                    order.push(successor);
                }
            }
        }
    }
    if order.len() < span as usize {
        let cycle = find_cycle(plan, graph, &waiting);
        let message = format!(
            "strong edges form a cycle, in which each task waits for the one before it: {}; {}",
            list(graph, &cycle, " -> "),
            advice(graph, &cycle),
        );
        return Err(blame(graph, cycle[0], ErrorKind::Cycle, message));
    }

    for (position, &task) in (0..).zip(&order) {
        waiting[task as usize] = position;
    }
    plan.order = order;
    plan.positions = waiting;
    Ok(())
}

/// A cycle among the tasks that are still waiting, with its first task repeated at the end.
fn find_cycle(plan: &Plan, graph: &Graph<'_>, waiting: &[u32]) -> Vec<TaskIndex> {
    let stuck = || (0..plan.span()).filter(|&task| waiting[task as usize] > 0);
    // Every stuck task has a stuck predecessor, so walking backwards must end up in a cycle.
    let mut before = vec![0; waiting.len()];
    for task in stuck() {
        for &successor in plan.strong_successors(graph, task) {
            before[successor as usize] = task;
        }
    }
    let mut start = stuck().next().expect("a task is stuck");
    for _ in stuck() {
        start = before[start as usize];
    }

    let mut cycle = vec![start];
    while let task = before[cycle[cycle.len() - 1] as usize]
        && task != start
    {
        cycle.push(task);
    }
    cycle.reverse();
    let lowest = (0..cycle.len()).min_by_key(|&position| cycle[position]);
    cycle.rotate_left(lowest.unwrap_or(0));
    cycle.push(cycle[0]);
    cycle
}

fn advice(graph: &Graph<'_>, cycle: &[TaskIndex]) -> String {
    let mut added = HashSet::new();
    graph
        .edges
        .for_each(|from, to| _ = added.insert([from, to]));
    let mut inferred = cycle.array_windows().filter(|&edge| !added.contains(edge));
    let cause = inferred.find_map(|&[a, b]| Some((a, b, graph.uses.contested(a, b).next()?)));
    match cause {
        Some((first, second, slot)) => format!(
            "{} comes before {} because they share slot {} and were declared in that order",
            graph.tasks.label(first),
            graph.tasks.label(second),
            graph.slots.label(slot),
        ),
        None => "remove an edge, or close the loop with a condition task".to_owned(),
    }
}
