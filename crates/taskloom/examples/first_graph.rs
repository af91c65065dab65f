//! Four tasks in a diamond: A, then B and C side by side, then D.

use taskloom::{Error, Executor, Graph};

fn main() -> Result<(), Error> {
    let mut graph = Graph::named("diamond");
    let [a, b, c, d] = ["A", "B", "C", "D"].map(|name| {
        let task = graph.task(move || println!("task {name}"));
        graph.edit(task).name(name).task()
    });
    graph.precede(a, [b, c]);
    graph.succeed(d, [b, c]);

    Executor::new().run(&mut graph)?;

    // Graphviz draws this text: `dot -Tsvg`.
    print!("\n{}", graph.dot());
    Ok(())
}
