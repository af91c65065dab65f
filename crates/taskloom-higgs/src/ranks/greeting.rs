//! What ranks settle before anything else.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Ranks;
use crate::error::{Error, Result};
use crate::kernel::InstructionSet;
use crate::memory;
use crate::settings::Settings;

#[derive(Serialize, Deserialize)]
struct Greeting {
    settings: Settings,
    /// Fastest first.
    instruction_sets: Vec<InstructionSet>,
    machine: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Terms {
    /// The layout of a plane and the rounding of sums depend on it, so all ranks use the same.
    pub(crate) instruction_set: InstructionSet,
    /// The ranks that draw on this machine's memory, this one included.
    pub(crate) tenants: usize,
}

impl Ranks {
    pub(crate) fn greet(&self, settings: &Settings) -> Result<Terms> {
        // No other message has a version of its own, so this one must never change.
        let order = match cfg!(target_endian = "little") {
            true => "little",
            false => "big",
        };
        let version = env!("CARGO_PKG_VERSION");
        self.agree(format_args!("runs version {version}, {order}-endian"))?;

        let greeting = Greeting {
            // Each machine may know the initial file by another path.
            settings: Settings {
                initial: settings.initial.as_ref().map(|_| "a file".into()),
                ..settings.for_any_machine()
            },
            instruction_sets: InstructionSet::allowed_by(settings)?,
            machine: memory::machine(),
        };
        let conclusion = self.meet(encode(&greeting), |greetings| {
            let greetings = greetings.iter().enumerate().map(decode);
            Ok(encode(&conclude(&greetings.collect::<Result<Vec<_>>>()?)?))
        })?;
        let (instruction_set, tenants): (_, Vec<usize>) = decode((0, &conclusion))?;
        Ok(Terms {
            instruction_set,
            tenants: *tenants.get(self.own).ok_or_else(|| Error::garbled(0))?,
        })
    }
}

fn conclude(greetings: &[Greeting]) -> Result<(InstructionSet, Vec<usize>)> {
    let first = &greetings[0];
    let mut common = first.instruction_sets.clone();
    for (rank, other) in greetings.iter().enumerate() {
        if let Some([key, ours, theirs]) = first.settings.difference(&other.settings)? {
            let message = format!("{key} is {ours} on rank 0, but {theirs} on rank {rank}");
            return Err(Error::settings(message));
        }
        common.retain(|set| other.instruction_sets.contains(set));
    }
    let Some(&fastest) = common.first() else {
        return Err(Error::settings("simd must be the same on all ranks"));
    };
    let tenants = greetings.iter().map(|Greeting { machine, .. }| {
        let shares = |other: &&Greeting| machine.is_some() && other.machine == *machine;
        greetings.iter().filter(shares).count().max(1)
    });
    Ok((fastest, tenants.collect()))
}

fn encode(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("numbers and text are valid JSON")
}

fn decode<T: DeserializeOwned>((rank, bytes): (usize, &Vec<u8>)) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|_| Error::garbled(rank))
}

#[cfg(test)]
mod tests {
    use InstructionSet::{Avx2, Avx512, Portable};

    use super::*;

    #[test]
    fn unlike_machines_use_the_fastest_instructions_that_all_have() {
        let greeting = |sets: &[InstructionSet], machine: &str| Greeting {
            settings: Settings::default(),
            instruction_sets: sets.into(),
            machine: Some(machine.into()),
        };
        let greetings = [
            greeting(&[Avx512, Avx2, Portable], "new"),
            greeting(&[Avx2, Portable], "old"),
            greeting(&[Avx512, Avx2, Portable], "new"),
        ];
        assert_eq!(conclude(&greetings).unwrap(), (Avx2, vec![2, 1, 2]));
    }
}
