//! Reading each format, whole and damaged.

use std::time::Duration;
use std::{fs, io};

use taskloom_profile::Profile;

use crate::{HOSTILE_NAME, fixture, read, spans};

fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(fixture(name)).unwrap()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, reason: &str) {
    let error = read(bytes).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::InvalidData, "{error}");
    assert!(error.to_string().contains(reason), "{error}");
}

#[test]
fn version_1_of_both_own_formats_opens() {
    let [binary, json] = ["v1.tlp", "v1.json"].map(|name| Profile::open(fixture(name)).unwrap());
    for profile in [&binary, &json] {
        assert_eq!(
            (profile.tasks(), profile.workers(), profile.warnings()),
            (17, 1, &[][..])
        );
        assert_eq!(spans(profile)[0].0, HOSTILE_NAME);
    }
    assert_eq!(binary.wall_time(), json.wall_time());
    assert!(
        binary
            .analysis()
            .unwrap()
            .critical_path()
            .any(|name| name == "child")
    );
    assert!(json.analysis().is_none());
}

#[test]
fn taskflows_formats_give_the_same_spans() {
    let expected = [
        ("load", 0, 100),
        ("parent", 110, 90),
        ("größe", 115, 40),
        ("condition", 120, 5),
        ("later", 1000, 30),
    ];
    let expected =
        expected.map(|(name, start, length)| (name.to_owned(), start * 1000, length * 1000));
    for name in ["taskflow.tfp", "taskflow.json"] {
        let profile = Profile::open(fixture(name)).unwrap();
        assert_eq!(spans(&profile), expected, "{name}");
        assert_eq!(
            (profile.workers(), profile.wall_time()),
            (3, Duration::from_micros(1030))
        );
        // Two workers for 200 µs and one for 30; the nested task adds nothing.
        assert_eq!(profile.utilisation(), 225.0 / 430.0);
    }
}

#[test]
fn a_bare_list_of_events_is_nested_by_time() {
    let events = r#"[{"name":"inner","ph":"X","pid":1,"tid":3,"ts":12,"dur":2},
                     {"name":"outer","ph":"X","pid":1,"tid":3,"ts":10,"dur":10},
                     {"name":"mark","ph":"i","pid":1,"tid":3,"ts":11}]"#;
    let profile = read(events).unwrap();
    assert_eq!((profile.tasks(), profile.utilisation()), (2, 1.0));
    assert!(profile.summary(5).contains("worker 3"));
    assert!(profile.warnings()[0].contains("1 events"));
}

#[test]
fn what_taskflow_makes_up_is_no_name_and_no_executor() {
    let observed = r#"[{"cat":"ChromeObserver","name":"1_54","ph":"X","tid":1,"ts":0,"dur":2}]"#;
    assert!(
        read(observed)
            .unwrap()
            .summary(5)
            .contains("(unnamed plain)")
    );
    let text = fs::read_to_string(fixture("taskflow.json")).unwrap();
    assert_eq!(read(text.replacen('[', "[{},", 1)).unwrap().workers(), 3);
}

