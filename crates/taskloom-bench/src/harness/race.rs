//! Samples several runtimes in turn, so that a noisy machine disturbs them alike.

use std::num::NonZero;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::Bench;
use super::peer::Setup;

/// A sample repeats its workload until it lasts about this long.
const SAMPLE_TIME: Duration = Duration::from_millis(20);
/// The pause before a sample, in which the previous runtime's workers stop spinning.
const SETTLE_TIME: Duration = Duration::from_millis(10);
/// Rounds beyond the minimum are taken only within [`RACE_TIME`].
const ROUNDS: RangeInclusive<usize> = 7..=21;
const RACE_TIME: Duration = Duration::from_millis(1500);
/// Ends the calibration of a runtime that claims to take no time.
const MAX_REPEATS: u64 = 1 << 28;

/// The outcome of repeating a workload some number of times.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Sample {
    pub(crate) elapsed: Duration,
    pub(crate) checksum: u64,
}

impl Sample {
    /// Times `work`, then takes the checksum off the clock.
    pub(crate) fn time(
        work: impl FnOnce() -> Result<()>,
        checksum: impl FnOnce() -> u64,
    ) -> Result<Self> {
        let start = Instant::now();
        work()?;
        Ok(Self {
            elapsed: start.elapsed(),
            checksum: checksum(),
        })
    }

    /// Times `repeats` calls of `work`. The checksum is the wrapping sum of their results.
    pub(crate) fn sum(repeats: u64, mut work: impl FnMut() -> Result<u64>) -> Result<Self> {
        let (start, mut checksum) = (Instant::now(), 0u64);
        for _ in 0..repeats {
            checksum = checksum.wrapping_add(work()?);
        }
        Ok(Self {
            elapsed: start.elapsed(),
            checksum,
        })
    }
}

/// What a runtime has to get done.
#[derive(Clone)]
pub(crate) struct Goal {
    units: u64,
    checksum: Rc<dyn Fn(u64) -> u64>,
}

impl Goal {
    /// One repeat covers `units` units of work; `checksum` gives the right result for a number
    /// of repeats.
    pub(crate) fn new(units: u64, checksum: impl Fn(u64) -> u64 + 'static) -> Self {
        Self {
            units,
            checksum: Rc::new(checksum),
        }
    }

    /// Every repeat adds `result` to the checksum.
    pub(crate) fn each(units: u64, result: u64) -> Self {
        Self::new(units, move |repeats| result.wrapping_mul(repeats))
    }
}

/// One runtime's samples of one workload.
#[derive(Debug)]
pub(crate) struct Measurement {
    pub(crate) runtime: String,
    /// Nanoseconds for a unit of work, ascending and not empty.
    pub(crate) times: Vec<f64>,
    /// Anything else worth reporting, under names in snake case.
    pub(crate) figures: Vec<(&'static str, f64)>,
}

impl Measurement {
    pub(crate) fn median(&self) -> f64 {
        let count = self.times.len();
        self.times[(count - 1) / 2].midpoint(self.times[count / 2])
    }

    pub(crate) fn range(&self) -> (f64, f64) {
        (self.times[0], self.times[self.times.len() - 1])
    }
}

/// The runtimes that compete on one workload.
pub(crate) struct Race<'a> {
    bench: &'a Bench,
    goal: Goal,
    entrants: Vec<Entrant<'a>>,
}

struct Entrant<'a> {
    runtime: String,
    goal: Goal,
    sampler: Box<dyn FnMut(u64) -> Result<Sample> + 'a>,
    repeats: u64,
    times: Vec<f64>,
}

impl<'a> Race<'a> {
    pub(crate) fn new(bench: &'a Bench, goal: Goal) -> Self {
        Self {
            bench,
            goal,
            entrants: Vec::new(),
        }
    }

    /// Adds a runtime. `sampler` repeats the workload as many times as it is told to.
    pub(crate) fn enter(&mut self, runtime: &str, sampler: impl FnMut(u64) -> Result<Sample> + 'a) {
        self.enter_with_goal(runtime, self.goal.clone(), sampler);
    }

    /// Adds a runtime that does another amount of work than the rest.
    pub(crate) fn enter_with_goal(
        &mut self,
        runtime: &str,
        goal: Goal,
        sampler: impl FnMut(u64) -> Result<Sample> + 'a,
    ) {
        self.entrants.push(Entrant {
            runtime: runtime.into(),
            goal,
            sampler: Box::new(sampler),
            repeats: 1,
            times: Vec::new(),
        });
    }

