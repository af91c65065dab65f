//! Simulates a logic circuit with one task per gate, many input patterns at a time.
//!
//! ```text
//! cargo run --release --example circuit
//! cargo run --release --example circuit -- adder.aig --input 0x2a
//! ```
//!
//! The task graph is built in `simulation.rs`; the other files supply circuits and patterns.

#![forbid(unsafe_code)]

mod aiger;
mod hex;
mod multiplier;
mod netlist;
mod options;
mod simulation;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use taskloom::Executor;

use crate::netlist::Netlist;
use crate::options::Options;
use crate::simulation::Simulation;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The width of each operand of the generated multiplier.
const OPERAND_BITS: usize = 64;
/// The words in each of the generated multiplier's signals.
const WORDS: usize = 16;
/// How many times its graph runs, each time on new patterns.
const RUNS: usize = 500;

fn main() -> ExitCode {
    match run(&mut io::stdout().lock()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(out: &mut impl Write) -> Result<()> {
    let options = Options::from_env().map_err(|error| format!("{error} (see --help)"))?;
    if options.help {
        return Ok(writeln!(out, "{}", options::HELP)?);
    }
    let executor = match options.workers {
        Some(workers) => Executor::builder().workers(workers.get()).build()?,
        None => Executor::new(),
    };
    let netlist = match &options.file {
        Some(path) => aiger::read(path).map_err(|error| format!("{}: {error}", path.display()))?,
        None if options.inputs.is_empty() => return check_multiplier(&executor, RUNS, out),
        None => multiplier::generate(OPERAND_BITS),
    };
    print_outputs(&netlist, &executor, &options.inputs, out)
}

/// Multiplies random numbers in gates, and compares each product with the processor's.
fn check_multiplier(executor: &Executor, runs: usize, out: &mut impl Write) -> Result<()> {
    let netlist = multiplier::generate(OPERAND_BITS);
    let mut simulation = Simulation::<WORDS>::new(&netlist);
    let patterns = Simulation::<WORDS>::PATTERNS;
    let mut random = fastrand::Rng::with_seed(1);
    let mut elapsed = Duration::ZERO;

    for _ in 0..runs {
        let inputs: Vec<u128> = (0..patterns).map(|_| random.u128(..)).collect();
        for (pattern, &input) in inputs.iter().enumerate() {
            simulation.set_inputs(pattern, &hex::from_integer(input, 2 * OPERAND_BITS));
        }

        let start = Instant::now();
        simulation.run(executor)?;
        elapsed += start.elapsed();

        for (pattern, &input) in inputs.iter().enumerate() {
            let (a, b) = (input % (1 << OPERAND_BITS), input >> OPERAND_BITS);
            let product = hex::to_integer(&simulation.outputs(pattern));
            if product != a * b {
                return Err(format!("{a:#x} * {b:#x} gave {product:#x}, not {:#x}", a * b).into());
            }
        }
    }

    let tasks = simulation.tasks();
    let tasks_per_second = (tasks * runs) as f64 / elapsed.as_secs_f64();
    writeln!(
        out,
        "circuit: {OPERAND_BITS}-bit multiplier, {}",
        describe(&netlist)
    )?;
    writeln!(out, "tasks:   {tasks}, one per gate")?;
    writeln!(out, "workers: {}", executor.workers())?;
    writeln!(
        out,
        "runs:    {runs} of {patterns} patterns each, in {elapsed:.1?}"
    )?;
    writeln!(
        out,
        "speed:   {:.1} million tasks and {:.1} billion gate evaluations a second",
        tasks_per_second / 1e6,
        tasks_per_second * patterns as f64 / 1e9,
    )?;
    writeln!(out, "checked: all {} products are correct", runs * patterns)?;
    Ok(())
}

/// Ends with a line of outputs for each hexadecimal number in `inputs`.
fn print_outputs(
    netlist: &Netlist,
    executor: &Executor,
    inputs: &[String],
    out: &mut impl Write,
) -> Result<()> {
    let width = netlist.input_count();
    let mut patterns = Vec::new();
    for text in inputs {
        patterns
            .push(hex::parse(text, width).map_err(|error| format!("--input {text:?}: {error}"))?);
    }

    writeln!(out, "circuit: {}", describe(netlist))?;
    writeln!(out, "tasks:   {}, one per gate", netlist.gates().len())?;
    writeln!(out, "workers: {}", executor.workers())?;
    if patterns.is_empty() {
        writeln!(out, "inputs:  all zero; set them with --input HEX")?;
        patterns.push(vec![false; width]);
    }
    writeln!(out, "outputs, in hexadecimal:")?;
    for outputs in simulation::evaluate(netlist, executor, &patterns)? {
        writeln!(out, "{}", hex::format(&outputs))?;
    }
    Ok(())
}

fn describe(netlist: &Netlist) -> String {
    let (inputs, outputs) = (netlist.input_count(), netlist.outputs().len());
    format!(
        "{inputs} inputs, {outputs} outputs, depth {}",
        netlist.depth()
    )
}
