//! `taskloom serve`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use taskloom_cluster::{Daemon, SecretKey};
use taskloom_stream::Scheduler;

use crate::{launch, spread};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  taskloom serve &
  taskloom launch --address tcp://127.0.0.1:5555 dummy-data width=64 height=64 ! blur ! null

`taskloom keygen --help` shows how to serve other machines.")]
pub(crate) struct Args {
    /// tcp://HOST:PORT, with `*` for every interface. Any but loopback needs --key and --allow
    #[arg(short, long, value_name = "ADDRESS", default_value = Daemon::DEFAULT_ADDRESS)]
    listen: String,
    /// Let clients read and write below this folder, where their paths start [default: no files]
    #[arg(long, value_name = "FOLDER")]
    root: Option<PathBuf>,
    /// This daemon's secret key, from `taskloom keygen`
    #[arg(long, value_name = "FILE", requires = "allow")]
    key: Option<PathBuf>,
    /// The public keys of the clients to let in, one a line; can be repeated
    #[arg(long, value_name = "FILE", requires = "key")]
    allow: Vec<PathBuf>,
    /// Run clients' OpenCL kernels, which lets them run any code as this user
    #[arg(long)]
    allow_kernels: bool,
    /// How many tasks run at once [default: one for each CPU]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,
}

fn is_below(file: &Path, root: &Path) -> bool {
    matches!((file.canonicalize(), root.canonicalize()), (Ok(file), Ok(root)) if file.starts_with(&root))
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    spread::require_zeromq()?;
    let mut builder = Daemon::builder().listen(args.listen);
    if let Some(root) = &args.root {
        for file in args.key.iter().chain(&args.allow) {
            ensure!(
                !is_below(file, root),
                "{} is below --root, where clients can reach it; keep keys elsewhere",
                file.display()
            );
        }
        builder = builder.root(root);
    }
    if let Some(key) = &args.key {
        builder = builder.keys(SecretKey::read(key)?, spread::public_keys(&args.allow)?);
    }
    let registry = launch::registry_with(args.allow_kernels);
    let scheduler = Scheduler::new(&launch::executor(args.workers)?);
    let daemon = builder.bind()?;
    launch::abort_on_signals(&scheduler)?;
    writeln!(out, "Listening on {}", daemon.address())?;
    out.flush()?;
    Ok(daemon.serve(&scheduler, &registry)?)
}
