//! The tasks and edges of a recorded graph.

use std::rc::Rc;

use super::Kind;
use super::wire::{Flaw, NAMED, Put, Take};
use crate::Graph;
use crate::plan::Plan;

/// A graph without its bodies. Its methods panic on an index that is not a task's.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    kinds: Vec<Kind>,
    /// Only up to the last task that has one.
    names: Vec<Option<Rc<str>>>,
    /// Where each task's successors start, and where the last one's end.
    bounds: Vec<u32>,
    successors: Vec<u32>,
}

impl Shape {
    /// Appends the payload of a shape record.
    pub(crate) fn encode(graph: &Graph<'_>, plan: &Plan, out: &mut Vec<u8>) {
        out.number(graph.tasks.span().into());
        for (task, kind) in (0..).zip(graph.tasks.kinds()) {
            let kind = kind.map_or(Kind::Placeholder, Kind::from) as u8;
            match graph.tasks.name(task) {
                Some(name) => {
                    out.byte(kind | NAMED);
                    out.text(name);
                }
                None => out.byte(kind),
            }
            let (successors, mut last) = (plan.layout().successors(task), task.into());
            out.number(successors.len() as u64);
            for &successor in successors {
                out.delta(&mut last, successor.into());
            }
        }
    }

    /// Nothing is reserved on the word of a count, so memory is in proportion to the payload.
    pub(super) fn decode(payload: &[u8]) -> Result<Self, Flaw> {
        let (mut take, mut shape) = (Take(payload), Self::default());
        let tasks = take.number()?;
        shape.bounds.push(0);
        for task in 0..tasks {
            let byte = take.byte()?;
            let kind = Kind::of_task(byte & !NAMED)?;
            shape.kinds.push(kind);
            if byte & NAMED != 0 {
                shape.names.resize(task as usize, None);
                shape.names.push(Some(take.text()?.into()));
            }
            let mut last = task;
            for _ in 0..take.number()? {
                if take.delta(&mut last)? >= tasks {
                    return Err(Flaw::Bad("an edge leads out of its graph"));
                }
                shape.successors.push(last as u32);
            }
            shape.bounds.push(shape.successors.len() as u32);
        }
        Ok(shape)
    }

    /// The kind of each task.
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    /// The name of `task`, if it has one.
    pub fn name(&self, task: u32) -> Option<Rc<str>> {
        self.names.get(task as usize)?.clone()
    }

    /// The ends of the edges that leave `task`.
    #[inline]
    pub fn successors(&self, task: u32) -> &[u32] {
        let task = task as usize;
        &self.successors[self.bounds[task] as usize..self.bounds[task + 1] as usize]
    }
}
