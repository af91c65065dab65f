//! Running as one of several copies that `mpirun` or `srun` started.
//!
//! A subcommand that shares its work calls [`join`], and one that cannot calls [`require_one`].
//! Either simply returns its error: [`supervise`] then ends the whole job.

#[cfg(not(feature = "mpi"))]
#[path = "ranks/absent.rs"]
mod world;
#[cfg(feature = "mpi")]
mod world;

#[cfg(feature = "mpi")]
mod link;

use anyhow::{Result, ensure};

pub(crate) use world::{World, join, supervise};

/// The program that started this one as part of a job.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Launch {
    launcher: &'static str,
    copies: usize,
}

impl Launch {
    fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        // Under Slurm, `mpirun` starts its daemons with `srun`, so its own count comes first.
        // `SLURM_NTASKS` would not do: it is also set for the one copy of a batch script.
        let counts = [
            ("mpirun", "OMPI_COMM_WORLD_SIZE", 1),
            ("srun", "SLURM_STEP_NUM_TASKS", 2),
            ("mpiexec", "PMI_SIZE", 2),
        ];
        counts.into_iter().find_map(|(launcher, name, least)| {
            let copies = variable(name)?.parse().ok()?;
            (copies >= least).then_some(Self { launcher, copies })
        })
    }
}

/// How many copies of this program run the same command.
pub(crate) fn copies() -> usize {
    Launch::detect().map_or(1, |launch| launch.copies)
}

/// Refuses to do the same work, on the same files, in several copies.
pub(crate) fn require_one(advice: &str) -> Result<()> {
    if let Some(Launch { launcher, copies }) = Launch::detect() {
        ensure!(
            copies == 1,
            "{launcher} started {copies} copies, which would all do the same work; {advice}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(variables: &[(&str, &str)]) -> Option<(&'static str, usize)> {
        let find = |name: &str| variables.iter().find(|(key, _)| *key == name);
        let launch = Launch::from_variables(|name| Some(find(name)?.1.into()))?;
        Some((launch.launcher, launch.copies))
    }

    #[test]
    fn a_batch_script_or_a_serial_step_is_no_launch() {
        assert_eq!(launch(&[("SLURM_NTASKS", "8")]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "1")]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "8")]), Some(("srun", 8)));
    }

    #[test]
    fn mpirun_under_slurm_counts_ranks_and_not_daemons() {
        let variables = [("SLURM_STEP_NUM_TASKS", "2"), ("OMPI_COMM_WORLD_SIZE", "8")];
        assert_eq!(launch(&variables), Some(("mpirun", 8)));
    }
}