#[test]
fn json_may_have_a_byte_order_mark_or_be_utf16() {
    let text = format!(
        "\u{feff}{}",
        fs::read_to_string(fixture("taskflow.json")).unwrap()
    );
    let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    for bytes in [
        text.clone().into_bytes(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
    ] {
        assert_eq!(spans(&read(bytes).unwrap())[2].0, "größe");
    }
}

#[test]
fn a_file_cut_anywhere_opens_up_to_the_cut_with_a_warning() {
    for name in ["v1.tlp", "v1.json", "taskflow.tfp", "taskflow.json"] {
        let bytes = bytes_of(name);
        let length = if name.ends_with("json") {
            bytes.trim_ascii_end().len()
        } else {
            bytes.len()
        };
        let mut most = None;
        for cut in 0..length {
            match read(&bytes[..cut]) {
                Ok(profile) => {
                    assert!(
                        profile.warnings()[0].contains("cut short"),
                        "{name} at {cut}"
                    );
                    most = Some(profile.tasks());
                }
                Err(error) => assert!(most.is_none(), "{name} at {cut}: {error}"),
            }
        }
        assert!(most.unwrap() + 1 >= read(&bytes).unwrap().tasks(), "{name}");
    }
}

#[test]
fn any_changed_bit_of_a_binary_profile_is_noticed() {
    let mut bytes = bytes_of("v1.tlp");
    for bit in 0..8 * bytes.len() {
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(read(&bytes).is_err(), "bit {bit}");
        bytes[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn other_files_are_refused_with_the_reason() {
    assert_refused("", "empty");
    for foreign in [
        "GIF89a",
        " \n",
        "{}",
        r#"{"name": "package"}"#,
        "[1, 2]",
        r#"[{"id": 1}]"#,
    ] {
        assert_refused(foreign, "not a profile");
    }
    assert_refused(b"\x1f\x8b\x08", "gunzip");
    assert_refused(b"TASKLOOM\x02\0\0\0", "format version 2");
    assert_refused(b"TFPX\x02\0\0\0\0\0\0\0", "TFPX version 2");
    assert_refused(
        r#"{"otherData":{"taskloom":2},"traceEvents":[]}"#,
        "format version 2",
    );
    assert_refused([bytes_of("v1.tlp"), vec![0]].concat(), "after its end");
    assert_refused(r#"[{"ph":"X","ts":1,"dur":-1}]"#, "`dur` is negative");
    let own = String::from_utf8(bytes_of("v1.json")).unwrap();
    assert_refused(own.replace("subflow", "Subflow"), "no type of task");
    assert_refused(r#"[{"ph":"X","dur":1}]"#, "no `ts`");
    assert_refused(r#"[{"ph":"B","ts":1}]"#, "not complete events");
    assert_refused("[".repeat(100_000), "not a profile");
    let error = Profile::open(fixture("missing")).unwrap_err().to_string();
    assert!(
        error.starts_with("cannot read") && error.contains("missing"),
        "{error}"
    );
}

#[test]
fn impossible_tasks_in_taskflows_json_are_refused() {
    let text = fs::read_to_string(fixture("taskflow.json")).unwrap();
    for (from, to, reason) in [
        ("[0, 100]", "[100, 0]", "ends before it starts"),
        ("[0, 100]", "[0, 150]", "overlap"),
        ("\"subflow\"", "\"flow\"", "no type of task"),
        ("\"worker\": 1", "\"worker\": 4000000000", "workers"),
        ("\"level\": 1", "\"level\": 4000000000", "nest"),
    ] {
        assert_refused(text.replacen(from, to, 1), reason);
    }
}

#[test]
fn another_programs_categories_and_names_are_not_taken_for_ours() {
    let events = r##"[{"name":"#7","cat":"waiting","ph":"X","tid":1,"ts":0,"dur":2},
                      {"name":"join","cat":"join","ph":"X","tid":1,"ts":2,"dur":2},
                      {"name":"call","cat":"external","ph":"X","tid":1,"ts":4,"dur":2}]"##;
    let profile = read(events).unwrap();
    assert_eq!(
        (profile.tasks(), profile.workers(), profile.utilisation()),
        (3, 1, 1.0)
    );
    assert!(!profile.summary(5).contains("unnamed"));
}

#[test]
fn a_failure_to_read_is_not_blamed_on_the_profile() {
    struct Failing(io::Cursor<Vec<u8>>);

    impl io::Read for Failing {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            match self.0.read(buffer)? {
                0 => Err(io::ErrorKind::TimedOut.into()),
                length => Ok(length),
            }
        }
    }

    impl io::Seek for Failing {
        fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
            self.0.seek(position)
        }
    }

    let text = format!("[{:5000}", "");
    let error = Profile::read(Failing(io::Cursor::new(text.into()))).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::TimedOut, "{error}");
}
