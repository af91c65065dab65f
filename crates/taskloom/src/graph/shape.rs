//! Copying a graph without its bodies and values.

use super::{Body, Graph, Step};
use crate::executor::Turn;

/// Graphs nested deeper are left out, which bounds the recursion of copying, drawing and dropping.
const MAX_DEPTH: u32 = 128;

/// The body of a task that will never run.
struct Shape(Vec<Graph<'static>>);

impl Body for Shape {
    fn call(&mut self, _: &Turn<'_>) -> Step {
        unreachable!("users get only shared references to a shape")
    }

    fn nested(&self) -> &[Graph<'_>] {
        &self.0
    }
}

impl Graph<'_> {
    /// A graph with the same handles, names, kinds and edges, only to be looked at.
    #[inline(never)]
    pub(super) fn boxed_shape(&self) -> Box<Graph<'static>> {
        Box::new(self.shape_to(MAX_DEPTH))
    }

    fn shape_to(&self, depth: u32) -> Graph<'static> {
        let tasks = self.tasks.with_other_bodies(|body| {
            let mut nested = Vec::new();
            if depth > 1 {
                body.show_nested(&mut |graph| nested.push(graph.shape_to(depth - 1)));
            }
            Shape(nested)
        });
        Graph {
            tasks,
            edges: self.edges.clone(),
            uses: self.uses.duplicate(),
            slots: self.slots.labels(),
            terms: self.terms.clone(),
            name: self.name.clone(),
            ..Graph::default()
        }
    }
}
