//! A profile in memory.

use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::time::Duration;

use taskloom::__private::profile::{Role, Summary};

use crate::analysis::{Dependencies, Graphs};
use crate::timeline::Timeline;
use crate::{Analysis, during, read};

/// What some executors did, and when.
pub struct Profile {
    pub(crate) title: String,
    pub(crate) timeline: Timeline,
    pub(crate) summary: Summary,
    pub(crate) dependencies: Option<Dependencies>,
    pub(crate) graphs: Graphs,
    pub(crate) warnings: Vec<String>,
}

impl Profile {
    /// Reads a file in any of these formats, which its contents tell apart: Taskloom's binary
    /// format, Chrome's trace JSON, and Taskflow's TFPX and JSON.
    ///
    /// # Errors
    /// The file cannot be read, or is [`InvalidData`](io::ErrorKind::InvalidData): empty, corrupt, of
    /// another format or of a newer version. One that was merely cut short is read up to the cut,
    /// with a [warning](Self::warnings).
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let open = || {
            let mut file = File::open(path)?;
            match file.stream_position() {
                Ok(_) => Self::read(file),
                // It is a pipe.
                Err(_) => {
                    let mut bytes = Vec::new();
                    file.read_to_end(&mut bytes)?;
                    Self::read(Cursor::new(bytes))
                }
            }
        };
        let profile = open()
            .map_err(|error| during(error, format_args!("cannot read {}", path.display())))?;
        let title = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Self { title, ..profile })
    }

    /// Like [`open`](Self::open), from the start of any source.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn read(source: impl Read + Seek) -> io::Result<Self> {
        read::any(source)
    }

    /// A profile without dependencies.
    pub(crate) fn new(mut timeline: Timeline, summary: Summary, warnings: Vec<String>) -> Self {
        timeline
            .tracks
            .iter_mut()
            .for_each(|track| track.spans.shrink_to_fit());
        Self {
            title: "profile".into(),
            timeline,
            summary,
            dependencies: None,
            graphs: Graphs::default(),
            warnings,
        }
    }

    /// What is missing from the profile, such as the end of a file that was cut short.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many tasks ran.
    pub fn tasks(&self) -> u64 {
        self.summary.tasks()
    }

    /// The number of workers of all executors.
    pub fn workers(&self) -> usize {
        let rows = self.timeline.rows.iter();
        rows.filter(|row| matches!(row.role, Role::Worker(_)))
            .count()
    }

    /// The time from the first start to the last end.
    pub fn wall_time(&self) -> Duration {
        let (start, end) = self.summary.extent();
        Duration::from_nanos(end - start)
    }

    /// The share of the workers' time that tasks used, from 0 to 1.
    pub fn utilisation(&self) -> f64 {
        self.summary.utilisation(&self.timeline.rows)
    }

    /// The critical path and predictions. Only Taskloom's binary format has the dependencies that
    /// they need.
    pub fn analysis(&self) -> Option<Analysis<'_>> {
        Some(Analysis::new(&self.timeline, self.dependencies.as_ref()?))
    }

    /// Tables and charts for a terminal, with the [analysis](Self::analysis) if there is one. Tables
    /// of names show the `names` that took longest.
    pub fn summary(&self, names: usize) -> String {
        let text = self.summary.text(&self.timeline.rows, names);
        match self.analysis() {
            _ if self.tasks() == 0 => text,
            Some(analysis) => format!("{text}\n{}", analysis.report(names)),
            None => {
                text + "\nNo critical path or prediction: they need the dependencies in a binary Taskloom profile.\n"
            }
        }
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile")
            .field("tasks", &self.tasks())
            .field("workers", &self.workers())
            .field("wall_time", &self.wall_time())
            .finish_non_exhaustive()
    }
}
