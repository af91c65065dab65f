//! Open MPI listens on every interface, whichever ones it is told to use. This stops that on Linux.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// The value for `LD_PRELOAD`. The library is built beside the running program.
pub(crate) fn preload() -> &'static Path {
    static LIBRARY: OnceLock<PathBuf> = OnceLock::new();
    LIBRARY.get_or_init(|| {
        if !cfg!(target_os = "linux") {
            return PathBuf::new();
        }
        let library = std::env::current_exe()
            .unwrap()
            .with_file_name("loopback.so");
        // Another program may be using the library, so it is replaced in one step.
        let unfinished = library.with_extension(std::process::id().to_string());
        let mut compiler = Command::new("cc")
            .args(["-shared", "-fPIC", "-xc", "-", "-o"])
            .arg(&unfinished)
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let source = include_bytes!("loopback.c");
        compiler.stdin.take().unwrap().write_all(source).unwrap();
        assert!(compiler.wait().unwrap().success());
        std::fs::rename(unfinished, &library).unwrap();
        library
    })
}
