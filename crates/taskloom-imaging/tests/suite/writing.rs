//! `write` and its formats.

use std::fs;

use tempfile::{TempDir, tempdir};

use crate::*;

fn write(folder: &TempDir, name: &str, options: &str, frames: &[Frame]) {
    run(
        &format!("given ! write filename={} {options}", quoted(folder, name)),
        &[frames],
    );
}

fn read(folder: &TempDir, name: &str) -> Vec<Frame> {
    run(&format!("read path={} ! keep", quoted(folder, name)), &[])
}

fn names(folder: impl AsRef<Path>) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_counter_gives_one_file_a_frame() {
    let folder = tempdir().unwrap();
    write(&folder, "new/%05i.tif", "", &scalars(0..10));
    assert_eq!(
        names(folder.path().join("new")),
        (0..10)
            .map(|number| format!("0000{number}.tif"))
            .collect::<Vec<_>>()
    );
    assert_eq!(flat(&read(&folder, "new")), flat(&scalars(0..10)));
}

#[test]
fn counters_start_step_fill_and_skip() {
    let folder = tempdir().unwrap();
    write(
        &folder,
        "%%%d.TIFF",
        "counter-start=3 counter-step=2 bytes-per-file=9",
        &scalars(0..3),
    );
    write(
        &folder,
        "%%%d.TIFF",
        "counter-start=5 append=true",
        &scalars([3]),
    );
    assert_eq!(names(&folder), ["%3.TIFF", "%5.TIFF", "%6.TIFF"]);
    assert_eq!(flat(&read(&folder, "%3.TIFF")), [0.0, 1.0]);
    for (name, message) in [
        ("%i%i.tif", "only one counter"),
        ("%s.tif", "must start a counter"),
        ("a.png", "the suffix must be"),
        ("a.edf", "only be read"),
    ] {
        assert_refused(
            &format!("given ! write filename={}", quoted(&folder, name)),
            &[&[]],
            message,
        );
    }
}

#[test]
fn pages_are_appended_in_order() {
    for options in [
        "append=true bits=8 rescale=false",
        "append=true tiff-bigtiff=false",
    ] {
        let folder = tempdir().unwrap();
        for values in [0..2, 2..5, 5..6] {
            write(&folder, "a.tif", options, &scalars(values));
        }
        assert_eq!(flat(&read(&folder, "a.tif")), flat(&scalars(0..6)));
    }
}

#[test]
fn integers_are_rescaled_only_if_asked() {
    let folder = tempdir().unwrap();
    for (options, expected) in [
        ("bits=8 rescale=false", [66.0, 87.0, 117.0]),
        ("bits=8", [0.0, 105.0, 255.0]),
        ("bits=16 minimum=80 maximum=100", [0.0, 22937.0, 65535.0]),
    ] {
        write(&folder, "a.tif", options, &[row(&[66.0, 87.0, 117.0])]);
        assert_eq!(flat(&read(&folder, "a.tif")), expected);
    }
}

#[test]
fn volumes_become_pages_or_colours() {
    let folder = tempdir().unwrap();
    for (depth, frames) in [(3, 1), (4, 4)] {
        let volume = [Frame::from_vec(
            Shape::volume(5, 2, depth),
            noise(10, depth, 1).data().to_vec(),
        )
        .unwrap()];
        write(&folder, "a.tif", "", &volume);
        let found = read(&folder, "a.tif");
        assert_eq!((found.len(), flat(&found)), (frames, flat(&volume)));
    }
}

#[test]
fn raw_files_hold_only_samples() {
    let folder = tempdir().unwrap();
    write(
        &folder,
        "a.raw",
        "bits=16 rescale=false",
        &[row(&[-1.0, 258.0, 1e9])],
    );
    write(
        &folder,
        "a.raw",
        "bits=16 rescale=false append=true",
        &scalars([7]),
    );
    assert_eq!(
        fs::read(folder.path().join("a.raw")).unwrap(),
        [0, 258, 65535, 7].map(u16::to_ne_bytes).as_flattened()
    );
}

#[test]
fn a_raw_file_has_one_size_of_frame() {
    let (folder, mixed) = (tempdir().unwrap(), [ramp(2, 3), ramp(3, 2)]);
    let line = format!("given ! write filename={}", quoted(&folder, "a.raw"));
    assert_refused(&line, &[&mixed], "a.raw: frames differ in size");
    write(&folder, "%i.raw", "", &mixed);
    assert_eq!(names(&folder), ["0.raw", "1.raw"]);
}

