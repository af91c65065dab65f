//! The `taskloom` command, as one process or as MPI ranks.

#[path = "../../../../taskloom-cli/tests/support/loopback.rs"]
mod loopback;

use std::env;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use anyhow::{Result, ensure};

use crate::harness::Skipped;

fn program() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name("taskloom"))
}

/// The command as one process.
pub(super) fn cli() -> Result<Command> {
    Ok(Command::new(program()?))
}

/// The command as ranks on this machine, each bound to a CPU.
pub(super) fn mpirun(ranks: usize) -> Result<Command> {
    let mut command = Command::new("mpirun");
    command
        .args(["-n", &ranks.to_string(), "--allow-run-as-root"])
        .args(["--use-hwthread-cpus", "--bind-to", "hwthread"])
        .env("LD_PRELOAD", loopback::preload())
        .env("OMPI_MCA_btl_tcp_if_include", "127.0.0.1/8")
        .env("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8")
        .arg(program()?);
    Ok(command)
}

/// Runs `command`, which must succeed.
pub(super) fn run(command: &mut Command) -> Result<Output> {
    let output = command.stdin(Stdio::null()).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{complaint}");
    Ok(output)
}

/// Skips the workload unless the command runs under `mpirun`.
pub(super) fn require_mpi() -> Result<()> {
    let advice = "it needs Open MPI and `cargo build --release -p taskloom-cli --features mpi`";
    let works = program()?.exists() && run(mpirun(1)?.args(["query", "--list"])).is_ok();
    ensure!(works, Skipped(advice.into()));
    Ok(())
}
