//! Finding and ordering the files that `read` is given.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use taskloom_stream::TaskResult;

/// The file `path`, those in the folder `path`, or those that match it as a pattern.
pub(super) fn find(path: &str) -> TaskResult<Vec<PathBuf>> {
    let pattern = match Path::new(path).metadata() {
        Ok(found) if found.is_dir() => format!("{}/*", Pattern::escape(path)),
        Ok(_) => return Ok(vec![path.into()]),
        Err(_) if path.contains(['*', '?', '[']) => path.into(),
        Err(error) => return Err(error.into()),
    };
    let options = MatchOptions {
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    let mut files = glob::glob_with(&pattern, options)?.collect::<Result<Vec<_>, _>>()?;
    files.retain(|file| !file.is_dir());
    files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    Ok(files)
}

/// Orders runs of digits by their value, and everything else by its bytes.
pub(super) fn numeric_key(path: &Path) -> Vec<(u8, usize, Vec<u8>)> {
    let runs = path
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| {
        if !run[0].is_ascii_digit() {
            return (run[0], 0, Vec::new());
        }
        let digits: Vec<_> = run
            .iter()
            .copied()
            .skip_while(|&digit| digit == b'0')
            .collect();
        (b'0', digits.len(), digits)
    })
    .collect()
}
