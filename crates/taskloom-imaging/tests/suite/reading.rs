//! `read` and its formats.

use std::fs;

use tempfile::tempdir;

use crate::*;

/// Reads `bytes` as the file `name`.
fn read(name: &str, bytes: &[u8], options: &str) -> Result<Vec<Frame>, String> {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    run_on(
        &host(),
        &format!("read path={} {options} ! keep", quoted(&folder, name)),
        &[],
    )
}

#[track_caller]
fn assert_unreadable(name: &str, bytes: &[u8], options: &str, message: &str) {
    let error = read(name, bytes, options).unwrap_err();
    assert!(
        error.starts_with("read: ") && error.contains(name) && error.contains(message),
        "{error}"
    );
}

/// A big-endian TIFF of one row of two pixels, with `changes` to its tags.
fn tiff(data: &[u8], changes: &[(u16, u32)]) -> Vec<u8> {
    let mut tags = std::collections::BTreeMap::from([
        (256, 2),
        (257, 1),
        (258, data.len() as u32 * 4),
        (262, 1),
        (273, 8),
        (279, data.len() as u32),
    ]);
    tags.extend(changes.iter().copied());
    if tags.contains_key(&324) {
        tags.retain(|tag, _| ![273, 279].contains(tag));
    }
    let mut file = [
        b"MM\0*",
        &(8 + data.len() as u32).to_be_bytes(),
        data,
        &(tags.len() as u16).to_be_bytes(),
    ]
    .concat();
    for (tag, value) in tags {
        file.extend(
            [
                &tag.to_be_bytes()[..],
                &[0, 4, 0, 0, 0, 1],
                &value.to_be_bytes(),
            ]
            .concat(),
        );
    }
    [file, vec![0; 4]].concat()
}

#[test]
fn tiff_samples_of_every_type_keep_their_values() {
    macro_rules! check {
        ($($format:literal: $values:expr;)*) => {$(
            let file = tiff($values.map(|value| value.to_be_bytes()).as_flattened(), &[(339, $format)]);
            assert_eq!(flat(&read("a.TIF", &file, "").unwrap()), $values.map(|value| value as f32));
        )*};
    }
    check! {
        1: [1u8, 255]; 1: [1u16, 65535]; 1: [1u32, 4_000_000_000]; 1: [1u64, 1 << 60];
        2: [1i8, -128]; 2: [1i16, -300]; 2: [1i32, -70000]; 2: [1i64, -1 << 40];
        3: [1.5f32, -2.0]; 3: [1.5f64, -2.0];
    }
    assert_eq!(
        flat(&read("white.tif", &tiff(&[0, 1, 0, 2], &[(262, 0)]), "").unwrap()),
        [1.0, 2.0]
    );
}

#[test]
fn damaged_tiffs_are_refused() {
    assert_unreadable(
        "a.tif",
        &tiff(&[1, 2], &[(256, 1 << 30), (257, 1 << 30)]),
        "",
        "exceeds the limit",
    );
    assert_unreadable(
        "a.tif",
        &tiff(&[1, 2], &[(256, 1 << 30)]),
        "",
        "cannot hold an image",
    );
    assert_unreadable("a.tif", &tiff(&[1, 2], &[(273, 9000)]), "", "truncated");
    assert_unreadable("a.tif", &tiff(&[1, 2], &[(258, 4)]), "", "not supported");
    assert_unreadable(
        "a.tif",
        &tiff(&[1, 2], &[(256, 8)]),
        "",
        "2 bytes cannot hold",
    );
    for (tag, message) in [
        ((273, 0), "is missing"),
        ((266, 2), "order of bits"),
        ((32997, 3), "several slices"),
    ] {
        assert_unreadable("a.tif", &tiff(&[1, 2], &[tag]), "", message);
    }
    let whole = tiff(&[1, 2], &[]);
    (0..whole.len()).for_each(|len| assert_unreadable("a.tif", &whole[..len], "", ""));
}

