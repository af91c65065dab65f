//! What the tasks do: each updates a word of its own, which starts a sample at zero.
//!
//! A task stirs its word `steps` times, `x = (x ^ (x >> 29)) * 0x9e3779b97f4a7c15`, and adds one.
//! The checksum is the sum of `(2i + 1) * word[i]`. All arithmetic wraps at 64 bits.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;

use crate::harness::{Goal, Sample};

/// How much a task computes. A step is about five cycles that cannot overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Load {
    pub(super) steps: u64,
}

impl Load {
    /// Only the addition, so that scheduling is all there is to measure.
    pub(crate) const TINY: Self = Self { steps: 0 };
    /// About 200 ns.
    pub(crate) const MEDIUM: Self = Self { steps: 170 };
    /// About 2 µs.
    pub(crate) const LARGE: Self = Self { steps: 1400 };

    fn apply(self, word: u64) -> u64 {
        stir(word, self.steps).wrapping_add(1)
    }
}

/// Scrambles a number; different numbers stay different.
pub(crate) fn stir(x: u64, steps: u64) -> u64 {
    (0..steps).fold(x, |x, _| {
        (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    })
}

/// Atomic only so that it can be checked while a graph borrows it: its relaxed loads and stores
/// compile to plain moves.
#[derive(Default)]
pub(crate) struct Word(AtomicU64);

impl Word {
    pub(crate) fn add(&self, amount: u64) {
        self.0
            .store(self.0.load(Relaxed).wrapping_add(amount), Relaxed);
    }

    pub(crate) fn work(&self, load: Load) {
        self.0.store(load.apply(self.0.load(Relaxed)), Relaxed);
    }
}

/// A task behind a function pointer, for runtimes that have no tasks of their own.
pub(crate) struct Body<'a> {
    function: fn(&Word, Load),
    word: &'a Word,
}

impl Body<'_> {
    pub(crate) fn call(&self, load: Load) {
        (self.function)(self.word, load);
    }
}

/// The words of all the tasks in a graph.
pub(crate) struct Words {
    words: Vec<Word>,
    load: Load,
}

impl Words {
    pub(crate) fn new(tasks: usize, load: Load) -> Self {
        Self {
            words: (0..tasks).map(|_| Word::default()).collect(),
            load,
        }
    }

    pub(crate) fn load(&self) -> Load {
        self.load
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Word> {
        self.words.iter()
    }

    pub(crate) fn bodies(&self) -> Vec<Body<'_>> {
        // Hidden from the optimiser, which could otherwise fuse the calls into one vector loop.
        let function = black_box(match self.load {
            Load::TINY => |word: &Word, _| word.add(1),
            _ => Word::work,
        });
        self.iter().map(|word| Body { function, word }).collect()
    }

    /// Calls `bodies` in order on this thread.
    pub(crate) fn run_serially(&self, bodies: &[Body<'_>]) {
        let load = self.load;
        bodies.iter().for_each(|body| body.call(load));
    }

    /// Every task runs once a repeat, and the unit is a task.
    pub(crate) fn goal(&self) -> Goal {
        self.goal_in_units(self.words.len() as u64)
    }

    /// Every task runs once a repeat, which counts as `units` units.
    pub(crate) fn goal_in_units(&self, units: u64) -> Goal {
        let (tasks, load) = (self.words.len() as u64, self.load);
        // The first n odd numbers add up to n².
        Goal::new(units, move |repeats| {
            (0..repeats)
                .fold(0, |word, _| load.apply(word))
                .wrapping_mul(tasks * tasks)
        })
    }

    /// Times `work`, then takes the checksum and zeroes the words.
    pub(crate) fn sample(&self, work: impl FnOnce() -> Result<()>) -> Result<Sample> {
        Sample::time(work, || self.take_checksum())
    }

    /// Like [`sample`](Self::sample), for `repeats` calls of `work`.
    pub(crate) fn sample_each(
        &self,
        repeats: u64,
        mut work: impl FnMut() -> Result<()>,
    ) -> Result<Sample> {
        self.sample(|| (0..repeats).try_for_each(|_| work()))
    }

    pub(crate) fn take_checksum(&self) -> u64 {
        checksum(self.iter().map(|Word(word)| {
            let value = word.load(Relaxed);
            word.store(0, Relaxed);
            value
        }))
    }
}

/// Weighs each word differently, so that one task run twice does not hide another left out.
pub(crate) fn checksum(words: impl Iterator<Item = u64>) -> u64 {
    words.zip((1..).step_by(2)).fold(0, |sum, (word, weight)| {
        sum.wrapping_add(word.wrapping_mul(weight))
    })
}
