//! Random edits that keep a graph legal.

use super::{Block, Generator};
use crate::model::{Id, Level, Node};

#[derive(Debug)]
pub(crate) enum Edit {
    Add(Node),
    Remove(Id),
    Replace(Node),
    Connect(Id, Id),
    Disconnect(Id, Id),
}

impl Generator {
    /// Changes the model at random, and returns the steps that do the same to the graph.
    pub(crate) fn edit(&mut self, level: &mut Level, blocks: &mut Vec<Block>) -> Vec<Edit> {
        let single = |&index: &usize| blocks[index].entry == blocks[index].exit;
        let singles: Vec<_> = (0..blocks.len()).filter(single).collect();
        match (self.rng.u8(..5), self.rng.choice(singles)) {
            (0, Some(index)) => {
                let id = blocks.swap_remove(index).entry;
                level.nodes.retain(|node| node.id != id);
                level.edges.retain(|&(from, to)| from != id && to != id);
                vec![Edit::Remove(id)]
            }
            (1, Some(index)) => {
                let block = blocks[index];
                let mut nodes = level.nodes.iter_mut();
                let node = nodes.find(|node| node.id == block.entry).unwrap();
                node.kind = self.simple_kind(block.may_use_slots);
                vec![Edit::Replace(node.clone())]
            }
            (2, _) => {
                let leaves_block = |id: &Id| blocks.iter().any(|block| block.exit == *id);
                let edges = level.edges.iter().filter(|(from, _)| leaves_block(from));
                let edge = self.rng.choice(edges.copied().collect::<Vec<_>>());
                level.edges.retain(|&other| Some(other) != edge);
                Vec::from_iter(edge.map(|(from, to)| Edit::Disconnect(from, to)))
            }
            (3, _) => {
                let edge = self.edge(blocks);
                level.edges.extend(edge);
                Vec::from_iter(edge.map(|(from, to)| Edit::Connect(from, to)))
            }
            _ => {
                let (nodes, edges) = (level.nodes.len(), level.edges.len());
                blocks.push(self.block(level, self.features.slots));
                let nodes = level.nodes[nodes..].iter().cloned().map(Edit::Add);
                let edges = level.edges[edges..].iter();
                let edges = edges.map(|&(from, to)| Edit::Connect(from, to));
                nodes.chain(edges).collect()
            }
        }
    }
}
