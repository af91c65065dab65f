//! Sections: chains of processors, whose steps other processes can take.
//!
//! A section acts as one processor. Its inputs are all those of its first task, and then all but
//! input 0 of each further task, which the task before it feeds. That changes no result: where the
//! inputs of an early task have ended, it makes the same frame again from their last ones.

use super::context::Shared;
use super::flow::{Action, Step};
use super::node::{Node, Nodes, Outcome, Sorted};
use super::stage::Stage;
use crate::{Error, Frame, Role, Task};

/// The tasks of a section, each with its number of inputs.
pub type Chain = Vec<(Task, usize)>;

/// The tasks of each section, in the order of their last ones.
pub(super) fn find(graph: &Sorted<'_>) -> Vec<Vec<usize>> {
    let travels = |task: usize| {
        graph.role(task) == Role::Processor && !graph.tasks[task].task_type().conduct.is_pinned
    };
    let goes_on = |task: usize| {
        travels(task)
            && matches!(graph.consumers[task][..], [next] if travels(next) && graph.producers[next][0] == task)
    };
    let ends = (0..graph.tasks.len()).filter(|&task| travels(task) && !goes_on(task));
    ends.map(|end| {
        let before = |&task: &usize| Some(graph.producers[task][0]).filter(|&task| goes_on(task));
        let mut tasks: Vec<_> = std::iter::successors(Some(end), before).collect();
        tasks.reverse();
        tasks
    })
    .collect()
}

pub(super) fn chain(graph: &Sorted<'_>, tasks: &[usize]) -> Chain {
    let link = |&task: &usize| (graph.tasks[task].clone(), graph.producers[task].len());
    tasks.iter().map(link).collect()
}

/// Adds the nodes of `graph`, with one for each section. Those are built only if `is_local`.
pub(super) fn add_nodes(
    nodes: &mut Nodes<'_>,
    graph: &Sorted<'_>,
    is_local: bool,
) -> Result<(), Error> {
    let sections = find(graph);
    let mut section_of = vec![None; graph.tasks.len()];
    for (index, tasks) in sections.iter().enumerate() {
        tasks
            .iter()
            .for_each(|&task| section_of[task] = Some(index));
    }
    let mut node_of = vec![0; graph.tasks.len()];
    for (task, producers) in graph.producers.iter().enumerate() {
        match section_of[task] {
            None => {
                let stage = nodes.stage(graph.tasks[task], producers.len())?;
                let producers = producers.iter().map(|&task| node_of[task]).collect();
                node_of[task] = nodes.add(stage, producers);
            }
            Some(index) if sections[index].last() == Some(&task) => {
                let chain = chain(graph, &sections[index]);
                let mut section = Section::new(index, &chain);
                if is_local {
                    section.build(nodes)?;
                }
                let producers = (sections[index].iter().enumerate())
                    .flat_map(|(link, &task)| &graph.producers[task][link.min(1)..]);
                let producers = producers.map(|&task| node_of[task]).collect();
                node_of[task] = nodes.add(section, producers);
            }
            Some(_) => {}
        }
    }
    Ok(())
}

pub(super) struct Section {
    pub(super) index: usize,
    pub(super) chain: Chain,
    name: String,
    /// The task and its input for each input of the section.
    consumers: Vec<(String, usize)>,
    /// Each with how many of the section's inputs it takes.
    stages: Vec<(Stage, usize)>,
}

impl Section {
    pub(super) fn new(index: usize, chain: &Chain) -> Self {
        let names: Vec<_> = chain.iter().map(|(task, _)| task.name()).collect();
        let consumers = chain.iter().enumerate().flat_map(|(link, (task, inputs))| {
            (link.min(1)..*inputs).map(|input| (task.name(), input))
        });
        Self {
            index,
            chain: chain.clone(),
            name: names.join(" ! "),
            consumers: consumers.collect(),
            stages: Vec::new(),
        }
    }

    pub(super) fn build(&mut self, nodes: &mut Nodes<'_>) -> Result<(), Error> {
        for (link, (task, inputs)) in self.chain.iter().enumerate() {
            (self.stages).push((nodes.stage(task, *inputs)?, inputs - link.min(1)));
        }
        Ok(())
    }

    pub(super) fn inputs(&self) -> usize {
        self.consumers.len()
    }
}

impl Node for Section {
    fn name(&self) -> &str {
        &self.name
    }

    fn role(&self) -> Role {
        Role::Processor
    }

    fn perform(&self, step: Step, inputs: &[Frame], shared: &Shared<'_>) -> Outcome {
        if step.action != Action::Consume {
            return Ok(None);
        }
        let (mut frame, mut inputs) = (None, inputs.iter().cloned());
        for (stage, count) in &self.stages {
            let own: Vec<_> = (frame.into_iter().chain(inputs.by_ref().take(*count))).collect();
            frame = stage.perform(step, &own, shared)?;
        }
        Ok(frame)
    }

    fn section(&self) -> Option<&Section> {
        Some(self)
    }

    fn consumer(&self, input: usize) -> (&str, usize) {
        let (task, input) = &self.consumers[input];
        (task, *input)
    }
}
