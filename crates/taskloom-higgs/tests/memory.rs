//! The memory that a run takes. Alone in its process, because it reads the process's peak.
#![cfg(target_os = "linux")]

use taskloom_higgs::{EarlierRun, Settings, Simulation, Size};

fn resident_bytes(key: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .unwrap();
    line.trim()
        .trim_end_matches(" kB")
        .parse::<usize>()
        .unwrap()
        * 1024
}

#[test]
fn a_site_takes_at_most_56_bytes_with_frames_and_checkpoints() {
    let mut settings = Settings::default();
    let size = Size::new([128, 128, 129]).unwrap();
    (settings.size, settings.workers) = (Some(size), Some(2));
    (settings.frames, settings.steps_per_frame) = (2, 1);
    let folder = tempfile::tempdir().unwrap();

    let before = resident_bytes("VmRSS:");
    let builder = Simulation::builder(&settings).record_to(folder.path(), EarlierRun::Refuse);
    let mut simulation = builder.build().unwrap();
    simulation.run().unwrap();
    let per_site = (resident_bytes("VmHWM:") - before) as f64 / size.sites() as f64;
    assert!((40.0..=56.0).contains(&per_site), "{per_site} bytes a site");
}
