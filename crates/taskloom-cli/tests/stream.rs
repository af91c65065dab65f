//! `taskloom launch`, `runjson` and `query`, as a user runs them.

#![cfg(unix)]

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use taskloom_test_plugin::files;
use tempfile::TempDir;

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");

struct Outcome {
    success: bool,
    stdout: Vec<u8>,
    stderr: String,
}

impl Outcome {
    fn text(&self) -> &str {
        assert!(self.success, "{}", self.stderr);
        str::from_utf8(&self.stdout).unwrap()
    }

    fn floats(&self) -> Vec<f32> {
        assert!(self.success, "{}", self.stderr);
        self.stdout
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f32::from_ne_bytes)
            .collect()
    }

    fn assert_fails_with(&self, text: &str) {
        assert!(
            !self.success && self.stderr.contains(text),
            "{}",
            self.stderr
        );
    }
}

/// Runs a shell script in `folder`, in which `$T` is the program. No OpenCL driver is visible.
fn shell(folder: &TempDir, script: &str) -> Outcome {
    let mut command = Command::new("sh");
    command
        .args(["-c", script])
        .current_dir(folder)
        .env("T", TASKLOOM)
        .env("OCL_ICD_VENDORS", folder.path());
    let output = command
        .env_remove("UFO_DEVICES")
        .env_remove("UFO_DEVICE_TYPE")
        .output()
        .unwrap();
    Outcome {
        success: output.status.success(),
        stdout: output.stdout,
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

fn run(script: &str) -> Outcome {
    shell(&TempDir::new().unwrap(), script)
}

#[test]
fn frames_pass_from_standard_input_to_standard_output() {
    let outcome = run(
        r#"printf 'ABCD' | "$T" launch stdin width=2 height=1 bitdepth=8 ! calculate expression="'v * 2'" ! write"#,
    );
    assert_eq!(outcome.floats(), [130.0, 132.0, 134.0, 136.0]);
    assert!(outcome.stderr.starts_with("Finished in "));
    run(r#"printf 'ABC' | "$T" launch stdin width=2 height=1 bitdepth=8 ! null"#)
        .assert_fails_with("stdin: the data end in the middle");
}

#[test]
fn the_program_answers_to_the_names_of_ufo() {
    let outcome = run(
        r#"for name in launch runjson query; do ln -s "$T" ufo-$name; done
        ./ufo-launch -d graph.json dummy-data init=3 number=2 ! flip direction=vertical ! write &&
        ./ufo-query -l | grep -qx backproject && ./ufo-runjson -v >/dev/null &&
        ./ufo-runjson --quieter -s fixed graph.json"#,
    );
    assert_eq!(outcome.floats(), [3.0, 3.0]);
    assert_eq!(outcome.stderr, "");
}

#[test]
fn monitor_prints_sizes_metadata_and_values() {
    let outcome = run(
        r#""$T" launch --timestamps dummy-data width=3 init=7 metadata=true ! monitor print=2 ! null"#,
    );
    assert!(
        outcome.text().starts_with("monitor: 3x1 Real meta=0 ts=1"),
        "{}",
        outcome.text()
    );
    assert!(outcome.text().ends_with(" [7.0, 7.0]\n"));
}

#[test]
fn query_gives_defaults_and_ranges() {
    assert_eq!(run(r#""$T" query -p clip"#).text(), "min\nmax\n");
    let expected = "dimensions\n  type: an integer from 1 to 3\n  default: 1\n  help: ";
    assert!(run(r#""$T" query -v -p fft"#).text().starts_with(expected));
    assert!(run(r#""$T" launch fft"#).text().contains(expected));
    run(r#""$T" query -p blurr"#).assert_fails_with("did you mean `blur`?");
}

#[test]
fn the_task_reference_is_current() {
    let page = include_str!("../../../docs/stream-tasks.md");
    assert!(
        run(r#""$T" query --markdown"#).text() == page,
        "run `taskloom query --markdown > docs/stream-tasks.md`"
    );
}

/// The manual's shell snippet that mentions `word`, ready for [`run`].
fn snippet(word: &str) -> String {
    let mut snippets = files::snippets("streams.md", "sh").into_iter();
    let snippet = snippets.find(|snippet| snippet.contains(word)).unwrap();
    snippet.replace("taskloom", "\"$T\"")
}

#[test]
fn the_demo_of_the_manual_runs_without_a_driver() {
    let demo = snippet("forwardproject");
    run(&format!("{demo} test -s phantom.jpg")).text();
    run(r#""$T" launch dummy-data ! opencl kernel=absorptivity ! null"#)
        .assert_fails_with("needs an OpenCL device");
}

#[test]
fn the_scan_of_the_manual_gives_a_slice_for_each_row() {
    let scan = snippet("darks.tif");
    let inputs = [("projections", 60), ("darks", 10), ("flats", 110)].map(|(name, value)| {
        format!(
            r#""$T" launch dummy-data width=640 height=2 number=4 init={value} ! write filename={name}.tif"#
        )
    });
    let rewrite = r#""$T" launch read path=slices.tif ! write filename=slices.raw"#;
    let script = format!(
        "set -e\n{}\n{scan}{rewrite}\nwc -c <slices.raw",
        inputs.join("\n")
    );
    let outcome = run(&script);
    let printed = outcome.text();
    assert!(
        printed.trim().ends_with(&(2 * 640 * 640 * 4).to_string()),
        "{printed}"
    );
}

#[test]
fn a_trace_is_a_profile() {
    let outcome = run(
        r#""$T" launch -t dummy-data number=3 ! flip ! null && "$T" profile summary trace.*+0000.json"#,
    );
    assert!(outcome.text().contains("dummy-data"));
    let outcome = run(
        r#"TASKLOOM_PROFILE=p.tlp "$T" launch dummy-data ! flip ! null && "$T" profile export p.tlp"#,
    );
    assert!(outcome.text().contains("\"flip\""));
}

#[test]
fn a_full_disk_names_the_file_and_keeps_the_old_one() {
    let folder = TempDir::new().unwrap();
    for name in ["a.tif", "a.raw"] {
        fs::write(folder.path().join(name), "old").unwrap();
        let script = format!(
            r#"trap '' XFSZ; ulimit -f 64; "$T" launch dummy-data width=100 height=100 number=9 ! write filename={name}"#
        );
        shell(&folder, &script).assert_fails_with(&format!("write: {name}: "));
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), b"old");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn an_interrupted_run_leaves_no_file() {
    let folder = TempDir::new().unwrap();
    let line = "dummy-data number=100000 ! sleep time=0.01 ! write filename=a.tif";
    let mut child = Command::new(TASKLOOM)
        .args(["launch", line])
        .current_dir(&folder)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while fs::read_dir(&folder).unwrap().count() == 0 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    run(&format!("kill -TERM {}", child.id())).text();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
