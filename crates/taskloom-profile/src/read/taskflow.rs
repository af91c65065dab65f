//! What Taskflow's two formats share, and the parts of its JSON.

use std::io;

use serde::Deserialize;
use taskloom::__private::profile::{Kind, Role, Row, corrupt};

use super::loose::{Loose, assemble, check_rows};
use crate::Profile;
use crate::timeline::{Span, Timeline};

/// The tasks at one level of one worker.
#[derive(Deserialize)]
pub(super) struct Block {
    worker: u32,
    level: u32,
    data: Vec<Task>,
}

#[derive(Deserialize)]
struct Task {
    span: [u64; 2],
    name: Box<str>,
    #[serde(rename = "type")]
    kind: Box<str>,
}

/// Gathers executors one after another.
#[derive(Default)]
pub(super) struct Collector {
    timeline: Timeline,
    spans: Vec<Loose>,
    executors: u32,
    first_row: usize,
}

impl Collector {
    pub(super) fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub(super) fn start_executor(&mut self) {
        self.executors = self.executors.saturating_add(1);
        self.first_row = self.timeline.rows.len();
    }

    /// Times are in microseconds. Workers after the last that had a task are not in the file.
    pub(super) fn add(
        &mut self,
        (worker, level): (u32, u32),
        times: [u64; 2],
        kind: Kind,
        name: &str,
    ) -> io::Result<()> {
        let (row, rows) = (self.first_row + worker as usize, &mut self.timeline.rows);
        check_rows(row + 1)?;
        while rows.len() <= row {
            let role = Role::Worker((rows.len() - self.first_row) as u32);
            rows.push(Row {
                executor: self.executors - 1,
                role,
            });
        }
        let [Some(start), Some(end)] = times.map(|time| time.checked_mul(1000)) else {
            return Err(corrupt("a time is out of range"));
        };
        if end < start {
            return Err(corrupt(format_args!(
                "a task of worker {worker} ends before it starts"
            )));
        }
        let label = self
            .timeline
            .names
            .label((!name.is_empty()).then_some(name), kind);
        self.spans.push(Loose::whole(
            row,
            Some(level),
            Span::new(start, end, label, None),
        ));
        Ok(())
    }

    pub(super) fn add_json_executor(&mut self, blocks: Vec<Block>) -> io::Result<()> {
        self.start_executor();
        for Block {
            worker,
            level,
            data,
        } in blocks
        {
            for (index, task) in data.iter().enumerate() {
                let kind = match &*task.kind {
                    "static" => Some(Kind::Plain),
                    "async" => Some(Kind::Spawned),
                    name => Kind::ALL
                        .iter()
                        .copied()
                        .find(|kind| kind.is_task() && kind.name() == name),
                };
                let kind = kind
                    .ok_or_else(|| corrupt(format_args!("{:?} is no type of task", task.kind)))?;
                // This is what Taskflow calls a task that has no name.
                let is_unnamed = *task.name == format!("{worker}_{index}");
                self.add(
                    (worker, level),
                    task.span,
                    kind,
                    if is_unnamed { "" } else { &task.name },
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(self, warnings: Vec<String>) -> io::Result<Profile> {
        assemble(self.spans, self.timeline, warnings)
    }
}
