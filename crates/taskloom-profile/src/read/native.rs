//! Taskloom's binary format.

use std::io::{self, Read, Seek};

use taskloom::__private::profile::{self as core, Events, Kind, Row, Summary, Tracer};

use super::CUT_SHORT;
use super::loose::{Loose, stack};
use crate::Profile;
use crate::analysis::{DependencyBuilder, GraphCollector};
use crate::timeline::{Span, Timeline};

struct Spans {
    timeline: Timeline,
    summary: Summary,
    /// Those of named rows, which come in any order.
    external: Vec<Loose>,
}

impl Spans {
    #[inline]
    fn add(&mut self, span: core::Span<'_>) {
        self.summary.add(span);
        let label = self.timeline.names.label(span.name, span.kind);
        let kept = Span::new(span.start, span.end, label, span.number);
        match span.kind {
            Kind::External => self.external.push(Loose::whole(span.row, None, kept)),
            _ => self.timeline.add(span.row, span.level, kept, span.total),
        }
    }
}

pub(super) fn read(source: impl Read + Seek) -> io::Result<Profile> {
    let mut events = Events::open(source)?;
    let workers = events.executors().iter().sum::<u32>() as usize;
    let mut tracer = Tracer::new(events.executors());
    let (mut builder, mut graphs) = (
        Some(DependencyBuilder::new(workers)),
        GraphCollector::new(workers),
    );
    let mut spans = Spans {
        timeline: Timeline::default(),
        summary: Summary::new(events.start()),
        external: Vec::new(),
    };
    let mut warnings = Vec::new();
    while let Some(event) = events.read()? {
        let running = event
            .row
            .and_then(|row| Some(spans.timeline.next_place(row, tracer.running_level(row)?)));
        tracer.feed(&event, &mut |_: &[Row], span| spans.add(span))?;
        graphs.feed(&event);
        if let Some(Err(too_large)) = builder
            .as_mut()
            .map(|builder| builder.feed(&event, running))
        {
            warnings.push(too_large.to_string());
            builder = None;
        }
    }
    if let Some(builder) = &mut builder {
        builder.stop(events.end(), |row| {
            Some(spans.timeline.next_place(row, tracer.running_level(row)?))
        });
    }
    spans.timeline.rows = tracer.finish(events.end(), &mut |_, span| spans.add(span));
    stack(spans.external, &mut spans.timeline)?;
    if events.end().is_none() {
        warnings.push(CUT_SHORT.into());
    }
    let graphs = graphs.finish(events.end(), &mut spans.timeline.names);
    drop(events);
    let profile = Profile::new(spans.timeline, spans.summary, warnings);
    Ok(Profile {
        dependencies: builder.map(DependencyBuilder::finish),
        graphs,
        ..profile
    })
}