#[test]
fn a_tile_must_hold_its_padded_rows() {
    let data: Vec<u8> = (0..32).collect();
    let tiled = |count| {
        tiff(
            &data,
            &[
                (257, 2),
                (258, 8),
                (322, 16),
                (323, 16),
                (324, 8),
                (325, count),
            ],
        )
    };
    assert_eq!(
        flat(&read("a.tif", &tiled(32), "").unwrap()),
        [0.0, 1.0, 16.0, 17.0]
    );
    assert_unreadable("a.tif", &tiled(4), "", "tile 0 has 4 bytes, not 32");
}

fn edf(header_len: usize, fields: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{\nHeaderID = EH:000001:000000:000000 ;\n{fields}\n");
    [format!("{header:0$}}}\n", header_len - 2).as_bytes(), data].concat()
}

const EDF_FIELDS: &str =
    "ByteOrder = HighByteFirst ;\nDataType = SignedShort ;\nDim_1 = 2 ;\nDim_2 = 1 ;\nSize = 4 ;";

#[test]
fn edf_headers_have_any_length() {
    let blocks = [512, 1024, 2048, 333].map(|len| edf(len, EDF_FIELDS, &[1, 0, 255, 254]));
    assert_eq!(
        flat(&read("a.edf", &blocks.concat(), "").unwrap()),
        [256.0, -2.0].repeat(4)
    );
    let stack = edf(
        512,
        "DataType = UnsignedByte;\r\nDim_1=1;Dim_2=1;Dim_3=2;",
        &[7, 9],
    );
    assert_eq!(flat(&read("a.edf", &stack, "").unwrap()), [7.0, 9.0]);
}

#[test]
fn edf_headers_that_do_not_add_up_are_refused() {
    for (old, new, message) in [
        ("Dim_2 = 1", "Dim_2 = 99999999999", "exceeds the limit"),
        ("Dim_2 = 1 ;\nSize = 4", "Dim_2 = 999999", "truncated"),
        ("SignedShort", "FloatValue", "dimensions make 8"),
        ("SignedShort", "Quad", "`quad` is not supported"),
        ("HighByteFirst", "", "ByteOrder"),
        ("Size = 4", "Compression = gzip", "`gzip` is not supported"),
    ] {
        assert_unreadable(
            "a.edf",
            &edf(512, &EDF_FIELDS.replace(old, new), &[0; 4]),
            "",
            message,
        );
    }
}

#[test]
fn mutated_files_are_read_or_refused() {
    let mut random = fastrand::Rng::with_seed(5);
    for (name, whole) in [
        ("a.edf", edf(140, EDF_FIELDS, &[1, 2, 3, 4]).repeat(2)),
        ("a.tif", tiff(&[1, 2, 3, 4], &[(259, 1), (277, 1)])),
    ] {
        for _ in 0..700 {
            let mut bytes = whole.clone();
            for _ in 0..random.usize(1..4) {
                let byte = [
                    random.u8(..),
                    random.u8(..9),
                    b"{}\n;=09 "[random.usize(..8)],
                ][random.usize(..3)];
                bytes[random.usize(..whole.len())] = byte;
            }
            match read(name, &bytes, "") {
                Ok(frames) => assert!(flat(&frames).len() < bytes.len()),
                Err(error) => assert!(error.contains(name), "{error}"),
            }
        }
    }
}

#[test]
fn raw_frames_have_margins_and_must_be_whole() {
    let options = "raw-width=2 raw-height=1 raw-bitdepth=8 raw-pre-offset=1 raw-post-offset=2";
    assert_eq!(
        flat(&read("a.raw", &[0, 1, 2, 0, 0, 0, 3, 4, 0, 0], options).unwrap()),
        [1.0, 2.0, 3.0, 4.0]
    );
    assert_unreadable("a.raw", &[0; 9], options, "not a whole number");
    assert_unreadable("a.raw", &[0; 9], "", "needs `raw-width`");
    assert_unreadable("a.bin", &[0; 5], options, "set `type`");
}

#[test]
fn frames_and_rows_are_selected() {
    let select = |options: &str| {
        read(
            "a.bin",
            &[0, 1, 2, 3, 4, 5],
            &format!("type=raw raw-width=1 raw-bitdepth=8 {options}"),
        )
    };
    assert_eq!(
        flat(&select("raw-height=1 image-start=2").unwrap()),
        [2.0, 3.0, 4.0, 5.0]
    );
    assert_eq!(
        flat(&select("raw-height=1 image-step=2 number=2").unwrap()),
        [0.0, 2.0]
    );
    assert_eq!(
        flat(&select("raw-height=6 y=1 height=3 y-step=2").unwrap()),
        [1.0, 3.0]
    );
    assert!(
        select("raw-height=6 y=4 height=3")
            .unwrap_err()
            .contains("beyond its 6 rows")
    );
    assert!(
        select("raw-height=1 start=2")
            .unwrap_err()
            .contains("`image-start` skips frames")
    );
}

#[test]
fn files_sort_by_bytes_with_a_warning_or_by_number() {
    let folder = tempdir().unwrap();
    for number in [1, 2, 10] {
        fs::write(
            folder.path().join(format!("p{number}.tif")),
            tiff(&[number; 2], &[]),
        )
        .unwrap();
    }
    fs::write(folder.path().join("notes.txt"), "").unwrap();
    let (sender, warnings) = std::sync::mpsc::channel();
    let scheduler = host().on_warning(move |warning| sender.send(warning.to_owned()).unwrap());
    let order = |name, options| {
        flat(
            &run_on(
                &scheduler,
                &format!(
                    "read path={} {options} ! crop width=1 ! keep",
                    quoted(&folder, name)
                ),
                &[],
            )
            .unwrap(),
        )
    };
    assert_eq!(order("", ""), [1.0, 10.0, 2.0]);
    assert!(
        warnings
            .try_recv()
            .unwrap()
            .contains("p10.tif is read before")
    );
    assert_eq!(order("p*", "sort=numeric"), [1.0, 2.0, 10.0]);
    assert_eq!(order("p*", "sort=numeric step=2"), [1.0, 10.0]);
    assert_eq!(order("p*", "sort=bytes start=1"), [10.0, 2.0]);
    assert!(warnings.try_recv().is_err());
    assert_refused(
        &format!("read path={} ! keep", quoted(&folder, "q*.tif")),
        &[],
        "q*.tif: no file matches",
    );
}

#[test]
#[cfg(not(feature = "hdf5"))]
fn a_build_without_hdf5_names_the_feature() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.h5"), "data").unwrap();
    assert_refused(
        &format!("read path={} ! keep", quoted(&folder, "a.h5:/data")),
        &[],
        "cargo feature `hdf5`",
    );
    assert_refused(
        "dummy-data ! write filename=a.h5:/data",
        &[],
        "cargo feature `hdf5`",
    );
}

