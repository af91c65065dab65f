//! The dependencies of one run of a program.

use std::ops::Range;

use crate::push_frugally;
use crate::timeline::Place;

pub(super) type NodeId = u32;

/// The node that comes before everything.
pub(super) const ORIGIN: NodeId = 0;

/// A *strand*: a stretch of one task's own code, with no fork or wait in it. Or, with no length, a
/// point where dependencies meet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) length: u64,
    /// The span that it is part of, if it has a length.
    pub(super) place: Place,
    /// How many workers could share it.
    pub(super) width: u32,
    predecessors_end: u32,
}

impl Node {
    /// Its length with as many workers as it can use.
    pub(super) fn least_length(&self) -> u64 {
        self.length.div_ceil(self.width.into())
    }
}

/// Every node comes after its predecessors, and all but the origin have some.
#[derive(Debug)]
pub(super) struct Dag {
    pub(super) nodes: Vec<Node>,
    predecessors: Vec<NodeId>,
}

impl Dag {
    pub(super) fn new() -> Self {
        let mut dag = Self {
            nodes: Vec::new(),
            predecessors: Vec::new(),
        };
        dag.add_point(&[]);
        dag
    }

    pub(super) fn edges(&self) -> usize {
        self.predecessors.len()
    }

    #[inline]
    pub(super) fn add_strand(
        &mut self,
        after: &[NodeId],
        length: u64,
        place: Place,
        width: u32,
    ) -> NodeId {
        after
            .iter()
            .for_each(|&node| push_frugally(&mut self.predecessors, node));
        let predecessors_end = self.predecessors.len() as u32;
        push_frugally(
            &mut self.nodes,
            Node {
                length,
                place,
                width,
                predecessors_end,
            },
        );
        self.nodes.len() as NodeId - 1
    }

    pub(super) fn add_point(&mut self, after: &[NodeId]) -> NodeId {
        self.add_strand(after, 0, Place { track: 0, index: 0 }, 1)
    }

    /// A node that is over when all of `nodes` are.
    #[inline]
    pub(super) fn meet(&mut self, nodes: &[NodeId]) -> NodeId {
        match nodes {
            [] => ORIGIN,
            [only] => *only,
            _ => self.add_point(nodes),
        }
    }

    /// Replaces the one predecessor of `node`, if that keeps the order.
    pub(super) fn redirect(&mut self, node: NodeId, predecessor: NodeId) {
        if predecessor < node {
            let edge = self.edges_to(node as usize).start;
            self.predecessors[edge] = predecessor;
        }
    }

    #[inline]
    fn edges_to(&self, node: usize) -> Range<usize> {
        let start = node
            .checked_sub(1)
            .map_or(0, |before| self.nodes[before].predecessors_end);
        start as usize..self.nodes[node].predecessors_end as usize
    }

    #[inline]
    pub(super) fn predecessors(&self, node: usize) -> &[NodeId] {
        &self.predecessors[self.edges_to(node)]
    }

    pub(super) fn shrink(&mut self) {
        self.nodes.shrink_to_fit();
        self.predecessors.shrink_to_fit();
    }

    /// The strands of the longest chain, in order.
    pub(super) fn critical_path(&self) -> Vec<NodeId> {
        let mut ends: Vec<u64> = Vec::with_capacity(self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate() {
            let start = self
                .predecessors(index)
                .iter()
                .map(|&it| ends[it as usize])
                .max();
            ends.push(start.unwrap_or(0).saturating_add(node.least_length()));
        }
        let end_of = |node: &NodeId| ends[*node as usize];
        let last = (0..self.nodes.len() as NodeId).max_by_key(end_of);
        let before = |&node: &NodeId| {
            self.predecessors(node as usize)
                .iter()
                .copied()
                .max_by_key(end_of)
        };
        let chain = std::iter::successors(last, before);
        let mut path: Vec<_> = chain
            .filter(|&node| self.nodes[node as usize].length > 0)
            .collect();
        path.reverse();
        path
    }
}
