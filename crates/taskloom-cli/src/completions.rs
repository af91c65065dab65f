//! `taskloom completions`.

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;

#[derive(clap::Args)]
#[command(after_help = "\
Add the line for your shell to its start-up file:
  bash        eval \"$(taskloom completions bash)\"
  zsh         eval \"$(taskloom completions zsh)\"    (after compinit)
  fish        taskloom completions fish | source
  elvish      eval (taskloom completions elvish | slurp)
  powershell  taskloom completions powershell | Out-String | Invoke-Expression")]
pub(crate) struct Args {
    /// The shell to write the script for
    shell: Shell,
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    // The generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "taskloom", &mut script);
    Ok(out.write_all(&script)?)
}
