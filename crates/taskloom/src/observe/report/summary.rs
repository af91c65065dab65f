//! Totals by kind, name and worker.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Write};

use super::histogram::Histogram;
use super::{Table, Time, label};
use crate::observe::format::{Kind, Role, Row, Span};

/// Further names are counted together, which bounds the memory.
const MOST_NAMES: usize = 100_000;
const MOST_ROWS_SHOWN: usize = 512;

#[derive(Clone, Copy, Debug)]
struct Tally {
    count: u64,
    total: u64,
    min: u64,
    max: u64,
}

impl Tally {
    const EMPTY: Self = Self {
        count: 0,
        total: 0,
        min: u64::MAX,
        max: 0,
    };

    #[inline]
    fn add(&mut self, length: u64) {
        self.count += 1;
        self.total = self.total.saturating_add(length);
        self.min = self.min.min(length);
        self.max = self.max.max(length);
    }
}

/// The first start and the last end of some spans.
#[derive(Clone, Copy, Debug)]
struct Extent(u64, u64);

impl Extent {
    const EMPTY: Self = Self(u64::MAX, 0);

    #[inline]
    fn union(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    fn length(self) -> u64 {
        self.1.saturating_sub(self.0)
    }
}

#[derive(Clone, Copy, Debug)]
struct RowTally {
    count: u64,
    covered: u64,
    waiting: u64,
    extent: Extent,
}

impl RowTally {
    const EMPTY: Self = Self {
        count: 0,
        covered: 0,
        waiting: 0,
        extent: Extent::EMPTY,
    };

    fn busy(self) -> u64 {
        self.covered.saturating_sub(self.waiting)
    }
}

/// Figures about spans that arrive in any order.
#[derive(Debug)]
pub struct Summary {
    by_kind: Vec<Tally>,
    by_name: HashMap<Box<str>, Tally>,
    unnamed: Vec<Tally>,
    other_names: Tally,
    by_row: Vec<RowTally>,
    active_workers: Histogram,
    open_tasks: Histogram,
}

impl Summary {
    /// How many names a summary shows unless it is told otherwise.
    pub const USUAL_NAMES: usize = 20;

    /// A summary for tasks that start at `origin` or soon after.
    pub fn new(origin: u64) -> Self {
        Self {
            by_kind: vec![Tally::EMPTY; Kind::ALL.len()],
            by_name: HashMap::new(),
            unnamed: vec![Tally::EMPTY; Kind::ALL.len()],
            other_names: Tally::EMPTY,
            by_row: Vec::new(),
            active_workers: Histogram::new(origin),
            open_tasks: Histogram::new(origin),
        }
    }

    /// Counts a span.
    #[inline]
    pub fn add(&mut self, span: Span<'_>) {
        if span.row >= self.by_row.len() {
            self.by_row.resize(span.row + 1, RowTally::EMPTY);
        }
        let (row, length) = (&mut self.by_row[span.row], span.end - span.start);
        row.extent = row.extent.union(Extent(span.start, span.end));
        if span.kind == Kind::Waiting {
            row.waiting = row.waiting.saturating_add(length);
            return self.active_workers.add(span.start, span.end, -1);
        }
        if span.level == 0 {
            row.covered = row.covered.saturating_add(length);
        }
        if span.kind.is_task() {
            self.open_tasks.add(span.start, span.end, 1);
            if span.level == 0 {
                self.active_workers.add(span.start, span.end, 1);
            }
        }
        if let Some(total) = span.total {
            row.count += 1;
            self.by_kind[span.kind as usize].add(total);
            match span.name {
                Some(name) => self.add_by_name(name, total),
                None => self.unnamed[span.kind as usize].add(total),
            }
        }
    }

    fn add_by_name(&mut self, name: &str, length: u64) {
        if let Some(tally) = self.by_name.get_mut(name) {
            tally.add(length);
        } else if self.by_name.len() < MOST_NAMES {
            self.by_name
                .entry(name.into())
                .or_insert(Tally::EMPTY)
                .add(length);
        } else {
            self.other_names.add(length);
        }
    }

    /// The number of tasks.
    pub fn tasks(&self) -> u64 {
        let kinds = Kind::ALL.iter().zip(&self.by_kind);
        kinds.filter(|it| it.0.is_task()).map(|it| it.1.count).sum()
    }

    /// The first start and the last end.
    pub fn extent(&self) -> (u64, u64) {
        let extents = self.by_row.iter().map(|row| row.extent);
        let Extent(start, end) = extents.fold(Extent::EMPTY, Extent::union);
        (start.min(end), end)
    }

