//! Chrome traces: Taskloom's, those of Taskflow's `ChromeObserver`, and any with complete events.

use std::io;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use taskloom::__private::profile::{Kind, Role, Row, corrupt, invalid};

use super::json::Entry;
use super::loose::{Loose, assemble, check_rows};
use crate::Profile;
use crate::timeline::{Span, Timeline};

/// A process or thread.
#[derive(Clone, Deserialize, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[serde(
    untagged,
    expecting = "a `pid` or `tid` must be a whole number or a string"
)]
pub(super) enum Id {
    Number(i64),
    Text(String),
}

#[derive(Default)]
struct Thread {
    name: Option<String>,
    has_external_spans: bool,
}

#[derive(Default)]
pub(super) struct Collector {
    timeline: Timeline,
    /// Their `row` is a position in `threads` until the end.
    spans: Vec<Loose>,
    threads: IndexMap<[Option<Id>; 2], Thread, foldhash::fast::RandomState>,
    ignored: u64,
    /// Whether Taskloom wrote the trace, so that its categories are kinds.
    pub(super) is_own: bool,
}

impl Collector {
    pub(super) fn is_empty(&self) -> bool {
        self.threads.is_empty() && self.ignored == 0
    }

    pub(super) fn add(&mut self, phase: &str, event: Entry) -> io::Result<()> {
        let name = event.name.as_deref().unwrap_or_default();
        if !matches!((phase, name), ("X", _) | ("M", "thread_name")) {
            self.ignored += u64::from(phase != "M");
            return Ok(());
        }
        let thread = self.threads.entry([event.pid, event.tid]);
        let (row, thread) = (thread.index(), thread.or_default());
        check_rows(row + 1)?;
        if phase == "M" {
            thread.name = event.args["name"].as_str().map(str::to_owned);
            return Ok(());
        }
        let kind = Kind::ALL
            .iter()
            .find(|kind| Some(kind.name()) == event.cat.as_deref());
        let kind = match self.is_own {
            true => kind.copied(),
            // Another program's "waiting" or "external" is work like any other.
            false => Some(
                kind.copied()
                    .filter(|it| it.is_task())
                    .unwrap_or(Kind::Plain),
            ),
        };
        let kind = kind.ok_or_else(|| {
            let category = event.cat.as_deref().unwrap_or_default();
            corrupt(format_args!("{category:?} is no type of task"))
        })?;
        thread.has_external_spans |= kind == Kind::External;

        let (start, length) = (nanoseconds("ts", event.ts)?, nanoseconds("dur", event.dur)?);
        let number = name
            .strip_prefix('#')
            .filter(|_| self.is_own)
            .and_then(|digits| digits.parse().ok());
        // Taskflow calls a task that has no name by its worker and position.
        let is_made_up = event.cat.as_deref() == Some("ChromeObserver")
            && name.split_once('_').is_some_and(|(worker, position)| {
                worker.parse::<u32>().is_ok() && position.parse::<u64>().is_ok()
            });
        let is_unnamed = name.is_empty()
            || number.is_some()
            || (self.is_own && name == kind.name())
            || is_made_up;
        let label = self
            .timeline
            .names
            .label((!is_unnamed).then_some(name), kind);
        let total = match (&event.args["continues"], event.args["total"].as_f64()) {
            (Value::Bool(true), _) => None,
            (_, None) => Some(length),
            (_, total) => Some(nanoseconds("total", total)?),
        };
        let span = Span::new(start, start + length, label, number);
        self.spans.push(Loose {
            row,
            level: None,
            span,
            total,
        });
        Ok(())
    }

    pub(super) fn finish(mut self, mut warnings: Vec<String>) -> io::Result<Profile> {
        if self.ignored > 0 {
            let ignored = format!(
                "{} events are not complete events (\"ph\": \"X\")",
                self.ignored
            );
            if self.spans.is_empty() {
                return Err(invalid(format!("the trace has no tasks: its {ignored}")));
            }
            warnings.push(format!("{ignored}, and are left out"));
        }
        let mut threads: Vec<_> = self.threads.into_iter().enumerate().collect();
        threads.sort_by(|(_, a), (_, b)| a.0.cmp(&b.0));
        let mut row_of = vec![0; threads.len()];
        for (process, executor) in threads.chunk_by(|(_, a), (_, b)| a.0[0] == b.0[0]).zip(0..) {
            for ((found_at, ([_, tid], thread)), position) in process.iter().zip(0..) {
                row_of[*found_at] = self.timeline.rows.len();
                self.timeline.rows.push(Row {
                    executor,
                    role: thread.role(tid.as_ref(), position),
                });
            }
        }
        self.spans
            .iter_mut()
            .for_each(|span| span.row = row_of[span.row]);
        assemble(self.spans, self.timeline, warnings)
    }
}

impl Thread {
    fn role(&self, tid: Option<&Id>, position: u32) -> Role {
        match (&self.name, tid) {
            (name, _) if self.has_external_spans => {
                Role::Named(name.clone().unwrap_or_else(|| "other".into()))
            }
            (None, Some(&Id::Number(tid))) => Role::Worker(tid.try_into().unwrap_or(position)),
            _ => Role::Worker(position),
        }
    }
}

/// Two of the results can be added.
fn nanoseconds(field: &str, microseconds: Option<f64>) -> io::Result<u64> {
    match microseconds.map(|time| (time * 1e3).round()) {
        Some(time) if (0.0..i64::MAX as f64).contains(&time) => Ok(time as u64),
        Some(_) => Err(corrupt(format_args!(
            "an event's `{field}` is negative or too large"
        ))),
        None => Err(corrupt(format_args!("an event has no `{field}`"))),
    }
}
