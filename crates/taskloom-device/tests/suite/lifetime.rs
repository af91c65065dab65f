//! Launches that are abandoned, and buffers that graphs share.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use taskloom_device::{Buffer, DeviceGraph, Host};

use crate::support::{Gate, Outcome, device, mix_in};

/// Large enough that freeing it unmaps it, so that a late download would crash.
const LARGE: usize = 10 << 20;

/// Adds a held kernel, with a download behind it.
fn held_download(graph: &mut DeviceGraph, gate: &Gate) -> (Buffer<u32>, Host<u32>) {
    let (passes, host) = (device().buffer(LARGE), graph.host(vec![0; LARGE]));
    gate.hold(graph, &passes);
    graph.download(&passes, host);
    (passes, host)
}

/// Checks that `action` returns only after the gate has opened.
fn assert_waits_for(gate: &Gate, action: impl FnOnce()) {
    let (is_open, open) = (&AtomicBool::new(false), gate.opener());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            // This only gives a wrong `action` the time to return.
            std::thread::sleep(Duration::from_millis(50));
            is_open.store(true, SeqCst);
            open();
        });
        action();
        assert!(is_open.load(SeqCst));
    });
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn host_arrays_are_out_of_reach_while_a_forgotten_launch_runs() {
    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    let (_, host) = held_download(&mut graph, &gate);
    #[allow(clippy::forget_non_drop)]
    mem::forget(graph.launch());
    assert_waits_for(&gate, || assert_eq!(graph[host][0], 1));
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn dropping_a_graph_waits_for_the_device() -> Outcome {
    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    let (passes, _) = held_download(&mut graph, &gate);
    drop(graph.launch());
    assert_waits_for(&gate, || drop(graph));
    assert_eq!(passes.slice(..1).to_vec()?, [1]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_forgotten_graph_keeps_its_memory_and_blocks_nobody() -> Outcome {
    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    let (passes, host) = held_download(&mut graph, &gate);
    graph.callback(host.write(), |_| panic!("nobody polls the launch"));
    graph.upload(host, &passes);
    drop(graph.launch());
    mem::forget(graph);
    // A write waits for the download too.
    assert_waits_for(&gate, || passes.slice(1..2).upload(&[7]).unwrap());
    assert_eq!(passes.slice(..2).to_vec()?, [1, 7]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_failure_is_reported_when_the_device_has_stopped() {
    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    held_download(&mut graph, &gate);
    graph.callback((), |()| Err("no".into()));
    let launch = graph.launch();
    assert_waits_for(&gate, || assert!(launch.wait().is_err()));
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_running_node_can_be_replaced_and_the_next_launch_follows_it() -> Outcome {
    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    let (old, new) = (device().buffer(1), device().buffer(1));
    let node = gate.hold(&mut graph, &old);
    drop(graph.launch());
    drop(old);
    graph.replace(node, |graph| graph.fill(&new, 5u32));
    let mut launch = std::pin::pin!(graph.launch());
    let mut poll = || {
        launch
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
    };
    assert!(poll().is_pending());
    gate.open();
    while poll()?.is_pending() {
        std::thread::yield_now();
    }
    assert_eq!(new.to_vec()?, [5]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn graphs_that_share_a_buffer_run_in_the_order_of_their_launches() -> Outcome {
    let [mut first, mut second] = [(); 2].map(|()| DeviceGraph::new(device()));
    let (gate, shared, result) = (Gate::new(), device().buffer(1), device().buffer(1));
    gate.hold(&mut first, &shared);
    mix_in(&mut second, 10, &shared, &result);
    let (first, second) = (first.launch(), second.launch());
    assert_waits_for(&gate, || second.wait().unwrap());
    first.wait()?;
    assert_eq!(result.to_vec()?, [11]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_waker_that_drops_its_graph_does_so_outside_the_driver() -> Outcome {
    /// As in a runtime that has shut down.
    struct Orphan {
        future: Mutex<Option<Pin<Box<dyn Future<Output = ()> + Send>>>>,
        dropped_on: mpsc::Sender<std::thread::Thread>,
    }

    impl Wake for Orphan {
        fn wake(self: Arc<Self>) {
            *self.future.lock().unwrap() = None;
            self.dropped_on.send(std::thread::current()).unwrap();
        }
    }

    let (mut graph, gate) = (DeviceGraph::new(device()), Gate::new());
    let (passes, host) = (device().buffer(1), graph.host(vec![0]));
    let held = gate.hold(&mut graph, &passes);
    // The callback causes a wake-up while the download has yet to run.
    let callback = graph.callback((), |()| Ok(()));
    graph.precede(held, [callback]);
    graph.download(&passes, host);

    let (dropped_on, threads) = mpsc::channel();
    let task = Arc::new(Orphan {
        future: Mutex::new(Some(Box::pin(async move { graph.launch().await.unwrap() }))),
        dropped_on,
    });
    let waker = Waker::from(Arc::clone(&task));
    let mut future = task.future.lock().unwrap();
    let poll = future
        .as_mut()
        .unwrap()
        .as_mut()
        .poll(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    drop(future);
    gate.open();
    let thread = threads.recv_timeout(Duration::from_secs(120))?;
    assert_eq!(thread.name(), Some("taskloom-device"));
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_node_is_replaced_even_if_dropping_its_callback_panics() -> Outcome {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("dropped");
        }
    }

    let (mut graph, buffer, bomb) = (DeviceGraph::new(device()), device().buffer(1), Bomb);
    let node = graph.callback((), move |()| {
        let _ = &bomb;
        Ok(())
    });
    graph.run()?;
    let replace = || graph.replace(node, |graph| graph.fill(&buffer, 5u32));
    assert!(panic::catch_unwind(AssertUnwindSafe(replace)).is_err());
    graph.run()?;
    assert_eq!(buffer.to_vec()?, [5]);
    Ok(())
}
