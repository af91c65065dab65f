//! Writing a profile in other formats.

mod dot;
mod taskflow;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use taskloom::__private::DraftFile;
use taskloom::__private::profile::ChromeWriter;

use crate::{Profile, during, view};

/// What a profile can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Chrome's trace JSON, which Perfetto opens.
    Chrome,
    /// The JSON of Taskflow's profiler. It has whole microseconds, five types of task, and neither
    /// waits nor named rows.
    Taskflow,
    /// The graphs for Graphviz, with each task coloured by its time. At most 100,000 tasks.
    Dot,
    /// The viewer as one file that needs no server. At most 200,000 spans.
    Html,
}

impl Profile {
    /// Writes the profile to `out`, with a buffer of its own.
    ///
    /// # Errors
    /// Writing fails, or the profile is too large for the format. The error is then
    /// [`FileTooLarge`](io::ErrorKind::FileTooLarge), and nothing is written.
    pub fn export(&self, format: Format, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        match format {
            Format::Chrome => {
                let (mut trace, rows) = (ChromeWriter::new(&mut out), &self.timeline.rows);
                self.timeline.spans().for_each(|span| trace.add(rows, span));
                trace.finish(rows)?;
            }
            Format::Taskflow => taskflow::write(&self.timeline, &mut out)?,
            Format::Dot => dot::write(self, &mut out)?,
            Format::Html => out.write_all(view::standalone_page(self)?.as_bytes())?,
        }
        out.flush()
    }

    /// [Exports](Self::export) to a file, which appears or is replaced only once it is complete.
    ///
    /// # Errors
    /// As for [`export`](Self::export).
    pub fn save(&self, format: Format, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        let save = || {
            let draft = DraftFile::create(path)?;
            self.export(format, draft.file())?;
            draft.commit()
        };
        save().map_err(|error| during(error, format_args!("cannot write {}", path.display())))
    }
}
