//! Running the recorded dependencies on simulated workers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::dag::{Dag, NodeId, ORIGIN};

/// A greedy scheduler that costs nothing: a free worker takes the strand that has been ready longest.
pub(super) struct Replay<'a> {
    dag: &'a Dag,
    /// Where each node's successors start, and where the last one's end.
    bounds: Vec<u32>,
    successors: Vec<NodeId>,
}

#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub(super) time: u64,
    /// Whether more workers would change nothing.
    pub(super) is_saturated: bool,
}

impl<'a> Replay<'a> {
    pub(super) fn new(dag: &'a Dag) -> Self {
        let nodes = dag.nodes.len();
        let mut bounds = vec![0; nodes + 1];
        for &predecessor in (0..nodes).flat_map(|node| dag.predecessors(node)) {
            bounds[predecessor as usize] += 1;
        }
        for node in 0..nodes {
            bounds[node + 1] += bounds[node];
        }
        // Each list is filled from its end, which leaves its bound at its start.
        let mut successors = vec![ORIGIN; dag.edges()];
        for node in (0..nodes).rev() {
            for &predecessor in dag.predecessors(node) {
                bounds[predecessor as usize] -= 1;
                successors[bounds[predecessor as usize] as usize] = node as NodeId;
            }
        }
        Self {
            dag,
            bounds,
            successors,
        }
    }

    pub(super) fn run(&self, workers: usize) -> Outcome {
        let nodes = &self.dag.nodes;
        let pieces = |node: NodeId| (nodes[node as usize].width as usize).min(workers) as u32;
        // A node's unfinished predecessors, and once it is ready its own unfinished pieces.
        let mut pending: Vec<_> = (0..nodes.len())
            .map(|node| self.dag.predecessors(node).len() as u32)
            .collect();
        let mut finished: Vec<_> = (0..)
            .zip(&pending)
            .filter(|it| *it.1 == 0)
            .map(|it| it.0)
            .collect();
        let mut ready = VecDeque::new();
        let mut running = BinaryHeap::new();
        let mut outcome = Outcome {
            time: 0,
            is_saturated: true,
        };
        loop {
            while let Some(node) = finished.pop() {
                let list =
                    self.bounds[node as usize] as usize..self.bounds[node as usize + 1] as usize;
                for &next in &self.successors[list] {
                    pending[next as usize] -= 1;
                    match (pending[next as usize], nodes[next as usize].length) {
                        (1.., _) => {}
                        (0, 0) => finished.push(next),
                        (0, _) => {
                            pending[next as usize] = pieces(next);
                            outcome.is_saturated &= pieces(next) == nodes[next as usize].width;
                            ready.push_back((next, pieces(next)));
                        }
                    }
                }
            }
            while running.len() < workers
                && let Some((node, unstarted)) = ready.front_mut()
            {
                let length = nodes[*node as usize].length.div_ceil(pieces(*node).into());
                running.push(Reverse((outcome.time.saturating_add(length), *node)));
                *unstarted -= 1;
                if *unstarted == 0 {
                    ready.pop_front();
                }
            }
            outcome.is_saturated &= ready.is_empty();
            let Some(Reverse((end, node))) = running.pop() else {
                return outcome;
            };
            outcome.time = end;
            pending[node as usize] -= 1;
            if pending[node as usize] == 0 {
                finished.push(node);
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