#[test]
fn a_mismatch_names_the_file_that_was_read() {
    let folder = tempdir().unwrap();
    write(&folder, "%i.tif", "", &[ramp(2, 3), ramp(3, 2)]);
    let [all, first, odd] = ["*.tif", "0.tif", "1.tif"].map(|name| quoted(&folder, name));
    for (line, input) in [
        (format!("read path={all} ! flip ! average ! keep"), 0),
        (
            format!("[read path={first}, read path={odd} ! average] ! subtract ! keep"),
            1,
        ),
    ] {
        let message = format!("input {input} comes from {}", odd.trim_matches('\''));
        assert_refused(&line, &[], &message);
    }
}

#[test]
fn a_jpeg_decodes_to_the_frame() {
    let folder = tempdir().unwrap();
    write(&folder, "a.jpg", "rescale=false", &[ramp(16, 9)]);
    let bytes = fs::read(folder.path().join("a.jpg")).unwrap();
    let pixels = jpeg_decoder::Decoder::new(&bytes[..]).decode().unwrap();
    assert_close(
        &image(16, 9, |x, y| pixels[y * 16 + x].into()),
        &ramp(16, 9),
        3.0,
    );
    assert_refused(
        &format!("given ! write filename={}", quoted(&folder, "b.jpg")),
        &[&scalars(0..2)],
        "holds one frame",
    );
    assert_eq!(names(&folder), ["a.jpg"]);
}

#[test]
fn inputs_are_never_overwritten() {
    let folder = tempdir().unwrap();
    write(&folder, "%i.tif", "counter-start=1", &scalars([1, 2]));
    for name in ["./2.tif", "%i.tif"] {
        let line = format!(
            "read path={} ! binarize ! write filename={}",
            quoted(&folder, "*.tif"),
            quoted(&folder, name)
        );
        assert_refused(&line, &[], "cannot also write it");
    }
    let line = format!(
        "read path={} ! binarize ! write filename={}",
        quoted(&folder, "2.tif"),
        quoted(&folder, "absent/../2.tif")
    );
    assert_refused(&line, &[], "absent/../2.tif: ");
    assert_eq!(flat(&read(&folder, "[12].tif")), [1.0, 2.0]);
}

#[test]
#[cfg(unix)]
fn a_link_is_written_through_even_if_its_target_is_new() {
    let folder = tempdir().unwrap();
    std::os::unix::fs::symlink("new/a.tif", folder.path().join("link.tif")).unwrap();
    for value in [1, 2] {
        write(&folder, "link.tif", "", &scalars([value]));
        assert_eq!(flat(&read(&folder, "new/a.tif")), [f32::from(value)]);
    }
}

#[test]
fn two_tasks_cannot_write_one_file() {
    let (folder, registry) = (tempdir().unwrap(), taskloom_imaging::registry());
    let (source, mut graph) = (registry.task("dummy-data").unwrap(), TaskGraph::new());
    fs::create_dir(folder.path().join("sub")).unwrap();
    for name in ["a.tif", "sub/../a.tif"] {
        let write = registry.task("write").unwrap();
        write
            .set("filename", folder.path().join(name).to_str().unwrap())
            .unwrap();
        graph.connect(&source, &write, 0).unwrap();
    }
    assert!(
        host()
            .run(&graph)
            .unwrap_err()
            .to_string()
            .ends_with("two tasks write this file")
    );
}

#[test]
fn a_failed_run_keeps_the_old_file() {
    let folder = tempdir().unwrap();
    write(&folder, "a.tif", "", &scalars([7]));
    let frames = [vec![ramp(2, 1); 20], vec![ramp(1, 1)]].concat();
    assert_refused(
        &format!(
            "given ! crop x=1 ! write filename={}",
            quoted(&folder, "a.tif")
        ),
        &[&frames],
        "crop: ",
    );
    assert_eq!(
        (names(&folder), flat(&read(&folder, "a.tif"))),
        (vec!["a.tif".into()], vec![7.0])
    );
}

#[test]
#[cfg(feature = "hdf5")]
fn hdf5_datasets_are_replaced_or_extended_and_others_stay() {
    let folder = tempdir().unwrap();
    let frames = [noise(3, 2, 1), noise(3, 2, 2)];
    write(&folder, "a.H5:/group/data", "", &scalars([9]));
    write(
        &folder,
        "a.H5:/other",
        "bits=16 rescale=false",
        &scalars([300]),
    );
    write(&folder, "a.H5:/group/data", "", &frames[..1]);
    write(&folder, "a.H5:/group/data", "append=true", &frames[1..]);
    assert_eq!(flat(&read(&folder, "a.H5:/group/data")), flat(&frames));
    assert_eq!(flat(&read(&folder, "a.H5:/other")), [300.0]);
    assert_refused(
        &format!("read path={} ! keep", quoted(&folder, "a.H5:/absent")),
        &[],
        "cannot open the dataset `/absent`",
    );
    assert_refused(
        &format!("given ! write filename={}", quoted(&folder, "a.H5:/group")),
        &[&frames],
        "is not a dataset",
    );
    assert_eq!(names(&folder), ["a.H5"]);
}
