//! The options with which `launch` and `runjson` use other processes.

use std::io;
use std::path::PathBuf;
use std::task::{Context, Poll};

use anyhow::{Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use taskloom_cluster::{Communicator, Mode, PublicKey, Remotes, SecretKey};
use taskloom_stream::{Registry, Report, Scheduler, TaskGraph};

use crate::ranks::{self, World};

const HEADING: &str = "Several machines";
const TAG: u8 = 0;

#[derive(clap::Args)]
pub(crate) struct Spread {
    /// Share the work among the ranks of `mpirun`, or choose how daemons share it
    #[arg(long, value_name = "MODE", value_parser = modes(), help_heading = HEADING)]
    cluster: Option<Mode>,
    /// Send the work to the `taskloom serve` at tcp://HOST:PORT; can be repeated
    #[arg(short, long, help_heading = HEADING)]
    address: Vec<String>,
    /// This client's secret key, from `taskloom keygen`
    #[arg(long, value_name = "FILE", requires_all = ["address", "server_key"], help_heading = HEADING)]
    key: Option<PathBuf>,
    /// The daemons' public keys: one for all, or one for each address in turn; can be repeated
    #[arg(long, value_name = "FILE", requires = "key", help_heading = HEADING)]
    server_key: Vec<PathBuf>,
}

fn modes() -> impl TypedValueParser<Value = Mode> {
    PossibleValuesParser::new([
        PossibleValue::new("stream").help("One process reads and writes, and deals frames to the others (the default with --address)"),
        PossibleValue::new("replicate").help("Each process runs the whole graph on every n-th frame"),
    ])
    .try_map(|name| name.parse::<Mode>())
}

pub(crate) fn require_zeromq() -> Result<()> {
    ensure!(
        cfg!(feature = "zeromq"),
        "this build lacks the cargo feature `zeromq`; build it with `--features zeromq`"
    );
    Ok(())
}

pub(crate) fn public_keys(files: &[PathBuf]) -> io::Result<Vec<PublicKey>> {
    let keys: io::Result<Vec<_>> = files.iter().map(PublicKey::read_all).collect();
    Ok(keys?.concat())
}

impl Spread {
    pub(crate) fn is_replicated(&self) -> bool {
        self.cluster == Some(Mode::Replicate)
    }

    /// Runs `graph` here, on daemons or on the ranks. Of those, only the first gets a report.
    pub(crate) fn run(
        &self,
        scheduler: &Scheduler,
        registry: &Registry,
        graph: &TaskGraph,
    ) -> Result<Option<Report>> {
        if !self.address.is_empty() {
            require_zeromq()?;
            ranks::require_one("`--address` needs only one")?;
            let mut remotes = Remotes::new(&self.address);
            if let Some(key) = &self.key {
                remotes = remotes.with_keys(SecretKey::read(key)?, public_keys(&self.server_key)?);
            }
            Ok(Some(remotes.run(
                scheduler,
                graph,
                self.cluster.unwrap_or_default(),
            )?))
        } else if let Some(mode) = self.cluster {
            Ok(taskloom_cluster::run_on_ranks(
                ranks::join()?,
                scheduler,
                registry,
                graph,
                mode,
            )?)
        } else {
            ranks::require_one("add `--cluster stream` or `--cluster replicate`")?;
            Ok(Some(scheduler.run(graph)?))
        }
    }
}

impl Communicator for World {
    fn rank(&self) -> usize {
        self.rank()
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()> {
        self.send(to, TAG, message)
    }

    fn poll_receive(&self, from: usize, cx: &mut Context<'_>) -> Poll<Vec<u8>> {
        self.poll_receive(from, TAG, cx)
    }
}
