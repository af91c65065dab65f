//! A build that finds its work while it runs. A subflow adds a module for each source file, and a
//! semaphore lets only one of them use the disk at a time.

use taskloom::{Error, Executor, Graph, Semaphore};

/// An ordinary graph, which could also run alone.
fn compile<'a>(file: &'a str, disk: &Semaphore) -> Graph<'a> {
    let mut graph = Graph::named(file);
    let read = graph.task(move || println!("  reading {file}"));
    let translate = graph.task(move || println!("  translating {file}"));
    graph.precede(read, translate);
    // A task that waits for its permit holds no worker.
    graph.edit(read).limit(disk);
    graph
}

fn main() -> Result<(), Error> {
    let disk = Semaphore::new(1);
    let mut build = Graph::new();
    let files = build.slot(Vec::new());

    // The closure fills a new graph in every run. Its tasks may borrow from the slot.
    let objects = build.subflow_with(files.read(), |subflow, files: &Vec<String>| {
        for file in files {
            subflow.module(compile(file, &disk));
        }
    });
    let link = build.task(|| println!("  linking"));
    build.precede(objects, link);

    let executor = Executor::new();
    for changed in ["main.c parse.c print.c", "parse.c"] {
        println!("changed: {changed}");
        build[files] = changed.split(' ').map(String::from).collect();
        executor.run(&mut build)?;
    }
    Ok(())
}
