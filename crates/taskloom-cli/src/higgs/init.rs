//! `taskloom higgs init`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::ensure;
use taskloom_higgs::{InitialData, Size};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Args {
    /// The file to write, with rows of `x y z re im`
    #[arg(short, long, value_name = "FILE", default_value = "initial_data.dat")]
    out: PathBuf,
    /// Sites along each axis: N, or NXxNYxNZ
    #[arg(long, default_value = "64")]
    size: Size,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Suppress frequencies by this power of their distance from the central one (2 to 5 is usual)
    #[arg(long, value_name = "POWER")]
    smooth: Option<f64>,
    /// The frequency that smoothing keeps
    #[arg(long, value_name = "K", default_value_t = 0, requires = "smooth")]
    central_frequency: u32,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<()> {
    let path = args.out.display();
    let is_taken = args
        .out
        .metadata()
        .is_ok_and(|file| file.is_file() && file.len() > 0);
    ensure!(
        args.overwrite || !is_taken,
        "{path} exists; pass --overwrite to replace it"
    );
    let mut data = InitialData::random(args.size, args.seed)?;
    if let Some(power) = args.smooth {
        data.smooth(power, args.central_frequency)?;
    }
    data.write(&args.out)?;
    // The data itself may have gone to standard output.
    if args.out.is_file() && !args.out.is_symlink() {
        writeln!(out, "Wrote {} sites to {path}", args.size)?;
    }
    Ok(())
}
