//! The graph of the time loop.
//!
//! The loop's body, a *pass*, holds up to 128 steps. Its edges follow from the slots that the tasks
//! use, and so connect each slab to its neighbours only:
//!
//! ```text
//! write the last frame ───────────────────────────────────────┐
//!                                                             ▼
//! dump slab 0 ─► face 0|1 ─► slab 0 ─► face 0|1 ─► … ─► survey slab 0 ─┐
//!      ▼                  ╲         ╱                                  ├─► end of the pass
//! dump slab 1 ─► face 1|2 ─► slab 1 ─► face 1|2 ─► … ─► survey slab 1 ─┘
//! ```
//!
//! On one of several ranks the slabs form a chain with a [ghost](super::halo) at each end, and not
//! a ring. A ghost's step is a future, which holds no worker while the interior goes on:
//!
//! ```text
//! face ghost|edge ─► edge ─► send ─► receive ghost ─► face ghost|edge ─► edge ─► …
//!                 ╱               ╱
//! face edge|inner ─► inner slab ───► face edge|inner ─► inner slab ─► …
//! ```
//!
//! All slabs of all ranks are at the same step only between passes. That is where a run stops, and
//! where checkpoints come from.

use std::ops::{ControlFlow, Range};

use taskloom::{Graph, Priority, Slot, Task};

use super::clock::{Clock, Watcher};
use super::halo::Side;
use super::slab::{Face, Slab};
use super::survey::Survey;
use crate::error::Result;
use crate::files::{Dump, Frame, Recorder};
use crate::ranks::Ranks;
use crate::settings::{Format, Schedule};

/// What becomes of frames and checkpoints on this rank.
pub(super) enum Output {
    None,
    ToFirstRank,
    Files(Box<(Recorder, Dump)>),
}

/// The data of a simulation.
#[derive(Debug)]
pub(super) struct Slots<'env> {
    pub(super) clock: Slot<Clock>,
    pub(super) watcher: Slot<Watcher<'env>>,
    pub(super) files: Option<(Slot<Recorder>, Slot<Dump>)>,
    pub(super) slabs: Vec<Slot<Slab>>,
    /// The slabs that are not ghosts.
    pub(super) own: Range<usize>,
    /// Each lies after the slab of the same number.
    faces: Vec<Slot<Face>>,
    /// One for each of the `own` slabs.
    surveys: Vec<Slot<Survey>>,
}

/// Which of so many slabs are not ghosts.
pub(super) fn own_slabs(ranks: &Ranks, slabs: usize) -> Range<usize> {
    match ranks.is_alone() {
        true => 0..slabs,
        false => 1..slabs - 1,
    }
}

pub(super) fn build<'env>(
    clock: Clock,
    slabs: Vec<Slab>,
    output: Output,
) -> Result<(Graph<'env>, Slots<'env>)> {
    let (steps, schedule) = (clock.max_steps, clock.settings.schedule);
    let own = own_slabs(&clock.ranks, slabs.len());
    let sends_output = matches!(output, Output::ToFirstRank);
    let mut graph = Graph::named("Abelian Higgs");
    let faces = slabs[..own.end]
        .iter()
        .map(|slab| Ok(graph.slot(Face::new(&slab.kernel, slab.size)?)));
    let slots = Slots {
        faces: faces.collect::<Result<_>>()?,
        clock: graph.slot(clock),
        watcher: graph.slot(Box::new(|_| ControlFlow::Continue(()))),
        files: match output {
            Output::Files(files) => Some((graph.slot(files.0), graph.slot(files.1))),
            Output::None | Output::ToFirstRank => None,
        },
        surveys: own.clone().map(|_| graph.slot(Survey::default())).collect(),
        slabs: slabs.into_iter().map(|slab| graph.slot(slab)).collect(),
        own,
    };
    let time_loop = graph.repeat_while(slots.clock.write(), Clock::begin_pass, |pass| {
        if let Some((recorder, dump)) = slots.files {
            slots.add_writing(pass, recorder, dump);
        } else if sends_output {
            slots.add_sending(pass);
        }
        let mut barrier = None;
        for step in 0..steps {
            let (faces, slabs) = slots.add_step(pass, step);
            for side in slots.sides() {
                let receive = slots.add_exchange(pass, step, side);
                // A plane that has come by then needs no waking, which would interrupt a worker.
                let inward = match side {
                    Side::Before => slabs.get(1),
                    Side::After => slabs.iter().nth_back(1),
                };
                pass.succeed(receive, inward);
            }
            if schedule == Schedule::Barrier {
                let next = pass.placeholder();
                pass.succeed(next, slabs);
                if let Some(previous) = barrier.replace(next) {
                    pass.precede(previous, faces);
                }
            }
        }
        slots.add_surveys(pass);
    });
    graph.edit(time_loop).name("time loop");
    Ok((graph, slots))
}

