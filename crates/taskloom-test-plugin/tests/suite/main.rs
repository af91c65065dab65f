//! Plugins in this process. The tests of the command cover `TASKLOOM_PLUGIN_PATH`.

#![cfg(unix)]
#![allow(unsafe_code)]

mod refusing;
mod running;

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use taskloom::Executor;
use taskloom_stream::*;
use taskloom_test_plugin::files;

fn load(registry: &mut Registry, path: &Path) -> Result<(), Error> {
    // SAFETY: the libraries are this crate's own.
    unsafe { registry.load_plugin(path) }
}

fn built_in() -> Registry {
    let mut registry = Registry::new();
    for task in taskloom_test_plugin::tasks() {
        registry.add(task);
    }
    registry
}

/// The tasks of both plugins.
fn loaded() -> Registry {
    static REGISTRY: OnceLock<Registry> = OnceLock::new();
    let make = || {
        let (mut registry, folder) = (Registry::new(), tempfile::tempdir().unwrap());
        load(&mut registry, &files::rust_plugin()).unwrap();
        load(&mut registry, &files::c_plugin(folder.path())).unwrap();
        registry
    };
    REGISTRY.get_or_init(make).clone()
}

fn scheduler() -> Scheduler {
    Scheduler::new(&Executor::builder().workers(2).build().unwrap())
}

settings! {
    /// Keeps frames.
    struct Keep: "keep" {}
}

#[derive(Clone, Default)]
struct Kept(Arc<Mutex<Vec<Frame>>>);

impl Sink for Kept {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.0.lock().unwrap().push(inputs[0].clone());
        Ok(())
    }
}

/// The frames that reach a `keep` in the pipeline, or the error's text.
fn run_on(scheduler: &Scheduler, registry: &Registry, line: &str) -> Result<Vec<Frame>, String> {
    let (mut registry, kept) = (registry.clone(), Kept::default());
    let frames = Arc::clone(&kept.0);
    registry.add(TaskType::sink(1, move |_: Keep, _| Ok(kept.clone())));
    let report = TaskGraph::parse(line, &registry).and_then(|graph| scheduler.run(&graph));
    report.map_err(|error| error.to_string())?;
    Ok(std::mem::take(&mut frames.lock().unwrap()))
}

fn run(registry: &Registry, line: &str) -> Result<Vec<Frame>, String> {
    run_on(&scheduler(), registry, line)
}

fn values(frames: &[Frame]) -> Vec<&[f32]> {
    frames.iter().map(Frame::data).collect()
}
