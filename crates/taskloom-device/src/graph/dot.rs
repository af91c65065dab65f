//! Drawing a device graph with Graphviz.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter, Write};

use super::{DeviceGraph, Instance, Operation, plan};
use crate::sync::lock;

impl DeviceGraph {
    /// The graph in Graphviz's DOT language, even if it would be refused. Inferred edges are blue,
    /// and labelled with the names of the memory that causes them.
    pub fn dot(&self) -> impl Display {
        fmt::from_fn(|f| write_graph(&lock(&self.runner).instance, f))
    }
}

fn write_graph(graph: &Instance, f: &mut Formatter<'_>) -> fmt::Result {
    let title = graph.device.to_string();
    writeln!(f, "digraph device {{")?;
    writeln!(
        f,
        "  graph [fontname=Helvetica, label={}, labelloc=t];",
        Quoted(&title)
    )?;
    writeln!(f, "  edge [fontname=Helvetica, fontsize=10];")?;
    writeln!(f, "  node [fontname=Helvetica, shape=box, style=filled];")?;
    for (index, entry) in graph.entries.iter().enumerate() {
        let operation = &entry.operation;
        let label = match &entry.name {
            Some(name) => format!("{name}\n{operation}"),
            None => format!("#{index}\n{operation}"),
        };
        let look = match operation {
            _ if operation.runs_code() => "shape=box3d, fillcolor=palegreen",
            Operation::Callback { .. } => "style=\"rounded,filled\", fillcolor=white",
            Operation::Noop => "style=dashed",
            _ => "fillcolor=aliceblue",
        };
        writeln!(f, "  n{index} [label={}, {look}];", Quoted(&label))?;
    }
    for (from, to) in &graph.edges {
        writeln!(f, "  n{from} -> n{to};")?;
    }
    let mut inferred = BTreeMap::<_, Vec<&str>>::new();
    if graph.infers_edges {
        for edge in plan::infer(&graph.uses(), 0..graph.entries.len()) {
            let names = inferred.entry((edge.from, edge.to)).or_default();
            let name = edge.resource.name.as_deref();
            names.extend(name.filter(|name| !names.contains(name)));
        }
    }
    for ((from, to), names) in inferred {
        let label = Quoted(&names.join(", "));
        writeln!(
            f,
            "  n{from} -> n{to} [color=royalblue, fontcolor=royalblue, label={label}];"
        )?;
    }
    writeln!(f, "}}")
}

/// Text as a DOT string that shows it literally.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // Graphviz limits the length of both a string and a line.
        const PIECE: usize = 200;

        f.write_char('"')?;
        for (count, character) in (1..).zip(self.0.chars()) {
            match character {
                '\n' => f.write_str("\\n")?,
                '&' => f.write_str("&amp;")?,
                '"' | '\\' => write!(f, "\\{character}")?,
                _ if character.is_control() => write!(f, "\\{}", character.escape_default())?,
                _ => f.write_char(character)?,
            }
            if count % PIECE == 0 {
                f.write_str("\\n\" + \"")?;
            }
        }
        f.write_char('"')
    }
}