/// The count of values and the sum of each times its position from 1, by Python's tifffile.
#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn ordinary_tiffs_match_another_reader() {
    for (name, count, checksum) in [
        ("gradient-1c-32b.tiff", 256, 94099476688656.0),
        ("gradient-1c-64b-float.tiff", 256, 21909.241724912077),
        ("int16.tif", 4096, 403960407.0),
        ("minisblack-1c-16b.tiff", 23707, 8400633649203.0),
        ("predictor-3-gray-f32.tif", 40000, 399908663.8889834),
        ("seq-1c-16b-bigendian-68f373a0.tiff", 256, 5592320.0),
        ("seq-1c-16b-lzw-68f373a0.tiff", 256, 5592320.0),
        ("seq-1c-16b-tiled-68f373a0.tiff", 256, 5592320.0),
        ("seq-1c-8b-bigtiff-20f3db0c.tiff", 256, 5592320.0),
        ("seq-1c-8b-multipage-adeefdcc.tiff", 768, 38529280.0),
    ] {
        let values = flat(&run(
            &format!("read path={} ! keep", quoted(test_data("tiff"), name)),
            &[],
        ));
        let sum: f64 = (1..)
            .zip(&values)
            .map(|(position, &value)| f64::from(position) * f64::from(value))
            .sum();
        assert!(
            values.len() == count && (sum / checksum - 1.0).abs() < 1e-10,
            "{name}: {sum}"
        );
    }
}
