//! Settings files, and settings that are refused.

use std::fs;

use taskloom_higgs::{Error, ErrorKind, Format, Pinning, Settings, Size};

use crate::support::{assert_fails, settings, start, try_start};

fn merged(text: &str) -> Result<Settings, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.toml"), text).unwrap();
    let mut settings = settings([4, 4, 4]);
    settings
        .merge_file(folder.path().join("model.toml"))
        .map(|()| settings)
}

#[test]
fn a_file_replaces_only_what_it_names() {
    let text = "\u{feff}# mine\r\nsize = [8, 9, 10]\r\ndamping = 0\r\nsteps_per_frame = 3\r\n\
                grid-reduction = 2\r\nformat = 'text'\r\npin = [1, 0]\r\n";
    let mut expected = settings([8, 9, 10]);
    (
        expected.damping,
        expected.steps_per_frame,
        expected.grid_reduction,
    ) = (0.0, 3, 2);
    (expected.format, expected.pin) = (Format::Text, Pinning::Cpus(vec![1, 0]));
    assert_eq!(merged(text).unwrap(), expected);
    for text in ["size = 5", "size = '5x5x5'"] {
        assert_eq!(merged(text).unwrap(), settings([5, 5, 5]));
    }
    let initial = merged("initial = 'data/start.dat'")
        .unwrap()
        .initial
        .unwrap();
    assert!(initial.is_absolute() && initial.ends_with("data/start.dat"));
}

#[test]
fn a_file_spells_pinning_as_the_flag_does() {
    for (value, expected) in [
        ("false", Pinning::Off),
        ("true", Pinning::UsableCpus),
        ("'0,2-3'", Pinning::Cpus(vec![0, 2, 3])),
    ] {
        assert_eq!(merged(&format!("pin = {value}")).unwrap().pin, expected);
    }
}

#[test]
fn a_file_replaces_the_initial_data_only_if_it_names_some() {
    let folder = tempfile::tempdir().unwrap();
    let (path, earlier) = (folder.path().join("model.toml"), Some("start.dat".into()));
    for (text, expected) in [
        ("dt = 0.1", earlier.clone()),
        (
            "initial = 'start.dat'",
            Some(folder.path().join("start.dat")),
        ),
        ("seed = 4", None),
    ] {
        let mut settings = Settings::default();
        settings.initial.clone_from(&earlier);
        fs::write(&path, text).unwrap();
        settings.merge_file(&path).unwrap();
        assert_eq!(settings.initial, expected, "{text}");
    }
}

#[test]
fn a_mistake_in_a_file_is_named_by_line() {
    for (text, words) in [
        ("dt = 0.1\nlamda = 2", "line 2: unknown field `lamda`"),
        ("\n\nframes = 'many'", "line 3: invalid type"),
        ("dt = 0,1", "line 1"),
        ("\nsize = [1, 2]", "line 2: a size is one number, or three"),
        ("format = 'hdf5'", "expected one of `vtk`, `text`, `none`"),
        ("version = 2", "version 2"),
    ] {
        assert_fails(merged(text), ErrorKind::Input, words);
    }
}

#[test]
fn values_out_of_range_are_refused() {
    for (text, words) in [
        ("spacing = 0", "spacing must be between"),
        ("dt = -0.01", "dt must be between"),
        ("lambda = nan", "lambda must be between"),
        ("damping = -1", "damping must be between"),
        ("frames = 0", "frames must be between"),
        ("steps-per-frame = 0", "steps-per-frame must be between"),
        ("grid-reduction = 0", "grid-reduction must be between"),
        ("smooth = -1", "smooth must be between"),
        ("global = true\nlinks = true", "no gauge field"),
    ] {
        assert_fails(
            try_start(&merged(text).unwrap()),
            ErrorKind::Settings,
            words,
        );
    }
    for text in ["0", "4x4", "4x4x70000", "-4", "four"] {
        assert_eq!(
            text.parse::<Size>().unwrap_err().kind(),
            ErrorKind::Settings
        );
    }
    assert_eq!(
        "0,2,4-6".parse::<Pinning>().unwrap(),
        Pinning::Cpus(vec![0, 2, 4, 5, 6])
    );
    assert!("3-1".parse::<Pinning>().is_err());
}

#[test]
fn dt_is_refused_from_the_true_limit_on() {
    let mut settings = settings([8, 8, 8]);
    settings.dt = 0.25;
    assert_fails(
        try_start(&settings),
        ErrorKind::Settings,
        "must be below 0.2491",
    );

    (settings.dt, settings.steps_per_frame) = (0.247, 300);
    let mut simulation = start(&settings);
    simulation.run().unwrap();
    assert!(simulation.history()[3].total_energy() < 1e-3);
}

#[test]
fn a_lattice_beyond_memory_is_refused_at_once() {
    let result = try_start(&settings([60_000; 3]));
    assert_fails(result, ErrorKind::Memory, "choose a smaller size");
}
