//! `taskloom keygen`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use taskloom_cluster::SecretKey;

use crate::{ranks, spread};

#[derive(clap::Args)]
#[command(after_help = "\
Each side makes a pair, and gives the other its .pub file:
  there$ taskloom keygen server
  here$  taskloom keygen alice
  there$ taskloom serve --listen 'tcp://*:5555' --key server.key --allow alice.pub
  here$  taskloom launch --address tcp://there:5555 --key alice.key --server-key server.pub ...")]
pub(crate) struct Args {
    /// Write the secret key to NAME.key and the public one to NAME.pub
    name: PathBuf,
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    spread::require_zeromq()?;
    ranks::require_one("start it by itself")?;
    let [secret, public] = ["key", "pub"].map(|suffix| args.name.with_added_extension(suffix));
    for path in [&secret, &public] {
        ensure!(
            path.symlink_metadata().is_err(),
            "{} exists; remove it, or choose another name",
            path.display()
        );
    }
    let key = SecretKey::generate()?;
    key.write(&secret)?;
    key.public_key().write(&public)?;
    Ok(writeln!(
        out,
        "Wrote {}, to keep secret, and {}",
        secret.display(),
        public.display()
    )?)
}
