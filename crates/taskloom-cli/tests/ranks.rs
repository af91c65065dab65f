//! Being started in several copies.

use std::process::Command;

#[cfg(feature = "mpi")]
#[path = "support/mpirun.rs"]
mod mpirun;

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");

#[track_caller]
fn failure(command: &mut Command) -> String {
    let folder = tempfile::tempdir().unwrap();
    let command = command.args(["higgs", "init", "--size", "2"]);
    let output = command.current_dir(&folder).output().unwrap();
    assert!(!output.status.success(), "{output:?}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    String::from_utf8(output.stderr).unwrap()
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_names_the_feature() {
    for (variable, copies, launcher) in [
        ("OMPI_COMM_WORLD_SIZE", "1", "mpirun"),
        ("SLURM_STEP_NUM_TASKS", "4", "srun"),
    ] {
        let message = failure(Command::new(TASKLOOM).env(variable, copies));
        let expected =
            format!("started by {launcher}, but this build lacks the cargo feature `mpi`");
        assert!(message.contains(&expected), "{message}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_command_for_one_process_refuses_several_copies() {
    let message = failure(mpirun::mpirun(3).arg(TASKLOOM));
    assert!(message.contains("mpirun started 3 copies"), "{message}");
}

#[cfg(feature = "mpi")]
#[test]
fn copies_that_mpi_does_not_connect_are_refused() {
    // The launcher's count is wrong, as under `srun` without PMIx.
    let mut command = mpirun::mpirun(1);
    let message = failure(command.args(["env", "OMPI_COMM_WORLD_SIZE=4", TASKLOOM]));
    assert!(message.contains("MPI connects 1"), "{message}");
}