    /// Adds every external program that supports `setup`.
    pub(crate) fn enter_peers(&mut self, setup: &Setup) -> Result<()> {
        for peer in self.bench.peers() {
            if let Some(mut process) = peer.start(setup).with_context(|| peer.name.clone())? {
                self.enter(&peer.name, move |repeats| process.sample(repeats));
            }
        }
        Ok(())
    }

    /// Warms every runtime up, then samples them in turn.
    pub(crate) fn run(mut self) -> Result<Vec<Measurement>> {
        self.entrants.iter_mut().try_for_each(Entrant::calibrate)?;
        self.take_rounds(ROUNDS)
    }

    /// Samples a workload that is too long to repeat and needs no warming up.
    pub(crate) fn run_once(self) -> Result<Vec<Measurement>> {
        self.take_rounds(1..=1)
    }

    fn take_rounds(mut self, default: RangeInclusive<usize>) -> Result<Vec<Measurement>> {
        let rounds = self
            .bench
            .samples
            .map(NonZero::get)
            .map_or(default, |count| count..=count);
        let start = Instant::now();
        let count = self.entrants.len();
        for round in 0..*rounds.end() {
            if round >= *rounds.start() && start.elapsed() > RACE_TIME {
                break;
            }
            // Each round starts one further on, so that no runtime is always first.
            for turn in 0..count {
                self.entrants[(round + turn) % count].record()?;
            }
        }
        Ok(self.entrants.into_iter().map(Entrant::finish).collect())
    }
}

impl Entrant<'_> {
    fn checked_sample(&mut self) -> Result<Duration> {
        let sample = (self.sampler)(self.repeats).with_context(|| self.runtime.clone())?;
        let expected = (self.goal.checksum)(self.repeats);
        ensure!(
            sample.checksum == expected,
            "{} computed a wrong result: checksum {}, expected {expected}",
            self.runtime,
            sample.checksum,
        );
        Ok(sample.elapsed)
    }

    /// Finds how many repeats fill a sample.
    fn calibrate(&mut self) -> Result<()> {
        // A first run pays for planning and page faults, so its time says little.
        self.checked_sample()?;
        loop {
            let shortfall = SAMPLE_TIME.div_duration_f64(self.checked_sample()?);
            self.repeats = (self.repeats as f64 * shortfall.min(100.0)).ceil() as u64;
            if shortfall < 2.0 {
                return Ok(());
            }
            ensure!(
                self.repeats <= MAX_REPEATS,
                "{} reports that the work takes no time",
                self.runtime
            );
        }
    }

    fn record(&mut self) -> Result<()> {
        thread::sleep(SETTLE_TIME);
        let nanoseconds = self.checked_sample()?.as_nanos() as f64;
        self.times
            .push(nanoseconds / (self.repeats * self.goal.units) as f64);
        Ok(())
    }

    fn finish(mut self) -> Measurement {
        self.times.sort_by(f64::total_cmp);
        Measurement {
            runtime: self.runtime,
            times: self.times,
            figures: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    fn bench() -> Bench {
        Bench::new(NonZero::new(1), NonZero::new(3), Vec::new())
    }

    fn pretend(repeats: u64, nanoseconds_each: u64) -> Result<Sample> {
        Ok(Sample {
            elapsed: Duration::from_nanos(repeats * nanoseconds_each),
            checksum: repeats,
        })
    }

    #[test]
    fn runtimes_take_turns_and_times_are_per_unit() {
        let (bench, order) = (bench(), &RefCell::new(String::new()));
        let mut race = Race::new(&bench, Goal::new(10, |repeats| repeats));
        for (runtime, cost) in [("a", 50), ("b", 70_000_000)] {
            race.enter(runtime, move |repeats| {
                order.borrow_mut().push_str(runtime);
                pretend(repeats, cost)
            });
        }
        let medians: Vec<_> = race
            .run()
            .unwrap()
            .iter()
            .map(Measurement::median)
            .collect();
        assert_eq!(medians, [5.0, 7_000_000.0]);
        assert!(order.borrow().ends_with("abbaab"), "{order:?}");
    }

    #[test]
    fn a_wrong_or_instant_result_names_the_runtime() {
        for (offset, cost, cause) in [(1, 50, "cheat computed a wrong"), (0, 0, "cheat reports")] {
            let bench = bench();
            let mut race = Race::new(&bench, Goal::new(1, move |repeats| repeats + offset));
            race.enter("cheat", move |repeats| pretend(repeats, cost));
            let error = race.run().unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        let measurement = Measurement {
            runtime: String::new(),
            times: vec![1.0, 2.0, 4.0, 100.0],
            figures: Vec::new(),
        };
        assert_eq!(measurement.median(), 3.0);
    }
}
