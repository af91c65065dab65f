//! Cosmic strings in the lattice Abelian Higgs model.
//!
//! A complex scalar field and a gauge field evolve on a periodic lattice. As the scalar field
//! settles into its vacuum, a network of strings is left behind.
//!
//! ```
//! use taskloom_higgs::{Settings, Simulation};
//!
//! let mut settings = Settings::default();
//! settings.size = Some("16".parse()?);
//! settings.frames = 3;
//!
//! let mut simulation = Simulation::builder(&settings).build()?;
//! simulation.run()?;
//! let frames = simulation.history();
//! assert!(frames[2].total_energy() < frames[0].total_energy());
//! # Ok::<(), taskloom_higgs::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | choose the model and the run | [`Settings`] |
//! | start from a file, or from fields of your own | [`InitialData`], [`Simulation::set_sites`] |
//! | write frames and checkpoints, or resume | [`SimulationBuilder::record_to`] |
//! | share the lattice among processes | [`SimulationBuilder::transport`] |
//! | draw the strings | [`View`] |
#![forbid(unsafe_code)]

mod error;
mod files;
mod initial;
mod kernel;
mod memory;
mod observables;
mod ranks;
mod settings;
mod simulation;
mod view;

pub use error::{Error, ErrorKind};
pub use initial::InitialData;
pub use kernel::InstructionSet;
pub use observables::Observables;
pub use ranks::Transport;
pub use settings::{Format, Pinning, Schedule, Settings, Size};
pub use simulation::{EarlierRun, Progress, Simulation, SimulationBuilder, Site};
pub use view::{View, ViewSummary};
