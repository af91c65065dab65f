//! When the passes of a delayed or periodic run are due.

use std::time::{Duration, Instant};

/// What a [periodic run](crate::RunOptions::every) does when a pass ends after the next was due.
/// Passes never overlap.
///
/// With a period of 10 and a first pass that takes 25, later passes start at:
///
/// | Policy | Starts |
/// |---|---|
/// | `Skip` | 30, 40, 50 |
/// | `CatchUp` | 25, 25, 30 |
/// | `Delay` | 25, 35, 45 |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Overrun {
    /// Leaves out the passes that were missed, and keeps the beat.
    Skip,
    /// Makes up for every missed pass, as fast as it can.
    CatchUp,
    /// Starts the next pass at once, and counts periods from then.
    Delay,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cadence {
    due: Instant,
    /// The period is not zero.
    period: Option<(Duration, Overrun)>,
    /// Whether the pass that was due has started.
    spent: bool,
}

/// Beyond a century, a time is as good as never, and may not be representable.
fn later(time: Instant, by: Duration) -> Instant {
    time + by.min(Duration::from_secs(100 * 365 * 24 * 3600))
}

impl Cadence {
    pub(crate) fn new(now: Instant, delay: Duration, period: Option<(Duration, Overrun)>) -> Self {
        let due = later(now, delay);
        Self {
            due,
            period,
            spent: false,
        }
    }

    /// Starts a pass if one is due, and otherwise says when one will be.
    pub(super) fn try_start(&mut self, now: Instant) -> Result<(), Instant> {
        if let (true, Some((period, overrun))) = (std::mem::take(&mut self.spent), self.period) {
            let next = later(self.due, period);
            self.due = match (now.checked_duration_since(next), overrun) {
                (None, _) | (_, Overrun::CatchUp) => next,
                (Some(_), Overrun::Delay) => now,
                (Some(late), Overrun::Skip) => {
                    let to_next_beat = (period.as_nanos() - late.as_nanos() % period.as_nanos())
                        % period.as_nanos();
                    later(now, Duration::from_nanos_u128(to_next_beat))
                }
            };
        }
        self.spent = now >= self.due;
        if self.spent { Ok(()) } else { Err(self.due) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The starts of passes that take the given times, on a clock that wakes exactly.
    fn starts(delay: u64, overrun: Overrun, durations: &[u64]) -> Vec<u128> {
        let (zero, ms) = (Instant::now(), Duration::from_millis);
        let mut cadence = Cadence::new(zero, ms(delay), Some((ms(10), overrun)));
        let mut now = zero;
        let start_of_pass = |&duration: &u64| {
            while let Err(due) = cadence.try_start(now) {
                now = due;
            }
            let start = now - zero;
            now += ms(duration);
            start.as_millis()
        };
        durations.iter().map(start_of_pass).collect()
    }

    #[test]
    fn each_policy_does_what_its_table_says() {
        let durations = [25, 0, 0, 0];
        assert_eq!(starts(0, Overrun::Skip, &durations), [0, 30, 40, 50]);
        assert_eq!(starts(0, Overrun::CatchUp, &durations), [0, 25, 25, 30]);
        assert_eq!(starts(0, Overrun::Delay, &durations), [0, 25, 35, 45]);
    }

    #[test]
    fn the_beat_starts_after_the_delay_and_an_exact_fit_is_no_overrun() {
        assert_eq!(starts(7, Overrun::Skip, &[3, 10, 20, 0]), [7, 17, 27, 47]);
    }

    #[test]
    fn a_huge_delay_does_not_overflow() {
        let now = Instant::now();
        assert!(
            Cadence::new(now, Duration::MAX, None)
                .try_start(now)
                .is_err()
        );
    }
}
