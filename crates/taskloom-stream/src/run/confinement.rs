//! What the graph of a daemon's client may touch.

use std::io;
use std::path::{Component, Path, PathBuf};

use super::context::resolve;
use crate::{Error, ErrorKind, Role, Task, TaskResult, ValueKind};

/// Keeps a run below one folder, or by default away from all files.
#[derive(Clone, Debug, Default)]
pub struct Confinement {
    /// As the operator spelled it, and without links.
    root: Option<(PathBuf, PathBuf)>,
}

impl Confinement {
    /// Allows the files below the folder `root`.
    pub fn below(root: &Path) -> io::Result<Self> {
        let canonical = root.canonicalize()?;
        if !canonical.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        Ok(Self {
            root: Some((std::path::absolute(root)?, canonical)),
        })
    }

    /// Refuses a task that might reach outside. One that declares nothing passes only if it is a
    /// processor without text, in which a client could name a file.
    pub(super) fn admit(&self, task: &Task) -> Result<(), Error> {
        let task_type = task.task_type();
        let mut properties = task_type.properties().iter();
        let text = properties.find(|property| *property.kind() == ValueKind::Text);
        let reason = match (task_type.role(), text) {
            _ if task_type.conduct.is_confined => return Ok(()),
            (Role::Processor, None) => return Ok(()),
            (Role::Processor, Some(text)) => format!("its `{}` might name any file", text.name()),
            _ => "it might use the daemon's memory, terminal or other files".into(),
        };
        let message = format!("a daemon does not run `{}`: {reason}", task.name());
        Err(Error::new(ErrorKind::Graph, message))
    }

    /// No error tells anything about what is outside.
    pub(super) fn locate(&self, path: &Path) -> TaskResult<PathBuf> {
        const OUTSIDE: &str = "the path leads outside the daemon's folder";
        let (spelled, root) = self.root.as_ref().ok_or(
            "this daemon gives no access to files; its operator can name a folder with `--root`",
        )?;
        let relative = (path.strip_prefix(spelled).or(path.strip_prefix(root))).unwrap_or(path);
        let (mut located, mut resolved) = (root.clone(), root.clone());
        for component in relative.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => return Err("a path on a daemon cannot have `..`".into()),
                Component::RootDir | Component::Prefix(_) => return Err(OUTSIDE.into()),
                Component::Normal(name) => {
                    located.push(name);
                    resolved.push(name);
                    if resolved.is_symlink() {
                        let target = resolve(&resolved).ok();
                        resolved = (target.filter(|path| path.starts_with(root))).ok_or(OUTSIDE)?;
                    }
                }
            }
        }
        Ok(located)
    }
}
