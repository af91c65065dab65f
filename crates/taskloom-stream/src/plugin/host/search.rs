//! Finding plugins, and adding their tasks to a registry.

use std::env::consts::DLL_EXTENSION;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::library;
use crate::{Error, ErrorKind, Registry, TaskResult};

const VARIABLE: &str = "TASKLOOM_PLUGIN_PATH";

impl Registry {
    /// Loads every shared library in the folders that `TASKLOOM_PLUGIN_PATH` lists, and returns an
    /// error for each library or folder that it refuses. The others are loaded all the same, so show
    /// the errors as warnings.
    ///
    /// Empty entries are skipped and relative ones refused, so that what is loaded never depends on
    /// the current directory.
    ///
    /// # Safety
    /// That of [`load_plugin`](Self::load_plugin), for each library.
    #[must_use = "the user should learn which libraries were refused"]
    pub unsafe fn load_plugins(&mut self) -> Vec<Error> {
        let mut refusals = Vec::new();
        let mut seen = Vec::new();
        for folder in env::split_paths(&env::var_os(VARIABLE).unwrap_or_default()) {
            if folder.as_os_str().is_empty() || seen.contains(&folder) {
                continue;
            }
            match libraries_in(&folder) {
                Ok(paths) => refusals.extend(paths.iter().filter_map(|path| {
                    // SAFETY: the caller's promise.
                    unsafe { self.load_plugin(path) }.err()
                })),
                Err(cause) => refusals.push(Error::new(
                    ErrorKind::Plugin,
                    format!("skipped `{}` in {VARIABLE}: {cause}", folder.display()),
                )),
            }
            seen.push(folder);
        }
        refusals
    }

    /// Adds the tasks of the [plugin](crate::plugin!) in the file `path`, all of them or none. The
    /// library stays loaded until the process ends, and loading it again changes nothing.
    ///
    /// # Errors
    /// If the file is not a plugin, is one for another version of the interface, declares its tasks
    /// wrongly, or has a task whose name is taken.
    ///
    /// # Safety
    /// A plugin is native code in this process, and must keep to `taskloom_plugin.h`. On Linux, a
    /// library that does not claim to be a plugin is refused before any of its code runs.
    pub unsafe fn load_plugin(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        // SAFETY: the caller's promise.
        unsafe { self.add_library(path) }.map_err(|cause| {
            let message = format!("refused the plugin {}: {cause}", path.display());
            Error::new(ErrorKind::Plugin, message)
        })
    }

    unsafe fn add_library(&mut self, path: &Path) -> TaskResult {
        // This also keeps the system from searching its own folders for a bare name.
        let path = path.canonicalize()?;
        if self.types().any(|known| known.plugin() == Some(&path)) {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        let types = unsafe { library::load(&path) }?;
        let is_taken = |name| types.iter().any(|new| new.name() == name);
        if let Some(known) = self.types().find(|known| is_taken(known.name())) {
            let place = match known.plugin() {
                Some(other) => format!("in {}", other.display()),
                None => "built in".into(),
            };
            return Err(format!("a task `{}` is {place} already", known.name()).into());
        }
        for mut task_type in types {
            task_type.plugin = Some(path.clone());
            self.add(task_type);
        }
        Ok(())
    }
}

/// In the order of their names. Hidden files are often the unfinished copies of another program.
fn libraries_in(folder: &Path) -> TaskResult<Vec<PathBuf>> {
    if folder.is_relative() {
        return Err("it is not an absolute path; start it with $PWD/ or $HOME/".into());
    }
    if folder.is_file() {
        return Err("it is a file; name its folder".into());
    }
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        let is_hidden = name.as_encoded_bytes().starts_with(b".");
        let suffix = Path::new(&name).extension().unwrap_or_default();
        if !is_hidden && (suffix == DLL_EXTENSION || suffix == "so") {
            paths.push(folder.join(name));
        }
    }
    paths.sort();
    Ok(paths)
}
