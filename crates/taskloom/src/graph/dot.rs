//! Drawing a graph in Graphviz's DOT language.

use std::fmt::{self, Display, Formatter, Write as _};

use super::{Graph, TaskIndex, TaskKind};

impl Graph<'_> {
    /// The graph in Graphviz's DOT language.
    ///
    /// Conditions are diamonds with dashed, numbered edges. Edges inferred from slots are blue and
    /// carry the names of those slots. Nested graphs are boxes beside their owner. The same program
    /// gives the same text in every run.
    ///
    /// ```
    /// let mut graph = taskloom::Graph::named("demo");
    /// let (a, b) = (graph.placeholder(), graph.placeholder());
    /// graph.precede(a, b);
    /// assert!(graph.dot().to_string().contains("t0 -> t1"));
    /// ```
    pub fn dot(&self) -> impl Display {
        fmt::from_fn(|f| {
            writeln!(f, "digraph taskloom {{")?;
            writeln!(f, "  graph [compound=true, fontname=Helvetica];")?;
            writeln!(f, "  edge [fontname=Helvetica, fontsize=10];")?;
            writeln!(
                f,
                "  node [fontname=Helvetica, shape=box, style=\"rounded,filled\", fillcolor=white];"
            )?;
            if let Some(name) = &self.name {
                writeln!(f, "  graph [label={}, labelloc=t];", Quoted(name))?;
            }
            let level = Level {
                graph: self,
                prefix: "t".to_owned(),
                indent: "  ".to_owned(),
            };
            level.write(f)?;
            writeln!(f, "}}")
        })
    }
}

/// One graph of the drawing. A node's id is the prefix and the task's index.
struct Level<'a> {
    graph: &'a Graph<'a>,
    prefix: String,
    indent: String,
}

impl Level<'_> {
    fn write(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tasks = &self.graph.tasks;
        for (task, kind) in (0..).zip(tasks.kinds()) {
            let Some(kind) = *kind else { continue };
            let Self { prefix, indent, .. } = self;
            let number = format!("#{task}");
            let label = Quoted(tasks.name(task).unwrap_or(&number));
            writeln!(f, "{indent}{prefix}{task} [label={label}{}];", style(kind))?;
            for (position, nested) in tasks.body(task).nested().iter().enumerate() {
                self.write_nested(f, task, position, role(kind, position), nested)?;
            }
        }
        self.write_added_edges(f)?;
        self.write_inferred_edges(f)
    }

    fn write_nested(
        &self,
        f: &mut Formatter<'_>,
        owner: TaskIndex,
        position: usize,
        role: &str,
        nested: &Graph<'_>,
    ) -> fmt::Result {
        let Self { prefix, indent, .. } = self;
        let Some(&first) = nested.tasks.in_order().first() else {
            return Ok(());
        };
        let inner = Level {
            graph: nested,
            prefix: format!("{prefix}{owner}_{position}_"),
            indent: format!("{indent}  "),
        };
        let cluster = format!("cluster_{prefix}{owner}_{position}");
        let title = Quoted(nested.name.as_deref().unwrap_or(""));
        writeln!(f, "{indent}subgraph {cluster} {{")?;
        writeln!(
            f,
            "{indent}  graph [label={title}, style=\"rounded,filled\", color=gray60, fillcolor=gray97];"
        )?;
        inner.write(f)?;
        writeln!(f, "{indent}}}")?;
        writeln!(
            f,
            "{indent}{prefix}{owner} -> {}{first} [lhead={cluster}, label=\" {role}\", style=dotted, arrowhead=empty];",
            inner.prefix
        )
    }

    fn write_added_edges(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { prefix, indent, .. } = self;
        let kinds = self.graph.tasks.kinds();
        // Sorted, so that the text does not depend on how the edges happen to be stored.
        let mut edges = Vec::with_capacity(self.graph.edges.len());
        self.graph.edges.for_each(|from, to| edges.push((from, to)));
        edges.sort_by_key(|&(from, _)| from);
        for leaving in edges.chunk_by(|a, b| a.0 == b.0) {
            for (choice, &(from, to)) in leaving.iter().enumerate() {
                write!(f, "{indent}{prefix}{from} -> {prefix}{to}")?;
                if kinds[from as usize].is_some_and(TaskKind::chooses) {
                    write!(f, " [style=dashed, label=\" {choice}\"]")?;
                }
                writeln!(f, ";")?;
            }
        }
        Ok(())
    }

    fn write_inferred_edges(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { prefix, indent, .. } = self;
        let Some(inferred) = self.graph.uses.inferred(&self.graph.tasks) else {
            return Ok(());
        };
        let mut edges = Vec::with_capacity(inferred.len());
        inferred.for_each(|from, to| edges.push((from, to)));
        edges.sort_unstable();
        for (from, to) in edges {
            write!(f, "{indent}{prefix}{from} -> {prefix}{to} [color=royalblue")?;
            let names = self.contested_slot_names(from, to).join(", ");
            if !names.is_empty() {
                let label = format!(" {names}");
                write!(f, ", fontcolor=royalblue, label={}", Quoted(&label))?;
            }
            writeln!(f, "];")?;
        }
        Ok(())
    }

    /// The names of the slots that both tasks use and at least one writes.
    fn contested_slot_names(&self, a: TaskIndex, b: TaskIndex) -> Vec<&str> {
        let mut uses = [self.graph.uses.of(a), self.graph.uses.of(b)];
        uses.sort_by_key(|uses| uses.len());
        let [few, many] = uses;
        let contested = few.iter().filter(|one| {
            let found = many.binary_search_by_key(&one.slot(), |other| other.slot());
            found.is_ok_and(|other| one.writes() || many[other].writes())
        });
        let names = contested.filter_map(|used| self.graph.slots.label(used.slot()).name);
        names.collect()
    }
}

fn style(kind: TaskKind) -> &'static str {
    match kind {
        TaskKind::Static => "",
        TaskKind::Placeholder => ", style=\"rounded,dashed\"",
        TaskKind::Condition => ", shape=diamond, style=filled, fillcolor=aquamarine",
        TaskKind::MultiCondition => ", shape=Mdiamond, style=filled, fillcolor=aquamarine",
        TaskKind::Loop | TaskKind::Branch => ", shape=hexagon, style=filled, fillcolor=aquamarine",
    }
}

/// What the edge from a task to one of its nested graphs says.
fn role(kind: TaskKind, position: usize) -> &'static str {
    match (kind, position) {
        (TaskKind::Loop, _) => "while true",
        (TaskKind::Branch, 0) => "true",
        (TaskKind::Branch, _) => "false",
        _ => "",
    }
}

/// Users' text as a DOT string that Graphviz shows as it is.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // Graphviz reads at most 16 kB in one string, and lays out lines of limited width.
        const LINE: usize = 200;

        f.write_char('"')?;
        for (position, character) in self.0.chars().enumerate() {
            if position > 0 && position % LINE == 0 {
                f.write_str("\\n\" + \"")?;
            }
            match character {
                '"' => f.write_str("\\\"")?,
                '\\' => f.write_str("\\\\")?,
                '\n' => f.write_str("\\n")?,
                // Graphviz decodes HTML entities even in plain labels.
                '&' => f.write_str("&amp;")?,
                _ if character.is_control() => write!(f, "\\{}", character.escape_default())?,
                _ => f.write_char(character)?,
            }
        }
        f.write_char('"')
    }
}
