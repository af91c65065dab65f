//! Standard output, error messages and the exit code.

use std::io::{self, Write};
use std::process::ExitCode;

/// Standard output, which remembers whether its reader has gone.
#[derive(Default)]
struct Output {
    closed: bool,
}

impl Output {
    fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.closed |= error.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(io::stdout().flush())
    }
}

/// Runs a subcommand, and reports its error with the chain of causes.
///
/// A closed standard output, as in `taskloom ... | head`, is no error.
pub(crate) fn conclude(command: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>) -> ExitCode {
    let mut out = Output::default();
    match command(&mut out).and_then(|()| Ok(out.flush()?)) {
        Err(error) if !out.closed => {
            // Nobody is left to tell if standard error is closed too.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
