//! `--cluster` under `mpirun`.

use std::fs;
use std::io::Write;

use super::scan::*;
use super::*;

fn on_ranks(ranks: usize, folder: impl AsRef<Path>, line: &str) -> Command {
    let mut command = mpirun::mpirun(ranks);
    command.arg(TASKLOOM);
    prepare(command, folder, line)
}

#[test]
fn both_modes_match_one_process_at_1_2_and_3_ranks() {
    let folder = scan();
    let [one, two, three] = [1, 2, 3].map(|ranks| {
        let folder = &folder;
        move |line: &str| on_ranks(ranks, folder, line)
    });
    assert_same_as_alone(&folder, &[&one, &two, &three]);
}

#[test]
fn a_stream_of_unknown_length_goes_over_tcp() {
    let folder = tempdir().unwrap();
    let line = "launch --quieter --cluster stream stdin width=100 height=100 bitdepth=8 \
                ! calculate expression=255-v ! write filename=out.raw bits=8 rescale=false";
    let mut command = on_ranks(3, &folder, line);
    command
        .env("OMPI_MCA_btl", "self,tcp")
        .stdin(Stdio::piped());
    let mut job = command.spawn().unwrap();
    let input: Vec<_> = (0..400_000).map(|at| (at % 251) as u8).collect();
    job.stdin.take().unwrap().write_all(&input).unwrap();
    assert!(job.wait().unwrap().success());
    let output = fs::read(folder.path().join("out.raw")).unwrap();
    assert!(output.into_iter().map(|value| 255 - value).eq(input));
}

#[test]
fn a_failure_on_any_rank_ends_the_job_with_its_message() {
    let folder = scan();
    // The first frame goes to rank 1.
    let line = "launch --cluster stream read path=flat.tif ! crop x=99 ! write filename=out/a.tif";
    assert_fails(on_ranks(2, &folder, line), "on rank 1: crop: ");
    let line = "launch --cluster stream read path=missing ! flip ! null";
    assert_fails(on_ranks(3, &folder, line), "rank 0 of 3: read: missing");

    // Frame 5 is in the share of rank 2.
    fs::create_dir_all(folder.path().join("out/5.tif")).unwrap();
    let line = "launch --cluster replicate read path=projections ! write filename=out/%i.tif";
    assert_fails(on_ranks(3, &folder, line), "on rank 2: write: out/5.tif");
    fs::remove_dir(folder.path().join("out/5.tif")).unwrap();
    let names = take_output(&folder).into_keys();
    assert!(
        names
            .into_iter()
            .all(|name| name.to_str().unwrap().ends_with(".tif"))
    );
}

#[test]
fn ranks_never_write_the_same_file() {
    let folder = tempdir().unwrap();
    for (options, tasks, cause) in [
        ("", "write filename=%i.tif", "add `--cluster stream`"),
        ("-d graph.json", "null", "`--dump` needs only one"),
        (
            "--cluster replicate",
            "average ! write filename=%i.tif",
            "`average` cannot be replicated",
        ),
    ] {
        let line = format!("launch {options} dummy-data number=4 ! {tasks}");
        assert_fails(on_ranks(2, &folder, &line), cause);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

/// Runs every `sh` block of the manual, with a free port for the daemon's.
#[test]
#[cfg(feature = "zeromq")]
#[ignore = "needs libzmq5"]
fn the_manual_works() {
    let folder = tempdir().unwrap();
    let programs = Path::new(TASKLOOM).parent().unwrap().display();
    let settings = mpirun::mpirun(1);
    for block in taskloom_test_plugin::files::snippets("cluster.md", "sh") {
        let port = super::daemons::free_port().to_string();
        let mut shell = prepare(Command::new("sh"), &folder, "-ec");
        shell
            .arg(format!(
                "trap 'kill $! 2>/dev/null || :' EXIT\n{}",
                block.replace("5555", &port)
            ))
            .env(
                "PATH",
                format!("{programs}:{}", std::env::var("PATH").unwrap()),
            )
            .envs(
                settings
                    .get_envs()
                    .map(|(name, value)| (name, value.unwrap())),
            )
            .envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ])
            .envs([
                ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
                ("MPIEXEC_TIMEOUT", "60"),
            ]);
        assert_succeeds(shell);
    }
    assert_eq!(folder.path().join("slices").read_dir().unwrap().count(), 8);
}
