//! Files that take their name only when complete.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use taskloom::__private::DraftFile;
use tempfile::tempdir;

fn draft(path: &Path, text: &str) -> DraftFile {
    let mut file = DraftFile::create(path).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn names(folder: impl AsRef<Path>) -> Vec<String> {
    let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
    let mut names = Vec::from_iter(fs::read_dir(folder).unwrap().flatten().map(name));
    names.sort();
    names
}

#[test]
fn only_a_commit_changes_the_file_and_drafts_do_not_mix() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.txt");
    let [first, second, dropped] = ["first", "second", "third"].map(|text| draft(&path, text));
    assert!(!path.exists());
    first.commit().unwrap();
    drop(dropped);
    assert_eq!(text(&path), "first");
    second.commit_durably().unwrap();
    assert_eq!(text(&path), "second");
    assert_eq!(names(&folder), ["a.txt"]);
}

#[test]
fn a_failed_commit_leaves_no_draft() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a");
    let file = draft(&path, "text");
    fs::create_dir_all(path.join("inner")).unwrap();
    file.commit().unwrap_err();
    DraftFile::create(&path).unwrap_err();
    assert_eq!(names(&folder), ["a"]);
}

#[test]
fn what_a_killed_process_leaves_is_recognised_and_in_nobodys_way() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.b");
    std::mem::forget(draft(&path, "half"));
    assert_eq!(DraftFile::target_of(&names(&folder)[0]), Some("a.b"));
    for name in ["a.b.1-2.part", ".a.b.part", ".a.my-own.part", ".a.1-2"] {
        assert_eq!(DraftFile::target_of(name), None, "{name}");
    }
    draft(&path, "whole").commit().unwrap();
    assert_eq!(text(&path), "whole");
}

#[test]
fn a_new_file_replaces_nothing() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("key");
    let [mut first, second] = [(); 2].map(|()| DraftFile::create_new(&path, false).unwrap());
    first.write_all(b"first").unwrap();
    first.commit().unwrap();
    let error = second.commit().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::AlreadyExists);
    assert_eq!(text(&path), "first");
    assert_eq!(names(&folder), ["key"]);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn mode(path: &Path) -> u32 {
        path.metadata().unwrap().permissions().mode() & 0o777
    }

    #[test]
    fn the_longest_name_has_a_draft() {
        let folder = tempdir().unwrap();
        let path = folder.path().join("€".repeat(85));
        draft(&path, "text").commit().unwrap();
        assert_eq!(text(&path), "text");
    }

    #[test]
    fn links_stay_links_whether_or_not_they_dangle() {
        let folder = tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::create_dir(at("inner")).unwrap();
        symlink("inner/second", at("first")).unwrap();
        symlink("file", at("inner/second")).unwrap();
        for contents in ["new", "replaced"] {
            let file = draft(&at("first"), contents);
            assert_eq!(file.path().parent().unwrap(), at("inner"));
            file.commit().unwrap();
            assert_eq!(text(&at("inner/file")), contents);
            assert!(at("first").is_symlink() && at("inner/second").is_symlink());
        }
        symlink("loop", at("loop")).unwrap();
        DraftFile::create(&at("loop")).unwrap_err();
    }

    #[test]
    fn permissions_are_the_usual_ones_or_those_of_the_older_file() {
        let folder = tempdir().unwrap();
        let [usual, path, secret] = ["usual", "a", "secret"].map(|name| folder.path().join(name));
        fs::write(&usual, "").unwrap();
        draft(&path, "").commit().unwrap();
        assert_eq!(mode(&path), mode(&usual));

        fs::set_permissions(&path, fs::Permissions::from_mode(0o660)).unwrap();
        draft(&path, "").commit().unwrap();
        assert_eq!(mode(&path), 0o660);

        fs::set_permissions(&path, fs::Permissions::from_mode(0o444)).unwrap();
        let error = DraftFile::create(&path).unwrap_err();
        assert_eq!(error.to_string(), "the file is read-only");

        let file = DraftFile::create_new(&secret, true).unwrap();
        assert_eq!(mode(file.path()), 0o600);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn pipes_and_open_descriptors_are_written_directly() {
        use std::io::Read;
        use std::os::fd::{AsRawFd, RawFd};
        let path = |fd: RawFd| std::path::PathBuf::from(format!("/proc/self/fd/{fd}"));

        let (mut reader, writer) = std::io::pipe().unwrap();
        let piped = draft(&path(writer.as_raw_fd()), "pipe");
        piped.commit_durably().unwrap();
        let mut bytes = [0; 4];
        reader.read_exact(&mut bytes).unwrap();
        assert_eq!(&bytes, b"pipe");

        // Like `/dev/stdout` when the output goes to a file.
        let (folder, mut file) = (tempdir().unwrap(), tempfile::tempfile().unwrap());
        let link = folder.path().join("stdout");
        symlink(path(file.as_raw_fd()), &link).unwrap();
        draft(&link, "file").commit().unwrap();
        file.read_exact(&mut bytes).unwrap();
        assert_eq!(&bytes, b"file");
    }
}
