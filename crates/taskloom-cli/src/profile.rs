//! `taskloom profile`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::{Subcommand, ValueEnum};
use taskloom_profile::{Format, Profile, Server};

#[derive(clap::Args)]
#[command(after_help = "\
To record a profile, run any Taskloom program with TASKLOOM_PROFILE=run.tlp.
FILE may also be a Chrome trace, or one of Taskflow's TFPX or JSON profiles.")]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Print totals, the critical path, and the predicted time on more workers
    Summary {
        /// The profile
        file: PathBuf,
        /// How many task names to list
        #[arg(long, value_name = "N", default_value_t = 20)]
        names: usize,
    },
    /// Convert a profile to another format
    Export {
        /// The profile
        file: PathBuf,
        /// What to write [default: dot if OUT ends in .dot or .gv, chrome if in .json]
        #[arg(short, long)]
        format: Option<ExportFormat>,
        /// Where to write [default: standard output]
        #[arg(short, long, value_name = "OUT")]
        output: Option<PathBuf>,
    },
    /// Show a profile in a browser
    View {
        /// The profile
        file: PathBuf,
        /// The port on 127.0.0.1 to serve at; 0 picks a free one
        #[arg(short, long, default_value_t = 8080)]
        port: u16,
        /// Write one self-contained page instead of serving
        #[arg(long, value_name = "OUT", conflicts_with = "port")]
        html: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum ExportFormat {
    /// Chrome's trace JSON, for Perfetto
    Chrome,
    /// The JSON of Taskflow's profiler
    Taskflow,
    /// The graphs for Graphviz, coloured by time
    Dot,
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    match args.action {
        Action::Summary { file, names } => write!(out, "{}", open(&file)?.summary(names))?,
        Action::Export {
            file,
            format,
            output,
        } => {
            let format = choose_format(format, output.as_deref())?;
            match output {
                Some(output) => save(&file, format, &output)?,
                None => open(&file)?.export(format, out)?,
            }
        }
        Action::View {
            file,
            html: Some(output),
            ..
        } => save(&file, Format::Html, &output)?,
        Action::View { file, port, .. } => {
            let profile = open(&file)?;
            let server = match Server::bind(port) {
                Ok(server) => server,
                Err(error) => bail!("{error}; choose another port with --port"),
            };
            writeln!(
                out,
                "Open http://{}/ in a browser. Ctrl-C stops the server.",
                server.address()
            )?;
            out.flush()?;
            server.serve(profile)
        }
    }
    Ok(())
}

fn choose_format(asked: Option<ExportFormat>, output: Option<&Path>) -> Result<Format> {
    let extension = output
        .and_then(Path::extension)
        .unwrap_or_default()
        .to_ascii_lowercase();
    Ok(match (asked, extension.to_str()) {
        (Some(ExportFormat::Taskflow), _) => Format::Taskflow,
        (Some(ExportFormat::Dot), _) | (None, Some("dot" | "gv")) => Format::Dot,
        (None, Some("html" | "htm")) => {
            bail!("a page is written by `taskloom profile view FILE --html OUT`")
        }
        (Some(ExportFormat::Chrome), _) | (None, Some("" | "json")) => Format::Chrome,
        (None, _) => bail!(
            "no format is known for .{} files; choose chrome, taskflow or dot with --format",
            extension.display()
        ),
    })
}

fn open(file: &Path) -> Result<Profile> {
    let profile = Profile::open(file)?;
    for warning in profile.warnings() {
        let _ = writeln!(io::stderr(), "warning: {}: {warning}", file.display());
    }
    Ok(profile)
}

fn save(file: &Path, format: Format, output: &Path) -> Result<()> {
    let is_same = matches!((file.canonicalize(), output.canonicalize()), (Ok(a), Ok(b)) if a == b);
    ensure!(
        !is_same,
        "{} is the profile itself; write to another file",
        output.display()
    );
    Ok(open(file)?.save(format, output)?)
}
