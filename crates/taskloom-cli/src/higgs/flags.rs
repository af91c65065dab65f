//! The flags of `taskloom higgs run` that are settings.
//!
//! None has a default here: one that is not given leaves a file's or checkpoint's value alone.

use std::path::PathBuf;

use taskloom_higgs::{Format, InstructionSet, Pinning, Schedule, Settings, Size};

#[derive(clap::Args)]
pub(super) struct Flags {
    /// Sites along each axis: N, or NXxNYxNZ [default: 64, or that of --initial]
    #[arg(long, help_heading = "Model")]
    size: Option<Size>,
    /// The distance between sites [default: 0.45]
    #[arg(long, value_name = "A", help_heading = "Model")]
    spacing: Option<f64>,
    /// The time step [default: 0.01]
    #[arg(long, help_heading = "Model")]
    dt: Option<f64>,
    /// The gauge coupling [default: 1]
    #[arg(long, value_name = "G", help_heading = "Model")]
    coupling: Option<f64>,
    /// The strength of the potential [default: 1]
    #[arg(long, help_heading = "Model")]
    lambda: Option<f64>,
    /// The vacuum value of |phi| [default: 1]
    #[arg(long, help_heading = "Model")]
    sigma: Option<f64>,
    /// The damping [default: 0.4]
    #[arg(long, value_name = "H", help_heading = "Model")]
    damping: Option<f64>,
    /// Lock the gauge field, for global strings
    #[arg(long, help_heading = "Model")]
    global: bool,

    /// The seed of the random initial data [default: 0]
    #[arg(
        long,
        value_name = "N",
        conflicts_with = "initial",
        help_heading = "Initial data"
    )]
    seed: Option<u64>,
    /// Start from rows of `x y z re im` instead
    #[arg(long, value_name = "FILE", help_heading = "Initial data")]
    initial: Option<PathBuf>,
    /// Suppress frequencies by this power of their distance from the central one (2 to 5 is usual)
    #[arg(long, value_name = "POWER", help_heading = "Initial data")]
    smooth: Option<f64>,
    /// The frequency that smoothing keeps [default: 0]
    #[arg(long, value_name = "K", help_heading = "Initial data")]
    central_frequency: Option<u32>,

    /// Steps from one frame to the next [default: 100]
    #[arg(long, value_name = "N", help_heading = "Output")]
    steps_per_frame: Option<u64>,
    /// Frames in the whole run [default: 20]
    #[arg(long, value_name = "N", help_heading = "Output")]
    frames: Option<u64>,
    /// Write only every Rth site along each axis [default: 1]
    #[arg(long, value_name = "R", help_heading = "Output")]
    grid_reduction: Option<usize>,
    /// vtk, text, or none for a benchmark that needs no --out [default: vtk]
    #[arg(long, help_heading = "Output")]
    format: Option<Format>,
    /// Also write the gauge field to linkNNN.txt
    #[arg(long, help_heading = "Output")]
    links: bool,
    /// Also write the Gauss residual to gaussNNN.txt
    #[arg(long, help_heading = "Output")]
    gauss: bool,
    /// Frames between checkpoints; 0 for one on Ctrl-C only [default: 10]
    #[arg(long, value_name = "N", help_heading = "Output")]
    checkpoint_every: Option<u64>,

    /// How many tasks run at once, on each rank [default: one for each CPU]
    #[arg(long, value_name = "N", help_heading = "Machine")]
    workers: Option<usize>,
    /// Tie each worker to a CPU, optionally from a list such as 0,2,4-7
    #[arg(long, value_name = "CPUS", num_args = 0..=1, default_missing_value = "true", help_heading = "Machine")]
    pin: Option<Pinning>,
    /// What a slab waits for at each step: neighbours or barrier [default: neighbours]
    #[arg(long, help_heading = "Machine")]
    schedule: Option<Schedule>,
    /// avx512, avx2, neon or portable [default: the fastest that the processor has]
    #[arg(long, value_name = "SET", help_heading = "Machine")]
    simd: Option<InstructionSet>,
}

impl Flags {
    pub(super) fn apply(self, settings: &mut Settings) {
        macro_rules! replace {
            ($($field:ident),*) => {
                $(if let Some(value) = self.$field {
                    settings.$field = value.into();
                })*
            };
        }
        if self.seed.is_some() {
            settings.initial = None;
        }
        replace!(size, spacing, dt, coupling, lambda, sigma, damping);
        replace!(seed, initial, smooth, central_frequency);
        replace!(
            steps_per_frame,
            frames,
            grid_reduction,
            format,
            checkpoint_every
        );
        replace!(workers, pin, schedule, simd);
        settings.global |= self.global;
        settings.links |= self.links;
        settings.gauss |= self.gauss;
    }
}
