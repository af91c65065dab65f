//! Running the recorded dependencies on simulated workers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::dag::{Dag, ORIGIN};

/// A greedy scheduler that costs nothing: a free worker takes the strand that has been ready longest.
///
/// It has its own copy of the nodes, in about the order in which it will run them. In the recorded
/// order, most of its time would go to cache misses.
pub(super) struct Replay {
    steps: Vec<Step>,
    /// Where each step's successors start, and where the last one's end.
    bounds: Vec<u32>,
    successors: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Step {
    length: u64,
    width: u32,
    predecessors: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub(super) time: u64,
    /// Whether more workers would change nothing.
    pub(super) is_saturated: bool,
}

/// Each node's position when they are sorted by the most edges from the origin to them.
fn positions_by_depth(dag: &Dag) -> Vec<u32> {
    let (mut depths, mut counts) = (Vec::with_capacity(dag.nodes.len()), Vec::new());
    for node in 0..dag.nodes.len() {
        let after = dag.predecessors(node).iter();
        let depth: u32 = after.map(|&it| depths[it as usize] + 1).max().unwrap_or(0);
        depths.push(depth);
        counts.resize(counts.len().max(depth as usize + 1), 0);
        counts[depth as usize] += 1;
    }
    let mut start = 0;
    for count in &mut counts {
        start += std::mem::replace(count, start);
    }
    for depth in &mut depths {
        let next = &mut counts[*depth as usize];
        *depth = std::mem::replace(next, *next + 1);
    }
    depths
}

impl Replay {
    pub(super) fn new(dag: &Dag) -> Self {
        let positions = positions_by_depth(dag);
        let mut steps = vec![Step::default(); positions.len()];
        let mut bounds = vec![0; positions.len() + 1];
        for (index, (node, &position)) in dag.nodes.iter().zip(&positions).enumerate() {
            let predecessors = dag.predecessors(index);
            steps[position as usize] = Step {
                length: node.length,
                width: node.width,
                predecessors: predecessors.len() as u32,
            };
            for &predecessor in predecessors {
                bounds[positions[predecessor as usize] as usize] += 1;
            }
        }
        for position in 0..positions.len() {
            bounds[position + 1] += bounds[position];
        }
        // Each list is filled from its end, which leaves its bound at its start.
        let mut successors = vec![0; dag.edges()];
        for (index, &position) in positions.iter().enumerate().rev() {
            for &predecessor in dag.predecessors(index) {
                let bound = &mut bounds[positions[predecessor as usize] as usize];
                *bound -= 1;
                successors[*bound as usize] = position;
            }
        }
        Self {
            steps,
            bounds,
            successors,
        }
    }

    pub(super) fn run(&self, workers: usize) -> Outcome {
        // A step's unfinished predecessors, and once it is ready its own unfinished pieces.
        let mut pending: Vec<_> = self.steps.iter().map(|step| step.predecessors).collect();
        let (mut finished, mut ready) = (vec![ORIGIN], VecDeque::new());
        // The end is above the step in one number, which compares without a branch.
        let mut running = BinaryHeap::<Reverse<u128>>::new();
        let mut outcome = Outcome {
            time: 0,
            is_saturated: true,
        };
        loop {
            while let Some(step) = finished.pop() {
                let list =
                    self.bounds[step as usize] as usize..self.bounds[step as usize + 1] as usize;
                for &next in &self.successors[list] {
                    let Step { length, width, .. } = self.steps[next as usize];
                    pending[next as usize] -= 1;
                    match (pending[next as usize], length) {
                        (1.., _) => {}
                        (0, 0) => finished.push(next),
                        (0, _) => {
                            let pieces = (width as usize).min(workers) as u32;
                            pending[next as usize] = pieces;
                            outcome.is_saturated &= pieces == width;
                            ready.push_back((next, pieces));
                        }
                    }
                }
            }
            while running.len() < workers
                && let Some((step, unstarted)) = ready.front_mut()
            {
                let Step {
                    mut length, width, ..
                } = self.steps[*step as usize];
                if width > 1 {
                    length = length.div_ceil(u64::from(width).min(workers as u64));
                }
                let end = outcome.time.saturating_add(length);
                running.push(Reverse(u128::from(end) << 64 | u128::from(*step)));
                *unstarted -= 1;
                if *unstarted == 0 {
                    ready.pop_front();
                }
            }
            outcome.is_saturated &= ready.is_empty();
            let Some(Reverse(first)) = running.pop() else {
                return outcome;
            };
            let step = first as u32;
            outcome.time = (first >> 64) as u64;
            pending[step as usize] -= 1;
            if pending[step as usize] == 0 {
                finished.push(step);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::timeline::Place;

    const NOWHERE: Place = Place { track: 0, index: 0 };

    #[test]
    fn a_fork_and_a_divisible_strand_take_the_expected_times() {
        let mut dag = Dag::new();
        let first = dag.add_strand(&[ORIGIN], 10, NOWHERE, 1);
        let middle = [30, 20, 20].map(|length| dag.add_strand(&[first], length, NOWHERE, 1));
        let last = dag.add_strand(&middle, 120, NOWHERE, 4);
        let replay = Replay::new(&dag);
        assert_eq!(
            [1, 2, 3, 4, 64].map(|workers| replay.run(workers).time),
            [200, 110, 80, 70, 70]
        );
        assert_eq!(
            [3, 4].map(|workers| replay.run(workers).is_saturated),
            [false, true]
        );
        assert_eq!(dag.critical_path(), [first, middle[0], last]);
    }

    #[test]
    fn random_graphs_keep_within_the_bounds_of_greedy_scheduling() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let mut dag = Dag::new();
            for node in 1..random.u32(2..60) {
                let after: Vec<_> = (0..random.u8(1..4)).map(|_| random.u32(..node)).collect();
                dag.add_strand(&after, random.u64(..50), NOWHERE, 1);
            }
            let work: u64 = dag.nodes.iter().map(|node| node.length).sum();
            let span: u64 = dag
                .critical_path()
                .iter()
                .map(|&it| dag.nodes[it as usize].length)
                .sum();
            let replay = Replay::new(&dag);
            assert_eq!((replay.run(1).time, replay.run(64).time), (work, span));
            for workers in 2..6 {
                let (time, share) = (replay.run(workers).time, work / workers as u64);
                assert!((share.max(span)..=share + span).contains(&time));
            }
        }
    }
}
