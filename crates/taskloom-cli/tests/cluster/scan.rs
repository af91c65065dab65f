//! A small scan, and pipelines whose output is compared with that of one process.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;

use tempfile::TempDir;

use super::*;

const CORRECT: &str = "[read path=projections, read path=darks.tif ! average, read path=flat.tif] \
                       ! flat-field-correct absorption-correct=true";

/// Stateless tasks on either side of one with state, and one file for all frames.
pub(crate) fn for_stream() -> String {
    format!(
        "{CORRECT} ! transpose-projections ! fft ! filter ! ifft crop-width=20 \
         ! backproject axis-pos=9.7 ! write filename=out/slices.tif"
    )
}

pub(crate) fn for_replicate() -> String {
    format!("{CORRECT} ! blur ! write filename=out/%03i.tif counter-start=5 counter-step=2")
}

#[track_caller]
pub(crate) fn assert_succeeds(mut command: Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", complaint(&output));
    output
}

/// Has 11 projections, in files of 4 pages, 3 darks and a flat.
pub(crate) fn scan() -> TempDir {
    let folder = tempdir().unwrap();
    for (frames, level, file) in [
        (11, 500, "projections/%i.tif bytes-per-file=2240"),
        (3, 20, "darks.tif"),
        (1, 900, "flat.tif"),
    ] {
        let line = format!(
            "launch dummy-data width=20 height=7 depth={frames} \
             ! calculate expression={level}+10*sin(x*x) ! slice ! write filename={file}"
        );
        assert_succeeds(taskloom(&folder, &line));
    }
    folder
}

/// Removes the folder `out`, and returns its files, hidden ones included.
pub(crate) fn take_output(folder: &TempDir) -> BTreeMap<OsString, Vec<u8>> {
    let out = folder.path().join("out");
    let entries = out.read_dir().unwrap().map(Result::unwrap);
    let files = entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap()));
    let files = files.collect();
    fs::remove_dir_all(out).unwrap();
    files
}

/// Checks both modes, with `launch` and `runjson`, for each of the ways to start the command.
pub(crate) fn assert_same_as_alone(folder: &TempDir, starts: &[&dyn Fn(&str) -> Command]) {
    for (mode, pipeline, files) in [
        ("stream", for_stream(), 1),
        ("replicate", for_replicate(), 11),
    ] {
        assert_succeeds(taskloom(folder, &format!("launch {pipeline}")));
        assert_succeeds(taskloom(
            folder,
            &format!("launch -d graph.json {pipeline}"),
        ));
        let expected = take_output(folder);
        assert_eq!(expected.len(), files);
        let launches = starts
            .iter()
            .map(|start| start(&format!("launch --cluster {mode} {pipeline}")));
        let runjson = starts[1](&format!("runjson --cluster {mode} graph.json"));
        for command in launches.chain([runjson]) {
            let line = format!("{command:?}");
            let text = complaint(&assert_succeeds(command));
            assert!(take_output(folder) == expected, "{line}");
            assert_eq!(text.matches("Finished in").count(), 1, "{text}");
        }
    }
}
