//! Graphs of tasks.

use pyo3::prelude::*;
use taskloom_stream::TaskGraph;

use crate::error;
use crate::task::{Registry, Task};

#[pyclass(module = "taskloom._native")]
#[derive(Default)]
pub(crate) struct Graph {
    pub(crate) graph: TaskGraph,
    /// In the order of `graph`'s.
    pub(crate) tasks: Vec<Task>,
}

#[pymethods]
impl Graph {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    #[staticmethod]
    fn from_json(json: &str, registry: &Registry) -> PyResult<Self> {
        let graph = TaskGraph::from_json(json, &registry.0).map_err(error)?;
        let tasks = graph.tasks().iter().cloned().map(Task::from).collect();
        Ok(Self { graph, tasks })
    }

    fn to_json(&self) -> String {
        self.graph.to_json()
    }

    fn connect(&mut self, producer: &Task, consumer: &Task, port: usize) -> PyResult<()> {
        // A refused edge may still have added a task, so it is tried on a copy.
        let mut graph = self.graph.clone();
        (graph.connect(&producer.node, &consumer.node, port)).map_err(error)?;
        for node in &graph.tasks()[self.tasks.len()..] {
            let is_producer = *node == producer.node;
            let task = if is_producer { producer } else { consumer };
            self.tasks.push(task.clone());
        }
        self.graph = graph;
        Ok(())
    }

    fn check(&self) -> PyResult<()> {
        self.graph.check().map_err(error)
    }

    fn tasks(&self) -> Vec<Task> {
        self.tasks.clone()
    }

    fn edges(&self) -> Vec<(usize, usize, usize)> {
        let edges = self.graph.edges().iter();
        edges.map(|edge| (edge.from, edge.to, edge.input)).collect()
    }
}
