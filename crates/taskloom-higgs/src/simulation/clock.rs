//! Decides what each pass of the time loop does.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::findings::Findings;
use super::survey::Survey;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Digits, Due};
use crate::observables::Observables;
use crate::ranks::Ranks;
use crate::settings::{Settings, Size};

/// How far a simulation has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken since the initial data.
    pub step: u64,
    /// The step at which the last frame is complete.
    pub total_steps: u64,
    /// The speed of all ranks together since they were built, with measuring and the output that
    /// overlaps the steps.
    pub site_updates_per_second: f64,
}

pub(super) type Watcher<'env> = Box<dyn FnMut(Progress) -> ControlFlow<()> + Send + 'env>;

/// The work of one pass. It writes the state that it starts from while it steps on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pass {
    pub(super) due: Due,
    pub(super) steps: u64,
    pub(super) ends_frame: bool,
}

#[derive(Debug)]
pub(super) struct Clock {
    /// With the size filled in.
    pub(super) settings: Settings,
    pub(super) ranks: Ranks,
    pub(super) step: u64,
    pub(super) history: Vec<Observables>,
    pub(super) pass: Pass,
    /// The steps that the graph of a pass holds.
    pub(super) max_steps: u64,
    pub(super) goal: u64,
    /// What the last pass left for the next one to write.
    next: Due,
    pass_start: Instant,
    timed_steps: u64,
    time_spent: Duration,
}

impl Clock {
    pub(super) fn new(settings: &Settings, size: Size, ranks: &Ranks) -> Self {
        // A run can stop only between passes, so one should take about a second at most.
        let sites = size.sites().div_ceil(ranks.count) as u64;
        let longest = ((1 << 29) / sites).clamp(8, 128);
        let passes_per_frame = settings.steps_per_frame.div_ceil(longest);
        Self {
            max_steps: settings.steps_per_frame.div_ceil(passes_per_frame),
            settings: Settings {
                size: Some(size),
                ..settings.clone()
            },
            ranks: ranks.clone(),
            step: 0,
            history: Vec::new(),
            pass: Pass::default(),
            goal: 0,
            next: Due::default(),
            pass_start: Instant::now(),
            timed_steps: 0,
            time_spent: Duration::ZERO,
        }
    }

    /// Plans the next pass, and returns whether there is anything to do in it.
    pub(super) fn begin_pass(&mut self) -> bool {
        let to_frame = self.settings.steps_per_frame - self.step % self.settings.steps_per_frame;
        let steps = (self.goal - self.step).min(to_frame).min(self.max_steps);
        self.pass = Pass {
            steps,
            ends_frame: steps == to_frame,
            due: std::mem::take(&mut self.next),
        };
        self.pass_start = Instant::now();
        steps > 0 || self.pass.due.frame.is_some() || self.pass.due.checkpoint
    }

    pub(super) fn end_pass(
        &mut self,
        surveys: &[&Survey],
        watcher: &mut Watcher<'_>,
    ) -> Result<()> {
        if self.pass.steps == 0 {
            // No rank returns before the files are complete.
            return self.ranks.agree(format_args!("has written its part"));
        }
        let start = self.step;
        self.step += self.pass.steps;
        self.timed_steps += self.pass.steps;
        let earlier = self.time_spent;
        self.time_spent += self.pass_start.elapsed();
        let stops = watcher(self.progress()).is_break();
        let findings = Findings::pool(&self.ranks, surveys, stops)?;
        // Waiting for the slowest rank counts too.
        self.time_spent = earlier + self.pass_start.elapsed();
        if findings.blown_up {
            let message = format!(
                "the fields blew up to NaN or infinity between steps {start} and {} (time {}); \
                 choose a smaller dt or smaller initial values",
                self.step,
                Digits(self.settings.time_at(self.step), 6),
            );
            return Err(Error::new(ErrorKind::BlowUp, message));
        }
        if self.pass.ends_frame {
            self.next.frame = Some(self.history.len() as u64);
            self.history
                .push(Observables::new(&findings.tally, &self.settings));
            let (frames, every) = (self.history.len() as u64, self.settings.checkpoint_every);
            self.next.checkpoint =
                every > 0 && (frames.is_multiple_of(every) || frames == self.settings.frames);
        }
        if findings.stops && self.step < self.goal {
            self.goal = self.step;
            self.next.checkpoint = true;
        }
        Ok(())
    }

    pub(super) fn progress(&self) -> Progress {
        let sites = self.settings.size.unwrap_or_default().sites();
        let seconds = self.time_spent.as_secs_f64().max(1e-9);
        Progress {
            step: self.step,
            total_steps: self.settings.total_steps(),
            site_updates_per_second: sites as f64 * self.timed_steps as f64 / seconds,
        }
    }
}
