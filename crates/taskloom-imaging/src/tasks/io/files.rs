//! Finding and ordering the files that `read` is given.

use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};
use taskloom_stream::{Context, TaskResult};

use crate::format::in_file;

/// The file `path`, those in the folder `path`, or those that match it as a pattern.
pub(super) fn find(path: &str, cx: &Context) -> TaskResult<Vec<PathBuf>> {
    let located = cx.locate(Path::new(path))?;
    let mut files = match located.metadata() {
        Ok(found) if found.is_dir() => matches_in(&located, "*", cx)?,
        Ok(_) => return Ok(vec![located]),
        Err(error) if !path.contains(['*', '?', '[']) => return Err(error.into()),
        Err(_) if cx.is_confined() => matches_confined(&located, cx)?,
        Err(_) => matches(path)?,
    };
    files.retain(|file| !file.is_dir());
    files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    Ok(files)
}

fn matches(pattern: &str) -> TaskResult<Vec<PathBuf>> {
    let options = MatchOptions {
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    Ok(glob::glob_with(pattern, options)?.collect::<Result<_, _>>()?)
}

fn matches_in(folder: &Path, pattern: &str, cx: &Context) -> TaskResult<Vec<PathBuf>> {
    let folder = Pattern::escape(&folder.to_string_lossy());
    let found = matches(&format!("{folder}/{pattern}"))?;
    let check = |path: &PathBuf| in_file(path, cx.locate(path));
    found.iter().map(check).collect()
}

/// Goes one level at a time, so that no folder is listed before it is known to be within bounds.
fn matches_confined(pattern: &Path, cx: &Context) -> TaskResult<Vec<PathBuf>> {
    let root = cx.locate(Path::new(""))?;
    let levels = pattern.strip_prefix(&root)?.components();
    let mut found = vec![root];
    for level in levels.map(Component::as_os_str) {
        if level == "**" {
            return Err("a pattern on a daemon cannot have `**`".into());
        }
        for folder in std::mem::take(&mut found) {
            if folder.is_dir() {
                found.extend(matches_in(&folder, &level.to_string_lossy(), cx)?);
            }
        }
    }
    Ok(found)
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
