//! The JSON that Taskflow's own viewer opens.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use taskloom::__private::profile::{Kind, Role};

use crate::timeline::{Timeline, Track};

#[derive(Serialize)]
struct Executor<'a> {
    executor: String,
    data: Vec<Block<'a>>,
}

#[derive(Serialize)]
struct Block<'a> {
    worker: u32,
    level: u32,
    data: Tasks<'a>,
}

struct Tasks<'a>(&'a Timeline, &'a Track);

#[derive(Serialize)]
struct Task<'a> {
    span: [u64; 2],
    name: &'a str,
    #[serde(rename = "type")]
    kind: &'static str,
}

impl Serialize for Tasks<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeSeq;

        let (Self(timeline, track), mut list) = (self, serializer.serialize_seq(None)?);
        for span in track
            .spans
            .iter()
            .filter(|span| span.label.kind().is_task())
        {
            list.serialize_element(&Task {
                span: [span.start / 1000, span.end / 1000],
                name: &timeline.title(span),
                kind: nearest_type(span.label.kind()),
            })?;
        }
        list.end()
    }
}

fn nearest_type(kind: Kind) -> &'static str {
    match kind {
        Kind::Subflow => "subflow",
        Kind::Condition | Kind::MultiCondition | Kind::Loop | Kind::Branch => "condition",
        Kind::Module | Kind::Pipeline => "module",
        Kind::Spawned | Kind::Scoped | Kind::Join | Kind::Algorithm => "async",
        _ => "static",
    }
}

pub(super) fn write(timeline: &Timeline, mut out: impl Write) -> io::Result<()> {
    let mut executors: Vec<Executor<'_>> = Vec::new();
    for track in timeline
        .track_order()
        .into_iter()
        .map(|it| &timeline.tracks[it])
    {
        let row = &timeline.rows[track.row];
        if let Role::Worker(worker) = row.role
            && track.spans.iter().any(|span| span.label.kind().is_task())
        {
            let executor = row.executor.to_string();
            let block = Block {
                worker,
                level: track.level,
                data: Tasks(timeline, track),
            };
            match executors.last_mut() {
                Some(last) if last.executor == executor => last.data.push(block),
                _ => executors.push(Executor {
                    executor,
                    data: vec![block],
                }),
            }
        }
    }
    serde_json::to_writer(&mut out, &executors)?;
    writeln!(out)
}
