//! What all ranks know together at the end of a pass.

use super::survey::Survey;
use crate::error::{Error, Result};
use crate::kernel::Tally;
use crate::ranks::Ranks;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Findings {
    pub(super) tally: Tally,
    pub(super) blown_up: bool,
    pub(super) stops: bool,
}

/// The sums, the residual and the two flags.
type Record = [f64; 9];

impl Findings {
    /// Adds up the planes of the whole lattice in order, so that the rounding does not depend on
    /// the ranks. The run stops if any rank `stops`.
    pub(super) fn pool(ranks: &Ranks, surveys: &[&Survey], stops: bool) -> Result<Self> {
        let flags = Self {
            blown_up: surveys.iter().any(|survey| survey.blown_up),
            stops,
            ..Self::default()
        };
        let mut report = flags.encode();
        for &tally in surveys.iter().flat_map(|survey| &survey.tallies) {
            report.extend(Self { tally, ..flags }.encode());
        }
        let total = ranks.meet(report, |reports| {
            let mut total = Self::default();
            for (rank, report) in reports.iter().enumerate() {
                for record in report.chunks(size_of::<Record>()) {
                    let part = Self::decode(rank, record)?;
                    total.tally.add(&part.tally);
                    total.blown_up |= part.blown_up;
                    total.stops |= part.stops;
                }
            }
            Ok(total.encode())
        })?;
        Self::decode(0, &total)
    }

    fn encode(self) -> Vec<u8> {
        let rest = [
            self.tally.gauss_residual.into(),
            self.blown_up.into(),
            self.stops.into(),
        ];
        let numbers = self.tally.sums.into_iter().chain(rest);
        numbers.flat_map(f64::to_ne_bytes).collect()
    }

    fn decode(rank: usize, bytes: &[u8]) -> Result<Self> {
        let [sums @ .., gauss_residual, blown_up, stops]: Record =
            bytemuck::try_pod_read_unaligned(bytes).map_err(|_| Error::garbled(rank))?;
        Ok(Self {
            tally: Tally {
                sums,
                gauss_residual: gauss_residual as f32,
            },
            blown_up: blown_up != 0.0,
            stops: stops != 0.0,
        })
    }
}
