//! What a run is told.

mod choices;
mod file;
mod size;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use taskloom::Executor;

pub(crate) use choices::keywords;
pub use choices::{Format, Pinning, Schedule};
pub use size::Size;

use crate::error::{Error, Result};
use crate::kernel::InstructionSet;

pub(crate) const MAX_FRAMES: u64 = 1_000_000;
/// Those that smoothing takes.
pub(crate) const POWERS: RangeInclusive<f64> = 0.0..=100.0;
const MAX_STEPS_PER_FRAME: u64 = 1_000_000_000;
/// Keeps the model's constants and their powers within single precision.
const MAX_CONSTANT: f64 = 1e6;

/// The model, the initial data, the output and the use of the machine.
///
/// Start from the default, which is that of the AbelianHiggs program, and change fields. In a
/// [TOML file](Self::merge_file) the keys are the fields' names, with hyphens or underscores.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The lattice. If not given, that of the `initial` file, or else 64³.
    pub size: Option<Size>,
    /// The distance `a` between sites: 0.45.
    pub spacing: f64,
    /// The time step: 0.01.
    pub dt: f64,
    /// The gauge coupling `g`: 1.
    pub coupling: f64,
    /// The strength `λ` of the potential: 1.
    pub lambda: f64,
    /// The vacuum value `σ` of `|φ|`: 1.
    pub sigma: f64,
    /// The damping `H`: 0.4.
    pub damping: f64,
    /// Locks the gauge field at zero, which gives global strings.
    pub global: bool,

    /// The seed of the [random](crate::InitialData::random) initial data: 0.
    pub seed: u64,
    /// A file of [initial data](crate::InitialData::read) to use instead.
    pub initial: Option<PathBuf>,
    /// [Smooths](crate::InitialData::smooth) the initial data with this power.
    pub smooth: Option<f64>,
    /// The central frequency of the smoothing: 0.
    #[serde(alias = "central_frequency")]
    pub central_frequency: u32,

    /// The steps from one frame to the next: 100.
    #[serde(alias = "steps_per_frame")]
    pub steps_per_frame: u64,
    /// The frames in the whole run: 20.
    pub frames: u64,
    /// Frames hold only the sites whose coordinates are multiples of this: 1.
    #[serde(alias = "grid_reduction")]
    pub grid_reduction: usize,
    /// How frames are written: VTK.
    pub format: Format,
    /// Also writes `A` and `E` to `linkNNN.txt`.
    pub links: bool,
    /// Also writes the Gauss residual to `gaussNNN.txt`.
    pub gauss: bool,
    /// The frames between checkpoints: 10. There is also one after the last frame. With 0, only
    /// a run that is stopped early writes one.
    #[serde(alias = "checkpoint_every")]
    pub checkpoint_every: u64,

    /// How many tasks run at once. If not given, one for each CPU. This and `pin` are ignored if
    /// the simulation is [given an executor](crate::SimulationBuilder::executor).
    pub workers: Option<usize>,
    /// The CPUs that the workers are tied to: none.
    #[serde(skip_serializing_if = "is_default")]
    pub pin: Pinning,
    /// What a slab waits for: its neighbours.
    #[serde(skip_serializing_if = "is_default")]
    pub schedule: Schedule,
    /// If not given, the fastest instructions that the processors of all ranks have.
    pub simd: Option<InstructionSet>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            size: None,
            spacing: 0.45,
            dt: 0.01,
            coupling: 1.0,
            lambda: 1.0,
            sigma: 1.0,
            damping: 0.4,
            global: false,
            seed: 0,
            initial: None,
            smooth: None,
            central_frequency: 0,
            steps_per_frame: 100,
            frames: 20,
            grid_reduction: 1,
            format: Format::Vtk,
            links: false,
            gauss: false,
            checkpoint_every: 10,
            workers: None,
            pin: Pinning::Off,
            schedule: Schedule::Neighbours,
            simd: None,
        }
    }
}

impl Settings {
    pub(crate) fn executor(&self) -> Result<Executor> {
        let mut builder = Executor::builder();
        if let Some(workers) = self.workers {
            builder = builder.workers(workers);
        }
        builder = match &self.pin {
            Pinning::Off => builder,
            Pinning::UsableCpus => builder.pin_to_usable_cpus(),
            Pinning::Cpus(cpus) => builder.pin(cpus.iter().copied()),
        };
        builder.build().map_err(Error::from_executor)
    }

    pub(crate) fn total_steps(&self) -> u64 {
        self.frames * self.steps_per_frame
    }

    pub(crate) fn time_at(&self, step: u64) -> f64 {
        step as f64 * self.dt
    }

    pub(crate) fn check(&self) -> Result<()> {
        let (positive, not_negative) = (1.0 / MAX_CONSTANT..=MAX_CONSTANT, 0.0..=MAX_CONSTANT);
        within("spacing", self.spacing, positive.clone())?;
        within("dt", self.dt, 1e-9..=MAX_CONSTANT)?;
        if self.coupling != 0.0 {
            within("coupling", self.coupling, positive)?;
        }
        within("lambda", self.lambda, not_negative.clone())?;
        within("sigma", self.sigma, not_negative.clone())?;
        within("damping", self.damping, not_negative)?;
        within("seed", self.seed, 0..=i64::MAX as u64)?;
        within("frames", self.frames, 1..=MAX_FRAMES)?;
        within(
            "steps-per-frame",
            self.steps_per_frame,
            1..=MAX_STEPS_PER_FRAME,
        )?;
        within("grid-reduction", self.grid_reduction, 1..=Size::MAX_SIDE)?;
        within("checkpoint-every", self.checkpoint_every, 0..=MAX_FRAMES)?;
        if self.global && (self.links || self.gauss) {
            let message = "a global run has no gauge field, so no link or Gauss files";
            return Err(Error::settings(message));
        }
        if let Some(power) = self.smooth {
            within("smooth", power, POWERS)?;
        }
        if self.smooth.is_none() && self.central_frequency != 0 {
            return Err(Error::settings(
                "central-frequency has no effect without smooth",
            ));
        }
        let limit = self.stability_limit();
        if self.dt >= limit {
            return Err(Error::settings(format!(
                "dt {} is unstable: with this spacing, damping and these couplings it must be \
                 below {}",
                self.dt,
                crate::files::Digits(limit, 4)
            )));
        }
        Ok(())
    }

    /// The `dt` from which the fastest small oscillation about the vacuum grows. The step is stable
    /// while `ω²·dt² + 2H·dt < 4`.
    fn stability_limit(&self) -> f64 {
        let gauge = if self.global {
            0.0
        } else {
            self.coupling.powi(2) / 2.0
        };
        let mass_squared = gauge.max(2.0 * self.lambda) * self.sigma.powi(2);
        let frequency_squared = 12.0 / self.spacing.powi(2) + mass_squared;
        4.0 / (self.damping + (self.damping.powi(2) + 4.0 * frequency_squared).sqrt())
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(crate) fn within<T>(name: &str, value: T, range: RangeInclusive<T>) -> Result<()>
where
    T: PartialOrd + std::fmt::Display,
{
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    let message = format!("{name} must be between {low} and {high}, not {value}");
    Err(Error::settings(message))
}
