//! A tokio service that offloads a graph for each request. A request can time out, and one that its
//! client drops stops using the workers.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use taskloom::{BoxError, Error, ErrorKind, Executor, Graph, RunOptions, Slot};

const SHARD: u64 = 1000;

#[derive(Clone)]
struct Service {
    executor: Executor,
    shards_started: Arc<AtomicUsize>,
}

impl Service {
    /// A graph that sums the squares below `shards * SHARD`, and the slot for the sum.
    fn plan(&self, shards: u64) -> (Graph<'static>, Slot<u64>) {
        let mut graph = Graph::new();
        let mut parts = Vec::new();
        for shard in 0..shards {
            let (part, started) = (graph.slot(0), Arc::clone(&self.shards_started));
            graph.task_with(part.write(), move |part| {
                started.fetch_add(1, SeqCst);
                std::thread::sleep(Duration::from_millis(5)); // Stands for heavier work.
                *part = (shard * SHARD..(shard + 1) * SHARD).map(|n| n * n).sum();
            });
            parts.push(part.read());
        }
        let total = graph.slot(0);
        graph.task_with((parts, total.write()), |(parts, total)| {
            *total = parts.into_iter().sum()
        });
        (graph, total)
    }

    async fn handle(&self, shards: u64, timeout: Duration) -> Result<u64, Error> {
        let (graph, total) = self.plan(shards);
        let options = RunOptions::new().deadline(Instant::now() + timeout);
        let run = self.executor.submit_with(graph, options).cancel_on_drop();
        let (graph, result) = run.await;
        result.map(|()| graph[total])
    }

    /// Waits until the workers are idle, and returns how many shards started since the last call.
    async fn drain(&self) -> Result<usize, BoxError> {
        let executor = self.executor.clone();
        tokio::task::spawn_blocking(move || executor.wait_for_all()).await??;
        Ok(self.shards_started.swap(0, SeqCst))
    }
}

fn main() -> Result<(), BoxError> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().build()?.block_on(make_requests())
}

async fn make_requests() -> Result<(), BoxError> {
    let service = Service {
        executor: Executor::builder().workers(2).build()?,
        shards_started: Arc::default(),
    };
    let patient = Duration::from_secs(60);

    let mut requests = tokio::task::JoinSet::new();
    for shards in 1..=8 {
        let service = service.clone();
        requests.spawn(async move { (shards, service.handle(shards, patient).await) });
    }
    for (shards, response) in requests.join_all().await {
        assert_eq!(response?, (0..shards * SHARD).map(|n| n * n).sum::<u64>());
    }
    println!("8 requests answered from {} shards", service.drain().await?);

    let error = service
        .handle(1000, Duration::from_millis(30))
        .await
        .unwrap_err();
    let started = service.drain().await?;
    println!("timed out after {started} of 1000 shards: {error}");
    assert!(error.kind() == ErrorKind::TimedOut && started < 1000);

    // The client gives up, which drops the request's future.
    assert!(
        tokio::time::timeout(Duration::from_millis(30), service.handle(1000, patient))
            .await
            .is_err()
    );
    let started = service.drain().await?;
    println!("dropped after {started} of 1000 shards");
    assert!(started < 1000);
    Ok(())
}
