//! A driver that fails. `faulty_driver.c` stands between these tests and the real one.
#![cfg(target_os = "linux")]

use std::num::NonZero;
use std::process::Command;

use taskloom_device::{DeviceGraph, ErrorKind};

use crate::support::{Outcome, assert_error, device, mix_in, rerun};

/// A download of this many bytes begins the fault.
const MARKED: usize = 13;

/// Returns true in a process whose driver has `fault`. Any other starts one that runs only this test.
fn is_rerun_with(fault: &str) -> bool {
    const VARIABLE: &str = "TASKLOOM_TEST_FAULT";
    if std::env::var_os(VARIABLE).is_some() {
        return true;
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let library = folder.path().join("faulty_driver.so");
    let compiled = Command::new("cc")
        .args(["-shared", "-fPIC", "-Wall", "-Werror", "-o"])
        .arg(&library)
        .args(["tests/suite/faulty_driver.c", "-l:libOpenCL.so.1", "-ldl"])
        .status();
    assert!(compiled.unwrap().success());
    let library = library.to_str().unwrap();
    rerun(&[(VARIABLE, fault), ("OPENCL_DYLIB_PATH", library)]);
    false
}

fn a_failed_command_is_named_and_the_graph_runs_again(queues: Option<NonZero<usize>>) -> Outcome {
    if !is_rerun_with("command") {
        return Ok(());
    }
    let (mut graph, buffer) = (DeviceGraph::new(device()), device().buffer(MARKED));
    queues.inspect(|&count| graph.set_queues(count));
    let host = graph.host(vec![0u8; MARKED]);
    graph.fill(&buffer, 7);
    let download = graph.download(&buffer, host);
    graph.callback(host.write(), |host| {
        host[0] += 1;
        Ok(())
    });

    let error = graph.run().unwrap_err();
    let parts = ["node #1 (download)", "cannot complete a command"];
    assert_error(&error, ErrorKind::Driver, &parts);
    assert_eq!((error.node(), graph[host][0]), (Some(download), 0));
    graph.run()?;
    assert_eq!(graph[host][..2], [8, 7]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_command_fails_on_an_out_of_order_queue() -> Outcome {
    a_failed_command_is_named_and_the_graph_runs_again(None)
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_command_fails_on_an_in_order_queue() -> Outcome {
    a_failed_command_is_named_and_the_graph_runs_again(NonZero::new(1))
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_command_fails_outside_a_graph() -> Outcome {
    if is_rerun_with("command") {
        let buffer = device().buffer::<u8>(MARKED);
        let error = buffer.to_vec().unwrap_err();
        assert_error(&error, ErrorKind::Driver, &["cannot complete a command"]);
        assert_eq!(buffer.to_vec()?, [0; MARKED]);
    }
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_failure_is_noticed_although_the_next_command_succeeds() {
    if is_rerun_with("early") {
        let (mut graph, buffer) = (DeviceGraph::new(device()), device().buffer(MARKED));
        let host = graph.host(vec![0u8; MARKED]);
        let download = graph.download(&buffer, host);
        let next = graph.zero(&device().buffer::<u8>(1));
        graph.precede(download, [next]);
        assert_eq!(graph.run().unwrap_err().node(), Some(download));
    }
}

fn work_goes_on_despite(fault: &str) -> Outcome {
    if !is_rerun_with(fault) {
        return Ok(());
    }
    let marked = device().buffer(MARKED);
    marked.upload(&[5u8; MARKED])?;
    assert_eq!(marked.to_vec()?, [5; MARKED]);

    let (mut graph, x, y) = (
        DeviceGraph::new(device()),
        device().buffer(2),
        device().buffer(2),
    );
    graph.fill(&x, 4);
    mix_in(&mut graph, 1, &x, &y);
    graph.run()?;
    drop(graph);
    assert_eq!(y.to_vec()?, [5, 5]);
    Ok(())
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_driver_may_refuse_to_retain_and_release() -> Outcome {
    work_goes_on_despite("stingy")
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_driver_may_refuse_callbacks() -> Outcome {
    work_goes_on_despite("mute")
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_driver_that_is_silent_for_a_moment_has_not_lost_its_device() -> Outcome {
    work_goes_on_despite("hiccup")
}

#[test]
#[ignore = "needs an OpenCL driver"]
fn a_lost_device_fails_the_launch_and_all_later_work() {
    if !is_rerun_with("lost") {
        return;
    }
    let (mut graph, buffer) = (DeviceGraph::new(device()), device().buffer(MARKED));
    let host = graph.host(vec![0u8; MARKED]);
    graph.download(&buffer, host);
    graph.callback(host.read(), |_| {
        panic!("the download is not known to be good")
    });
    for outcome in [graph.run(), graph.run(), buffer.upload(&[1; MARKED])] {
        assert_error(
            &outcome.unwrap_err(),
            ErrorKind::Driver,
            &["device is lost"],
        );
    }
}
