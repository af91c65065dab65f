//! What one seed stands for: a graph, a few runs of it with faults in some, and edits in between.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use crate::check::check;
use crate::model::{Fault, Generator, Level, Script, Trace, interpret};
use crate::subject::{Manner, Start, Subject, Venue};
use crate::tally::Tally;

/// Panics if anything is wrong. With `describe`, prints each run before it starts.
pub(crate) fn run(venue: &Arc<Venue>, seed: u64, tally: &Tally, describe: bool) {
    let mut generator = Generator::new(seed);
    let (mut level, mut blocks) = generator.graph();
    let mut subject = Subject::new(venue, &level);
    loop {
        let (script, trace) = script(&level, &mut generator.rng);
        let manner = manner(&level, &trace, &mut generator.rng);
        if describe {
            println!("{level:?}\n{script:?}\n{manner:?}\n");
        }
        let seen = subject.run(&script, manner);
        check(&trace, &seen, &script, manner);
        tally.add_run(&seen);

        match generator.rng.u8(..6) {
            0..3 => return subject.dispose(),
            3 => {
                for _ in 0..generator.rng.u8(1..8) {
                    let edits = generator.edit(&mut level, &mut blocks);
                    edits.iter().for_each(|edit| subject.apply(edit));
                }
            }
            _ => {}
        }
    }
}

fn script(level: &Level, rng: &mut Rng) -> (Script, Trace) {
    let mut script = Script {
        salt: rng.u64(..),
        passes: 1 + usize::from(rng.u8(..4) == 0),
        ..Script::default()
    };
    let mut trace = interpret(level, &script);
    if rng.u8(..3) == 0 {
        let calls = Vec::from_iter(trace.events.iter().filter_map(|event| event.call));
        for _ in 0..rng.u8(1..4) {
            let fault = [Fault::Error, Fault::Error, Fault::Panic, Fault::Cancel][rng.usize(..4)];
            script
                .faults
                .extend(rng.choice(&calls).map(|&call| (call, fault)));
        }
        trace = interpret(level, &script);
    }
    (script, trace)
}

fn manner(level: &Level, trace: &Trace, rng: &mut Rng) -> Manner {
    let calls = trace.events.iter().filter_map(|event| event.call).count() as u64;
    // Anywhere from the start of the run to about its end.
    let moment = |rng: &mut Rng| Duration::from_nanos(rng.u64(..20_000 + 2000 * calls));
    Manner {
        keep_going: rng.bool(),
        start: match rng.u8(..12) {
            _ if level.needs_its_caller() => Start::Block,
            0 | 1 => Start::Submit,
            2 => Start::Withdraw(moment(rng)),
            _ => Start::Block,
        },
        slow_every: match rng.u8(..16) {
            0 => 1 + calls / 4,
            1 | 2 => 1 + calls,
            _ => 0,
        },
        delay: match rng.u8(..50) {
            0 => moment(rng),
            _ => Duration::ZERO,
        },
        timeout: (rng.u8(..10) == 0).then(|| moment(rng)),
    }
}
