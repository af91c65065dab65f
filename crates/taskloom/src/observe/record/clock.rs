//! The clock that stamps events.
//!
//! Two readings of [`Instant`] cost more than the rest of recording a task together, so the
//! processor's counter is read directly where the kernel itself keeps time by it.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Counts ticks from when it was made.
#[derive(Clone, Copy, Debug)]
pub(super) enum Clock {
    Counter { origin: u64, tick: u64 },
    System { origin: Instant },
}

impl Clock {
    pub(super) fn start() -> Self {
        static TICK: OnceLock<Option<u64>> = OnceLock::new();
        match *TICK.get_or_init(|| counter::is_reliable().then(calibrate).flatten()) {
            Some(tick) => Self::Counter {
                origin: counter::read(),
                tick,
            },
            None => Self::System {
                origin: Instant::now(),
            },
        }
    }

    /// Nanoseconds a tick, times 2^32.
    pub(super) fn tick(&self) -> u64 {
        match self {
            Self::Counter { tick, .. } => *tick,
            Self::System { .. } => 1 << 32,
        }
    }

    #[inline(always)]
    pub(super) fn now(&self) -> u64 {
        match self {
            Self::Counter { origin, .. } => counter::read().saturating_sub(*origin),
            Self::System { origin } => nanoseconds_since(origin),
        }
    }
}

#[inline(never)]
fn nanoseconds_since(origin: &Instant) -> u64 {
    origin.elapsed().as_nanos() as u64
}

/// Measures a tick to about one part in 10^5.
fn calibrate() -> Option<u64> {
    /// Both clocks at one moment: the try that was disturbed least.
    fn read_both() -> Option<(Instant, u64)> {
        let tries = (0..16).map(|_| (counter::read(), Instant::now(), counter::read()));
        let (before, instant, after) = tries.min_by_key(|it| it.2.wrapping_sub(it.0))?;
        Some((instant, before.midpoint(after)))
    }

    let (start, first) = read_both()?;
    std::thread::sleep(Duration::from_millis(2));
    let (end, last) = read_both()?;
    let tick = ((end - start).as_nanos() << 32).checked_div(last.checked_sub(first)?.into())?;
    u64::try_from(tick).ok().filter(|&tick| tick > 0)
}

#[cfg(all(target_arch = "x86_64", target_os = "linux", not(miri)))]
#[allow(unsafe_code)]
mod counter {
    /// The kernel uses the counter only if it is steady and agrees between CPUs.
    pub(super) fn is_reliable() -> bool {
        let source = "/sys/devices/system/clocksource/clocksource0/current_clocksource";
        std::fs::read_to_string(source).is_ok_and(|name| name.trim() == "tsc")
    }

    #[inline(always)]
    pub(super) fn read() -> u64 {
        // SAFETY: every x86-64 has the instruction, and it touches no memory.
        unsafe { std::arch::x86_64::_rdtsc() }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux", not(miri))))]
mod counter {
    pub(super) fn is_reliable() -> bool {
        false
    }

    pub(super) fn read() -> u64 {
        unreachable!("there is no reliable counter")
    }
}
