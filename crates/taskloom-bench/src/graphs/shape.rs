//! Graphs as lists of edges, from which every runtime builds its own form.

/// A directed acyclic graph whose tasks are numbered in a topological order.
pub(crate) struct Shape {
    tasks: usize,
    /// `(from, to)`, sorted by `to`.
    edges: Vec<(u32, u32)>,
}

impl Shape {
    /// A graph in which each task waits for up to two earlier ones.
    pub(super) fn from_predecessors(
        tasks: u32,
        predecessors: impl Fn(u32) -> [Option<u32>; 2],
    ) -> Self {
        let mut edges = Vec::new();
        for to in 0..tasks {
            let [first, second] = predecessors(to);
            for from in first.into_iter().chain(second.filter(|_| second != first)) {
                assert!(from < to, "edge {from} -> {to} goes backwards");
                edges.push((from, to));
            }
        }
        Self {
            tasks: tasks as usize,
            edges,
        }
    }

    /// Each task waits for the one before.
    pub(crate) fn chain(tasks: u32) -> Self {
        Self::from_predecessors(tasks, |task| [task.checked_sub(1), None])
    }

    /// A square grid, row by row, in which each task waits for those above and to the left.
    pub(crate) fn wavefront(side: u32) -> Self {
        Self::from_predecessors(side * side, |task| {
            [task.checked_sub(side), (task % side > 0).then(|| task - 1)]
        })
    }

    /// A binary tree, level by level, in which each task waits for its parent.
    pub(crate) fn tree(tasks: u32) -> Self {
        Self::from_predecessors(tasks, |task| {
            [task.checked_sub(1).map(|index| index / 2), None]
        })
    }

    /// One task, then two side by side, then one.
    pub(crate) fn diamond() -> Self {
        Self::wavefront(2)
    }

    pub(crate) fn tasks(&self) -> usize {
        self.tasks
    }

    pub(crate) fn edges(&self) -> &[(u32, u32)] {
        &self.edges
    }

    /// The edges into each task in turn.
    pub(crate) fn incoming(&self) -> impl Iterator<Item = &[(u32, u32)]> {
        let mut rest = self.edges();
        (0..self.tasks as u32).map(move |task| {
            let count = rest.iter().take_while(|&&(_, to)| to == task).count();
            let incoming;
            (incoming, rest) = rest.split_at(count);
            incoming
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_shapes_have_the_right_edges() {
        assert_eq!(Shape::chain(3).edges(), [(0, 1), (1, 2)]);
        assert_eq!(
            Shape::tree(6).edges(),
            [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5)]
        );
        assert_eq!(Shape::diamond().edges(), [(0, 1), (0, 2), (1, 3), (2, 3)]);
    }

    #[test]
    fn a_wavefront_does_not_wrap_around() {
        let degrees: Vec<_> = Shape::wavefront(3).incoming().map(<[_]>::len).collect();
        assert_eq!(degrees, [0, 1, 1, 1, 2, 2, 1, 2, 2]);
    }

    #[test]
    fn a_repeated_predecessor_makes_one_edge() {
        let shape = Shape::from_predecessors(2, |task| [task.checked_sub(1); 2]);
        assert_eq!(shape.edges(), [(0, 1)]);
    }
}
