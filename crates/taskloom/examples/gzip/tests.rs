use std::fs;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use flate2::Compression;
use flate2::bufread::GzDecoder;
use taskloom::Executor;
use tempfile::TempDir;

use crate::compress::{BLOCK_SIZE, LINES_PER_WORKER, compress};
use crate::options::Options;

fn executor(workers: usize) -> Executor {
    Executor::builder().workers(workers).build().unwrap()
}

/// Stretches of noise and of repeated bytes.
fn sample(len: usize) -> Vec<u8> {
    let (mut rng, mut bytes) = (fastrand::Rng::with_seed(1), vec![0; len]);
    for (number, stretch) in bytes.chunks_mut(20_000).enumerate() {
        match number % 4 {
            0 => rng.fill(stretch),
            _ => stretch.fill(number as u8),
        }
    }
    bytes
}

/// Checks that `gzip` is one member and nothing else.
fn decompress(mut gzip: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    GzDecoder::new(&mut gzip).read_to_end(&mut bytes).unwrap();
    assert!(gzip.is_empty());
    bytes
}

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, bytes) in files {
            fs::write(folder.path(name), bytes).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Arguments that do not start with a dash are names in the folder.
    fn arguments(&self, line: &str) -> lexopt::Parser {
        lexopt::Parser::from_args(
            line.split_whitespace()
                .map(|word| match word.starts_with('-') {
                    true => word.into(),
                    false => self.path(word),
                }),
        )
    }

    fn run(&self, line: &str) -> crate::Result<String> {
        let mut out = Vec::new();
        crate::run(self.arguments(line), &mut out)?;
        Ok(String::from_utf8(out)?)
    }

    #[track_caller]
    fn assert_refuses(&self, line: &str, message: &str) {
        let before = self.names();
        let error = self.run(line).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert_eq!(self.names(), before);
    }
}

#[test]
fn any_length_comes_back_and_the_bytes_do_not_depend_on_the_workers() {
    for len in [
        0,
        1,
        BLOCK_SIZE - 1,
        BLOCK_SIZE,
        BLOCK_SIZE + 1,
        5 * BLOCK_SIZE + 7,
    ] {
        let input = sample(len);
        let [one, four] = [1, 4].map(|workers| {
            let mut output = Vec::new();
            let sizes = compress(
                &executor(workers),
                &input[..],
                &mut output,
                Compression::fast(),
            );
            let sizes = sizes.unwrap();
            assert_eq!(
                (sizes.read, sizes.written),
                (len as u64, output.len() as u64)
            );
            output
        });
        assert!(one == four && decompress(&one) == input, "{len} bytes");
        assert!(one.len() < len / 2 + 40);
    }
}

#[test]
fn noise_fits_the_buffer_at_each_kind_of_level() {
    let mut noise = vec![0; BLOCK_SIZE];
    fastrand::Rng::with_seed(2).fill(&mut noise);
    for level in [0, 1, 2, 9].map(Compression::new) {
        let mut output = Vec::new();
        compress(&executor(2), &noise[..], &mut output, level).unwrap();
        assert!(decompress(&output) == noise);
    }
}

struct ReadWith<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

struct WriteWith<F>(F);

impl<F: FnMut() -> io::Result<()>> Write for WriteWith<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_endless_input_is_read_a_few_blocks_ahead_until_writing_fails() {
    let (read, mut writes) = (AtomicUsize::new(0), 0);
    let input = ReadWith(|buffer: &mut [u8]| {
        read.fetch_add(buffer.len(), Relaxed);
        Ok(buffer.len())
    });
    let output = WriteWith(|| {
        writes += 1;
        assert!(read.load(Relaxed) <= (writes + 2 * LINES_PER_WORKER) * BLOCK_SIZE);
        match writes {
            12 => Err(io::Error::other("the disk is full")),
            _ => Ok(()),
        }
    });
    let error = compress(&executor(2), input, output, Compression::fast()).unwrap_err();
    assert_eq!(error.to_string(), "cannot write: the disk is full");
}

