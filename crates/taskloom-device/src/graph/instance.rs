//! The nodes and edges of a graph, with what has been prepared of them.

use std::fmt;
use std::mem;
use std::sync::Arc;

use super::operation::Use;
use super::plan::{Flaw, Plan};
use super::{Arrays, Command, Node, Operation, Spares};
use crate::Device;
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Instance {
    pub(crate) id: u64,
    pub(crate) device: Device,
    pub(crate) entries: Vec<Entry>,
    /// The explicit ones.
    pub(super) edges: Vec<(usize, usize)>,
    pub(super) infers_edges: bool,
    plan: Option<Arc<Plan>>,
}

pub(crate) struct Entry {
    pub(crate) name: Option<String>,
    pub(crate) operation: Operation,
    pub(crate) commands: Vec<Command>,
    /// The operation has changed since the commands were made.
    is_stale: bool,
}

impl Instance {
    pub(super) fn new(id: u64, device: Device, infers_edges: bool) -> Self {
        Self {
            id,
            device,
            entries: Vec::new(),
            edges: Vec::new(),
            infers_edges,
            plan: None,
        }
    }

    /// Of nodes and of explicit edges.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.entries.len(), self.edges.len())
    }

    pub(super) fn node(&self, index: usize) -> Node {
        Node {
            graph: self.id,
            index,
        }
    }

    #[track_caller]
    pub(super) fn entry(&mut self, node: Node) -> &mut Entry {
        assert!(
            node.graph == self.id && node.index < self.entries.len(),
            "node #{} does not belong to this device graph",
            node.index
        );
        &mut self.entries[node.index]
    }

    pub(super) fn add(&mut self, operation: Operation) -> Node {
        self.plan = None;
        self.entries.push(Entry {
            name: None,
            operation,
            commands: Vec::new(),
            is_stale: true,
        });
        self.node(self.entries.len() - 1)
    }

    #[track_caller]
    pub(super) fn add_edge(&mut self, from: Node, to: Node) {
        self.entry(from);
        self.entry(to);
        self.plan = None;
        self.edges.push((from.index, to.index));
    }

    #[track_caller]
    pub(super) fn move_last_to(&mut self, node: Node) {
        self.plan = None;
        let last = self.entries.pop().expect("a node was added");
        let entry = self.entry(node);
        // First, since dropping the old callback may panic.
        entry.is_stale = true;
        entry.operation = last.operation;
    }

    /// `change` returns whether the node may use other memory than before.
    #[track_caller]
    pub(super) fn change(
        &mut self,
        node: Node,
        change: impl FnOnce(&mut Operation) -> Result<bool>,
    ) -> Result<()> {
        let changed = change(&mut self.entry(node).operation);
        if changed.map_err(|error| self.blame(node.index, error))? {
            self.plan = None;
        }
        self.entries[node.index].is_stale = true;
        Ok(())
    }

    /// Brings the plan and the commands up to date, and checks the lengths of the transfers.
    pub(crate) fn prepare(&mut self, arrays: &Arrays) -> Result<()> {
        if self.plan.is_none() {
            let plan = Plan::new(&self.uses(), &self.edges, self.infers_edges);
            self.plan = Some(Arc::new(plan.map_err(|flaw| self.explain(flaw))?));
        }
        for index in 0..self.entries.len() {
            let prepared = self.entries[index].prepare(self.device, arrays);
            prepared.map_err(|error| self.blame(index, error))?;
        }
        Ok(())
    }

    /// Only after [`prepare`](Self::prepare).
    pub(crate) fn plan(&self) -> Arc<Plan> {
        self.plan.clone().expect("the graph is prepared")
    }

    pub(super) fn uses(&self) -> Vec<Vec<Use<'_>>> {
        self.entries.iter().map(|it| it.operation.uses()).collect()
    }

    pub(crate) fn blame(&self, index: usize, error: Error) -> Error {
        error.within(self.label(index)).at(self.node(index))
    }

    fn label(&self, index: usize) -> impl fmt::Display {
        let Entry {
            name, operation, ..
        } = &self.entries[index];
        fmt::from_fn(move |f| match name {
            Some(name) => write!(f, "node {name:?} ({operation})"),
            None => write!(f, "node #{index} ({operation})"),
        })
    }

    fn explain(&self, flaw: Flaw<'_>) -> Error {
        const SHOWN: usize = 8;
        match flaw {
            Flaw::Cycle(nodes) => {
                let mut message = String::from("the edges form a cycle: ");
                for &node in nodes.iter().take(SHOWN) {
                    message += &format!("{} -> ", self.label(node));
                }
                if nodes.len() > SHOWN {
                    message += &format!("{} more -> ", nodes.len() - SHOWN);
                }
                message += &self.label(nodes[0]).to_string();
                if self.infers_edges {
                    message += "; edges are also inferred, in the order in which nodes are added";
                }
                Error::new(ErrorKind::Cycle, message).at(self.node(nodes[0]))
            }
            Flaw::Conflict(edge) => {
                let (first, second) = (self.label(edge.from), self.label(edge.to));
                let message = format!(
                    "{first} and {second} both use {} and one writes it, but no edges order them",
                    edge.resource
                );
                Error::new(ErrorKind::Conflict, message).at(self.node(edge.to))
            }
        }
    }
}

impl Entry {
    fn prepare(&mut self, device: Device, arrays: &Arrays) -> Result<()> {
        self.operation.check_length(arrays)?;
        if self.is_stale {
            let spares = Spares(mem::take(&mut self.commands).into_iter());
            self.commands = self.operation.commands(device, spares)?;
            self.commands.retain(|command| !command.is_empty());
            self.is_stale = false;
        }
        Ok(())
    }
}
