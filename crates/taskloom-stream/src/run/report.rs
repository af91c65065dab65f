//! What a finished run tells of itself.

use std::fmt;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use serde_json::json;

use super::flow::{Action, Step};

pub(super) struct Span {
    pub(super) step: Step,
    pub(super) worker: usize,
    pub(super) start: Instant,
    pub(super) end: Instant,
}

/// The outcome of a successful run.
pub struct Report {
    pub(super) start: Instant,
    pub(super) time: Duration,
    pub(super) frames: u64,
    pub(super) names: Vec<String>,
    pub(super) spans: Vec<Span>,
}

impl Report {
    /// How long the run took, the building of its tasks included.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// How many frames reached sinks.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Writes the steps of a [traced](crate::Scheduler::tracing) run in Chrome's trace format, with
    /// a row for each worker.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_trace(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(b"{\"traceEvents\":[")?;
        let mut separator = "\n";
        for Span {
            step,
            worker,
            start,
            end,
        } in &self.spans
        {
            let action = match step.action {
                Action::Emit => "generate",
                Action::Consume => "process",
                Action::Finish => "finish",
            };
            let micros = |time: Duration| time.as_nanos() as f64 / 1e3;
            let event = json!({
                "name": self.names[step.node], "cat": action, "ph": "X", "pid": 1, "tid": worker,
                "ts": micros(*start - self.start), "dur": micros(*end - *start),
            });
            write!(out, "{separator}{event}")?;
            separator = ",\n";
        }
        out.write_all(b"\n]}\n")?;
        out.flush()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("time", &self.time)
            .field("frames", &self.frames)
            .finish_non_exhaustive()
    }
}
