//! The keys by which daemons and clients know each other, and their files.
//!
//! A file has a key on each line: a label with the format's version, 64 hexadecimal digits, and any
//! comment. Empty lines and those that start with `#` are skipped.

use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use taskloom::__private::DraftFile;

use crate::zeromq::{self, Key};

const PUBLIC: &str = "taskloom-public-key-1";
const SECRET: &str = "taskloom-secret-key-1";
const MAX_FILE_BYTES: usize = 1 << 20;

/// The half of a CURVE key pair that is given to others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublicKey(Key);

impl PublicKey {
    /// The keys in a file that [`write`](Self::write) made, or in several of those joined.
    ///
    /// # Errors
    /// If the file cannot be read, is longer than 1 MiB, has no key, or has anything else.
    pub fn read_all(path: impl AsRef<Path>) -> io::Result<Vec<Self>> {
        Ok(read(path.as_ref(), PUBLIC)?.into_iter().map(Self).collect())
    }

    /// Writes the key to a new file.
    ///
    /// # Errors
    /// If the file exists or cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> io::Result<()> {
        write(path.as_ref(), PUBLIC, &self.0)
    }

    pub(crate) fn bytes(&self) -> &Key {
        &self.0
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey({})", hexadecimal(&self.0))
    }
}

/// The half of a CURVE key pair that stays with its owner.
#[derive(Clone)]
pub struct SecretKey {
    secret: Key,
    public: PublicKey,
}

impl SecretKey {
    fn new(secret: Key) -> io::Result<Self> {
        let public = PublicKey(zeromq::public_of(&secret)?);
        Ok(Self { secret, public })
    }

    /// A new random key.
    ///
    /// # Errors
    /// If ZeroMQ is not installed, or lacks CURVE.
    pub fn generate() -> io::Result<Self> {
        Self::new(zeromq::generate_secret()?)
    }

    /// The key in a file that [`write`](Self::write) made.
    ///
    /// # Errors
    /// If the file cannot be read or has anything but one secret key, or as for
    /// [`generate`](Self::generate).
    pub fn read(path: impl AsRef<Path>) -> io::Result<Self> {
        match read(path.as_ref(), SECRET)?[..] {
            [secret] => Self::new(secret),
            _ => Err(in_file(path.as_ref(), invalid("there are several keys"))),
        }
    }

    /// Writes the key to a new file, which on Unix only its owner can read.
    ///
    /// # Errors
    /// If the file exists or cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> io::Result<()> {
        write(path.as_ref(), SECRET, &self.secret)
    }

    /// The other half.
    pub fn public_key(&self) -> PublicKey {
        self.public
    }

    pub(crate) fn bytes(&self) -> &Key {
        &self.secret
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecretKey")
            .field("public", &self.public)
            .finish_non_exhaustive()
    }
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

fn in_file(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

fn hexadecimal(key: &Key) -> String {
    key.map(|byte| format!("{byte:02x}")).concat()
}

fn read(path: &Path, label: &str) -> io::Result<Vec<Key>> {
    let attempt = || {
        let mut bytes = Vec::new();
        File::open(path)?
            .take(MAX_FILE_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() > MAX_FILE_BYTES {
            return Err(invalid("the file is larger than 1 MiB"));
        }
        if bytes.contains(&0) {
            return Err(invalid("the file is not UTF-8 text; save it as that"));
        }
        // Only a comment can have anything but ASCII, so its encoding does not matter.
        parse(&String::from_utf8_lossy(&bytes), label)
    };
    attempt().map_err(|error| in_file(path, error))
}

/// No error quotes the text, which may be secret.
fn parse(text: &str, label: &str) -> io::Result<Vec<Key>> {
    let mut keys = Vec::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let fault = |what: &str| invalid(format!("line {}: {what}", index + 1));
        let mut words = line.trim_start_matches('\u{feff}').split_whitespace();
        match words.next().filter(|word| !word.starts_with('#')) {
            None => continue,
            Some(word) if word == label => {}
            Some(SECRET) => return Err(fault("this is a secret key; a public one is needed here")),
            Some(PUBLIC) => {
                return Err(fault("this is a public key; the secret one is needed here"));
            }
            Some(_) => {
                return Err(fault(&format!(
                    "expected `{label}`, as `taskloom keygen` writes it"
                )));
            }
        }
        let key = words.next().and_then(parse_key);
        keys.push(key.ok_or_else(|| fault("a key must have 64 hexadecimal digits"))?);
        if words.any(|word| word.contains(label)) {
            return Err(fault("each key needs a line of its own"));
        }
    }
    if keys.is_empty() {
        return Err(invalid("the file has no key"));
    }
    Ok(keys)
}

fn parse_key(text: &str) -> Option<Key> {
    let digits: Vec<_> = text
        .chars()
        .map(|digit| digit.to_digit(16))
        .collect::<Option<_>>()?;
    let digits: [u32; 64] = digits.try_into().ok()?;
    Some(std::array::from_fn(|at| {
        (digits[2 * at] * 16 + digits[2 * at + 1]) as u8
    }))
}

fn write(path: &Path, label: &str, key: &Key) -> io::Result<()> {
    let attempt = || {
        let mut draft = DraftFile::create_new(path, label == SECRET)?;
        writeln!(draft, "{label} {}", hexadecimal(key))?;
        draft.commit()
    };
    attempt().map_err(|error| in_file(path, error))
}
