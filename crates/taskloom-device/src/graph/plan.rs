//! Inferring and checking edges. In a plan, any two nodes that conflict are ordered.

use std::collections::{HashMap, VecDeque};

use super::operation::{Resource, Use};
use crate::driver::Footprint;

pub(crate) struct Plan {
    pub(crate) predecessors: Vec<Vec<usize>>,
    pub(crate) successors: Vec<Vec<usize>>,
    /// For each node, the number of a path through it. One in-order queue suits one path.
    pub(crate) strands: Vec<usize>,
    pub(crate) footprint: Footprint,
}

pub(super) enum Flaw<'a> {
    /// Each node has an edge to the next, and the last to the first.
    Cycle(Vec<usize>),
    Conflict(Inferred<'a>),
}

/// An edge between two nodes that use the same memory, which at least one of them writes.
#[derive(Clone, Copy)]
pub(super) struct Inferred<'a> {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) resource: &'a Resource,
}

impl Plan {
    pub(super) fn new<'a>(
        uses: &[Vec<Use<'a>>],
        explicit: &[(usize, usize)],
        infers: bool,
    ) -> Result<Self, Flaw<'a>> {
        let mut edges = explicit.to_vec();
        if infers {
            edges.extend(infer(uses, 0..uses.len()).iter().map(|it| (it.from, it.to)));
        }
        edges.sort_unstable();
        edges.dedup();
        let all = uses.iter().flatten();
        let mut plan = Self {
            predecessors: vec![Vec::new(); uses.len()],
            successors: vec![Vec::new(); uses.len()],
            strands: vec![0; uses.len()],
            footprint: Footprint::new(all.map(|it| (it.resource.id, it.writes))),
        };
        for (from, to) in edges {
            plan.predecessors[to].push(from);
            plan.successors[from].push(to);
        }
        let order = plan.order().map_err(Flaw::Cycle)?;
        if !infers {
            let needed = infer(uses, order.iter().copied());
            plan.check_implied(&needed).map_err(Flaw::Conflict)?;
        }
        plan.assign_strands(&order);
        Ok(plan)
    }

    /// The nodes in an order that respects the edges, or a cycle.
    fn order(&self) -> Result<Vec<usize>, Vec<usize>> {
        let mut missing: Vec<_> = self.predecessors.iter().map(Vec::len).collect();
        let mut order: Vec<_> = (0..missing.len()).filter(|&it| missing[it] == 0).collect();
        let mut position = 0;
        while let Some(&node) = order.get(position) {
            position += 1;
            for &successor in &self.successors[node] {
                missing[successor] -= 1;
                if missing[successor] == 0 {
                    order.push(successor);
                }
            }
        }
        let Some(mut node) = missing.iter().position(|&count| count > 0) else {
            return Ok(order);
        };
        // A node that is left over has a predecessor that is, so walking back must repeat one.
        let (mut path, mut seen_at) = (Vec::new(), vec![None; missing.len()]);
        loop {
            if let Some(start) = seen_at[node] {
                return Err(path.drain(start..).rev().collect());
            }
            seen_at[node] = Some(path.len());
            path.push(node);
            let left_over = self.predecessors[node].iter().find(|&&it| missing[it] > 0);
            node = *left_over.expect("it still waits for one");
        }
    }

    /// Returns the first of `needed`, which are sorted by the order of their heads, that no path
    /// of edges implies.
    fn check_implied<'a>(&self, needed: &[Inferred<'a>]) -> Result<(), Inferred<'a>> {
        // Edges that are proven join these as short cuts, which keeps later searches short.
        let mut ancestors = self.predecessors.clone();
        let mut reached_from = vec![None; ancestors.len()];
        for edges in needed.chunk_by(|a, b| a.to == b.to) {
            let head = edges[0].to;
            let mut frontier = VecDeque::from([head]);
            for edge in edges {
                while reached_from[edge.from] != Some(head) {
                    let node = frontier.pop_front().ok_or(*edge)?;
                    for &ancestor in &ancestors[node] {
                        if reached_from[ancestor].replace(head) != Some(head) {
                            frontier.push_back(ancestor);
                        }
                    }
                }
            }
            ancestors[head].extend(edges.iter().map(|edge| edge.from));
        }
        Ok(())
    }

    fn assign_strands(&mut self, order: &[usize]) {
        let (mut is_continued, mut count) = (vec![false; order.len()], 0);
        for &node in order {
            match self.predecessors[node]
                .iter()
                .find(|&&it| !is_continued[it])
            {
                Some(&predecessor) => {
                    is_continued[predecessor] = true;
                    self.strands[node] = self.strands[predecessor];
                }
                None => {
                    self.strands[node] = count;
                    count += 1;
                }
            }
        }
    }
}

