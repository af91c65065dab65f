//! What a run writes.

use std::fs;

use taskloom::Executor;
use taskloom_higgs::{EarlierRun, ErrorKind, Format, InitialData, InstructionSet, Site, View};

use crate::reference::Reference;
use crate::support::{
    assert_close, assert_fails, files, fill, fixtures, positions, random_sites, record, settings,
    table, try_record,
};

fn depth(site: Site) -> f64 {
    1.0 - f64::from(site.phi[0].hypot(site.phi[1]))
}

#[test]
fn text_files_hold_the_reduced_sites_in_order() {
    let sides = [33, 20, 19];
    let mut settings = settings(sides);
    (settings.format, settings.links, settings.gauss) = (Format::Text, true, true);
    (settings.frames, settings.grid_reduction) = (2, 3);
    let folder = tempfile::tempdir().unwrap();
    let mut simulation = record(&settings, folder.path());
    fill(&mut simulation, &random_sites(&settings, 1.0));
    simulation.run().unwrap();

    let sites: Vec<_> = simulation.sites().collect();
    let residuals: Vec<_> = Reference::new(&settings, &sites)
        .gauss_residuals()
        .collect();
    let assert_holds = |name: &str, tolerance, values: &dyn Fn(usize) -> Vec<f64>| {
        let rows = table(&folder.path().join(name));
        assert_eq!(rows.len(), 11 * 7 * 7);
        let kept = positions(sides)
            .enumerate()
            .filter(|(_, site)| site.iter().all(|c| c % 3 == 0));
        for (row, (index, position)) in rows.iter().zip(kept) {
            assert_eq!(row[..3], position.map(|coordinate| coordinate as f64));
            assert_eq!(row.len(), 3 + values(index).len());
            row[3..]
                .iter()
                .zip(values(index))
                .for_each(|(&a, b)| assert_close(a, b, tolerance));
        }
    };
    assert_holds("scalar001.txt", 6e-5, &|index| vec![depth(sites[index])]);
    assert_holds("gauss001.txt", 1e-5, &|index| vec![residuals[index]]);
    assert_holds("link001.txt", 1e-5, &|index| {
        let Site { link, electric, .. } = sites[index];
        link.into_iter().chain(electric).map(f64::from).collect()
    });
}

#[test]
fn vtk_images_have_x_fastest_and_are_listed_with_their_times() {
    let [nx, ny, nz] = [21, 10, 35];
    let folder = tempfile::tempdir().unwrap();
    let mut simulation = record(&settings([nx, ny, nz]), folder.path());
    simulation.run().unwrap();
    let files = files(folder.path());

    let image = &files["scalar003.vti"];
    let data = image.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
    let header = str::from_utf8(&image[..data]).unwrap();
    assert!(
        header.contains(r#"WholeExtent="0 20 0 9 0 34" Origin="0 0 0" Spacing="0.45 0.45 0.45""#)
    );
    assert_eq!(
        image[data..][..8],
        (4 * (nx * ny * nz) as u64).to_le_bytes()
    );
    let (values, _) = image[data + 8..].as_chunks();
    for ([x, y, z], site) in positions([nx, ny, nz]).zip(simulation.sites()) {
        assert_close(
            f32::from_le_bytes(values[(z * ny + y) * nx + x]).into(),
            depth(site),
            1e-6,
        );
    }
    let series = str::from_utf8(&files["scalar.pvd"]).unwrap();
    assert_eq!(series.matches("<DataSet ").count(), 4);
    assert!(
        series.contains(r#"timestep="0.3" part="0" file="scalar002.vti""#),
        "{series}"
    );
}

#[test]
fn the_energy_file_has_a_row_for_each_frame() {
    let mut settings = settings([5, 6, 7]);
    settings.format = Format::None;
    let folder = tempfile::tempdir().unwrap();
    let mut simulation = record(&settings, folder.path());
    simulation.run().unwrap();
    let files = files(folder.path());
    assert_eq!(
        Vec::from_iter(files.keys()),
        ["checkpoint.bin", "energy.csv", "run.toml"]
    );
    let header = "frame,step,time,magnetic,electric,gradient,kinetic,potential,total,gauss_residual,string_length\n";
    assert!(files["energy.csv"].starts_with(header.as_bytes()));

    let (rows, last) = (
        table(&folder.path().join("energy.csv")),
        simulation.observe().unwrap(),
    );
    assert_eq!((rows.len(), &rows[3][..3]), (4, &[3.0, 40.0, 0.4][..]));
    let energies = [
        last.magnetic,
        last.electric,
        last.gradient,
        last.kinetic,
        last.potential,
    ];
    let expected = [
        &energies[..],
        &[
            energies.iter().sum(),
            last.gauss_residual,
            last.string_length,
        ],
    ]
    .concat();
    for (column, expected) in (3..).zip(expected) {
        assert_close(rows[3][column] / expected, 1.0, 1e-8);
        assert!(expected > 0.0);
    }
}

#[test]
fn an_earlier_run_is_deleted_only_on_request_and_only_its_own_files() {
    let mut settings = settings([4, 4, 4]);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("scalar001.txt.notes"), "mine").unwrap();
    record(&settings, folder.path()).run().unwrap();
    let before = files(folder.path());

    (settings.frames, settings.format) = (1, Format::Text);
    assert_fails(
        try_record(&settings, folder.path(), EarlierRun::Refuse),
        ErrorKind::EarlierRun,
        "holds an earlier run",
    );
    assert!(files(folder.path()) == before);
    let second = try_record(&settings, folder.path(), EarlierRun::Overwrite);
    second.unwrap().run().unwrap();
    assert_eq!(
        Vec::from_iter(files(folder.path()).keys()),
        [
            "checkpoint.bin",
            "energy.csv",
            "run.toml",
            "scalar000.txt",
            "scalar001.txt.notes"
        ]
    );
}

#[cfg(unix)]
#[test]
fn two_runs_cannot_share_a_folder() {
    let (settings, folder) = (settings([4, 4, 4]), tempfile::tempdir().unwrap());
    let _first = record(&settings, folder.path());
    let second = try_record(&settings, folder.path(), EarlierRun::Overwrite);
    assert_fails(second, ErrorKind::Io, "another run is writing");
}

#[test]
fn an_earlier_run_is_refused_before_the_initial_data_is_read() {
    let (mut settings, folder) = (settings([4, 4, 4]), tempfile::tempdir().unwrap());
    record(&settings, folder.path()).run().unwrap();
    settings.initial = Some("no/such/file".into());
    let second = try_record(&settings, folder.path(), EarlierRun::Refuse);
    assert_fails(second, ErrorKind::EarlierRun, "holds an earlier run");
}

#[test]
fn text_files_and_meshes_keep_the_layout_of_version_1() {
    let (stored, folder) = (fixtures().join("text-v1"), tempfile::tempdir().unwrap());
    let mut settings = settings([2, 2, 3]);
    settings.merge_file(stored.join("run.toml")).unwrap();
    // This set rounds alike on every processor.
    settings.simd = Some(InstructionSet::Portable);
    record(&settings, folder.path()).run().unwrap();
    let view = View::open(&stored).unwrap().threshold(0.9);
    view.write_meshes(folder.path(), &Executor::new()).unwrap();
    let data = InitialData::read(stored.join("initial.dat")).unwrap();
    data.write(folder.path().join("initial.dat")).unwrap();

    let (mut written, mut stored) = (files(folder.path()), files(&stored));
    // Its path is made absolute.
    assert!(written.remove("run.toml").is_some() && stored.remove("run.toml").is_some());
    assert_eq!(written, stored);
}
