//! From events to spans on rows.
//!
//! A row is a worker, not a thread. The tasks that are open on a worker are those on the stack of
//! the thread that holds it. When that thread gives the worker up for a wait, their spans end, and
//! new ones continue them on the worker that it gets afterwards.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::io::{self, Read, Seek};
use std::rc::Rc;

use super::{Action, Event, Events, Kind, MAX_LEVELS, MAX_ROWS, Origin, Share, invalid};

/// A shorter gap between the tasks that a waiting task helps with is the scheduler's own time.
const SHORTEST_WAIT: u64 = 1000;

/// A line of the timeline.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Row {
    /// The executor's number.
    pub executor: u32,
    /// What the row stands for.
    pub role: Role,
}

/// What a row stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Role {
    /// The worker with this number.
    Worker(u32),
    /// Something else, such as a device's queue.
    Named(String),
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Worker(number) => write!(f, "worker {number}"),
            Self::Named(name) => f.write_str(name),
        }
    }
}

/// A stretch of time on a row, in nanoseconds.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Span<'a> {
    pub row: usize,
    /// How many spans of the row are around this one. Always zero on a named row.
    pub level: u32,
    pub start: u64,
    pub end: u64,
    pub kind: Kind,
    pub name: Option<&'a str>,
    /// The task's index in its graph.
    pub number: Option<u32>,
    /// On the last span of a task, the length of all its spans together.
    pub total: Option<u64>,
}

#[derive(Debug)]
struct Call {
    kind: Kind,
    name: Option<Rc<str>>,
    number: Option<u32>,
    shown: bool,
    start: u64,
    /// The length of its earlier spans.
    earlier: u64,
    /// If it is in a wait, when it last had nothing to help with.
    waiting: Option<u64>,
}

/// Pairs events into spans. Each span is reported when it ends.
#[derive(Debug, Default)]
pub struct Tracer {
    rows: Vec<Row>,
    named_rows: HashMap<(u32, Rc<str>), usize>,
    stage_names: BTreeMap<u32, Rc<str>>,
    /// The open calls of each worker.
    stacks: Vec<Vec<Call>>,
    /// Those of threads that have no worker.
    away: HashMap<u64, Vec<Call>>,
    /// How many spans have been continued, beyond what the number of events accounts for.
    debt: i64,
    now: u64,
}

impl Tracer {
    /// A tracer for executors with these numbers of workers.
    pub fn new(executors: &[u32]) -> Self {
        let mut tracer = Self::default();
        for (executor, &workers) in (0..).zip(executors) {
            let roles = (0..workers).map(Role::Worker);
            tracer.rows.extend(roles.map(|role| Row { executor, role }));
        }
        tracer.stacks.resize_with(tracer.rows.len(), Vec::new);
        tracer
    }

