//! `taskloom higgs run` on real ranks.
#![cfg(all(feature = "mpi", target_os = "linux"))]

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use taskloom_test_plugin::files;

#[path = "support/mpirun.rs"]
mod mpirun;

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");

/// With no ranks, there is no `mpirun`. `wrapper` starts each rank.
fn wrapped(folder: &Path, ranks: usize, wrapper: &[&str], line: &str) -> Command {
    let mut command = match ranks {
        0 => Command::new("env"),
        _ => mpirun::mpirun(ranks),
    };
    command.current_dir(folder).args(wrapper);
    command.args([TASKLOOM, "higgs"]).args(line.split(' '));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn command(folder: &Path, ranks: usize, line: &str) -> Command {
    wrapped(folder, ranks, &[], line)
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn failure(job: Child) -> String {
    let output = job.wait_with_output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success(), "{message}");
    assert!(!message.contains("time limit"), "{message}");
    message
}

fn files(folder: &Path) -> BTreeMap<OsString, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap()))
        .collect()
}

#[test]
fn every_file_is_that_of_one_process() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // Planes this large are beyond what MPI sends without asking.
    succeed(&mut command(folder, 0, "init --size 11x60x61 --seed 2"));
    for (flags, transport) in [
        (
            "--size 11x60x61 --links --gauss --grid-reduction 2",
            "vader",
        ),
        ("--initial initial_data.dat --smooth 3 --format text", "tcp"),
    ] {
        let [alone, shared @ ..] = [0, 1, 2, 3].map(|ranks| {
            let line = format!("run --out run --overwrite --frames 2 --steps-per-frame 9 {flags}");
            let mut command = command(folder, ranks, &line);
            let text = succeed(command.env("OMPI_MCA_btl", format!("self,{transport}")));
            assert_eq!(text.matches("11x60x61 sites").count(), 1, "{text}");
            assert_eq!(text.contains(&format!("ranks: {ranks}")), ranks > 1);
            files(&folder.join("run"))
        });
        assert!(alone.len() >= 5 && shared.iter().all(|files| *files == alone));
    }
}

#[test]
fn a_failure_on_one_rank_ends_the_job_with_its_message() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let rows = (0..6).chain([5]).map(|x| format!("{x} 0 0 0.1 0.2\n"));
    fs::write(folder.join("twice.dat"), rows.collect::<String>()).unwrap();
    let job = command(folder, 3, "run --out run --initial twice.dat").spawn();
    let message = failure(job.unwrap());
    let words = "rank 2 of 3: twice.dat, line 7: site 5 0 0 is repeated";
    assert!(message.contains(words), "{message}");
    assert!(!folder.join("run").exists());
}

/// Starts a long run on two ranks, and returns when it has written a frame. Each rank leaves its
/// process number in `pidN`. `mpirun` gives them `grace` seconds to end.
fn start_long_run(folder: &Path, grace: &str) -> Child {
    let note_pid = [
        "sh",
        "-c",
        r#"echo $$ > pid$OMPI_COMM_WORLD_RANK; exec "$@""#,
        "sh",
    ];
    let line = "run --out run --size 8 --frames 100000 --steps-per-frame 200 --workers 1 \
                --checkpoint-every 0";
    let mut command = wrapped(folder, 2, &note_pid, line);
    command.env("OMPI_MCA_odls_base_sigkill_timeout", grace);
    let mut job = command.spawn().unwrap();
    let start = Instant::now();
    while !folder.join("run/scalar000.vti").exists() {
        assert!(job.try_wait().unwrap().is_none() && start.elapsed().as_secs() < 90);
        std::thread::sleep(Duration::from_millis(5));
    }
    job
}

fn signal(name: &str, pid: &str) {
    succeed(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]));
}

#[test]
fn a_signal_leaves_a_checkpoint_that_other_ranks_resume() {
    // Ctrl-C reaches `mpirun`, and a batch system signals the ranks themselves.
    for (name, rank, grace) in [("INT", None, "4"), ("TERM", Some("pid1"), "1")] {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let job = start_long_run(folder, grace);
        let pid = rank.map(|file| fs::read_to_string(folder.join(file)).unwrap());
        signal(name, &pid.unwrap_or(job.id().to_string()));
        let message = failure(job);
        let (_, rest) = message.split_once("interrupted at step ").expect(&message);
        let step: u64 = rest.split(' ').next().unwrap().parse().unwrap();

        let frames = step / 200 + 1;
        let resume = format!("run --out run --resume --frames {frames} --checkpoint-every 10");
        let text = succeed(&mut command(folder, 3, &resume));
        assert!(text.contains(&format!("steps {step} to")), "{text}");
        succeed(&mut command(
            folder,
            0,
            "run --out again --config run/run.toml",
        ));
        assert!(files(&folder.join("run")) == files(&folder.join("again")));
    }
}

#[test]
fn a_killed_rank_ends_the_job() {
    let folder = tempfile::tempdir().unwrap();
    let job = start_long_run(folder.path(), "1");
    signal(
        "KILL",
        &fs::read_to_string(folder.path().join("pid1")).unwrap(),
    );
    let message = failure(job);
    assert!(
        message.contains("rank 1") && message.contains("signal 9"),
        "{message}"
    );
}

/// The most memory that any of three ranks had, in bytes.
fn peak(folder: &Path, line: &str) -> usize {
    let time = ["time", "--append", "--output=peaks", "--format=%M"];
    let line = format!("{line} --workers 1");
    // Otherwise glibc keeps freed blocks of up to 32 MB, which only a small lattice notices.
    succeed(wrapped(folder, 3, &time, &line).env("MALLOC_MMAP_THRESHOLD_", "131072"));
    let peaks = fs::read_to_string(folder.join("peaks")).unwrap();
    fs::remove_file(folder.join("peaks")).unwrap();
    assert_eq!(peaks.lines().count(), 3);
    let kibibytes = peaks.lines().map(|peak| peak.parse::<usize>().unwrap());
    kibibytes.max().unwrap() * 1024
}

#[test]
fn no_rank_holds_more_than_its_share() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let short = "run --overwrite --frames 1 --steps-per-frame 1";
    let idle = peak(folder, &format!("{short} --out tiny --size 3 --smooth 3"));
    succeed(&mut command(folder, 0, "init --size 768x48x48"));
    for line in [
        format!("{short} --out run --initial initial_data.dat --smooth 3 --format text --gauss"),
        format!("{short} --out run --size 768x48x48"),
        "run --out run --resume --frames 2".into(),
    ] {
        let per_site = (peak(folder, &line) - idle) / (256 * 48 * 48);
        // The fields take 40, and those of the whole lattice would take 120.
        assert!((40..=60).contains(&per_site), "{per_site} bytes: {line}");
    }
}

/// Runs the lines of the manual's `sh` blocks, in order.
#[test]
fn the_manual_works() {
    let folder = tempfile::tempdir().unwrap();
    let script = files::snippets("higgs.md", "sh").concat();
    let mut printed = String::new();
    for line in script.lines() {
        let (launcher, line) = line.split_once("taskloom higgs ").expect(line);
        let ranks = launcher.strip_prefix("mpirun -n ").unwrap_or("0");
        let (ranks, line) = (ranks.trim().parse(), line.split('#').next().unwrap());
        printed += &succeed(&mut command(folder.path(), ranks.unwrap(), line.trim()));
    }
    assert!(printed.contains("steps 200 to 300, ranks: 2"), "{printed}");
    assert!(folder.path().join("net/view.html").exists());
}
