//! The recorded graphs for Graphviz, coloured by time.

use std::collections::BTreeMap;
use std::io::{self, Write};

use taskloom::__private::profile::{Kind, Time, label, printable};

use crate::Profile;
use crate::analysis::MOST_DRAWN_TASKS;

pub(super) fn write(profile: &Profile, out: &mut impl Write) -> io::Result<()> {
    let (graphs, names) = (&profile.graphs.list, &profile.timeline.names);
    let others = tasks_of_no_graph(profile);
    if profile.graphs.is_too_large || others.len() > MOST_DRAWN_TASKS {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!(
                "the profile has more than {MOST_DRAWN_TASKS} different tasks, too many to draw as DOT"
            ),
        ));
    }
    let times = graphs
        .iter()
        .flat_map(|graph| &graph.tasks)
        .map(|task| task.time);
    let longest = times
        .chain(others.values().map(|it| it.1))
        .max()
        .unwrap_or(0);

    writeln!(out, "digraph profile {{\n  compound=true;")?;
    writeln!(
        out,
        "  node [shape=box, style=\"filled,rounded\", fontname=Helvetica];"
    )?;
    for (position, graph) in graphs.iter().enumerate() {
        writeln!(out, "  subgraph cluster_{position} {{\n    color=gray;")?;
        for (index, task) in graph.tasks.iter().enumerate() {
            let title = names
                .of(task.label)
                .map_or_else(|| format!("#{index}"), str::to_owned);
            let chooses = matches!(task.label.kind(), Kind::Condition | Kind::MultiCondition);
            write!(out, "    g{position}_{index} [")?;
            write_looks(out, &title, (task.calls, task.time), longest)?;
            writeln!(
                out,
                "{}];",
                if chooses {
                    ", shape=diamond, style=filled"
                } else {
                    ""
                }
            )?;
            for (choice, successor) in task.successors.iter().enumerate() {
                write!(out, "    g{position}_{index} -> g{position}_{successor}")?;
                match chooses {
                    true => writeln!(out, " [style=dashed, label={choice}];")?,
                    false => writeln!(out, ";")?,
                }
            }
        }
        writeln!(out, "  }}")?;
        if let Some((outer, task)) = graph.owner.filter(|owner| owner.0 != position) {
            writeln!(
                out,
                "  g{outer}_{task} -> g{position}_0 [style=dotted, lhead=cluster_{position}];"
            )?;
        }
    }
    for (position, ((kind, name), tally)) in others.into_iter().enumerate() {
        write!(out, "  n{position} [")?;
        write_looks(out, &label(name, kind), tally, longest)?;
        writeln!(out, "];")?;
    }
    writeln!(out, "}}")
}

/// The calls and time, by name, of the tasks whose edges are not known.
fn tasks_of_no_graph(profile: &Profile) -> BTreeMap<(Kind, Option<&str>), (u64, u64)> {
    let has_graphs = !profile.graphs.list.is_empty() || profile.graphs.is_too_large;
    let mut tallies = BTreeMap::new();
    for span in profile.timeline.spans() {
        if let Some(total) = span.total
            && !(has_graphs && span.number.is_some())
        {
            let (calls, time) = tallies.entry((span.kind, span.name)).or_insert((0, 0u64));
            (*calls, *time) = (*calls + 1, time.saturating_add(total));
        }
    }
    tallies
}

/// From white through yellow to red for the longest.
fn write_looks(
    out: &mut impl Write,
    title: &str,
    (calls, time): (u64, u64),
    longest: u64,
) -> io::Result<()> {
    let title = printable(title)
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    let figures = match calls {
        0 => "did not run".to_owned(),
        1 => Time(time).to_string(),
        _ => format!("{} in {calls} calls", Time(time)),
    };
    let heat = (time as f64 / longest.max(1) as f64).sqrt();
    let (hue, saturation) = (0.16 * (1.0 - heat), 0.8 * heat);
    write!(
        out,
        "label=\"{title}\\n{figures}\", fillcolor=\"{hue:.3} {saturation:.3} 1.000\""
    )
}
