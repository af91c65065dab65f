//! How many things were under way over time, when the length of the run is not known yet.

use std::fmt::{self, Write};

use super::Time;

const BINS: usize = 4096;
const COLUMNS: usize = 64;

#[derive(Debug)]
pub(super) struct Histogram {
    origin: u64,
    /// A bin covers 2 to this power of nanoseconds. It grows as later times arrive.
    shift: u32,
    /// For each bin, the change in the count within it...
    steps: Vec<i64>,
    /// ...and what to add to the count before it, times its width, to get its area.
    areas: Vec<i128>,
}

impl Histogram {
    pub(super) fn new(origin: u64) -> Self {
        Self {
            origin,
            shift: 0,
            steps: vec![0; BINS],
            areas: vec![0; BINS],
        }
    }

    /// Raises the count by `weight` from `start` to `end`.
    #[inline]
    pub(super) fn add(&mut self, start: u64, end: u64, weight: i64) {
        let (start, end) = (
            start.saturating_sub(self.origin),
            end.saturating_sub(self.origin),
        );
        while end >> self.shift >= BINS as u64 {
            self.coarsen();
        }
        for (time, step) in [(start, weight), (end, -weight)] {
            let bin = time >> self.shift;
            let rest_of_bin = ((bin + 1) << self.shift) - time;
            self.steps[bin as usize] += step;
            self.areas[bin as usize] += i128::from(step * rest_of_bin as i64);
        }
    }

    #[cold]
    fn coarsen(&mut self) {
        for bin in 0..BINS / 2 {
            let (first, second) = (2 * bin, 2 * bin + 1);
            let carried = i128::from(self.steps[first]) << self.shift;
            self.areas[bin] = self.areas[first] + self.areas[second] + carried;
            self.steps[bin] = self.steps[first] + self.steps[second];
        }
        self.steps[BINS / 2..].fill(0);
        self.areas[BINS / 2..].fill(0);
        self.shift += 1;
    }

    /// The mean count in each of `columns` equal parts of the time from `start` to `end`.
    fn means(&self, start: u64, end: u64, columns: usize) -> Vec<f64> {
        let (mut count, mut totals) = (0, vec![0.0]);
        for bin in 0..BINS {
            let area = (i128::from(count) << self.shift) + self.areas[bin];
            totals.push(totals[bin] + area as f64);
            count += self.steps[bin];
        }
        let (offset, length) = (
            start as f64 - self.origin as f64,
            (end - start).max(1) as f64,
        );
        let area_before = |column: usize| {
            let time = offset + length * column as f64 / columns as f64;
            let position = time.max(0.0) / (1u64 << self.shift) as f64;
            let bin = (position as usize).min(BINS - 1);
            match column {
                // Nothing lies outside, so the bins at both ends count in full.
                0 => 0.0,
                _ if column == columns => totals[BINS],
                _ => totals[bin] + (totals[bin + 1] - totals[bin]) * (position - bin as f64),
            }
        };
        let mean =
            |column| (area_before(column + 1) - area_before(column)) * columns as f64 / length;
        (0..columns).map(mean).collect()
    }

    /// Draws bars for the time from `start` to `end`, on a scale that reaches at least `top`.
    pub(super) fn draw(&self, out: &mut String, start: u64, end: u64, top: usize) -> fmt::Result {
        const BLOCKS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

        let means = self.means(start, end, COLUMNS);
        let top = means
            .iter()
            .fold(top.max(1) as f64, |top, mean| top.max((mean - 0.05).ceil()));
        let lines = if (3.0..=8.0).contains(&top) {
            top as usize
        } else {
            4
        };
        for line in (0..lines).rev() {
            let scale = if line == lines - 1 {
                top.to_string()
            } else {
                String::new()
            };
            let eighths = |mean: &f64| (mean / top * (8 * lines) as f64).round() as usize;
            let block = |mean| BLOCKS[eighths(mean).saturating_sub(8 * line).min(8)];
            let bars: String = means.iter().map(block).collect();
            writeln!(out, "{scale:>5} │{}", bars.trim_end())?;
        }
        writeln!(out, "    0 └{}", "─".repeat(COLUMNS))?;
        writeln!(
            out,
            "       0{:>1$}",
            Time(end - start).to_string(),
            COLUMNS - 1
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Histogram;

    #[test]
    fn means_survive_the_growth_of_the_bins() {
        let (mut histogram, quarter) = (Histogram::new(7), 1 << 20);
        for start in (0..quarter).step_by(64) {
            histogram.add(7 + start, 7 + start + 32, 1);
        }
        histogram.add(7 + quarter, 7 + 4 * quarter, 2);
        histogram.add(7 + 3 * quarter, 7 + 4 * quarter, -1);
        assert_eq!(histogram.means(7, 7 + 4 * quarter, 4), [0.5, 2.0, 2.0, 1.0]);
    }
}
