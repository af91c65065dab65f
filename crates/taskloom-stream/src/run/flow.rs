//! The queues between tasks, and the choice of the next step. No task's code runs here.
//!
//! Nodes are numbered with producers before consumers, and the last node that can take a step takes
//! it. So a frame travels as far as it can, while it is in the cache, before another is made.
//!
//! A step that may yield a frame starts only if every queue that the node feeds has room for it.
//! That can stall a graph whose branches part and rejoin at different rates, as when a stream meets
//! its own average. Then, and only then, [`Flow::unblock`] lengthens the queues in the way.

use std::collections::VecDeque;

use crate::{Frame, Role};

/// One input of a node.
struct Queue {
    producer: usize,
    frames: VecDeque<Frame>,
    limit: usize,
    /// Stands in once the producer has ended. Only nodes with several inputs keep it.
    last: Option<Frame>,
}

struct Node {
    role: Role,
    inputs: Vec<Queue>,
    /// Each consumer and which of its inputs this node feeds.
    outputs: Vec<(usize, usize)>,
    /// One place for each step that has started and not been passed on, oldest first.
    pending: VecDeque<Option<Outcome>>,
    /// The number of the step at the front of `pending`.
    retired: u64,
    consumed: u64,
    emitting: bool,
    finished: bool,
    ended: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// Ask a generator or a reductor for a frame.
    Emit,
    /// Hand over one frame of each input.
    Consume,
    /// Tell a reductor or a sink that its inputs have ended.
    Finish,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) node: usize,
    pub(super) action: Action,
    /// Counts the node's steps, which for a generator or a processor are its frames.
    pub(super) number: u64,
    /// How many of the earlier steps were given frames.
    pub(super) consumed: u64,
}

type Outcome = (Action, Option<Frame>);

pub(super) struct Flow {
    nodes: Vec<Node>,
}

impl Flow {
    /// Takes each node's role, the length of the queues that it feeds, and the producers of its inputs.
    pub(super) fn new<'a>(layout: impl Iterator<Item = (Role, usize, &'a [usize])>) -> Self {
        let (mut nodes, mut limits) = (Vec::<Node>::new(), Vec::new());
        for (index, (role, limit, producers)) in layout.enumerate() {
            let connect = |(input, &producer): (usize, &usize)| {
                nodes[producer].outputs.push((index, input));
                Queue {
                    producer,
                    frames: VecDeque::new(),
                    limit: limits[producer],
                    last: None,
                }
            };
            let inputs = producers.iter().enumerate().map(connect).collect();
            limits.push(limit);
            let is_generator = role == Role::Generator;
            nodes.push(Node {
                role,
                inputs,
                outputs: Vec::new(),
                pending: VecDeque::new(),
                retired: 0,
                consumed: 0,
                emitting: is_generator,
                finished: is_generator,
                ended: false,
            });
        }
        Self { nodes }
    }

    fn is_starved(&self, queue: &Queue) -> bool {
        queue.frames.is_empty() && !self.nodes[queue.producer].ended
    }

    /// What the node would do if its consumers had room.
    fn wish(&self, node: &Node) -> Option<Action> {
        if node.ended || (node.role != Role::Processor && !node.pending.is_empty()) {
            None
        } else if node.emitting {
            Some(Action::Emit)
        } else if node.inputs.iter().any(|queue| self.is_starved(queue)) {
            None
        } else if node.inputs.iter().any(|queue| !queue.frames.is_empty()) {
            Some(Action::Consume)
        } else {
            node.pending.is_empty().then_some(Action::Finish)
        }
    }

    fn has_room(&self, node: &Node) -> bool {
        node.outputs.iter().all(|&(consumer, input)| {
            let queue = &self.nodes[consumer].inputs[input];
            queue.frames.len() + node.pending.len() < queue.limit
        })
    }

    /// The step to take next, of those that can start and that `is_allowed`.
    pub(super) fn peek(&self, is_allowed: impl Fn(&Step) -> bool) -> Option<Step> {
        self.nodes
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, node)| {
                let action = self.wish(node).filter(|_| self.has_room(node))?;
                Some(Step {
                    node: index,
                    action,
                    number: node.retired + node.pending.len() as u64,
                    consumed: node.consumed,
                })
                .filter(&is_allowed)
            })
    }

    /// Starts the step that `peek` gave, and moves its frames to `inputs`.
    ///
    /// Fails with the number of an input that ended without a frame while another has one.
    pub(super) fn start(&mut self, step: Step, inputs: &mut Vec<Frame>) -> Result<(), usize> {
        let node = &mut self.nodes[step.node];
        node.pending.push_back(None);
        node.consumed += u64::from(step.action == Action::Consume);
        match (step.action, &mut node.inputs[..]) {
            (Action::Consume, [only]) => inputs.extend(only.frames.pop_front()),
            (Action::Consume, queues) => {
                for (input, queue) in queues.iter_mut().enumerate() {
                    queue.last = queue.frames.pop_front().or(queue.last.take());
                    inputs.push(queue.last.clone().ok_or(input)?);
                }
            }
            (_, queues) => queues
                .iter_mut()
                .filter(|_| step.action == Action::Finish)
                .for_each(|queue| queue.last = None),
        }
        Ok(())
    }

    /// Records a step's result, and passes on those that no earlier step holds back.
    pub(super) fn complete(&mut self, step: Step, frame: Option<Frame>) {
        let (upstream, downstream) = self.nodes.split_at_mut(step.node + 1);
        let node = &mut upstream[step.node];
        node.pending[(step.number - node.retired) as usize] = Some((step.action, frame));
        while let Some((action, frame)) = node.pending.front_mut().and_then(Option::take) {
            node.pending.pop_front();
            node.retired += 1;
            node.finished |= action == Action::Finish;
            node.emitting = match action {
                Action::Emit => frame.is_some(),
                Action::Consume | Action::Finish => node.role == Role::Reductor,
            };
            node.ended = node.finished && !node.emitting;
            let copies = frame
                .into_iter()
                .flat_map(|frame| std::iter::repeat_n(frame, node.outputs.len()));
            for (frame, &(consumer, input)) in copies.zip(&node.outputs) {
                downstream[consumer - step.node - 1].inputs[input]
                    .frames
                    .push_back(frame);
            }
        }
    }

    /// Makes room for a node that the last unfinished one waits for. No step may be running or able
    /// to start. Returns false if every node has ended.
    pub(super) fn unblock(&mut self) -> bool {
        let Some(mut index) = self.nodes.iter().rposition(|node| !node.ended) else {
            return false;
        };
        // A node that wishes for nothing is starved, and generators never are.
        while self.wish(&self.nodes[index]).is_none() {
            let starved = self.nodes[index]
                .inputs
                .iter()
                .find(|queue| self.is_starved(queue));
            index = starved.expect("an idle node waits for an input").producer;
        }
        for (consumer, input) in self.nodes[index].outputs.clone() {
            let queue = &mut self.nodes[consumer].inputs[input];
            queue.limit = queue.limit.max(queue.frames.len() + 2);
        }
        true
    }
}
