//! Finding a task that waits for two branches of which only one is taken.
//!
//! Only tasks that run at most once are considered. Each lies in a *region*: the root, or one branch
//! of a condition. Regions form a tree in which a condition's node has its branches as children and
//! its own region as parent. Two tasks exclude each other if the lowest common ancestor of their
//! regions is a condition's node.
//!
//! A join lies in all of its predecessors' regions but is filed under the deepest, so a conflict
//! with one of the others that shows only at a later join is missed and left to the run.
//!
//! One depth-first walk finds the ancestors (Tarjan's offline method). It compares each predecessor
//! of a join with the one that the walk met before it, which covers every pair.

use super::liveness::Runs;
use super::{Plan, blame, chooses};
use crate::graph::TaskIndex;
use crate::{Error, ErrorKind, Graph, TaskKind};

#[derive(Default)]
struct Region {
    parent: usize,
    depth: u32,
    /// Set if the children are the branches of this task.
    condition: Option<TaskIndex>,
    children: Vec<usize>,
    tasks: Vec<TaskIndex>,
}

/// `reached` lists the tasks so that each one that runs once comes after what triggers it.
pub(super) fn check(
    plan: &Plan,
    graph: &Graph<'_>,
    runs: &[Runs],
    reached: &[TaskIndex],
) -> Result<(), Error> {
    let regions = build_regions(plan, graph, runs, reached);
    // For each join, the predecessor that the walk met last, and its region.
    let mut last_met: Vec<Option<(TaskIndex, usize)>> = vec![None; runs.len()];
    // A region on the walk's path points to itself, and a finished one towards that path.
    let mut towards_path: Vec<usize> = (0..regions.len()).collect();
    let mut path = vec![(0, 0)];
    while let Some((region, visited)) = path.pop() {
        let tasks = if visited == 0 {
            &regions[region].tasks[..]
        } else {
            &[]
        };
        for &task in tasks {
            for &join in plan.strong_successors(graph, task) {
                let Some((other, start)) = last_met[join as usize].replace((task, region)) else {
                    continue;
                };
                let ancestor = find(&mut towards_path, start);
                if let Some(condition) = regions[ancestor].condition
                    && runs[join as usize] == Runs::Once
                {
                    return Err(refusal(graph, join, [other, task], condition));
                }
            }
        }
        match regions[region].children.get(visited) {
            Some(&child) => path.extend([(region, visited + 1), (child, 0)]),
            None => towards_path[region] = regions[region].parent,
        }
    }
    Ok(())
}

fn build_regions(
    plan: &Plan,
    graph: &Graph<'_>,
    runs: &[Runs],
    reached: &[TaskIndex],
) -> Vec<Region> {
    let mut regions = vec![Region::default()];
    let mut region_of = vec![0; runs.len()];
    for &task in reached {
        if runs[task as usize] != Runs::Once {
            continue;
        }
        let region = region_of[task as usize];
        regions[region].tasks.push(task);
        if graph.tasks.kinds()[task as usize] == Some(TaskKind::Condition) {
            let choice = add_child(&mut regions, region, Some(task));
            for &successor in plan.successors(task) {
                region_of[successor as usize] = add_child(&mut regions, choice, None);
            }
        } else {
            for &successor in plan.successors(task) {
                let filed = &mut region_of[successor as usize];
                if chooses(graph, task) || regions[region].depth > regions[*filed].depth {
                    *filed = region;
                }
            }
        }
    }
    regions
}

fn add_child(regions: &mut Vec<Region>, parent: usize, condition: Option<TaskIndex>) -> usize {
    let child = regions.len();
    regions[parent].children.push(child);
    regions.push(Region {
        parent,
        depth: regions[parent].depth + 1,
        condition,
        ..Region::default()
    });
    child
}

/// The nearest region on the walk's path above `region`, halving the way there for later calls.
fn find(towards_path: &mut [usize], mut region: usize) -> usize {
    while towards_path[region] != region {
        towards_path[region] = towards_path[towards_path[region]];
        region = towards_path[region];
    }
    region
}

fn refusal(
    graph: &Graph<'_>,
    join: TaskIndex,
    [a, b]: [TaskIndex; 2],
    condition: TaskIndex,
) -> Error {
    let label = |task| graph.tasks.label(task);
    let message = format!(
        "task {} can never run: it waits for both {} and {}, but condition {} takes only one of \
         their branches; end each branch in a condition that chooses it, or use `if_else`",
        label(join),
        label(a),
        label(b),
        label(condition),
    );
    blame(graph, join, ErrorKind::Unreachable, message)
}
