//! The page, with its style, scripts and data in one piece. `web/types.js` describes the data.

use std::io;
use std::time::Duration;

use serde_json::{Value, json};
use taskloom::__private::profile::Role;

use super::index::Index;
use super::window::{Items, Line};
use crate::Profile;
use crate::timeline::Track;

const MOST_EMBEDDED_SPANS: usize = 200_000;
const CRITICAL_NAMES: usize = 10;

const TEMPLATE: &str = include_str!("../../web/page.html");
const STYLE: &str = include_str!("../../web/page.css");
/// Each comes after those that it imports.
const MODULES: [&str; 7] = [
    include_str!("../../web/format.js"),
    include_str!("../../web/dom.js"),
    include_str!("../../web/local.js"),
    include_str!("../../web/chart.js"),
    include_str!("../../web/panels.js"),
    include_str!("../../web/gestures.js"),
    include_str!("../../web/main.js"),
];

pub(super) fn served_page(profile: &Profile) -> String {
    page(&json!({ "overview": overview(profile) }))
}

pub(crate) fn standalone_page(profile: &Profile) -> io::Result<String> {
    let timeline = &profile.timeline;
    let spans: usize = timeline.tracks.iter().map(|track| track.spans.len()).sum();
    if spans > MOST_EMBEDDED_SPANS {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!(
                "the profile has {spans} spans, and one HTML file holds at most {MOST_EMBEDDED_SPANS}; let the viewer serve it instead"
            ),
        ));
    }
    let (critical, index) = (super::critical_positions(profile), Index::new(timeline, ""));
    let mut items = Items::new(profile, &critical, &index);
    let line = |position: usize| {
        let Track {
            row,
            level,
            ref spans,
        } = timeline.tracks[position];
        let items = (0..spans.len()).map(|at| items.item(position, at..at + 1));
        Line {
            row,
            level,
            items: items.collect(),
        }
    };
    let tracks: Vec<_> = timeline.track_order().into_iter().map(line).collect();
    let embedded = json!({ "tracks": tracks, "titles": items.into_titles(), "prediction": prediction(profile) });
    Ok(page(
        &json!({ "overview": overview(profile), "embedded": embedded }),
    ))
}

fn page(data: &Value) -> String {
    // The modules import only from each other, on one line, so together they are one module.
    let lines = MODULES.iter().flat_map(|module| module.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    let script: Vec<_> = lines
        .map(|line| line.strip_prefix("export ").unwrap_or(line))
        .collect();
    // The data goes in last, so nothing in it is taken for a marker. Without `<` it cannot end its element.
    TEMPLATE
        .replacen("/* style */", STYLE, 1)
        .replacen("/* script */", &script.join("\n"), 1)
        .replacen("/* data */", &data.to_string().replace('<', "\\u003c"), 1)
}

fn nanoseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64
}

fn overview(profile: &Profile) -> Value {
    let rows = &profile.timeline.rows;
    let has_several = rows.iter().any(|row| row.executor != rows[0].executor);
    let mut listed: Vec<_> = rows
        .iter()
        .zip(profile.summary.loads(rows))
        .enumerate()
        .collect();
    listed.sort_by_key(|(_, (row, _))| *row);
    let rows = listed.into_iter().map(|(id, (row, (busy, available)))| {
        json!({
            "id": id,
            "name": if has_several { format!("{}: {}", row.executor, row.role) } else { row.role.to_string() },
            "isWorker": matches!(row.role, Role::Worker(_)),
            "utilisation": busy as f64 / available.max(1) as f64,
        })
    });
    let analysis = profile.analysis().map(|analysis| {
        let tasks = analysis.critical_tasks(CRITICAL_NAMES).into_iter();
        let tasks = tasks
            .map(|it| json!({ "name": it.name, "count": it.count, "time": nanoseconds(it.time) }));
        json!({
            "work": nanoseconds(analysis.work()),
            "span": nanoseconds(analysis.span()),
            "parallelism": analysis.parallelism(),
            "critical": tasks.collect::<Value>(),
        })
    });
    json!({
        "title": profile.title,
        "wall": nanoseconds(profile.wall_time()),
        "tasks": profile.tasks(),
        "utilisation": profile.utilisation(),
        "rows": rows.collect::<Value>(),
        "analysis": analysis,
        "warnings": profile.warnings(),
    })
}

pub(super) fn prediction(profile: &Profile) -> Value {
    let predictions = profile
        .analysis()
        .into_iter()
        .flat_map(|it| it.usual_predictions());
    predictions
        .map(|(workers, time)| json!({ "workers": workers, "time": nanoseconds(time) }))
        .collect()
}
