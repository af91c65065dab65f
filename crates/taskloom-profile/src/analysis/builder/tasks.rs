//! What a task depends on when it starts, and what its end leads to.

use taskloom::__private::profile::{Ending, Kind, Origin, Share};

use super::{DependencyBuilder, Forked, Unclaimed};
use crate::analysis::MOST_WORKERS;
use crate::analysis::call::{Call, Cause, Sequel};
use crate::analysis::dag::NodeId;
use crate::analysis::families::{Family, OUTSIDE};

impl DependencyBuilder {
    #[inline]
    pub(super) fn start(&mut self, kind: Kind, resumed: bool, origin: &Origin) -> Call {
        let (graph, shape, task) = match *origin {
            Origin::Graph {
                graph,
                ref shape,
                task,
            } => (graph, shape, task),
            Origin::Loose { key, share, .. } => return self.start_loose(kind, key, share),
        };
        if resumed && let Some(mut call) = self.paused.remove(&(graph, task)) {
            call.nested.take().inspect(|&nested| self.end_pass(nested));
            call.join_children(&mut self.families);
            return call;
        }
        loop {
            let Some(pass) = self.passes.get_mut(&graph) else {
                self.start_pass(graph, None);
                continue;
            };
            let after = pass
                .arrivals
                .remove(&task)
                .unwrap_or_else(|| pass.cause.after.clone());
            let sequel = Sequel::Successors {
                graph,
                shape: shape.clone(),
                task,
            };
            return Call::new(
                Cause {
                    after,
                    ..pass.cause
                },
                sequel,
                self.now,
            );
        }
    }

    fn start_loose(&mut self, kind: Kind, key: u64, share: Share) -> Call {
        let known = match share {
            Share::Whole => self.forked.remove(&key).map(|forked| forked.cause),
            _ => self.forked.get(&key).map(|forked| forked.cause.clone()),
        };
        let is_unclaimed = known.is_none() && kind == Kind::Join;
        let cause = known.unwrap_or_else(|| self.outside_cause());
        let mut call = Call::new(cause, Sequel::Nothing, self.now);
        match share {
            Share::Whole if is_unclaimed => {
                let gate = self.dag.add_point(&call.cause.after);
                (call.cause, call.sequel) = (Cause::new(gate, OUTSIDE), Sequel::Claim(key));
                self.unclaimed.insert(
                    key,
                    Unclaimed {
                        gate,
                        start: self.now,
                        end: None,
                        claimant: None,
                    },
                );
            }
            Share::Whole => {}
            Share::Items(items) => {
                let own = items.div_ceil(self.workers.len() as u64);
                call.width = own.clamp(1, MOST_WORKERS as u64) as u32;
            }
            Share::Stage {
                line,
                stage,
                serial,
            } => {
                let new = || Forked {
                    cause: call.cause.clone(),
                    lines_and_stages: None,
                };
                let pipeline = self.forked.entry(key).or_insert_with(new);
                let [lines, stages] = &**pipeline.lines_and_stages.get_or_insert_default();
                call.cause.after.extend(
                    lines
                        .get(&line)
                        .into_iter()
                        .chain(stages.get(&stage))
                        .copied(),
                );
                call.sequel = Sequel::Stages {
                    pipeline: key,
                    line,
                    serial_stage: serial.then_some(stage),
                };
            }
        }
        call
    }

    #[inline]
    pub(super) fn exit(&mut self, row: usize, ending: Ending) {
        let worker = &mut self.workers[row];
        let Some(mut call) = worker.calls.pop() else {
            return;
        };
        if let (Ending::Paused, &Sequel::Successors { graph, task, .. }) = (ending, &call.sequel) {
            worker.last_paused = Some((graph, task));
            call.is_waiting = false;
            self.paused.insert((graph, task), call);
            return;
        }
        let end = call.finish(&mut self.dag, &mut self.families);
        worker.last_end = Some(end);
        if let Some(caller) = worker.calls.last_mut().filter(|caller| !caller.is_waiting) {
            caller.cause.after.push(end);
        }
        if let Some(family) = self.pass_on(&call, end, ending) {
            self.families.add_finished(family, end);
        }
    }

    /// Returns the family that must be told of the end, unless a later task will stand for it.
    #[inline]
    fn pass_on(&mut self, call: &Call, end: NodeId, ending: Ending) -> Option<Family> {
        match call.sequel {
            Sequel::Nothing => {}
            Sequel::Successors {
                graph,
                ref shape,
                task,
            } => {
                let mut successors = shape.successors(task);
                if let Ending::Chose(choice) = ending {
                    let chosen = usize::try_from(choice)
                        .ok()
                        .and_then(|choice| successors.get(choice));
                    successors = chosen.map_or(&[], std::slice::from_ref);
                }
                let pass = self.passes.get_mut(&graph)?;
                self.fired += successors.len();
                for &successor in successors {
                    pass.arrivals.entry(successor).or_default().push(end);
                }
                if !successors.is_empty() {
                    return None;
                }
            }
            Sequel::Stages {
                pipeline,
                line,
                serial_stage,
            } => {
                let [lines, stages] =
                    &mut **self.forked.get_mut(&pipeline)?.lines_and_stages.as_mut()?;
                lines.insert(line, end);
                stages.extend(serial_stage.map(|stage| (stage, end)));
            }
            Sequel::Claim(key) => {
                let half = self.unclaimed.get_mut(&key)?;
                half.end = Some(end);
                let claimant = half.claimant.take()?;
                self.unclaimed.remove(&key);
                return Some(claimant);
            }
        }
        Some(call.cause.family)
    }
}
