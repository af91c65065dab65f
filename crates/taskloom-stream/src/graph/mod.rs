//! Graphs of tasks, and the checks that come before a run.

mod json;
mod pipeline;

use crate::{Error, ErrorKind, Role, Task};

/// A connection from the output of one task to an input of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edge {
    /// The producer's index in [`TaskGraph::tasks`].
    pub from: usize,
    /// The consumer's index.
    pub to: usize,
    /// Which of the consumer's inputs is fed.
    pub input: usize,
}

/// Tasks and their connections. A graph can run any number of times.
#[derive(Clone, Debug, Default)]
pub struct TaskGraph {
    tasks: Vec<Task>,
    edges: Vec<Edge>,
}

/// What is wrong with a graph, and the index of the task to point at.
type Flaw = (Error, usize);

fn refusal(message: String) -> Error {
    Error::new(ErrorKind::Graph, message)
}

impl TaskGraph {
    /// The most tasks that a graph can have.
    pub const MAX_TASKS: usize = 4096;

    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tasks, in the order in which they were added.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The connections.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    fn add(&mut self, task: &Task) -> Result<usize, Error> {
        if let Some(index) = self.tasks.iter().rposition(|known| known == task) {
            return Ok(index);
        }
        if self.tasks.len() == Self::MAX_TASKS {
            return Err(refusal(format!(
                "a graph can have at most {} tasks",
                Self::MAX_TASKS
            )));
        }
        self.tasks.push(task.clone());
        Ok(self.tasks.len() - 1)
    }

    /// Feeds the output of `from` to the input number `input` of `to`, adding either if it is new.
    /// Every consumer of an output gets every frame.
    ///
    /// # Errors
    /// If `from` is a sink, or `to` has no such input or has it connected already.
    pub fn connect(&mut self, from: &Task, to: &Task, input: usize) -> Result<(), Error> {
        if from.task_type().role() == Role::Sink {
            return Err(refusal(format!(
                "`{}` is a sink, so it cannot feed `{}`",
                from.name(),
                to.name()
            )));
        }
        let most = *to.task_type().inputs().end();
        if input >= most {
            let takes = match most {
                0 => "no input".into(),
                1 => "only one input".into(),
                _ => format!("only {most} inputs"),
            };
            return Err(refusal(format!(
                "`{}` takes {takes}, so `{}` cannot feed its input {input}",
                to.name(),
                from.name()
            )));
        }
        let edge = Edge {
            from: self.add(from)?,
            to: self.add(to)?,
            input,
        };
        if self
            .edges
            .iter()
            .any(|other| (other.to, other.input) == (edge.to, input))
        {
            return Err(refusal(format!(
                "input {input} of `{}` is connected twice",
                to.name()
            )));
        }
        self.edges.push(edge);
        Ok(())
    }

    /// Checks that the graph can run.
    ///
    /// # Errors
    /// If it is empty, or has a cycle, an unconnected input, or an output that goes nowhere.
    pub fn check(&self) -> Result<(), Error> {
        self.order().map(drop).map_err(|(error, _)| error)
    }

    /// The tasks' indices: generators first, and every producer before its consumers.
    pub(crate) fn order(&self) -> Result<Vec<usize>, Flaw> {
        if self.tasks.is_empty() {
            return Err((refusal("the graph has no tasks".into()), 0));
        }
        let mut inputs = vec![Vec::new(); self.tasks.len()];
        let mut consumers = vec![Vec::new(); self.tasks.len()];
        for edge in &self.edges {
            inputs[edge.to].push(edge);
            consumers[edge.from].push(edge.to);
        }

        let mut waiting: Vec<_> = inputs.iter().map(Vec::len).collect();
        let mut order: Vec<_> = (0..waiting.len())
            .filter(|&task| waiting[task] == 0)
            .collect();
        let mut next = 0;
        while let Some(&task) = order.get(next) {
            next += 1;
            for &consumer in &consumers[task] {
                waiting[consumer] -= 1;
                if waiting[consumer] == 0 {
                    order.push(consumer);
                }
            }
        }
        if let Some(mut task) = waiting.iter().position(|&count| count > 0) {
            // Every task that still waits has a producer that does, so going back ends in a cycle.
            let mut path = Vec::new();
            while !path.contains(&task) {
                path.push(task);
                task = inputs[task]
                    .iter()
                    .map(|edge| edge.from)
                    .find(|&from| waiting[from] > 0)
                    .unwrap_or(task);
            }
            let cycle = path
                .iter()
                .skip_while(|&&other| other != task)
                .chain([&task]);
            let mut names: Vec<_> = cycle.map(|&task| self.tasks[task].name()).collect();
            names.reverse();
            return Err((
                refusal(format!("the graph has a cycle: {}", names.join(" -> "))),
                task,
            ));
        }

        for (index, task) in self.tasks.iter().enumerate() {
            let needed = inputs[index].len().max(*task.task_type().inputs().start());
            let is_fed = |input: &usize| inputs[index].iter().any(|edge| edge.input == *input);
            if let Some(input) = (0..needed).find(|input| !is_fed(input)) {
                let message = format!(
                    "nothing feeds input {input} of `{}`, which needs {needed}",
                    task.name()
                );
                return Err((refusal(message), index));
            }
            if consumers[index].is_empty() && task.task_type().role() != Role::Sink {
                let message = format!(
                    "the output of `{}` goes nowhere; end with a sink such as `write` or `null`",
                    task.name()
                );
                return Err((refusal(message), index));
            }
        }
        Ok(order)
    }
}
