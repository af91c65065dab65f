//! Taskloom beside tokio, in both directions: a task of a graph awaits tokio's I/O, and async code
//! awaits Taskloom's handles. Each side has one thread here, and neither ever blocks the other.

use std::time::Duration;

use taskloom::{BoxError, Executor, Graph, RunOptions, SharedGraph};
use tokio::runtime::{Builder, Handle};

/// Stands for a request over the network.
async fn download(name: String) -> String {
    tokio::time::sleep(Duration::from_millis(20)).await;
    format!("the text of {name}")
}

/// A task whose body is a future holds no worker while it is pending.
async fn graph_awaits_tokio(executor: &Executor) -> Result<(), BoxError> {
    let mut graph = Graph::new();
    let name = graph.slot(String::from("notes.txt"));
    let (text, words) = (graph.slot(String::new()), graph.slot(0));

    // Workers poll the future. Tokio's timers and sockets need its context, so the download is
    // spawned there and the task awaits its handle.
    let tokio = Handle::current();
    graph.future_with(
        (name.read(), text.write()),
        move |(name, _)| tokio.spawn(download(name.clone())),
        |(_, text), downloaded| {
            *text = downloaded?;
            Ok(())
        },
    );
    graph.task(|| println!("the only worker is free for other tasks"));
    graph.task_with((text.read(), words.write()), |(text, words)| {
        *words = text.split(' ').count();
    });

    // The handle of a run gives the graph back, with the results in its slots.
    let (graph, result) = executor.submit(graph).await;
    result?;
    println!("{:?} has {} words", graph[text], graph[words]);
    Ok(())
}

async fn tokio_awaits_tasks(executor: &Executor) -> Result<(), BoxError> {
    let sum = executor.spawn(|| (1..=1000).sum::<u64>());
    let report = executor.build_task().after(&sum).spawn(|| "the sum is");
    println!("{} {}", report.await?, sum.await?);
    Ok(())
}

/// Several async tasks use one graph, in turn.
async fn tokio_awaits_a_shared_graph(executor: &Executor) -> Result<(), BoxError> {
    let (mut graph, mut served) = (Graph::new(), 0);
    graph.task(move || {
        served += 1;
        println!("serving request {served}");
    });
    let shared = SharedGraph::new(graph)?;
    let requests =
        [(); 3].map(|()| tokio::spawn(executor.submit_shared(&shared, RunOptions::new())));
    for request in requests {
        let (_, result) = request.await?;
        result?;
    }
    Ok(())
}

fn main() -> Result<(), BoxError> {
    let executor = Executor::builder().workers(1).build()?;
    let runtime = Builder::new_current_thread().enable_time().build()?;
    runtime.block_on(async {
        graph_awaits_tokio(&executor).await?;
        tokio_awaits_tasks(&executor).await?;
        tokio_awaits_a_shared_graph(&executor).await
    })
}
