//! What several topics need.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use taskloom_higgs::{EarlierRun, Error, ErrorKind, Settings, Simulation, Site, Size};

/// A short run on two workers.
pub(crate) fn settings(sides: [usize; 3]) -> Settings {
    let mut settings = Settings::default();
    settings.size = Some(Size::new(sides).unwrap());
    (settings.frames, settings.steps_per_frame) = (4, 10);
    settings.workers = Some(2);
    settings
}

pub(crate) fn try_start<'env>(settings: &Settings) -> Result<Simulation<'env>, Error> {
    Simulation::builder(settings).build()
}

pub(crate) fn start<'env>(settings: &Settings) -> Simulation<'env> {
    try_start(settings).unwrap()
}

pub(crate) fn start_from<'env>(settings: &Settings, sites: &[Site]) -> Simulation<'env> {
    let mut simulation = start(settings);
    fill(&mut simulation, sites);
    simulation
}

pub(crate) fn fill(simulation: &mut Simulation<'_>, sites: &[Site]) {
    let [_, ny, nz] = simulation.size().sides();
    simulation.set_sites(|[x, y, z]| sites[(x * ny + y) * nz + z]);
}

pub(crate) fn try_record<'env>(
    settings: &Settings,
    folder: &Path,
    earlier: EarlierRun,
) -> Result<Simulation<'env>, Error> {
    Simulation::builder(settings)
        .record_to(folder, earlier)
        .build()
}

pub(crate) fn record<'env>(settings: &Settings, folder: &Path) -> Simulation<'env> {
    try_record(settings, folder, EarlierRun::Refuse).unwrap()
}

pub(crate) fn positions([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index / nz / ny, index / nz % ny, index % nz])
}

/// Every field between −1 and 1, but `A` times `link_scale`.
pub(crate) fn random_sites(settings: &Settings, link_scale: f32) -> Vec<Site> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut draw = |scale: f32| (random.f32() * 2.0 - 1.0) * scale;
    let gauge = if settings.global { 0.0 } else { 1.0 };
    let sites = (0..settings.size.unwrap().sites()).map(|_| Site {
        phi: [1.0; 2].map(&mut draw),
        velocity: [1.0; 2].map(&mut draw),
        link: [gauge * link_scale; 3].map(&mut draw),
        electric: [gauge; 3].map(&mut draw),
    });
    sites.collect()
}

pub(crate) fn numbers(site: Site) -> Vec<f32> {
    [&site.phi[..], &site.link, &site.velocity, &site.electric].concat()
}

pub(crate) fn bits(simulation: &Simulation<'_>) -> Vec<u32> {
    simulation
        .sites()
        .flat_map(numbers)
        .map(f32::to_bits)
        .collect()
}

pub(crate) fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

/// The numbers in a text file, without its header.
pub(crate) fn table(path: &Path) -> Vec<Vec<f64>> {
    let text = fs::read_to_string(path).unwrap();
    let rows = text.lines().filter(|line| !line.starts_with("frame"));
    rows.map(|row| {
        row.trim()
            .split([' ', ','])
            .map(|cell| cell.parse().unwrap())
            .collect()
    })
    .collect()
}

pub(crate) fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// Two frames of a 2x3x4 lattice with seed 1 and 5 steps a frame, in version 1 of every format.
pub(crate) fn fixture() -> PathBuf {
    fixtures().join("run-v1")
}

pub(crate) fn copy_of(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for (name, bytes) in files(folder) {
        fs::write(copy.path().join(name), bytes).unwrap();
    }
    copy
}

#[track_caller]
pub(crate) fn assert_fails<T: Debug>(result: Result<T, Error>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.to_string().contains(words), "{error} lacks {words:?}");
    assert_eq!(error.kind(), kind, "{error}");
}

#[track_caller]
pub(crate) fn assert_close(value: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!(
        (value - expected).abs() <= allowed,
        "{value} is not {expected}"
    );
}
