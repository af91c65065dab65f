//! Starting ranks on this machine only.

use std::process::{Command, Stdio};

#[path = "loopback.rs"]
mod loopback;

/// Add the program and its arguments. A job that hangs fails after a minute.
pub(crate) fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command
        .args(["-n", &ranks.to_string(), "--host", "localhost"])
        .args([
            "--allow-run-as-root",
            "--oversubscribe",
            "--bind-to",
            "none",
        ])
        .args(["--timeout", "60"])
        .env("LD_PRELOAD", loopback::preload())
        .env("OMPI_MCA_pml", "ob1")
        .env("OMPI_MCA_btl", "self,vader")
        .env("OMPI_MCA_btl_tcp_if_include", "127.0.0.1/8")
        .env("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8")
        // Jobs that start together would race to create one shared session folder.
        .env("OMPI_MCA_orte_top_session_dir", session_folder())
        .stdin(Stdio::null());
    command
}

fn session_folder() -> std::path::PathBuf {
    tempfile::tempdir().unwrap().path().to_owned()
}