#[test]
fn a_read_error_is_not_taken_for_the_end() {
    let broken = ReadWith(|_: &mut [u8]| Err(io::Error::other("bad sector")));
    let input = io::repeat(0).take(BLOCK_SIZE as u64 + 5).chain(broken);
    let error = compress(&executor(2), input, io::sink(), Compression::fast()).unwrap_err();
    assert_eq!(error.to_string(), "cannot read: bad sector");
}

#[test]
fn each_file_gets_a_compressed_copy_beside_it() {
    let folder = Folder::with(&[("a.txt", b"warp"), ("empty", b"")]);
    assert!(
        folder
            .run("a.txt empty")
            .unwrap()
            .contains("a.txt (4 bytes) -> ")
    );
    assert_eq!(folder.names(), ["a.txt", "a.txt.gz", "empty", "empty.gz"]);
    assert_eq!(decompress(&folder.read("a.txt.gz")), b"warp");
    assert_eq!(decompress(&folder.read("empty.gz")), b"");
}

#[test]
fn an_existing_file_is_replaced_only_when_asked() {
    let folder = Folder::with(&[("first", b""), ("a", b"new"), ("a.gz", b"old")]);
    folder.assert_refuses("first a", "a.gz: already exists; --force");
    assert_eq!(folder.read("a.gz"), b"old");
    folder.run("--force a").unwrap();
    assert_eq!(decompress(&folder.read("a.gz")), b"new");
}

#[test]
fn a_file_that_appears_meanwhile_is_kept_and_the_draft_removed() {
    let folder = Folder::with(&[("a", b"new")]);
    let options = Options::parse(folder.arguments("a")).unwrap();
    let jobs = crate::files::plan(&options).unwrap();
    fs::write(folder.path("a.gz"), b"old").unwrap();
    jobs[0].run(&executor(2), &options).unwrap_err();
    assert_eq!(folder.read("a.gz"), b"old");
    assert_eq!(folder.names(), ["a", "a.gz"]);
}

#[test]
fn an_input_is_never_replaced() {
    let folder = Folder::with(&[("a", b"warp"), ("a.gz", b"weft")]);
    folder.assert_refuses("-f a -o ./a", "is an input");
    folder.assert_refuses("-f a a.gz", "is an input");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("a", folder.path("link")).unwrap();
        folder.assert_refuses("-f link -o a", "is an input");
        folder.assert_refuses("-f a -o link", "is an input");
    }
    assert_eq!([folder.read("a"), folder.read("a.gz")], [b"warp", b"weft"]);
}

#[cfg(unix)]
#[test]
fn the_copy_has_the_permissions_of_the_original() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::with(&[("a", b"")]);
    fs::set_permissions(folder.path("a"), fs::Permissions::from_mode(0o640)).unwrap();
    folder.run("a").unwrap();
    let mode = fs::metadata(folder.path("a.gz"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o640);
}

#[test]
fn mistakes_are_named_and_leave_nothing_behind() {
    let folder = Folder::with(&[("a", b"")]);
    fs::create_dir(folder.path("folder")).unwrap();
    folder.assert_refuses("", "name a file");
    folder.assert_refuses("a missing", "missing: ");
    folder.assert_refuses("folder", "folder: is a directory");
    folder.assert_refuses("-f a -o folder", "folder: is not a regular file");
    folder.assert_refuses("a -o nowhere/b", "b: cannot create");
    folder.assert_refuses("a a -o b", "one file only");
    folder.assert_refuses("a --level=10", "0 to 9");
    folder.assert_refuses("a --workers=0", "positive");
    assert!(folder.run("--help").unwrap().contains("Usage"));
}

#[test]
#[ignore = "needs gzip"]
fn gunzip_restores_the_input() {
    for len in [0, 1, BLOCK_SIZE, 3 * BLOCK_SIZE + 7] {
        let folder = Folder::with(&[("a", &sample(len))]);
        folder.run("a").unwrap();
        let gunzip = Command::new("gunzip")
            .arg("-c")
            .arg(folder.path("a.gz"))
            .output()
            .unwrap();
        assert!(gunzip.status.success() && gunzip.stderr.is_empty());
        assert!(gunzip.stdout == folder.read("a"), "{len} bytes");
    }
}
