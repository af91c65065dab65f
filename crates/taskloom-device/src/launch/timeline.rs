//! Putting the commands of a launch into a profile.

use std::time::{Duration, Instant};

use taskloom::Executor;

use super::flight::Issued;
use crate::graph::Instance;

pub(super) fn report(executor: &Executor, graph: &Instance, issued: &[Issued]) {
    let timed = issued
        .iter()
        .filter_map(|it| Some((it.node, it.at?, it.event.times()?)));
    let timed: Vec<_> = timed.collect();
    let Some(clock) = Clock::fit(timed.iter().map(|&(_, at, [queued, ..])| (at, queued))) else {
        return;
    };
    let row = |work| format!("device {} {work}", graph.device.index());
    let (kernels, transfers) = (row("kernels"), row("transfers"));
    for (node, _, [_, start, end]) in timed {
        let entry = &graph.entries[node];
        let row = if entry.operation.runs_code() {
            &kernels
        } else {
            &transfers
        };
        let name = entry
            .name
            .clone()
            .unwrap_or_else(|| entry.operation.to_string());
        if let (Some(start), Some(end)) = (clock.on_host(start), clock.on_host(end.max(start))) {
            executor.record_span(row, &name, start, end);
        }
    }
}

/// One moment on both clocks. It is found anew for each launch, since they drift apart.
struct Clock {
    host: Instant,
    device: u64,
}

impl Clock {
    /// Each pair is the host's time before a command was enqueued, and the device's stamp of the
    /// enqueueing. Each maps the device's times too early by the gap between the two, so the pair
    /// that maps them latest is the best.
    fn fit(pairs: impl Iterator<Item = (Instant, u64)>) -> Option<Self> {
        let clocks = pairs.map(|(host, device)| Self { host, device });
        clocks.reduce(|best, other| {
            if best.on_host(other.device) < Some(other.host) {
                other
            } else {
                best
            }
        })
    }

    fn on_host(&self, device: u64) -> Option<Instant> {
        let distance = Duration::from_nanos(device.abs_diff(self.device));
        if device < self.device {
            self.host.checked_sub(distance)
        } else {
            self.host.checked_add(distance)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_is_set_by_the_promptest_command() {
        let origin = Instant::now();
        let at = |nanos| origin + Duration::from_nanos(nanos);
        // The device is 5000 ahead, and stamped the commands 70, 0 and 30 late.
        let pairs = [(at(100), 5170), (at(200), 5200), (at(300), 5330)];
        let clock = Clock::fit(pairs.into_iter()).unwrap();
        assert_eq!(clock.on_host(5170), Some(at(170)));
        assert_eq!(clock.on_host(6000), Some(at(1000)));
    }
}
