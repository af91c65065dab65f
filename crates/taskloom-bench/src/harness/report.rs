//! Prints measurements as they arrive, as a table or as JSON lines.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::compile::INSTRUCTION_SET;
use super::{Measurement, Workload};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    #[default]
    Table,
    Json,
}

pub(crate) struct Report<W> {
    out: W,
    format: Format,
    workers: usize,
    /// For each runtime in the table, its ratio on each workload.
    ratios: BTreeMap<String, BTreeMap<&'static str, f64>>,
}

impl<W: Write> Report<W> {
    pub(crate) fn new(out: W, format: Format, workers: usize) -> Self {
        Self {
            out,
            format,
            workers,
            ratios: BTreeMap::new(),
        }
    }

    pub(crate) fn add(
        &mut self,
        workload: &Workload,
        measurements: &[Measurement],
    ) -> io::Result<()> {
        match self.format {
            Format::Table => self.add_rows(workload, measurements),
            Format::Json => measurements
                .iter()
                .try_for_each(|measurement| self.add_object(workload, measurement)),
        }
    }

    /// Ends a table with the mean ratio of each runtime that ran all of `workloads`.
    pub(crate) fn add_geometric_mean(&mut self, workloads: &[&str]) -> io::Result<()> {
        let mut title = Some(format!("\ngeometric mean of {}", workloads.join(", ")));
        for (runtime, ratios) in &self.ratios {
            let product: Option<f64> = workloads.iter().map(|name| ratios.get(name)).product();
            let Some(product) = product else { continue };
            if let Some(title) = title.take() {
                writeln!(self.out, "{title}")?;
            }
            let mean = product.powf(1.0 / workloads.len() as f64);
            write_row(&mut self.out, [runtime, "", "", "", &format!("{mean:.2}")])?;
        }
        Ok(())
    }

    fn add_object(&mut self, workload: &Workload, measurement: &Measurement) -> io::Result<()> {
        let (min, max) = measurement.range();
        let mut object = json!({
            "workload": workload.name,
            "runtime": measurement.runtime,
            "median_ns": round(measurement.median()),
            "unit": workload.unit,
            "min_ns": round(min),
            "max_ns": round(max),
            "samples": measurement.times.len(),
            "workers": self.workers,
        });
        for &(name, value) in &measurement.figures {
            object[name] = round(value).into();
        }
        writeln!(self.out, "{object}")
    }

    fn add_rows(&mut self, workload: &Workload, measurements: &[Measurement]) -> io::Result<()> {
        if self.ratios.is_empty() {
            writeln!(
                self.out,
                "Workers: {}. Rust and C++ are compiled for {}.\nA ratio above 1 is slower than Taskloom.\n",
                self.workers,
                INSTRUCTION_SET.unwrap_or("the baseline instruction set")
            )?;
            write_row(&mut self.out, ["runtime", "median", "min", "max", "ratio"])?;
        }
        writeln!(self.out, "\n{} ({})", workload.name, workload.unit)?;
        for measurement in measurements {
            let Measurement {
                runtime, figures, ..
            } = measurement;
            let ratio = measurement.median() / measurements[0].median();
            self.ratios
                .entry(runtime.clone())
                .or_default()
                .insert(workload.name, ratio);

            let (min, max) = measurement.range();
            let [median, min, max, ratio] =
                [measurement.median(), min, max, ratio].map(|value| format!("{value:.2}"));
            write_row(&mut self.out, [runtime, &median, &min, &max, &ratio])?;
            for &(name, value) in figures {
                writeln!(self.out, "    {}: {}", name.replace('_', " "), round(value))?;
            }
        }
        Ok(())
    }
}

fn write_row(
    out: &mut impl Write,
    [runtime, median, min, max, ratio]: [&str; 5],
) -> io::Result<()> {
    writeln!(
        out,
        "  {runtime:<24} {median:>12} {min:>12} {max:>12} {ratio:>8}"
    )
}

fn round(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A report of two workloads, on which the peer takes 2 and 8 times as long.
    fn print(format: Format) -> String {
        let measure = |runtime: &str, median| Measurement {
            runtime: runtime.into(),
            times: vec![1.0, median, 99.0],
            figures: vec![("held_bytes", 64.0)],
        };
        let mut report = Report::new(Vec::new(), format, 2);
        for (name, peer) in [("a/one", 3.0), ("a/two", 12.0)] {
            let workload = Workload {
                name,
                unit: "ns per task",
                run: |_| unreachable!(),
            };
            report
                .add(
                    &workload,
                    &[measure("taskloom", 1.5), measure("\"peer\"", peer)],
                )
                .unwrap();
        }
        report.add_geometric_mean(&["a/one", "a/two"]).unwrap();
        report.add_geometric_mean(&["a/one", "a/skipped"]).unwrap();
        String::from_utf8(report.out).unwrap()
    }

    #[test]
    fn json_is_one_object_a_measurement() {
        let objects: Vec<serde_json::Value> = print(Format::Json)
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        assert_eq!(objects.len(), 4);
        let expected = json!({
            "workload": "a/one", "runtime": "\"peer\"", "median_ns": 3.0, "unit": "ns per task",
            "min_ns": 1.0, "max_ns": 99.0, "samples": 3, "workers": 2, "held_bytes": 64.0,
        });
        assert_eq!(objects[1], expected);
    }

    #[test]
    fn the_table_has_ratios_and_only_complete_means() {
        let table = print(Format::Table);
        let ratios: Vec<_> = table
            .lines()
            .filter(|line| line.contains("peer"))
            .filter_map(|line| line.split(' ').next_back())
            .collect();
        assert_eq!(ratios, ["2.00", "8.00", "4.00"]);
        assert!(!table.contains("a/skipped"));
    }
}
