//! Loops and branches whose bodies are nested graphs over the same slots.

use crate::executor::Turn;
use crate::graph::access::Bound;
use crate::graph::body::Nested;
use crate::graph::identity::Identity;
use crate::graph::{Access, Body, Graph, Step, Task, TaskKind, Use};

/// How deep loops and branches nest. Building them recurses through users' closures.
const MAX_NESTING: u32 = 128;

impl<'env> Graph<'env> {
    /// Adds a task that runs a nested graph for as long as `test` returns true. The test comes
    /// first, so the graph may not run at all. Each round ends before the next begins.
    ///
    /// `build` is called once, now, to fill the nested graph, which can use the slots of this one.
    /// What it returns is ignored.
    /// To the outer graph the loop is one ordinary task that uses every slot that its test or body
    /// uses. Its edges are strong, so several loops can feed one later task.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let (n, steps) = (graph.slot(27u64), graph.slot(0u32));
    /// graph.repeat_while(n.read(), |n| *n != 1, |body| {
    ///     body.task_with(n.write(), |n| *n = if *n % 2 == 0 { *n / 2 } else { 3 * *n + 1 });
    ///     body.task_with(steps.write(), |steps| *steps += 1);
    /// });
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[steps], 111);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Panics
    /// If graphs nest more than 128 deep, or if `build` clears or replaces the nested graph. The
    /// latter takes the slots with it, so this graph is left empty.
    #[track_caller]
    pub fn repeat_while<A, F, R>(
        &mut self,
        access: A,
        test: F,
        build: impl FnOnce(&mut Self) -> R,
    ) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) -> bool + Send + 'env,
    {
        let mut uses = Vec::new();
        let graphs = [self.build_nested(build, &mut uses)];
        self.add_with(TaskKind::Loop, access, &uses, |slots| Construct {
            slots,
            test,
            graphs,
            repeats: true,
        })
    }

    /// Adds a task that runs one of two nested graphs: `then` if `test` returns true, `otherwise`
    /// if not. The rest is as for [`repeat_while`](Self::repeat_while), panics included.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let (n, word) = (graph.slot(7), graph.slot(""));
    /// graph.if_else(
    ///     n.read(),
    ///     |n| n % 2 == 0,
    ///     |then| then.task_with(word.write(), |word| *word = "even"),
    ///     |otherwise| otherwise.task_with(word.write(), |word| *word = "odd"),
    /// );
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[word], "odd");
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn if_else<A, F, R, S>(
        &mut self,
        access: A,
        test: F,
        then: impl FnOnce(&mut Self) -> R,
        otherwise: impl FnOnce(&mut Self) -> S,
    ) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) -> bool + Send + 'env,
    {
        let mut uses = Vec::new();
        let graphs = [
            self.build_nested(then, &mut uses),
            self.build_nested(otherwise, &mut uses),
        ];
        self.add_with(TaskKind::Branch, access, &uses, |slots| Construct {
            slots,
            test,
            graphs,
            repeats: false,
        })
    }

    /// Builds a graph over this one's slots, and adds the uses that it makes of them to `uses`.
    #[track_caller]
    fn build_nested<R>(&mut self, build: impl FnOnce(&mut Self) -> R, uses: &mut Vec<Use>) -> Self {
        let mut nested = Graph::new();
        nested.depth = self.depth + 1;
        assert!(
            nested.depth <= MAX_NESTING,
            "graphs nest at most {MAX_NESTING} deep"
        );
        let loan = SlotLoan::new(self, &mut nested);
        build(loan.nested);
        assert!(
            loan.is_intact(),
            "the body of a loop or branch must not be cleared or replaced"
        );
        drop(loan);
        let used = nested.uses.renumber();
        nested.slots = self.slots.labels_of(&used);
        nested.touch();
        uses.extend(used);
        self.note_nested(nested.height);
        nested
    }
}

/// Moves the slots into a nested graph while users' code fills it.
///
/// That code has a `&mut Graph`, so it may run, clear or carry off the graph. Whichever graph has
/// the table owns the values, which keeps all of that sound as long as the outer graph never runs
/// without them: if they do not come back, it is emptied.
struct SlotLoan<'a, 'env> {
    outer: &'a mut Graph<'env>,
    nested: &'a mut Graph<'env>,
    slots: Identity,
}

impl<'a, 'env> SlotLoan<'a, 'env> {
    fn new(outer: &'a mut Graph<'env>, nested: &'a mut Graph<'env>) -> Self {
        let slots = outer.slots.identity();
        std::mem::swap(&mut outer.slots, &mut nested.slots);
        Self {
            outer,
            nested,
            slots,
        }
    }

    fn is_intact(&self) -> bool {
        self.nested.slots.identity() == self.slots
    }
}

impl Drop for SlotLoan<'_, '_> {
    fn drop(&mut self) {
        if self.is_intact() {
            std::mem::swap(&mut self.outer.slots, &mut self.nested.slots);
        } else {
            self.outer.clear();
        }
    }
}

/// Enters the first graph if the test holds, and otherwise the second if there is one.
struct Construct<'env, A: for<'a> Access<'a>, F, const N: usize> {
    slots: Bound<A>,
    test: F,
    graphs: [Graph<'env>; N],
    repeats: bool,
}

impl<A, F, const N: usize> Body for Construct<'_, A, F, N>
where
    A: for<'a> Access<'a>,
    F: for<'a> FnMut(<A as Access<'a>>::Item) -> bool + Send,
{
    fn call(&mut self, _: &Turn<'_>) -> Step {
        let chosen = usize::from(!self.slots.lend(&mut self.test));
        self.graphs.get_mut(chosen).map_or(Step::Done, Step::enter)
    }

    fn resume(&mut self, turn: &Turn<'_>) -> Step {
        if self.repeats {
            self.call(turn)
        } else {
            Step::Done
        }
    }

    fn nested(&self) -> &[Graph<'_>] {
        &self.graphs
    }

    fn visit_nested<'a>(&'a mut self, visit: &mut dyn FnMut(&'a mut dyn Nested)) {
        self.graphs.iter_mut().for_each(|graph| visit(graph));
    }
}