impl<'env> Slots<'env> {
    /// The numbers of a slab's neighbour before, itself, and its neighbour after.
    pub(super) fn around(&self, slab: usize) -> [usize; 3] {
        let count = self.slabs.len();
        [(slab + count - 1) % count, slab, (slab + 1) % count]
    }

    /// Those that have another rank beyond them.
    pub(super) fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        let has_ghosts = self.own.len() < self.slabs.len();
        Side::BOTH.into_iter().filter(move |_| has_ghosts)
    }

    pub(super) fn edge_and_ghost(&self, side: Side) -> [Slot<Slab>; 2] {
        match side {
            Side::Before => [self.own.start, self.own.start - 1],
            Side::After => [self.own.end - 1, self.own.end],
        }
        .map(|slab| self.slabs[slab])
    }

    /// What other ranks wait for goes first.
    fn priority(&self, slabs: &[usize]) -> Priority {
        let is_edge = |side| {
            let [edge, _] = self.edge_and_ghost(side);
            slabs.iter().any(|&slab| self.slabs[slab] == edge)
        };
        match self.sides().any(is_edge) {
            true => Priority::High,
            false => Priority::Normal,
        }
    }

    /// Adds a task that takes this rank's part of the frame that is due, with its number.
    fn add_frame_task<A: Send + 'env>(
        &self,
        pass: &mut Graph<'env>,
        state: Slot<A>,
        take: impl Fn(&mut A, &Clock, u64, Frame<'_>) -> Result<()> + Send + 'env,
    ) -> Task {
        let surveys: Vec<_> = self.surveys.iter().map(|survey| survey.read()).collect();
        let access = (self.clock.read(), surveys, state.write());
        let task = pass.try_task_with(access, move |(clock, surveys, state)| {
            if let Some(number) = clock.pass.due.frame {
                let depths = surveys.iter().map(|survey| &survey.depths[..]);
                let frame = Frame::new(&clock.settings, &clock.ranks, depths);
                take(state, clock, number, frame)?;
            }
            Ok(())
        });
        // Started last, it would have no steps left to overlap.
        pass.edit(task).priority(Priority::High).task()
    }

    fn add_writing(&self, pass: &mut Graph<'env>, recorder: Slot<Recorder>, dump: Slot<Dump>) {
        let task = self.add_frame_task(pass, recorder, |recorder, clock, number, frame| {
            recorder.write_frame(number, &frame, &clock.history[number as usize])
        });
        pass.edit(task).name("write frame");

        let task = pass.try_task_with((self.clock.read(), dump.write()), |(clock, dump)| {
            Ok(dump.begin(clock.pass.due, clock.step, &clock.history)?)
        });
        pass.edit(task).name("begin dump");
        for slab in self.own.clone() {
            let [before, slab, _] = self.around(slab).map(|slab| self.slabs[slab].read());
            let task = pass.try_task_with((before, slab, dump.write()), |(before, slab, dump)| {
                Ok(dump.add(slab, before)?)
            });
            pass.edit(task).name("dump slab");
        }
        // A checkpoint must not appear before the frames that lead up to it. Reading the clock
        // completes it before the pass ends, where a blow-up would cancel it.
        let access = (self.clock.read(), recorder.read(), dump.write());
        let task = pass.try_task_with(access, |(clock, _, dump)| Ok(dump.finish(&clock.ranks)?));
        pass.edit(task).name("finish dump");
    }

    fn add_sending(&self, pass: &mut Graph<'env>) {
        let nothing = pass.slot(());
        let task = self.add_frame_task(pass, nothing, |(), _, _, frame| frame.send());
        pass.edit(task).name("send frame");

        let slabs = self.slabs[..self.own.end].iter().map(|slab| slab.read());
        let access = (self.clock.read(), slabs.collect::<Vec<_>>());
        let task = pass.try_task_with(access, |(clock, slabs)| {
            Ok(clock.pass.due.send(&clock.settings, &clock.ranks, &slabs)?)
        });
        pass.edit(task).name("send dump");
    }

    /// Returns the tasks of the faces and those of the slabs.
    fn add_step(&self, pass: &mut Graph<'env>, step: u64) -> (Vec<Task>, Vec<Task>) {
        let (clock, mut faces, mut slabs) = (self.clock.read(), Vec::new(), Vec::new());
        for (index, face) in self.faces.iter().enumerate() {
            let [_, beside @ ..] = self.around(index);
            let [lower, upper] = beside.map(|slab| self.slabs[slab].read());
            let access = (clock, face.write(), lower, upper);
            let task = pass.task_with(access, move |(clock, face, lower, upper)| {
                if step < clock.pass.steps {
                    face.update(lower, upper);
                }
            });
            let task = pass.edit(task).priority(self.priority(&beside));
            faces.push(task.name("update face").task());
        }
        for index in self.own.clone() {
            let [before, after] = [self.around(index)[0], index].map(|n| self.faces[n].read());
            let access = (clock, self.slabs[index].write(), before, after);
            let task = pass.task_with(access, move |(clock, slab, before, after)| {
                if step < clock.pass.steps {
                    slab.advance(before, after);
                }
            });
            let task = pass.edit(task).priority(self.priority(&[index]));
            slabs.push(task.name("advance slab").task());
        }
        (faces, slabs)
    }

    /// Returns the task that receives.
    fn add_exchange(&self, pass: &mut Graph<'env>, step: u64, side: Side) -> Task {
        let (clock, [edge, ghost]) = (self.clock.read(), self.edge_and_ghost(side));
        let send = pass.try_task_with((clock, edge.read()), move |(clock, edge)| {
            if step < clock.pass.steps {
                side.send(&clock.ranks, edge, step + 1 == clock.pass.steps)?;
            }
            Ok(())
        });
        pass.edit(send).name("send edge").priority(Priority::High);
        let receive = pass.future_with(
            (clock, ghost.write()),
            move |(clock, _)| {
                let arrival = (step < clock.pass.steps).then(|| side.arrival(clock.ranks.clone()));
                async { Some(arrival?.await) }
            },
            move |(clock, ghost), message| {
                if let Some(message) = message {
                    side.unpack(&clock.ranks, &message?, ghost)?;
                }
                Ok(())
            },
        );
        pass.edit(receive)
            .name("receive ghost")
            .priority(Priority::High);
        pass.precede(send, [receive]);
        receive
    }

    fn add_surveys(&self, pass: &mut Graph<'env>) {
        for (index, survey) in self.own.clone().zip(&self.surveys) {
            let slabs = self.around(index).map(|slab| self.slabs[slab].read());
            let access = (self.clock.read(), survey.write(), slabs);
            let task = pass.try_task_with(access, |(clock, survey, slabs)| {
                let settings = &clock.settings;
                if clock.pass.ends_frame {
                    let stride =
                        (settings.format != Format::None).then_some(settings.grid_reduction);
                    survey.measure(slabs, stride)?;
                } else if clock.pass.steps > 0 {
                    survey.check(slabs[1]);
                }
                Ok(())
            });
            pass.edit(task).name("survey slab");
        }
        let surveys: Vec<_> = self.surveys.iter().map(|survey| survey.read()).collect();
        let access = (self.clock.write(), surveys, self.watcher.write());
        let task = pass.try_task_with(access, |(clock, surveys, watcher)| {
            Ok(clock.end_pass(&surveys, watcher)?)
        });
        pass.edit(task).name("end pass");
    }
}
