//! Drawing graphs.

use std::io::Write as _;
use std::process::{Command, Stdio};

use taskloom::{Graph, Priority, Semaphore, SharedGraph};

use crate::support::*;

/// Has every kind of task and edge.
fn rich_graph() -> Graph<'static> {
    let mut graph = Graph::named("solver");
    let (grid, error) = (graph.named_slot("grid", 0), graph.named_slot("error", 0));
    let [start, retry, fetch, fork, cache, log] =
        graph.placeholders(["start", "retry?", "fetch", "fork", "cache", "log"]);
    graph.edit(fetch).body(|| ());
    graph.give_body(retry, |graph| graph.condition(|| 1));
    graph.give_body(fork, |graph| graph.multi_condition(|| [0, 1]));
    let load = graph.add_named("load", |graph| graph.task_with(grid.write(), |_| ()));
    graph.linearize([start, fetch, retry]);
    graph.precede(retry, [fetch, load]);
    let step = |body: &mut Graph<'_>| {
        body.add_named("relax", |body| body.task_with(grid.write(), |_| ()));
        let access = (grid.read(), error.write());
        body.add_named("measure", |body| body.task_with(access, |_| ()));
    };
    let solve = graph.repeat_while(error.read(), |_| false, step);
    let judge = graph.if_else(
        error.read(),
        |_| true,
        |then| _ = then.task(|| ()),
        |otherwise| _ = otherwise.failing("give up"),
    );
    graph.edit(solve).name("solve");
    graph.edit(judge).name("converged?");
    graph.precede(judge, fork);
    graph.precede(fork, [cache, log]);
    graph
}

/// Has every kind of dynamic task, and has run.
fn dynamic_graph() -> Graph<'static> {
    let part = |name, tasks| {
        let mut graph = Graph::named(name);
        let tasks: [_; 2] = graph.placeholders(tasks);
        graph.linearize(tasks);
        graph
    };
    let journal = SharedGraph::new(part("journal", ["append", "flush"])).unwrap();
    let mut graph = Graph::named("server");
    let tasks = [
        ("receive", graph.future(|| async {})),
        ("decode", graph.module(part("decoder", ["parse", "check"]))),
        ("log request", graph.shared_module(&journal)),
        (
            "plan",
            graph.subflow(|inner| {
                inner.placeholders(["kept"]);
                inner.retain();
            }),
        ),
        (
            "tidy",
            graph.subflow(|inner| _ = inner.placeholders(["forgotten"])),
        ),
        ("compute", graph.runtime_task(|_| ())),
        ("show", graph.local_task(|| ())),
        ("log reply", graph.shared_module(&journal)),
    ];
    let tasks = tasks.map(|(name, task)| graph.edit(task).name(name).task());
    graph.linearize(tasks);
    let semaphore = Semaphore::new(1);
    graph
        .edit(tasks[5])
        .priority(Priority::High)
        .acquire(&semaphore);
    graph.edit(tasks[6]).release(&semaphore);
    executor(1).run(&mut graph).unwrap();
    graph
}

#[test]
fn dynamic_tasks_are_drawn_and_a_shared_graph_only_once() {
    let text = dynamic_graph().dot().to_string();
    let parts = [
        r#"[label="receive", shape=cds"#,
        r#"[label="decode", shape=box3d"#,
        r#"[label="plan", shape=folder"#,
        r#"[label="compute\nHigh priority\nacquires S0", shape=component"#,
        r#"[label="show\nreleases S0", peripheries=2"#,
        r#"label="decoder""#,
        r#"label="kept""#,
        "t2 -> g1_0",
        "t7 -> g1_0",
    ];
    assert_mentions(&text, &parts);
    assert_eq!(
        ["flush", "forgotten"].map(|name| text.matches(name).count()),
        [1, 0]
    );
}

#[test]
fn drawing_does_not_wait_for_a_shared_graph() {
    within_deadline(|| {
        let (shared, mut graph) = (SharedGraph::new(graph_of(|| ())).unwrap(), Graph::new());
        graph.shared_module(&shared);
        let _guard = shared.lock().unwrap();
        assert_mentions(graph.dot(), &["box3d"]);
    });
}

