//! `taskloom profile`, as a user runs it.

use std::fs;
use std::process::{Command, Stdio};

const PROFILE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../taskloom-profile/tests/fixtures/v1.tlp"
);

fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_taskloom"));
    command.arg("profile").args(args);
    command
}

/// The exit code, standard output and standard error.
fn run(args: &[&str]) -> (i32, String, String) {
    let output = command(args).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn the_summary_includes_the_analysis() {
    let (code, out, err) = run(&["summary", PROFILE]);
    assert_eq!((code, &*err), (0, ""));
    for part in [
        "Tasks        17",
        "Critical path: </script><b>\"x → ",
        "Work / span",
        "\n256 ",
    ] {
        assert!(out.contains(part), "{out}");
    }
}

#[test]
fn the_format_follows_the_option_or_else_the_name() {
    let directory = tempfile::tempdir().unwrap();
    for (action, name, start) in [
        (&["export", "-o"][..], "a.json", "{\"displayTimeUnit\""),
        (&["export", "-o"], "a.dot", "digraph"),
        (
            &["export", "--format", "taskflow", "-o"],
            "b.json",
            "[{\"executor\"",
        ),
        (&["view", "--html"], "a.html", "<!doctype html>"),
    ] {
        let path = directory.path().join(name);
        assert_eq!(
            run(&[action, &[path.to_str().unwrap(), PROFILE]].concat()).0,
            0
        );
        assert!(fs::read_to_string(path).unwrap().starts_with(start));
    }
}

#[test]
fn a_cut_file_warns_and_is_not_overwritten() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    fs::write(path, &fs::read(PROFILE).unwrap()[..300]).unwrap();
    let (code, _, err) = run(&["summary", path]);
    assert!(
        code == 0 && err.starts_with("warning:") && err.contains("cut short"),
        "{err}"
    );
    let (code, _, err) = run(&["export", path, "-o", path]);
    assert!(code == 1 && err.contains("the profile itself"), "{err}");
}

#[test]
fn a_foreign_file_is_an_error_that_names_it() {
    let (code, out, err) = run(&["view", "Cargo.lock.missing"]);
    assert!(
        code == 1 && out.is_empty() && err.starts_with("error: cannot read Cargo.lock.missing: "),
        "{err}"
    );
    let (code, _, err) = run(&["summary", "src/main.rs"]);
    assert!(
        code == 1 && err.contains("src/main.rs: this is not a profile"),
        "{err}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(&["export", PROFILE])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_name_that_suggests_another_format_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("graph.svg");
    let (code, _, err) = run(&["export", PROFILE, "-o", path.to_str().unwrap()]);
    assert!(code == 1 && err.contains(".svg") && !path.exists(), "{err}");
}
