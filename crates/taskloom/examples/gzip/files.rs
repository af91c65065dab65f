//! Choosing output files, and giving them their names only once they are whole.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use taskloom::{BoxError, Executor};

use crate::Result;
use crate::compress::{Sizes, compress};
use crate::options::Options;

/// One file to compress.
pub(crate) struct Job {
    pub(crate) input: PathBuf,
    pub(crate) output: PathBuf,
}

fn about(path: &Path, problem: impl Display) -> BoxError {
    format!("{}: {problem}", path.display()).into()
}

/// Checks all names before anything is written.
pub(crate) fn plan(options: &Options) -> Result<Vec<Job>> {
    let mut inputs = HashSet::new();
    for input in &options.inputs {
        if fs::metadata(input)
            .map_err(|error| about(input, error))?
            .is_dir()
        {
            return Err(about(input, "is a directory"));
        }
        // A pipe may have no canonical name, and then no output can replace it.
        inputs.extend(fs::canonicalize(input));
    }
    let job = |input: &PathBuf| {
        let output = options
            .output
            .clone()
            .unwrap_or_else(|| input.with_added_extension("gz"));
        if fs::canonicalize(&output).is_ok_and(|path| inputs.contains(&path)) {
            return Err(about(&output, "is an input, so it cannot be an output too"));
        }
        match fs::symlink_metadata(&output) {
            Ok(found) if !found.is_file() => Err(about(&output, "is not a regular file")),
            Ok(_) if !options.force => Err(about(&output, "already exists; --force replaces it")),
            _ => Ok(Job {
                input: input.clone(),
                output,
            }),
        }
    };
    options.inputs.iter().map(job).collect()
}

impl Job {
    pub(crate) fn run(&self, executor: &Executor, options: &Options) -> Result<Sizes> {
        let Self { input, output } = self;
        let source = File::open(input).map_err(|error| about(input, error))?;
        let metadata = source.metadata().map_err(|error| about(input, error))?;

        // In the same folder, so that renaming it is atomic. Dropping it removes it.
        let folder = output.parent().unwrap_or(Path::new(""));
        let draft = tempfile::Builder::new()
            .prefix(".gzip-")
            .tempfile_in(folder);
        let draft = draft.map_err(|error| about(output, format!("cannot create: {error}")))?;

        let sizes = compress(executor, source, draft.as_file(), options.level)
            .map_err(|error| format!("{} -> {}: {error}", input.display(), output.display()))?;

        // Some file systems have no permissions. The draft's own are private, so nothing is exposed.
        let _ = draft.as_file().set_permissions(metadata.permissions());
        draft
            .as_file()
            .sync_all()
            .map_err(|error| about(output, error))?;
        let kept = match options.force {
            true => draft.persist(output),
            // The name may have been taken since it was checked.
            false => draft.persist_noclobber(output),
        };
        kept.map_err(|failure| about(output, failure.error))?;
        Ok(sizes)
    }
}
