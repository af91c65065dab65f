//! Drawing a graph in Graphviz's DOT language.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::{self, Display, Formatter, Write as _};

use super::{Graph, Task, TaskIndex, TaskKind};

/// Drawing recurses, and nobody can read a drawing this deep.
const MAX_DEPTH: u32 = 128;

impl Graph<'_> {
    /// The graph in Graphviz's DOT language.
    ///
    /// Conditions are diamonds with dashed, numbered edges. Edges inferred from slots are blue and
    /// carry the names of those slots. Nested graphs, retained subflows included, are boxes beside
    /// their owner, to a depth of 128; a shared graph is drawn once, unless it is in use. Labels show priorities and
    /// semaphores. The same program gives the same text in every run.
    ///
    /// ```
    /// let mut graph = taskloom::Graph::named("demo");
    /// let (a, b) = (graph.placeholder(), graph.placeholder());
    /// graph.precede(a, b);
    /// assert!(graph.dot().to_string().contains("t0 -> t1"));
    /// ```
    #[must_use]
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
                seen: &RefCell::default(),
                prefix: "t".to_owned(),
                indent: "  ".to_owned(),
                depth: 0,
            };
            level.write(f)?;
            writeln!(f, "}}")
        })
    }
}

#[derive(Default)]
struct Seen {
    /// The cluster and first node of each nested graph drawn so far, by its first task.
    graphs: HashMap<Task, (String, String)>,
    /// The number of each semaphore, by its address.
    semaphores: HashMap<usize, usize>,
}

/// One graph of the drawing. A node's id is the prefix and the task's index.
struct Level<'a> {
    graph: &'a Graph<'a>,
    seen: &'a RefCell<Seen>,
    prefix: String,
    indent: String,
    depth: u32,
}

impl Level<'_> {
    fn write(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tasks = &self.graph.tasks;
        for (task, kind) in (0..).zip(tasks.kinds()) {
            let Some(kind) = *kind else { continue };
            let Self { prefix, indent, .. } = self;
            let label = self.label(task);
            writeln!(
                f,
                "{indent}{prefix}{task} [label={}{}];",
                Quoted(&label),
                style(kind)
            )?;
            let (mut position, mut written) = (0, Ok(()));
            tasks.body(task).show_nested(&mut |nested| {
                written =
                    written.and_then(|()| self.write_nested(f, task, role(kind, position), nested));
                position += 1;
            });
            written?;
        }
        self.write_added_edges(f)?;
        self.write_inferred_edges(f)
    }

    fn label(&self, task: TaskIndex) -> String {
        let name = self.graph.tasks.name(task);
        let mut label = name.map_or_else(|| format!("#{task}"), str::to_owned);
        let Some(terms) = self.graph.terms.get(&task) else {
            return label;
        };
        if let Some(priority) = terms.priority {
            label += &format!("\n{priority:?} priority");
        }
        let numbers = &mut self.seen.borrow_mut().semaphores;
        for (verb, semaphores) in [("acquires", &terms.acquired), ("releases", &terms.released)] {
            for semaphore in semaphores {
                let next = numbers.len();
                label += &format!(
                    "\n{verb} S{}",
                    numbers.entry(semaphore.address()).or_insert(next)
                );
            }
        }
        label
    }

    fn write_nested(
        &self,
        f: &mut Formatter<'_>,
        owner: TaskIndex,
        role: &str,
        nested: &Graph<'_>,
    ) -> fmt::Result {
        let Self { prefix, indent, .. } = self;
        let Some(&first) = nested
            .tasks
            .in_order()
            .first()
            .filter(|_| self.depth < MAX_DEPTH)
        else {
            return Ok(());
        };
        let key = nested.tasks.handle(first);
        let drawn = self.seen.borrow().graphs.get(&key).cloned();
        let (cluster, node) = match drawn {
            Some(drawn) => drawn,
            None => {
                let inner = Level {
                    graph: nested,
                    seen: self.seen,
                    // Ids stay short however deep graphs nest.
                    prefix: format!("g{}_", self.seen.borrow().graphs.len()),
                    indent: format!("{indent:.40}  "),
                    depth: self.depth + 1,
                };
                let ids = (
                    format!("cluster_{}", inner.prefix),
                    format!("{}{first}", inner.prefix),
                );
                self.seen.borrow_mut().graphs.insert(key, ids.clone());
                inner.write_as_cluster(f, &ids.0, indent)?;
                ids
            }
        };
        writeln!(
            f,
            "{indent}{prefix}{owner} -> {node} [lhead={cluster}, label=\" {role}\", style=dotted, arrowhead=empty];",
        )
    }

    fn write_as_cluster(&self, f: &mut Formatter<'_>, id: &str, indent: &str) -> fmt::Result {
        let title = Quoted(self.graph.name.as_deref().unwrap_or(""));
        writeln!(f, "{indent}subgraph {id} {{")?;
        writeln!(
            f,
            "{indent}  graph [label={title}, style=\"rounded,filled\", color=gray60, fillcolor=gray97];"
        )?;
        self.write(f)?;
        writeln!(f, "{indent}}}")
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
        let contested = self.graph.uses.contested(a, b);
        let names = contested.filter_map(|slot| self.graph.slots.label(slot).name);
        names.collect()
    }
}

fn style(kind: TaskKind) -> &'static str {
    match kind {
        TaskKind::Plain => "",
        TaskKind::Placeholder => ", style=\"rounded,dashed\"",
        TaskKind::Condition => ", shape=diamond, style=filled, fillcolor=aquamarine",
        TaskKind::MultiCondition => ", shape=Mdiamond, style=filled, fillcolor=aquamarine",
        TaskKind::Loop | TaskKind::Branch => ", shape=hexagon, style=filled, fillcolor=aquamarine",
        TaskKind::Subflow => ", shape=folder, style=filled, fillcolor=lightblue",
        TaskKind::Module => ", shape=box3d, style=filled, fillcolor=lightblue",
        TaskKind::Runtime => ", shape=component, style=filled, fillcolor=khaki",
        TaskKind::Future => ", shape=cds, style=filled, fillcolor=thistle",
        TaskKind::Pipeline => ", shape=rarrow, style=filled, fillcolor=lightblue",
        TaskKind::Local => ", peripheries=2",
    }
}

/// What the edge from a task to one of its nested graphs says.
fn role(kind: TaskKind, position: usize) -> &'static str {
    match (kind, position) {
        (TaskKind::Loop, _) => "while true",
        (TaskKind::Branch, 0) => "true",
        (TaskKind::Branch, _) => "false",
        (TaskKind::Subflow, _) => "built",
        _ => "runs",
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