#[test]
fn every_kind_of_task_and_edge_is_drawn() {
    let parts = [
        r#"label="solver""#,
        r#"t1 [label="retry?", shape=diamond"#,
        "t0 -> t2;",
        r#"t1 -> t2 [style=dashed, label=" 0"]"#,
        r#"t1 -> t6 [style=dashed, label=" 1"]"#,
        r#"t6 -> t7 [color=royalblue, fontcolor=royalblue, label=" grid"]"#,
        "subgraph cluster_g0_",
        r#"g0_0 [label="relax"]"#,
        "g0_0 -> g0_1",
        r##"g1_0 [label="#0"]"##,
        r#"g2_0 [label="give up"]"#,
    ];
    assert_mentions(rich_graph().dot(), &parts);
}

#[test]
fn the_text_depends_only_on_how_the_graph_was_built() {
    let (mut graph, twin) = (rich_graph(), rich_graph());
    let text = twin.dot().to_string();
    assert_eq!(graph.dot().to_string(), text);
    executor(2).run(&mut graph).unwrap();
    assert!(graph.tasks().any(|task| graph.successors(task).count() > 0));
    assert_eq!(graph.dot().to_string(), text);
}

#[test]
fn removing_a_task_leaves_the_other_ids_alone() {
    let mut graph = Graph::new();
    let [a, b, c] = graph.placeholders(["A", "B", "C"]);
    graph.linearize([a, b, c, a]);
    graph.remove_task(b);
    let text = graph.dot().to_string();
    assert_mentions(&text, &[r#"t2 [label="C""#, "t2 -> t0"]);
    assert!(!text.contains("t1"), "{text}");
}

#[test]
fn names_are_escaped() {
    let mut graph = Graph::named("\"");
    graph.placeholders(["a\"];b", "back\\", "two\nlines", "&lt;", "nul\0"]);
    let parts = [
        r#"label="\"""#,
        r#""a\"];b""#,
        r#""back\\""#,
        r#""two\nlines""#,
        r#""&amp;lt;""#,
        r#""nul\\u{0}""#,
    ];
    assert_mentions(graph.dot(), &parts);
}

/// The lines of text in the picture that Graphviz draws, which it must do without complaint.
fn rendered_text(graph: &Graph<'_>) -> Vec<String> {
    let mut dot = Command::new("dot")
        .arg("-Tsvg")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("Graphviz's `dot` should be installed");
    write!(dot.stdin.take().unwrap(), "{}", graph.dot()).unwrap();
    let output = dot.wait_with_output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());

    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&#39;", "'"),
        ("&#45;", "-"),
        ("&amp;", "&"),
    ];
    let svg = String::from_utf8(output.stdout).unwrap();
    let texts = svg.split("<text").skip(1).map(|element| {
        let text = element.split(['>', '<']).nth(1).unwrap().trim().to_owned();
        let decode = |text: String, (entity, plain)| text.replace(entity, plain);
        entities.into_iter().fold(text, decode)
    });
    texts.collect()
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_hostile_names_as_they_are() {
    for name in [
        r#"say "hi""#,
        r#""]; x -> y; z [label=""#,
        r"ends in \",
        r"\N \G \l \n \\",
        "<b>bold</b>",
        "&amp; &#65; &",
        "{a|b} // c /* d */ #e",
        "größe 任务 it's",
    ] {
        let mut graph = Graph::named(name);
        let slot = graph.named_slot(name, 0);
        graph.add_named(name, |graph| graph.task_with(slot.write(), |_| ()));
        graph.add_named(name, |graph| graph.task_with(slot.read(), |_| ()));
        assert_eq!(rendered_text(&graph), [name; 4]);
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_long_names_control_characters_and_nested_graphs() {
    let long = "\"é\\".repeat(10_000);
    for (name, shown) in [(&*long, &*long), ("a\nb\0c\u{1b}", r"ab\u{0}c\u{1b}")] {
        let mut graph = Graph::new();
        graph.placeholders([name]);
        assert_eq!(rendered_text(&graph).concat(), shown);
    }
    let text = rendered_text(&rich_graph()).join("|");
    assert_mentions(text, &["solver", "while true", "measure", "give up"]);
    let text = rendered_text(&dynamic_graph()).join("|");
    assert_mentions(text, &["journal", "flush", "kept", "acquires S0"]);
}
