//! Running a graph on one share of its frames.
//!
//! Share `i` of `n` has the frames `i`, `i + n`, `i + 2n` and so on of every divided stream. A task
//! with state needs its streams whole, so it runs in full in every share, as does all that feeds it.
//! A [`Sieve`] divides such a stream where it meets a divided one.
//!
//! An input that ends early repeats its last frame, which may belong to another share. So a divided
//! stream that leads to a task with several inputs ends with that frame in any case, as *padding*.
//! Its frame `j` is then frame `min(i + jn, last)` of the whole stream. Such a task's output has the
//! same form, and the first node that leads to no further one skips the padding.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::context::Shared;
use super::flow::{Action, Step};
use super::node::{Node, Nodes, Outcome, Sorted};
use super::stage::Stage;
use crate::{Error, ErrorKind, Frame, Role, lock};

/// The part of a stream that one process has when a graph is replicated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Share {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl Share {
    /// The place in the whole stream of this share's frame number `frame`. Both count from 0.
    pub fn position(self, frame: u64) -> u64 {
        self.index + frame * self.count
    }

    fn holds(self, position: u64) -> bool {
        position % self.count == self.index
    }
}

/// How many frames of a whole stream have passed the place where it is divided.
pub(super) type Length = Arc<AtomicU64>;

/// Which tasks run on their share only.
///
/// # Errors
/// If shares could give another result than one process does.
pub(super) fn divide(graph: &Sorted<'_>) -> Result<Vec<bool>, Error> {
    let refuse = |task: usize, reason: &str| {
        let name = graph.tasks[task].name();
        let message = format!("`{name}` cannot be replicated: {reason}; use the mode `stream`");
        Err(Error::new(ErrorKind::Graph, message))
    };
    // For each task that must see all frames, the task with state that is the reason.
    let mut whole_for: Vec<Option<usize>> = vec![None; graph.tasks.len()];
    for task in (0..graph.tasks.len()).rev() {
        let is_shareable = graph.tasks[task].task_type().conduct.is_shareable;
        whole_for[task] = match graph.role(task) {
            Role::Generator if !is_shareable => {
                return refuse(task, "its frames may differ from process to process");
            }
            Role::Sink if !is_shareable => return refuse(task, "it needs the whole stream"),
            Role::Reductor if !is_shareable => Some(task),
            _ => (graph.consumers[task].iter()).find_map(|&consumer| whole_for[consumer]),
        };
    }
    // For each task, the reason why no divided generator feeds it.
    let mut obstacles = whole_for.clone();
    for (task, producers) in graph.producers.iter().enumerate() {
        if whole_for[task].is_none() && producers.iter().all(|&from| obstacles[from].is_some()) {
            obstacles[task] = producers.first().and_then(|&from| obstacles[from]);
        }
        if let (Role::Sink, Some(obstacle)) = (graph.role(task), obstacles[task]) {
            return refuse(obstacle, "its output depends on the whole stream");
        }
    }
    Ok(whole_for.iter().map(Option::is_none).collect())
}

/// Adds the nodes of one share of `graph`, and returns the counters of its divided streams.
pub(super) fn add_nodes(
    nodes: &mut Nodes<'_>,
    graph: &Sorted<'_>,
    share: Share,
) -> Result<Vec<Length>, Error> {
    let is_divided = divide(graph)?;
    let mut is_padded = vec![false; graph.tasks.len()];
    for task in (0..graph.tasks.len()).rev() {
        is_padded[task] = (graph.consumers[task].iter())
            .any(|&to| is_divided[to] && (graph.producers[to].len() > 1 || is_padded[to]));
    }

    let mut lengths: Vec<Length> = Vec::new();
    // For each task: its node, the node that gives its output divided, and the streams behind that.
    let mut placed: Vec<(usize, usize, BTreeSet<usize>)> = Vec::new();
    for (task, producers) in graph.producers.iter().enumerate() {
        let stage = nodes.stage(graph.tasks[task], producers.len())?;
        let (is_padded, length) = (is_padded[task], Length::default());
        let mut streams = BTreeSet::new();
        let mut start_stream = || {
            streams.insert(lengths.len());
            lengths.push(Arc::clone(&length));
        };
        let (node, divided) = if !is_divided[task] {
            let name = stage.name().into();
            let node = nodes.add(
                stage,
                producers.iter().map(|&from| placed[from].0).collect(),
            );
            if graph.consumers[task].iter().any(|&to| is_divided[to]) {
                start_stream();
                let sieve = Sieve {
                    name,
                    share,
                    length,
                    is_padded,
                    held: Mutex::default(),
                };
                (node, nodes.add(sieve, vec![node]))
            } else {
                (node, node)
            }
        } else if producers.is_empty() {
            start_stream();
            let twin = (is_padded && share.count > 1).then(|| nodes.stage(graph.tasks[task], 0));
            let source = Source {
                stage,
                twin: twin.transpose()?,
                share,
                length,
                has_ended: false.into(),
            };
            let node = nodes.add(source, Vec::new());
            (node, node)
        } else {
            streams.extend(producers.iter().flat_map(|&from| &placed[from].2));
            let divided = Divided {
                stage,
                share,
                lengths: streams.iter().map(|&at| Arc::clone(&lengths[at])).collect(),
                is_padded,
            };
            let node = nodes.add(
                divided,
                producers.iter().map(|&from| placed[from].1).collect(),
            );
            (node, node)
        };
        placed.push((node, divided, streams));
    }
    Ok(lengths)
}