/// The edges that make the nodes behave as if they ran one by one in `order`.
pub(super) fn infer<'a>(
    uses: &[Vec<Use<'a>>],
    order: impl Iterator<Item = usize>,
) -> Vec<Inferred<'a>> {
    #[derive(Default)]
    struct History {
        writer: Option<usize>,
        readers_since: Vec<usize>,
    }

    let mut histories = HashMap::<u64, History>::new();
    let mut edges = Vec::new();
    for to in order {
        for &Use { resource, writes } in &uses[to] {
            let history = histories.entry(resource.id).or_default();
            let earlier = if writes && !history.readers_since.is_empty() {
                &history.readers_since
            } else {
                history.writer.as_slice()
            };
            let others = earlier.iter().filter(|&&from| from != to);
            edges.extend(others.map(|&from| Inferred { from, to, resource }));
            if writes {
                history.writer = Some(to);
                history.readers_since.clear();
            } else {
                history.readers_since.push(to);
            }
        }
    }
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resources(count: u64) -> Vec<Resource> {
        (0..count)
            .map(|id| Resource::new(id, "buffer", None, id))
            .collect()
    }

    fn random_uses<'a>(rng: &mut fastrand::Rng, resources: &'a [Resource]) -> Vec<Vec<Use<'a>>> {
        let mut node = |_| {
            let count = rng.usize(..3);
            let one = |_| Use {
                resource: &resources[rng.usize(..resources.len())],
                writes: rng.bool(),
            };
            (0..count).map(one).collect()
        };
        (0..7).map(&mut node).collect()
    }

    fn conflict(a: &[Use<'_>], b: &[Use<'_>]) -> bool {
        a.iter().any(|a| {
            b.iter()
                .any(|b| a.resource.id == b.resource.id && (a.writes || b.writes))
        })
    }

    fn has_path(edges: &[(usize, usize)], from: usize, to: usize) -> bool {
        from == to
            || edges
                .iter()
                .any(|&(a, b)| a == from && has_path(edges, b, to))
    }

    fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..count).flat_map(|b| (0..b).map(move |a| (a, b)))
    }

    #[test]
    fn inferred_edges_order_the_conflicts_and_nothing_else() {
        let (mut rng, resources) = (fastrand::Rng::with_seed(1), resources(3));
        for _ in 0..500 {
            let uses = random_uses(&mut rng, &resources);
            let edges: Vec<_> = infer(&uses, 0..uses.len())
                .iter()
                .map(|it| (it.from, it.to))
                .collect();
            assert!(
                edges
                    .iter()
                    .all(|&(a, b)| a < b && conflict(&uses[a], &uses[b]))
            );
            for (a, b) in pairs(uses.len()) {
                assert!(!conflict(&uses[a], &uses[b]) || has_path(&edges, a, b));
            }
        }
    }

    #[test]
    fn explicit_edges_are_refused_exactly_if_they_leave_a_conflict() {
        let (mut rng, resources) = (fastrand::Rng::with_seed(2), resources(4));
        let mut accepted = 0;
        for _ in 0..1000 {
            let uses = random_uses(&mut rng, &resources);
            let mut names: Vec<_> = (0..uses.len()).collect();
            rng.shuffle(&mut names);
            let edges = pairs(uses.len()).filter(|_| rng.bool());
            let edges: Vec<_> = edges.map(|(a, b)| (names[a], names[b])).collect();
            let races = |(a, b): (usize, usize)| {
                conflict(&uses[a], &uses[b]) && !has_path(&edges, a, b) && !has_path(&edges, b, a)
            };
            match Plan::new(&uses, &edges, false) {
                Ok(_) => {
                    assert!(!pairs(uses.len()).any(races));
                    accepted += 1;
                }
                Err(Flaw::Conflict(edge)) => assert!(races((edge.from, edge.to))),
                Err(Flaw::Cycle(_)) => panic!("there is no cycle"),
            }
        }
        assert!((100..900).contains(&accepted), "{accepted}");
    }

    #[test]
    fn a_long_explicit_chain_is_checked_in_linear_time() {
        const NODES: usize = 100_000;
        let resource = &resources(1)[0];
        let is_end = |node| node == 0 || node == NODES - 1;
        let uses: Vec<_> = (0..NODES)
            .map(|it| {
                vec![Use {
                    resource,
                    writes: is_end(it),
                }]
            })
            .collect();
        let edges: Vec<_> = (1..NODES).map(|it| (it - 1, it)).collect();
        assert!(Plan::new(&uses, &edges, false).is_ok());
    }

    #[test]
    fn a_cycle_is_reported_without_what_hangs_off_it() {
        let edges = [(1, 2), (2, 3), (3, 1), (3, 0)];
        let Err(Flaw::Cycle(cycle)) = Plan::new(&vec![Vec::new(); 4], &edges, true) else {
            panic!("the cycle was missed");
        };
        assert_eq!(cycle, [1, 2, 3]);
    }

    #[test]
    fn branches_get_their_own_strands() {
        let diamond = [(0, 1), (0, 2), (1, 3), (2, 3)];
        let plan = Plan::new(&vec![Vec::new(); 4], &diamond, true)
            .ok()
            .unwrap();
        assert_eq!(plan.strands, [0, 0, 1, 0]);
    }
}
