//! Making and reading initial data.

use std::f64::consts::TAU;
use std::fs;

use rustfft::num_complex::Complex64;
use taskloom_higgs::{Error, ErrorKind, InitialData, Size};

use crate::support::{assert_close, assert_fails, bits, positions, settings, start, try_start};

const SIDES: [usize; 3] = [2, 3, 4];

fn random(sides: [usize; 3], seed: u64) -> InitialData {
    InitialData::random(Size::new(sides).unwrap(), seed).unwrap()
}

fn clean_lines() -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    random(SIDES, 1).write(file.path()).unwrap();
    fs::read_to_string(file.path())
        .unwrap()
        .lines()
        .map(String::from)
        .collect()
}

fn read(text: impl AsRef<[u8]>) -> Result<InitialData, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), text).unwrap();
    InitialData::read(file.path())
}

#[test]
fn random_data_is_uniform_and_follows_its_seed() {
    let data = random([20; 3], 5);
    let mut counts = [0; 4];
    for &[re, im] in data.values() {
        assert!((-0.5..0.5).contains(&re) && (-0.5..0.5).contains(&im));
        counts[usize::from(re < 0.0) + 2 * usize::from(im.abs() < 0.25)] += 1;
    }
    assert!(
        counts.iter().all(|count| (1850..2150).contains(count)),
        "{counts:?}"
    );
    assert!(data == random([20; 3], 5) && data != random([20; 3], 6));
}

#[test]
fn smoothing_is_the_transform_of_the_damped_amplitudes() {
    let sides = [3, 4, 5];
    let (amplitudes, mut smooth) = (random(sides, 2), random(sides, 2));
    smooth.smooth(2.5, 1).unwrap();
    for (x, &[re, im]) in positions(sides).zip(smooth.values()) {
        let modes = positions(sides)
            .zip(amplitudes.values())
            .map(|(k, &[re, im])| {
                let distance = k
                    .iter()
                    .map(|&k| (k as f64 - 1.5).powi(2))
                    .sum::<f64>()
                    .sqrt();
                let turns: f64 = (0..3).map(|i| (k[i] * x[i]) as f64 / sides[i] as f64).sum();
                Complex64::new(re.into(), im.into()) / distance.powf(2.5)
                    * Complex64::cis(-TAU * turns)
            });
        let expected: Complex64 = modes.sum();
        assert_close(re.into(), expected.re, 1e-6);
        assert_close(im.into(), expected.im, 1e-6);
    }
}

#[test]
fn a_written_file_starts_the_same_run_as_its_seed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut data = random(SIDES, 9);
    data.smooth(3.0, 0).unwrap();
    data.write(file.path()).unwrap();
    let (mut seeded, mut from_file) = (settings(SIDES), settings([4, 3, 2]));
    (seeded.seed, seeded.smooth) = (9, Some(3.0));
    from_file.initial = Some(file.path().into());
    assert_fails(
        try_start(&from_file),
        ErrorKind::Settings,
        "the initial data is 2x3x4",
    );
    from_file.size = None;
    assert_eq!(bits(&start(&from_file)), bits(&start(&seeded)));
    assert_eq!(
        start(&seeded).sites().next().unwrap().phi[1],
        data.values()[0][1] * 0.2
    );
}

#[test]
fn untidy_files_read_like_a_clean_one() {
    let lines = clean_lines();
    let clean = lines.join("\n");
    let mut shuffled = lines.clone();
    fastrand::Rng::with_seed(4).shuffle(&mut shuffled);
    let each = |change: fn(&String) -> String| Vec::from_iter(lines.iter().map(change)).join("\n");
    for text in [
        lines.join("\r\n"),
        lines.join("\r"),
        lines.join("  \n\n \t\n"),
        lines.join(" 0.25 further columns\n"),
        lines.join(" # comment\n# another\n"),
        shuffled.join("\n"),
        clean.replace(' ', "\t"),
        clean.replace(' ', "\t\t"),
        clean.replace(' ', ","),
        clean.replace(' ', " , "),
        clean.replace(' ', ";").replace('.', ","),
        clean.replace(' ', "\t").replace('.', ","),
        clean.replace(" -", " −"),
        format!("\u{feff}{clean}"),
        format!("Run 7, made today\n\nx y z re im\n{clean}"),
        format!(
            "\u{feff}X,Y,Z,Real,Imag\r\n{}\r\n,,,,\r\n",
            shuffled.join("\r\n").replace(' ', ",")
        ),
        each(|line| format!("\"{}\"", line.replace(' ', "\",\"").replace('.', ","))),
        each(|line| format!("  {}", line.replacen(' ', ".00e+00\t", 3))),
    ] {
        assert_eq!(read(&text).unwrap(), random(SIDES, 1), "{text:?}");
    }
    let reversed = each(|line| Vec::from_iter(line.rsplit(' ')).join(","));
    assert_eq!(
        read(format!("Imag,Real,z,y,x\n{reversed}")).unwrap(),
        random(SIDES, 1)
    );
    let utf16 = Vec::from_iter(
        format!("\u{feff}{clean}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    assert_eq!(read(utf16).unwrap(), random(SIDES, 1));
}

#[test]
fn a_bad_row_is_named_by_line() {
    for (line, row, words) in [
        (
            6,
            "0 1 1 0.1 abc",
            "line 6: im is \"abc\", not a finite number",
        ),
        (1, "0 0 0 nan 0.1", "line 1: re is \"nan\""),
        (1, "O 0 0 0.1 0.1", "line 1: x is \"O\""),
        (6, "0 1 1 1e39 0.1", "line 6: re is \"1e39\""),
        (6, "0,1,1,,0.1,0.2", "line 6: re is \"\""),
        (
            6,
            "0 1 1.5 0.1 0.1",
            "line 6: z is \"1.5\", not a whole number",
        ),
        (6, "0 -1 1 0.1 0.1", "line 6: y is \"-1\""),
        (6, "0 1 1 0.1", "line 6: expected the 5 columns"),
        (6, "x y z re im", "line 6: x is \"x\""),
        (
            6,
            "0 0 2 0.1 0.1",
            "line 6: site 0 0 2 is repeated; it is also on line 3",
        ),
        (6, "", "line 5: site 0 1 1 is missing after this line"),
        (1, "", "line 2: site 0 0 0 is missing before this line"),
        (24, "", "line 23: site 1 2 3 is missing after this line"),
        (6, "0 60000 1 0.1 0.1", "line 6: y is 60000"),
        (
            1,
            "z y x a b",
            "line 1: name all of the columns `x y z re im`",
        ),
        (6, "0,1,1,#DIV/0!,0", "line 6: re is \"#DIV/0!\""),
    ] {
        let mut lines = clean_lines();
        lines[line - 1] = row.into();
        assert_fails(read(lines.join("\r\n")), ErrorKind::Input, words);
    }
    let empty_cell = "0\t0\t0\t1\t2\t3\n0\t0\t1\t\t2\t3";
    assert_fails(
        read(empty_cell),
        ErrorKind::Input,
        "line 2: a cell is empty",
    );
}

#[test]
fn other_kinds_of_file_are_refused() {
    assert_fails(read(""), ErrorKind::Input, "no row");
    assert_fails(read(b"\x1f\x8b\x08\0"), ErrorKind::Input, "compressed");
    assert_fails(
        read(vec![0; 1 << 20]),
        ErrorKind::Input,
        "line 1: the line has over",
    );
    assert_fails(
        InitialData::read("no/such/file"),
        ErrorKind::Io,
        "cannot read no/such/file",
    );
}
