//! Stopping, failing and resuming.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use taskloom_higgs::{EarlierRun, Error, ErrorKind, Settings, Simulation, Site};

use crate::support::{
    assert_close, assert_fails, bits, copy_of, files, fixture, numbers, record, settings, start,
    try_record,
};

fn resume<'env>(
    folder: &Path,
    change: impl FnOnce(&mut Settings),
) -> Result<Simulation<'env>, Error> {
    let mut settings = Settings::from_checkpoint(folder)?;
    change(&mut settings);
    try_record(&settings, folder, EarlierRun::Resume)
}

#[test]
fn a_run_that_is_stopped_at_every_chance_ends_like_an_unbroken_one() {
    for global in [false, true] {
        let mut settings = settings([24, 17, 11]);
        // Frames this long take two passes, so that some stops fall within a frame.
        (settings.frames, settings.steps_per_frame) = (2, 131);
        (settings.global, settings.links) = (global, !global);
        let [unbroken, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        record(&settings, unbroken.path()).run().unwrap();

        let (mut simulation, mut stops) = (record(&settings, broken.path()), Vec::new());
        for workers in 1..=4 {
            simulation.on_progress(|_| ControlFlow::Break(()));
            stops.push(simulation.run().unwrap().step);
            drop(simulation);
            simulation =
                resume(broken.path(), |settings| settings.workers = Some(workers)).unwrap();
        }
        assert_eq!(stops, [66, 131, 197, 262]);
        assert!(files(broken.path()) == files(unbroken.path()));
    }
}

#[test]
fn a_killed_run_drops_the_frames_after_its_checkpoint_and_can_be_extended() {
    let mut settings = settings([6, 5, 4]);
    settings.checkpoint_every = 2;
    let [unbroken, killed] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    record(&settings, killed.path()).advance(35).unwrap();
    fs::write(killed.path().join(".checkpoint.bin.1-0.part"), "half").unwrap();

    let mut resumed = resume(killed.path(), |settings| settings.frames = 7).unwrap();
    assert_eq!((resumed.progress().step, resumed.history().len()), (20, 2));
    assert!(!killed.path().join("scalar002.vti").exists());
    resumed.run().unwrap();
    settings.frames = 7;
    record(&settings, unbroken.path()).run().unwrap();
    assert!(files(killed.path()) == files(unbroken.path()));
}

#[test]
fn a_blow_up_leaves_the_last_checkpoint() {
    // With long frames it is found between two of them.
    for steps_per_frame in [10, 300] {
        let mut settings = settings([16, 16, 17]);
        (settings.checkpoint_every, settings.steps_per_frame) = (1, steps_per_frame);
        let folder = tempfile::tempdir().unwrap();
        let mut simulation = record(&settings, folder.path());
        simulation.advance(steps_per_frame).unwrap();
        let (good_bits, good_files) = (bits(&simulation), files(folder.path()));

        simulation.set_sites(|position| Site {
            phi: [if position == [9, 9, 16] { 1e4 } else { 1.0 }, 0.0],
            ..Site::default()
        });
        let words = format!("the checkpoint of step {steps_per_frame} in");
        assert_fails(simulation.run(), ErrorKind::BlowUp, &words);
        assert!(simulation.progress().step <= steps_per_frame + 100);
        assert_fails(simulation.run(), ErrorKind::Executor, "has failed");
        drop(simulation);
        assert!(files(folder.path()) == good_files);
        assert!(bits(&resume(folder.path(), |_| {}).unwrap()) == good_bits);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named_and_leaves_no_partial_file() {
    for name in ["scalar002.vti", "link002.txt", "checkpoint.bin"] {
        let mut settings = settings([6, 5, 4]);
        (settings.checkpoint_every, settings.links) = (1, true);
        let folder = tempfile::tempdir().unwrap();
        let mut simulation = record(&settings, folder.path());
        simulation.advance(20).unwrap();
        let path = folder.path().join(name);
        let older = fs::read(&path).inspect(|_| fs::remove_file(&path).unwrap());
        std::os::unix::fs::symlink("/dev/full", &path).unwrap();

        let words = format!("{name}: the disk is full; the checkpoint of step 20");
        assert_fails(simulation.run(), ErrorKind::Io, &words);
        let names = fs::read_dir(folder.path())
            .unwrap()
            .map(|entry| entry.unwrap().path());
        assert_eq!(
            names
                .filter(|path| path.extension().unwrap() == "part")
                .count(),
            0
        );
        drop(simulation);
        fs::remove_file(&path).unwrap();
        if let Ok(older) = older {
            fs::write(&path, older).unwrap();
        }
        assert_eq!(resume(folder.path(), |_| {}).unwrap().progress().step, 20);
    }
}

#[test]
fn version_1_still_opens() {
    let folder = copy_of(&fixture());
    let resumed = resume(folder.path(), |_| {}).unwrap();
    let mut settings = settings([2, 3, 4]);
    (settings.seed, settings.frames, settings.steps_per_frame) = (1, 2, 5);
    let mut fresh = start(&settings);
    fresh.run().unwrap();
    assert_eq!(resumed.progress().step, 10);
    assert_close(
        resumed.history()[1].kinetic,
        fresh.history()[1].kinetic,
        1e-6,
    );
    for (stored, computed) in resumed
        .sites()
        .flat_map(numbers)
        .zip(fresh.sites().flat_map(numbers))
    {
        assert_close(stored.into(), computed.into(), 1e-6);
    }
    let mut written = Settings::default();
    written.merge_file(fixture().join("run.toml")).unwrap();
    assert_eq!(written, Settings::from_checkpoint(fixture()).unwrap());
}

#[test]
fn any_damage_to_a_checkpoint_is_noticed() {
    let folder = copy_of(&fixture());
    let path = folder.path().join("checkpoint.bin");
    let intact = fs::read(&path).unwrap();
    let open = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        resume(folder.path(), |settings| settings.workers = Some(1))
    };
    for place in (0..intact.len()).step_by(7) {
        let mut flipped = intact.clone();
        flipped[place] ^= 0x11;
        assert_fails(open(&flipped), ErrorKind::Input, "checkpoint.bin");
        assert_fails(open(&intact[..place]), ErrorKind::Input, "cut short");
    }
    let extended = [&intact[..], b"\0"].concat();
    assert_fails(open(&extended), ErrorKind::Input, "damaged");
    assert_fails(
        open(b"TLHIGGS\n\x02\0\0\0"),
        ErrorKind::Input,
        "has version 2",
    );
}

#[test]
fn a_resumed_run_keeps_its_physics() {
    let folder = copy_of(&fixture());
    let refused = resume(folder.path(), |settings| settings.dt = 0.02);
    assert_fails(
        refused,
        ErrorKind::Settings,
        "dt cannot change when a run is resumed: it was 0.01",
    );
    let refused = resume(folder.path(), |settings| settings.frames = 1);
    assert_fails(refused, ErrorKind::Settings, "frames must be at least 2");
    assert!(files(folder.path()) == files(&fixture()));
    assert_fails(
        resume(&folder.path().join("other"), |_| {}),
        ErrorKind::Input,
        "no checkpoint",
    );
}

#[cfg(unix)]
#[test]
fn a_run_resumes_wherever_its_initial_file_has_gone() {
    let root = tempfile::tempdir().unwrap();
    let [old, new, run] = ["old", "new", "run"].map(|name| root.path().join(name));
    fs::create_dir(&old).unwrap();
    fs::write(old.join("start.dat"), "0 0 0 1 1").unwrap();
    let mut settings = settings([1, 1, 1]);
    settings.initial = Some(old.join("start.dat"));
    record(&settings, &run).run().unwrap();

    fs::rename(&old, &new).unwrap();
    assert_eq!(resume(&run, |_| {}).unwrap().progress().step, 40);
    std::os::unix::fs::symlink(&new, &old).unwrap();
    assert_eq!(resume(&run, |_| {}).unwrap().progress().step, 40);
}

#[cfg(target_os = "linux")]
#[test]
fn the_path_of_the_initial_file_need_not_be_utf_8() {
    use std::os::unix::ffi::OsStrExt;

    let folder = tempfile::tempdir().unwrap();
    let path = (folder.path()).join(std::ffi::OsStr::from_bytes(b"d\xe9but.dat"));
    fs::write(&path, "0 0 0 1 1").unwrap();
    let mut settings = settings([1, 1, 1]);
    settings.initial = Some(path);
    record(&settings, folder.path()).run().unwrap();
    assert_eq!(resume(folder.path(), |_| {}).unwrap().progress().step, 40);
}
