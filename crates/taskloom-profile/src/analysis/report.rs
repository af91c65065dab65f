//! The analysis as text.

use std::fmt::{self, Display};
use std::time::Duration;

use taskloom::__private::profile::{Table, Time, printable};

use super::Analysis;

/// How many steps of the critical path are spelled out.
const STEPS_SHOWN: usize = 12;

fn time(duration: Duration) -> Time {
    Time(duration.as_nanos().try_into().unwrap_or(u64::MAX))
}

fn ratio(part: Duration, whole: Duration) -> f64 {
    part.div_duration_f64(whole.max(Duration::from_nanos(1)))
}

impl Analysis<'_> {
    pub(crate) fn report(self, names: usize) -> impl Display {
        fmt::from_fn(move |f| {
            writeln!(f, "Work         {}", time(self.work()))?;
            writeln!(f, "Span         {}", time(self.span()))?;
            writeln!(f, "Work / span  {:.2}", self.parallelism())?;
            writeln!(
                f,
                "Pauses       {} in which no task ran",
                time(self.pauses())
            )?;
            writeln!(f, "\nCritical path: {}", self.route())?;

            let mut table = Table::new(["On the critical path", "Count", "Time", "Share"]);
            for task in self.critical_tasks(names) {
                let share = format!("{:.1}%", 100.0 * ratio(task.time, self.span()));
                table.add([&task.name, &task.count, &time(task.time), &share]);
            }
            write!(f, "\n{table}")?;

            let mut table = Table::new(["Workers", "Predicted time", "Speed-up"]);
            for (workers, predicted) in self.usual_predictions() {
                let speed_up = ratio(self.work() + self.pauses(), predicted);
                table.add([&workers, &time(predicted), &format!("{speed_up:.2}")]);
            }
            write!(f, "\n{table}")
        })
    }

    /// The first steps of the critical path, with repeats folded.
    fn route(self) -> String {
        let (mut steps, mut shown) = (Vec::<(String, usize)>::new(), 0);
        for name in self.critical_path() {
            let is_full = steps.len() == STEPS_SHOWN;
            match steps.last_mut() {
                Some((last, repeats)) if *last == name => *repeats += 1,
                _ if is_full => break,
                _ => steps.push((name, 1)),
            }
            shown += 1;
        }
        let step = |(name, repeats): &(String, usize)| match repeats {
            1 => printable(name),
            _ => format!("{} ×{repeats}", printable(name)),
        };
        let rest = self.critical_spans().count() - shown;
        let rest = (rest > 0).then(|| format!("{rest} more"));
        steps
            .iter()
            .map(step)
            .chain(rest)
            .collect::<Vec<_>>()
            .join(" → ")
    }
}
