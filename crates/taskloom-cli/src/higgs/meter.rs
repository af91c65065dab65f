//! A run's speed and time left, on standard error: a bar on a terminal, and lines in a log.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use taskloom_higgs::Progress;

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub(super) struct Meter {
    bar: ProgressBar,
    sites: usize,
    logged: Instant,
}

impl Meter {
    pub(super) fn new(start: Progress, sites: usize) -> anyhow::Result<Self> {
        let bar = ProgressBar::new(start.total_steps)
            .with_style(ProgressStyle::with_template("{wide_bar} {msg}")?)
            .with_position(start.step)
            .with_finish(ProgressFinish::AndClear);
        bar.tick();
        Ok(Self {
            bar,
            sites,
            logged: Instant::now(),
        })
    }

    pub(super) fn show(&mut self, progress: Progress) {
        let Progress {
            step,
            total_steps,
            site_updates_per_second: speed,
            ..
        } = progress;
        let seconds = (total_steps - step) as f64 * self.sites as f64 / speed;
        let left =
            FormattedDuration(Duration::try_from_secs_f64(seconds.ceil()).unwrap_or_default());
        let line = format!(
            "step {step}/{total_steps}, {:.1}M site updates/s, {left} left",
            speed / 1e6
        );
        if self.bar.is_hidden() && self.logged.elapsed() > LOG_INTERVAL {
            self.logged = Instant::now();
            // A closed log is no reason to stop the run.
            let _ = writeln!(io::stderr(), "{line}");
        }
        self.bar.set_position(step);
        self.bar.set_message(line);
    }
}
