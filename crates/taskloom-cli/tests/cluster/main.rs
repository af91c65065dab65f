//! Streams across real processes, on this machine only.

#![cfg(unix)]

#[cfg(feature = "zeromq")]
mod daemons;
#[cfg(feature = "zeromq")]
mod keys;
#[cfg(feature = "mpi")]
#[path = "../support/mpirun.rs"]
mod mpirun;
#[cfg(feature = "mpi")]
mod ranks;
#[cfg(any(feature = "mpi", feature = "zeromq"))]
mod scan;

use std::path::Path;
use std::process::{Command, Output, Stdio};

use tempfile::tempdir;

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");

/// Adds the words of `line`. No OpenCL driver is visible.
fn prepare(mut command: Command, folder: impl AsRef<Path>, line: &str) -> Command {
    command
        .args(line.split_whitespace())
        .current_dir(&folder)
        .env("OCL_ICD_VENDORS", folder.as_ref())
        .env_remove("UFO_DEVICES")
        .env_remove("UFO_DEVICE_TYPE")
        .stdin(Stdio::null());
    command
}

fn taskloom(folder: impl AsRef<Path>, line: &str) -> Command {
    prepare(Command::new(TASKLOOM), folder, line)
}

fn complaint(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

#[track_caller]
fn assert_fails(mut command: Command, cause: &str) {
    let output = command.output().unwrap();
    let text = complaint(&output);
    assert!(!output.status.success() && text.contains(cause), "{text}");
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let folder = tempdir().unwrap();
    for (line, cause) in [
        (
            "launch --cluster mirror dummy-data ! null",
            "stream, replicate",
        ),
        (
            "launch --cluster replicate -t dummy-data ! null",
            "`--trace`",
        ),
        (
            "launch --key a.key --server-key b.pub dummy-data ! null",
            "--address",
        ),
        ("serve --listen tcp://127.0.0.1:0 --key a.key", "--allow"),
        ("serve --listen tcp://127.0.0.1:0 --allow a.pub", "--key"),
    ] {
        assert_fails(taskloom(&folder, line), cause);
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_says_so() {
    let launch = taskloom(".", "launch --cluster stream dummy-data ! null");
    assert_fails(launch, "lacks the cargo feature `mpi`");
}

#[test]
#[cfg(not(feature = "zeromq"))]
fn a_build_without_zeromq_says_so() {
    for line in [
        "serve --listen tcp://127.0.0.1:0",
        "keygen alice",
        "launch --address nowhere dummy-data ! null",
    ] {
        let folder = tempdir().unwrap();
        assert_fails(taskloom(&folder, line), "lacks the cargo feature `zeromq`");
    }
}
