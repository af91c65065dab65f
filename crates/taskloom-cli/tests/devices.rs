//! `taskloom devices`, with the environment that the OpenCL loader and PoCL read on Linux.
#![cfg(target_os = "linux")]

use std::process::{Command, Output};

fn devices(variable: &str, value: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_taskloom"));
    command
        .arg("devices")
        .env(variable, value)
        .env_remove("OCL_ICD_FILENAMES");
    command.output().unwrap()
}

#[test]
fn without_a_driver_it_says_what_to_install() {
    let empty = tempfile::tempdir().unwrap();
    let output = devices("OCL_ICD_VENDORS", empty.path().to_str().unwrap());
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    assert!(
        message.starts_with("error: no OpenCL device") && message.contains("install"),
        "{message}"
    );
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn it_lists_every_device_and_marks_one() {
    let output = devices("POCL_DEVICES", "pthread pthread");
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success());
    assert!(text.starts_with("0: ") && text.contains("\n1: "), "{text}");
    assert_eq!(
        text.matches("Portable Computing Language").count(),
        2,
        "{text}"
    );
    assert_eq!(text.matches("preferred").count(), 1, "{text}");
}
