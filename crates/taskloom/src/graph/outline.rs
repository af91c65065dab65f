//! Recognising a small graph that has been built again just as it was.
//!
//! A subflow often builds the same shape each time, in a graph that is reused, and planning it costs
//! more than running it. A plan depends on nothing but what is compared here.

use super::uses::{Span, Use};
use super::{Graph, TaskIndex, TaskKind};

const MOST_ITEMS: usize = 256;

/// What a graph's plan was made from, if that was small and simple.
#[derive(Default)]
pub(super) struct Outline {
    is_known: bool,
    kinds: Vec<Option<TaskKind>>,
    edges: Vec<(TaskIndex, TaskIndex)>,
    spans: Vec<Span>,
    uses: Vec<Use>,
}

type Parts<'a> = (
    &'a [Option<TaskKind>],
    &'a [(TaskIndex, TaskIndex)],
    &'a [Span],
    &'a [Use],
);

impl Outline {
    #[inline]
    fn parts_of<'a>(graph: &'a Graph<'_>) -> Option<Parts<'a>> {
        let (kinds, edges, (spans, uses)) = (
            graph.tasks.kinds(),
            graph.edges.as_list()?,
            graph.uses.as_lists(),
        );
        let simple = graph.terms.is_empty() && graph.tasks.is_in_order();
        simple.then_some((kinds, edges, spans, uses))
    }

    #[inline(always)]
    pub(super) fn matches(&self, graph: &Graph<'_>) -> bool {
        self.is_known
            && Self::parts_of(graph) == Some((&self.kinds, &self.edges, &self.spans, &self.uses))
    }

    pub(super) fn record(&mut self, graph: &Graph<'_>) {
        if let Some((kinds, edges, spans, uses)) = Self::parts_of(graph)
            && kinds.len() + edges.len() + uses.len() <= MOST_ITEMS
        {
            kinds.clone_into(&mut self.kinds);
            edges.clone_into(&mut self.edges);
            spans.clone_into(&mut self.spans);
            uses.clone_into(&mut self.uses);
            self.is_known = true;
        }
    }

    pub(super) fn forget(&mut self) {
        self.is_known = false;
    }
}