    /// For each row, the time for which it was busy, and that from its executor's first task to the
    /// last.
    pub fn loads(&self, rows: &[Row]) -> Vec<(u64, u64)> {
        let mut extents = BTreeMap::new();
        for (row, tally) in rows.iter().zip(&self.by_row) {
            let extent = extents.entry(row.executor).or_insert(Extent::EMPTY);
            *extent = extent.union(tally.extent);
        }
        let load = |(index, row): (usize, &Row)| {
            let available = extents.get(&row.executor).map_or(0, |it| it.length());
            (self.row(index).busy(), available)
        };
        rows.iter().enumerate().map(load).collect()
    }

    /// The share of the workers' time that tasks used.
    pub fn utilisation(&self, rows: &[Row]) -> f64 {
        let (mut busy, mut available) = (0.0, 0.0);
        for (row, load) in rows.iter().zip(self.loads(rows)) {
            if is_worker(row) {
                busy += load.0 as f64;
                available += load.1 as f64;
            }
        }
        busy / f64::max(available, 1.0)
    }

    fn row(&self, index: usize) -> RowTally {
        self.by_row.get(index).copied().unwrap_or(RowTally::EMPTY)
    }

    /// The tables and charts, with the `names` names that took longest.
    pub fn text(&self, rows: &[Row], names: usize) -> String {
        let mut text = String::new();
        self.write(&mut text, rows, names)
            .expect("a string takes any text");
        text
    }

    fn write(&self, out: &mut String, rows: &[Row], names: usize) -> fmt::Result {
        let (start, end) = self.extent();
        let workers = rows.iter().filter(|row| is_worker(row)).count();
        writeln!(out, "Wall time    {}", Time(end - start))?;
        writeln!(out, "Workers      {workers}")?;
        writeln!(out, "Tasks        {}", self.tasks())?;
        writeln!(out, "Utilisation  {:.1}%", 100.0 * self.utilisation(rows))?;
        if self.by_row.is_empty() {
            return Ok(());
        }
        let kinds = Kind::ALL.iter().zip(&self.by_kind);
        write_tallies(
            out,
            "Type",
            kinds.map(|it| (it.0.name().to_owned(), *it.1)),
            usize::MAX,
        )?;
        let named = self.by_name.iter().map(|it| (it.0.to_string(), *it.1));
        let unnamed = Kind::ALL
            .iter()
            .zip(&self.unnamed)
            .map(|it| (label(None, *it.0), *it.1));
        let others = (
            format!("(names after the first {MOST_NAMES})"),
            self.other_names,
        );
        write_tallies(out, "Name", named.chain(unnamed).chain([others]), names)?;
        self.write_rows(out, rows)?;
        writeln!(out, "\nActive workers")?;
        self.active_workers.draw(out, start, end, workers)?;
        writeln!(out, "\nConcurrent tasks, nested ones included")?;
        self.open_tasks.draw(out, start, end, workers)
    }

    fn write_rows(&self, out: &mut String, rows: &[Row]) -> fmt::Result {
        let has_several = rows.iter().any(|row| row.executor != rows[0].executor);
        let mut table = Table::new(["Worker", "Tasks", "Busy", "Idle", "Utilisation"]);
        let loads = rows.iter().zip(self.loads(rows)).enumerate();
        for (index, (row, (busy, available))) in loads.take(MOST_ROWS_SHOWN) {
            let name = match has_several {
                true => format!("executor {}, {}", row.executor, row.role),
                false => row.role.to_string(),
            };
            let share = format!("{:.1}%", 100.0 * busy as f64 / available.max(1) as f64);
            let idle = Time(available.saturating_sub(busy));
            table.add([&name, &self.row(index).count, &Time(busy), &idle, &share]);
        }
        write!(out, "\n{table}")?;
        write_rest(out, rows.len(), MOST_ROWS_SHOWN)
    }
}

fn is_worker(row: &Row) -> bool {
    matches!(row.role, Role::Worker(_))
}

fn write_tallies(
    out: &mut String,
    heading: &str,
    tallies: impl Iterator<Item = (String, Tally)>,
    most: usize,
) -> fmt::Result {
    let mut tallies: Vec<_> = tallies.filter(|it| it.1.count > 0).collect();
    tallies.sort_unstable_by(|a, b| (Reverse(a.1.total), &a.0).cmp(&(Reverse(b.1.total), &b.0)));
    let mut table = Table::new([heading, "Count", "Total", "Mean", "Min", "Max"]);
    for (
        name,
        Tally {
            count,
            total,
            min,
            max,
        },
    ) in tallies.iter().take(most)
    {
        table.add([
            name,
            count,
            &Time(*total),
            &Time(total / count),
            &Time(*min),
            &Time(*max),
        ]);
    }
    write!(out, "\n{table}")?;
    write_rest(out, tallies.len(), most)
}

fn write_rest(out: &mut String, all: usize, shown: usize) -> fmt::Result {
    match all.saturating_sub(shown) {
        0 => Ok(()),
        rest => writeln!(out, "and {rest} more"),
    }
}
