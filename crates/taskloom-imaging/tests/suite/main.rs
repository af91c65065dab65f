//! The standard tasks, each against a calculation of its own.

mod confinement;
mod devices;
mod expressions;
mod images;
mod reading;
mod shapes;
mod tomography;
mod writing;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use taskloom::Executor;
use taskloom_stream::*;

static EXECUTOR: LazyLock<Executor> =
    LazyLock::new(|| Executor::builder().workers(2).build().unwrap());

settings! {
    /// Gives one of the test's streams.
    struct Given: "given" {
        /// Which.
        n: usize = 0;
    }
}

settings! {
    /// Keeps frames for the test.
    struct Keep: "keep" {}
}

struct Giver(std::vec::IntoIter<Frame>);

impl Generator for Giver {
    fn generate(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.0.next())
    }
}

struct Keeper(Arc<Mutex<Vec<Frame>>>);

impl Sink for Keeper {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.0.lock().unwrap().push(inputs[0].clone());
        Ok(())
    }
}

/// Runs `line`, in which `given n=N` gives `streams[N]`, and returns what reaches `keep`. Every task
/// is mapped to device 0, which only a fixed scheduler heeds.
#[allow(unsafe_code)]
fn run_on(scheduler: &Scheduler, line: &str, streams: &[&[Frame]]) -> Result<Vec<Frame>, String> {
    let streams: Vec<_> = streams.iter().map(|stream| stream.to_vec()).collect();
    let kept = Arc::new(Mutex::new(Vec::new()));
    let keeper = Arc::clone(&kept);
    let mut registry = taskloom_imaging::registry();
    // SAFETY: the tests' kernels touch only their own element.
    unsafe { taskloom_imaging::add_kernel_tasks(&mut registry) };
    registry.add(TaskType::generator(move |given: Given, _| {
        Ok(Giver(streams[given.n].clone().into_iter()))
    }));
    registry.add(TaskType::sink(1, move |_: Keep, _| {
        Ok(Keeper(Arc::clone(&keeper)))
    }));
    let graph = TaskGraph::parse(line, &registry).map_err(|error| error.to_string())?;
    graph
        .tasks()
        .iter()
        .for_each(|task| task.set_device(Some(0)));
    scheduler.run(&graph).map_err(|error| error.to_string())?;
    Ok(kept.lock().unwrap().clone())
}

fn host() -> Scheduler {
    Scheduler::new(&EXECUTOR).with_devices(Vec::new())
}

#[track_caller]
fn run(line: &str, streams: &[&[Frame]]) -> Vec<Frame> {
    run_on(&host(), line, streams).unwrap()
}

#[track_caller]
fn assert_refused(line: &str, streams: &[&[Frame]], message: &str) {
    let error = run_on(&host(), line, streams).unwrap_err();
    assert!(error.contains(message), "{error}");
}

/// The one frame that `tasks` make of `frame`.
#[track_caller]
fn apply(tasks: &str, frame: &Frame) -> Frame {
    let [result] = run(
        &format!("given ! {tasks} ! keep"),
        &[std::slice::from_ref(frame)],
    )
    .try_into()
    .unwrap();
    result
}

fn image(width: usize, height: usize, mut pixel: impl FnMut(usize, usize) -> f64) -> Frame {
    let values = (0..width * height).map(|index| pixel(index % width, index / width) as f32);
    Frame::from_vec(Shape::plane(width, height), values.collect()).unwrap()
}

/// The values 0, 1, 2 and so on.
fn ramp(width: usize, height: usize) -> Frame {
    image(width, height, |x, y| (y * width + x) as f64)
}

fn noise(width: usize, height: usize, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    image(width, height, |_, _| random.f64())
}

fn row(values: &[f32]) -> Frame {
    Frame::from_vec(Shape::plane(values.len(), 1), values.to_vec()).unwrap()
}

fn scalars(values: impl IntoIterator<Item = u16>) -> Vec<Frame> {
    values
        .into_iter()
        .map(|value| row(&[value.into()]))
        .collect()
}

fn flat(frames: &[Frame]) -> Vec<f32> {
    frames.iter().flat_map(Frame::data).copied().collect()
}

#[track_caller]
fn assert_close(found: &Frame, expected: &Frame, tolerance: f32) {
    assert_eq!(found.shape().sides(), expected.shape().sides());
    for (index, (found, expected)) in found.data().iter().zip(expected.data()).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "value {index} is {found}, not {expected}"
        );
    }
}

/// A path as a value in a pipeline.
fn quoted(folder: impl AsRef<Path>, name: &str) -> String {
    format!("'{}'", folder.as_ref().join(name).display())
}

fn test_data(folder: &str) -> PathBuf {
    Path::new(&std::env::var_os("TASKLOOM_TEST_DATA").expect("TASKLOOM_TEST_DATA is set"))
        .join(folder)
}