    /// Reports every span of a profile, and returns its rows.
    pub(crate) fn trace<R: Read + Seek>(
        mut events: Events<R>,
        mut report: impl FnMut(&[Row], Span<'_>),
    ) -> io::Result<Vec<Row>> {
        let mut tracer = Self::new(events.executors());
        while let Some(event) = events.read()? {
            tracer.feed(&event, &mut report)?;
        }
        Ok(tracer.finish(events.end(), &mut report))
    }

    /// The level of the span whose own code is running on a worker's row.
    #[inline]
    pub fn running_level(&self, row: usize) -> Option<u32> {
        let stack = &self.stacks[row];
        let call = stack.last()?;
        (call.shown && call.waiting.is_none()).then(|| stack.len() as u32 - 1)
    }

    /// Takes the next event. One that ends something from before the recording is ignored.
    #[inline]
    pub fn feed(
        &mut self,
        event: &Event,
        report: &mut impl FnMut(&[Row], Span<'_>),
    ) -> io::Result<()> {
        self.now = event.time;
        self.debt -= 8;
        match (&event.action, event.row) {
            (
                Action::External {
                    start,
                    end,
                    row,
                    name,
                },
                _,
            ) => {
                let span = Span {
                    row: self.named_row(event.executor, row)?,
                    level: 0,
                    start: *start,
                    end: *end,
                    kind: Kind::External,
                    name: Some(name),
                    number: None,
                    total: Some(end - start),
                };
                report(&self.rows, span);
            }
            (
                Action::Enter {
                    kind,
                    resumed,
                    origin,
                },
                Some(row),
            ) => {
                self.report_wait(row, report);
                self.enter(row, *kind, *resumed, origin)?;
            }
            (Action::Exit(_), Some(row)) => _ = self.close(row, true, report),
            (Action::Wait, Some(row)) => self.set_waiting(row, Some(self.now)),
            (Action::WaitEnd, Some(row)) => {
                self.report_wait(row, report);
                self.set_waiting(row, None);
            }
            (Action::Leave(thread), Some(row)) => {
                let calls = std::iter::from_fn(|| self.close(row, false, report)).collect();
                self.away.insert(*thread, calls);
            }
            (Action::Return(thread), Some(row)) => self.come_back(row, *thread)?,
            _ => {}
        }
        Ok(())
    }

    /// Ends the spans that are still open, and returns the rows.
    pub fn finish(
        mut self,
        end: Option<u64>,
        report: &mut impl FnMut(&[Row], Span<'_>),
    ) -> Vec<Row> {
        self.now = self.now.max(end.unwrap_or(0));
        for row in 0..self.stacks.len() {
            while self.close(row, true, report).is_some() {}
        }
        self.rows
    }

    #[inline]
    fn enter(&mut self, row: usize, kind: Kind, resumed: bool, origin: &Origin) -> io::Result<()> {
        if self.stacks[row].len() >= MAX_LEVELS {
            return Err(too_deep());
        }
        let (name, number) = match origin {
            Origin::Graph { shape, task, .. } => (shape.name(*task), Some(*task)),
            Origin::Loose {
                share: Share::Stage { stage, .. },
                ..
            } => {
                let name = self
                    .stage_names
                    .entry(*stage)
                    .or_insert_with(|| format!("stage {stage}").into());
                (Some(Rc::clone(name)), None)
            }
            Origin::Loose { name, .. } => (name.clone(), None),
        };
        self.stacks[row].push(Call {
            kind,
            name,
            number,
            shown: kind.is_shown(resumed),
            start: self.now,
            earlier: 0,
            waiting: None,
        });
        Ok(())
    }

    /// Ends the innermost span of a row.
    #[inline]
    fn close(
        &mut self,
        row: usize,
        is_last: bool,
        report: &mut impl FnMut(&[Row], Span<'_>),
    ) -> Option<Call> {
        self.report_wait(row, report);
        let stack = &mut self.stacks[row];
        let mut call = stack.pop()?;
        call.earlier += self.now - call.start;
        if let Some(outer) = stack.last_mut() {
            outer.waiting = outer.waiting.and(Some(self.now));
        }
        if call.shown {
            let span = Span {
                row,
                level: stack.len() as u32,
                start: call.start,
                end: self.now,
                kind: call.kind,
                name: call.name.as_deref(),
                number: call.number,
                total: is_last.then_some(call.earlier),
            };
            report(&self.rows, span);
        }
        Some(call)
    }

    fn set_waiting(&mut self, row: usize, since: Option<u64>) {
        if let Some(call) = self.stacks[row].last_mut() {
            call.waiting = since;
        }
    }

    #[inline]
    fn report_wait(&mut self, row: usize, report: &mut impl FnMut(&[Row], Span<'_>)) {
        let stack = &self.stacks[row];
        if let Some(start) = stack
            .last()
            .filter(|call| call.shown)
            .and_then(|call| call.waiting)
            && self.now - start >= SHORTEST_WAIT
        {
            let span = Span {
                row,
                level: stack.len() as u32,
                start,
                end: self.now,
                kind: Kind::Waiting,
                name: None,
                number: None,
                total: None,
            };
            report(&self.rows, span);
        }
    }

    fn come_back(&mut self, row: usize, thread: u64) -> io::Result<()> {
        /// Keeps a few bytes of file from making spans without end.
        const MOST_DEBT: i64 = 1 << 22;

        let calls = self.away.remove(&thread).unwrap_or_default();
        self.debt += calls.len() as i64;
        if self.debt > MOST_DEBT || self.stacks[row].len() + calls.len() > MAX_LEVELS {
            return Err(too_deep());
        }
        self.stacks[row].extend(calls.into_iter().rev().map(|call| Call {
            start: self.now,
            waiting: call.waiting.and(Some(self.now)),
            ..call
        }));
        Ok(())
    }

    fn named_row(&mut self, executor: u32, name: &Rc<str>) -> io::Result<usize> {
        let next = self.rows.len();
        let row = *self
            .named_rows
            .entry((executor, Rc::clone(name)))
            .or_insert(next);
        if row >= MAX_ROWS {
            let message = format!("the profile has more than {MAX_ROWS} rows");
            return Err(invalid(message));
        }
        if row == next {
            let role = Role::Named(name.to_string());
            self.rows.push(Row { executor, role });
        }
        Ok(row)
    }
}

#[cold]
fn too_deep() -> io::Error {
    invalid(format!(
        "the profile's tasks nest too deep: the limit is {MAX_LEVELS} levels, and less if they change workers often"
    ))
}
