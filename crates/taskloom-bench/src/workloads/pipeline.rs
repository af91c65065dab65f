//! Streams of numbered tokens through stages.
//!
//! A serial stage absorbs values into a state of its own, `state = 3 * state + value`, which comes
//! out right only in order. A repeat's result is the sum of the states, and the checksum is the sum
//! of the results. Peers get one of:
//!
//! - `setup serial_pipeline tokens=N lines=L`: eight serial stages each absorb the token's number.
//! - `setup mixed_pipeline tokens=N lines=L steps=S`: a serial stage counts, a parallel one
//!   [stirs](stir) the number, and a serial one absorbs that.

use std::hint::black_box;

use anyhow::Result;
use taskloom::{Pipeline, TypedPipeline};

use crate::graphs::stir;
use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Setup, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "pipeline/serial8",
        unit: "ns per token, through 8 tiny serial stages on 4 lines",
        run: serial8,
    },
    Workload {
        name: "pipeline/mixed",
        unit: "ns per token, through a serial, a parallel 20 µs and a serial stage",
        run: mixed,
    },
];

/// Aligned so that stages on different workers share no cache line.
#[derive(Default)]
#[repr(align(128))]
struct State(u64);

impl State {
    fn absorb(&mut self, value: u64) {
        self.0 = self.0.wrapping_mul(3).wrapping_add(value);
    }
}

/// Lends fresh states to `run`, and returns their sum.
fn with_states<const N: usize>(run: impl FnOnce(&mut [State; N]) -> Result<()>) -> Result<u64> {
    let mut states = std::array::from_fn(|_| State::default());
    run(&mut states)?;
    Ok(states
        .iter()
        .fold(0, |sum, state| state.0.wrapping_add(sum)))
}

fn enter<'a, const N: usize>(
    race: &mut Race<'a>,
    runtime: &str,
    run: impl Fn(&mut [State; N]) -> Result<()> + 'a,
) {
    race.enter(runtime, move |repeats| {
        Sample::sum(repeats, || with_states(&run))
    });
}

fn setup(kind: &str, bench: &Bench, tokens: u64, lines: usize) -> Setup<'static> {
    Setup::new(kind, bench.workers())
        .with("tokens", tokens)
        .with("lines", lines as u64)
}

fn serial8(bench: &Bench) -> Result<Vec<Measurement>> {
    const TOKENS: u64 = 1 << 16;
    const LINES: usize = 4;
    let executor = harness::executor(bench.workers())?;
    // Through a function pointer, as a runtime would call its stages.
    let serial = |states: &mut [State; 8]| {
        let absorb: fn(&mut State, u64) = black_box(State::absorb);
        for token in 0..TOKENS {
            states.iter_mut().for_each(|state| absorb(state, token));
        }
        Ok(())
    };

    let mut race = Race::new(bench, Goal::each(TOKENS, with_states(serial)?));
    enter(
        &mut race,
        "taskloom",
        |[first, others @ ..]: &mut [State; 8]| {
            let mut pipeline = Pipeline::new(LINES, |token| match token.number() {
                TOKENS => token.stop(),
                number => first.absorb(number),
            });
            for state in others {
                pipeline.serial(|token| state.absorb(token.number()));
            }
            Ok(executor.run_pipeline(&mut pipeline)?)
        },
    );
    enter(
        &mut race,
        "taskloom-typed",
        |[first, middle @ .., last]: &mut [State; 8]| {
            let source = (0..TOKENS).inspect(|&token| first.absorb(token));
            let mut chain = TypedPipeline::new(LINES, source);
            for state in middle {
                chain = chain.serial(|token| {
                    state.absorb(token);
                    token
                });
            }
            Ok(executor.run_pipeline(chain.for_each(|token| last.absorb(token)))?)
        },
    );
    race.enter_peers(&setup("serial_pipeline", bench, TOKENS, LINES))?;
    enter(&mut race, "serial", serial);
    race.run()
}

fn mixed(bench: &Bench) -> Result<Vec<Measurement>> {
    const TOKENS: u64 = 1000;
    /// About 20 µs.
    const STEPS: u64 = 14_000;
    let executor = harness::executor(bench.workers())?;
    let lines = 4 * bench.workers();
    let work = |token| stir(token, black_box(STEPS));
    let serial = |[last]: &mut [State; 1]| {
        (0..TOKENS).for_each(|token| last.absorb(work(token)));
        Ok(())
    };

    let mut race = Race::new(bench, Goal::each(TOKENS, with_states(serial)?));
    enter(&mut race, "taskloom", |[last]: &mut [State; 1]| {
        let chain = TypedPipeline::new(lines, 0..TOKENS).parallel(work);
        Ok(executor.run_pipeline(chain.for_each(|value| last.absorb(value)))?)
    });
    race.enter_peers(&setup("mixed_pipeline", bench, TOKENS, lines).with("steps", STEPS))?;
    enter(&mut race, "serial", serial);
    race.run()
}