/// A generator that skips the frames of other shares.
struct Source {
    stage: Stage,
    /// Fetches the padding, as a frame is known to be the last only once it has been skipped.
    twin: Option<Stage>,
    share: Share,
    length: Length,
    has_ended: Mutex<bool>,
}

impl Source {
    fn next_own(&self, step: Step, shared: &Shared<'_>) -> Outcome {
        while !self.share.holds(self.length.load(Ordering::Relaxed)) {
            if !self.stage.skip(shared)? {
                return Ok(None);
            }
            self.length.fetch_add(1, Ordering::Relaxed);
        }
        let frame = self.stage.perform(step, &[], shared)?;
        (self.length).fetch_add(frame.is_some().into(), Ordering::Relaxed);
        Ok(frame)
    }

    fn padding(&self, step: Step, shared: &Shared<'_>) -> Outcome {
        let last = self.length.load(Ordering::Relaxed).checked_sub(1);
        let (Some(twin), Some(last)) = (&self.twin, last.filter(|&at| !self.share.holds(at)))
        else {
            return Ok(None);
        };
        let changed = || Error::in_task(self.name(), "its input changed during the run".into());
        for _ in 0..last {
            twin.skip(shared)?.then_some(()).ok_or_else(changed)?;
        }
        (twin.perform(step, &[], shared)?.ok_or_else(changed)).map(Some)
    }
}

impl Node for Source {
    fn name(&self) -> &str {
        self.stage.name()
    }

    fn role(&self) -> Role {
        Role::Generator
    }

    fn perform(&self, step: Step, _: &[Frame], shared: &Shared<'_>) -> Outcome {
        let mut has_ended = lock(&self.has_ended);
        if *has_ended {
            return Ok(None);
        }
        if let Some(frame) = self.next_own(step, shared)? {
            return Ok(Some(frame));
        }
        *has_ended = true;
        self.padding(step, shared)
    }
}

/// Takes a whole stream, and passes on one share of it.
struct Sieve {
    name: String,
    share: Share,
    length: Length,
    is_padded: bool,
    /// The latest frame, and whether it is to be passed on.
    held: Mutex<(Option<Frame>, bool)>,
}

impl Node for Sieve {
    fn name(&self) -> &str {
        &self.name
    }

    fn role(&self) -> Role {
        Role::Reductor
    }

    fn perform(&self, step: Step, inputs: &[Frame], _: &Shared<'_>) -> Outcome {
        let (frame, is_due) = &mut *lock(&self.held);
        match step.action {
            Action::Consume => {
                *frame = Some(inputs[0].clone());
                *is_due = (self.share).holds(self.length.fetch_add(1, Ordering::Relaxed));
            }
            Action::Finish => *is_due = self.is_padded,
            Action::Emit => return Ok(frame.take_if(|_| *is_due)),
        }
        Ok(None)
    }
}

/// A task whose inputs are divided streams.
struct Divided {
    stage: Stage,
    share: Share,
    /// Of the streams that lead here. Its whole input is as long as the longest.
    lengths: Vec<Length>,
    is_padded: bool,
}

impl Node for Divided {
    fn name(&self) -> &str {
        self.stage.name()
    }

    fn role(&self) -> Role {
        self.stage.role()
    }

    fn perform(&self, step: Step, inputs: &[Frame], shared: &Shared<'_>) -> Outcome {
        self.stage.perform(step, inputs, shared)
    }

    fn skips(&self, step: Step) -> bool {
        let position = self.share.position(step.consumed);
        step.action == Action::Consume
            && !self.is_padded
            && (self.lengths.iter()).all(|length| length.load(Ordering::Relaxed) <= position)
    }
}
