//! `taskloom higgs`, as a user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_taskloom"));
    command
        .current_dir(folder)
        .arg("higgs")
        .args(line.split_whitespace());
    command
}

#[track_caller]
fn succeed(folder: &Path, line: &str) -> String {
    let output = command(folder, line).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_fails(folder: &Path, line: &str, words: &str) {
    let output = command(folder, line).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        !output.status.success() && message.contains(words),
        "{message}"
    );
}

#[test]
fn init_run_and_view() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "init --size 6x5x7 --seed 3 --smooth 3");
    assert_fails(folder, "init --size 4", "--overwrite");
    let run = "run --initial initial_data.dat --frames 2 --steps-per-frame 5 --out run";
    assert!(succeed(folder, run).starts_with("6x5x7 sites, steps 0 to 10"));
    assert_fails(folder, run, "pass --resume to continue it, or --overwrite");
    assert!(succeed(folder, &format!("{run} --overwrite")).contains("steps 0 to 10"));
    assert!(succeed(folder, "run --out run --resume --frames 3").contains("steps 10 to 15"));
    assert!(succeed(folder, "view run --threshold 0.9 --ply").contains("frames: 3"));
    assert!(folder.join("run/view.html").exists() && folder.join("run/surface002.ply").exists());
}

#[test]
fn flags_win_over_a_file_and_the_saved_settings_repeat_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("model.toml"), "size = 5\ndt = 0.5\nframes = 2").unwrap();
    let flags = "--spacing 0.6 --dt 0.02 --coupling 0.7 --lambda 0.8 --sigma 0.9 --damping 0.1 \
                 --seed 4 --steps-per-frame 3 --grid-reduction 2 --format text --checkpoint-every 1";
    succeed(
        folder,
        &format!("run --config model.toml --out a --global --workers 1 {flags}"),
    );
    let saved = fs::read_to_string(folder.join("a/run.toml"))
        .unwrap()
        .replace('"', "");
    for flag in flags.split("--").skip(1).chain(["frames 2", "global true"]) {
        assert!(
            saved.contains(&flag.trim().replace(' ', " = ")),
            "{saved} lacks {flag}"
        );
    }
    succeed(folder, "run --config a/run.toml --out b");
    let [a, b] = ["a", "b"].map(|run| fs::read(folder.join(run).join("checkpoint.bin")).unwrap());
    assert!(a == b);
}

#[test]
fn a_benchmark_prints_its_speed_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let pin = if cfg!(target_os = "linux") {
        "--pin"
    } else {
        ""
    };
    let line = format!("run --format none --size 8 --frames 1 --schedule barrier {pin}");
    assert!(succeed(folder.path(), &line).contains("million site updates a second"));
    assert_fails(folder.path(), "run", "pass --out DIR");
    assert_fails(
        folder.path(),
        "run --out run --dt 0.3",
        "dt 0.3 is unstable",
    );
    assert_fails(folder.path(), "run --out run --size 50000", "memory");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_checkpoint() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let folder = tempfile::tempdir().unwrap();
    let line = "run --out run --size 8 --frames 1 --steps-per-frame 100000000 --workers 1";
    let mut run = command(folder.path(), line);
    let mut child = run
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The first line comes after the handler is in place.
    BufReader::new(child.stdout.as_mut().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    let kill = Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status();
    assert!(kill.unwrap().success());

    let output = child.wait_with_output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        !output.status.success() && message.contains("--out run --resume"),
        "{message}"
    );
    let step = message
        .split(' ')
        .find(|word| word.parse::<u64>().is_ok())
        .unwrap();

    let mut resume = command(folder.path(), "run --out run --resume");
    let mut child = resume.stdout(Stdio::piped()).spawn().unwrap();
    let mut first = String::new();
    BufReader::new(child.stdout.as_mut().unwrap())
        .read_line(&mut first)
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(first.contains(&format!("steps {step} to")), "{first}");
}
