//! The files of keys.

use std::fs;

use taskloom_cluster::{PublicKey, SecretKey};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
const PUBLIC: &str = include_str!("../fixtures/example-1.pub");

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<PublicKey>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    PublicKey::read_all(&file).map_err(|error| error.to_string())
}

#[test]
fn a_list_is_read_however_it_was_saved() {
    let keys = read(PUBLIC).unwrap();
    assert!(keys.len() == 2 && format!("{:?}", keys[1]).starts_with("PublicKey(de9edb7d"));
    for text in [
        format!("\u{feff}{}", PUBLIC.replace('\n', "\r\n")),
        PUBLIC.replace('\n', "\r"),
        PUBLIC.replace(' ', "\t ").replace("de9e", "DE9E"),
    ] {
        assert_eq!(read(text).unwrap(), keys);
    }
}

#[test]
fn a_damaged_list_is_refused() {
    let utf16: Vec<_> = PUBLIC.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, cause) in [
        (utf16, "not UTF-8"),
        (Vec::new(), "no key"),
        (
            PUBLIC.replace("de9e", "de9").into(),
            "line 4: a key must have 64",
        ),
        (PUBLIC.replace("key-1", "key-2").into(), "line 2: expected"),
        (
            PUBLIC.replace("alice\n\n", "alice").into(),
            "a line of its own",
        ),
        (vec![b'\n'; 2 << 20], "1 MiB"),
    ] {
        let error = read(bytes).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs libzmq5"]
fn a_secret_key_gives_its_public_one_and_is_written_as_it_was_read() {
    let fixture = format!("{FIXTURES}/example-1.key");
    let key = SecretKey::read(&fixture).unwrap();
    assert_eq!(key.public_key(), read(PUBLIC).unwrap()[0]);
    assert!(!format!("{key:?}").contains("77076d"));

    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy.key");
    key.write(&copy).unwrap();
    assert!(SecretKey::generate().unwrap().write(&copy).is_err());
    assert_eq!(fs::read(copy).unwrap(), fs::read(fixture).unwrap());
}
