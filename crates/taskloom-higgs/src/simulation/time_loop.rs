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
//! All slabs are at the same step only between passes. That is where a run stops, and where
//! checkpoints come from.

use std::ops::ControlFlow;

use taskloom::{Graph, Priority, Slot, Task};

use super::clock::{Clock, Watcher};
use super::slab::{Face, Slab};
use super::survey::Survey;
use crate::files::{Dump, Recorder};
use crate::settings::{Format, Schedule};

/// The data of a simulation.
#[derive(Debug)]
pub(super) struct Slots<'env> {
    pub(super) clock: Slot<Clock>,
    pub(super) watcher: Slot<Watcher<'env>>,
    pub(super) recorder: Slot<Option<Recorder>>,
    pub(super) dump: Slot<Option<Dump>>,
    pub(super) slabs: Vec<Slot<Slab>>,
    /// Each lies after the slab of the same number.
    faces: Vec<Slot<Face>>,
    surveys: Vec<Slot<Survey>>,
}

pub(super) fn build<'env>(
    clock: Clock,
    slabs: Vec<Slab>,
    faces: Vec<Face>,
) -> (Graph<'env>, Slots<'env>) {
    let (steps, schedule) = (clock.max_steps, clock.settings.schedule);
    let mut graph = Graph::named("Abelian Higgs");
    let slots = Slots {
        clock: graph.slot(clock),
        watcher: graph.slot(Box::new(|_| ControlFlow::Continue(()))),
        recorder: graph.slot(None),
        dump: graph.slot(None),
        surveys: slabs
            .iter()
            .map(|_| graph.slot(Survey::default()))
            .collect(),
        slabs: slabs.into_iter().map(|slab| graph.slot(slab)).collect(),
        faces: faces.into_iter().map(|face| graph.slot(face)).collect(),
    };
    let time_loop = graph.repeat_while(slots.clock.write(), Clock::begin_pass, |pass| {
        slots.add_output(pass);
        let mut barrier = None;
        for step in 0..steps {
            let (faces, slabs) = slots.add_step(pass, step);
            if schedule == Some(Schedule::Barrier) {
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
    (graph, slots)
}

impl<'env> Slots<'env> {
    /// The numbers of a slab's neighbour before, itself, and its neighbour after.
    pub(super) fn around(&self, slab: usize) -> [usize; 3] {
        let count = self.slabs.len();
        [(slab + count - 1) % count, slab, (slab + 1) % count]
    }

    fn add_output(&self, pass: &mut Graph<'env>) {
        let surveys: Vec<_> = self.surveys.iter().map(|survey| survey.read()).collect();
        let access = (self.clock.read(), surveys, self.recorder.write());
        let task = pass.try_task_with(access, |(clock, surveys, recorder)| {
            if let (Some(recorder), Some(frame)) = (recorder, clock.pass.frame_to_write) {
                let depths: Vec<_> = surveys.iter().map(|survey| &survey.depths[..]).collect();
                recorder.write_frame(frame, &depths, &clock.history[frame as usize])?;
            }
            Ok(())
        });
        // Started last, it would have no steps left to overlap.
        pass.edit(task).name("write frame").priority(Priority::High);

        let task = pass.try_task_with((self.clock.read(), self.dump.write()), |(clock, dump)| {
            if let Some(dump) = dump {
                let checkpoint = (clock.step, &clock.history[..]);
                let checkpoint = clock.pass.writes_checkpoint.then_some(checkpoint);
                dump.begin(clock.pass.frame_to_write, checkpoint)?;
            }
            Ok(())
        });
        pass.edit(task).name("begin dump");
        for slab in 0..self.slabs.len() {
            let [before, slab, _] = self.around(slab).map(|slab| self.slabs[slab].read());
            let task =
                pass.try_task_with((before, slab, self.dump.write()), |(before, slab, dump)| {
                    Ok(dump
                        .as_mut()
                        .map_or(Ok(()), |dump| dump.add(slab, before))?)
                });
            pass.edit(task).name("dump slab");
        }
        // A checkpoint must not appear before the frames that lead up to it.
        let task = pass.try_task_with((self.recorder.read(), self.dump.write()), |(_, dump)| {
            Ok(dump.as_mut().map_or(Ok(()), Dump::finish)?)
        });
        pass.edit(task).name("finish dump");
    }

    /// Returns the tasks of the faces and those of the slabs.
    fn add_step(&self, pass: &mut Graph<'env>, step: u64) -> (Vec<Task>, Vec<Task>) {
        let (clock, mut faces, mut slabs) = (self.clock.read(), Vec::new(), Vec::new());
        for (index, face) in self.faces.iter().enumerate() {
            let [_, lower, upper] = self.around(index).map(|slab| self.slabs[slab].read());
            let access = (clock, face.write(), lower, upper);
            let task = pass.task_with(access, move |(clock, face, lower, upper)| {
                if step < clock.pass.steps {
                    face.update(lower, upper);
                }
            });
            faces.push(pass.edit(task).name("update face").task());
        }
        for (index, slab) in self.slabs.iter().enumerate() {
            let [before, after, _] = self.around(index).map(|face| self.faces[face].read());
            let access = (clock, slab.write(), before, after);
            let task = pass.task_with(access, move |(clock, slab, before, after)| {
                if step < clock.pass.steps {
                    slab.advance(before, after);
                }
            });
            slabs.push(pass.edit(task).name("advance slab").task());
        }
        (faces, slabs)
    }

    fn add_surveys(&self, pass: &mut Graph<'env>) {
        for (index, survey) in self.surveys.iter().enumerate() {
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
        // Reading the dump waits for its checkpoint, which a blow-up would otherwise cancel.
        let access = (
            self.clock.write(),
            surveys,
            self.watcher.write(),
            self.dump.read(),
        );
        let task = pass.try_task_with(access, |(clock, surveys, watcher, _)| {
            Ok(clock.end_pass(&surveys, watcher)?)
        });
        pass.edit(task).name("end pass");
    }
}
