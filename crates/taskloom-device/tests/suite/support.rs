//! A device, the tests' kernels, and a way to hold a kernel up.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use taskloom_device::{
    Buffer, Device, DeviceGraph, DeviceKind, Error, ErrorKind, Kernel, Node, args,
};

pub(crate) type Outcome = Result<(), taskloom::BoxError>;

/// One program for all tests, since each takes long to compile.
const SOURCE: &str = "
    typedef struct { int a, b; } pair;

    __kernel void mix_in(uint n, __global const uint *x, __global uint *y) {
        size_t i = get_global_id(0);
        y[i] = 3 * y[i] + x[i] + n;
    }

    __kernel void mirror(__constant uint *x, __global uint *y, __local uint *tile) {
        size_t i = get_global_id(1) * get_global_size(0) + get_global_id(0);
        tile[get_local_id(0)] = x[i];
        barrier(CLK_LOCAL_MEM_FENCE);
        y[i] = tile[get_local_size(0) - 1 - get_local_id(0)];
    }

    __kernel void add_pair(pair p, __global int *sum) { *sum = p.a + p.b; }

    __kernel void sample(sampler_t sampler) {}

    __kernel void hold(ulong address, __global uint *passes) {
        volatile __global uint *gate = (volatile __global uint *)address;
        atomic_inc(gate);
        while (!atomic_or(gate + 1, 0)) {}
        *passes += 1;
    }";

pub(crate) fn device() -> Device {
    let mut all = Device::all().unwrap().into_iter();
    let cpu = all.find(|device| device.info().kind == DeviceKind::Cpu);
    cpu.expect("these tests need a CPU device")
}

pub(crate) fn kernel_on(device: Device, name: &str) -> Kernel {
    device.compile(SOURCE).unwrap().kernel(name).unwrap()
}

pub(crate) fn kernel(name: &str) -> Kernel {
    kernel_on(device(), name)
}

/// Adds `y = 3 * y + x + n`.
pub(crate) fn mix_in(graph: &mut DeviceGraph, n: u32, x: &Buffer<u32>, y: &Buffer<u32>) -> Node {
    assert!(x.len() >= y.len());
    let kernel = kernel_on(graph.device(), "mix_in");
    // SAFETY: there is one work-item for each element of `y`, and `x` is no shorter.
    unsafe { graph.kernel(&kernel, y.len(), args![n, x.read(), y.write()]) }
}

#[track_caller]
pub(crate) fn assert_error(error: &Error, kind: ErrorKind, parts: &[&str]) {
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in: {error}");
    }
}

#[track_caller]
pub(crate) fn wait_until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Runs the calling test, whose thread has its name, in a new process with these variables.
pub(crate) fn rerun(variables: &[(&str, &str)]) {
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            std::thread::current().name().unwrap(),
            "--exact",
            "--include-ignored",
        ])
        .envs(variables.iter().copied())
        .env_remove("OCL_ICD_FILENAMES")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains("1 passed"),
        "{}: {report}",
        output.status
    );
}

/// Keeps kernels running until it is opened. A CPU device can watch the host's memory.
///
/// A graph that is dropped waits for its kernels, so a failing test must drop its gate first.
pub(crate) struct Gate {
    /// How many kernels have arrived, and whether they may go on.
    words: &'static [AtomicU32; 2],
    /// Held kernels occupy the driver's few threads, so gates take turns.
    _turn: MutexGuard<'static, ()>,
}

impl Gate {
    pub(crate) fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self {
            words: Box::leak(Box::default()),
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Adds a kernel that waits at the gate and then adds one to the first element of `passes`.
    pub(crate) fn hold(&self, graph: &mut DeviceGraph, passes: &Buffer<u32>) -> Node {
        let address = self.words.as_ptr().expose_provenance() as u64;
        // SAFETY: the words are never freed, and are used atomically. A buffer has an element.
        unsafe { graph.kernel(&kernel("hold"), 1, args![address, passes.write()]) }
    }

    #[track_caller]
    pub(crate) fn await_arrivals(&self, count: u32) {
        wait_until(|| self.words[0].load(SeqCst) >= count);
    }

    pub(crate) fn open(&self) {
        self.words[1].store(1, SeqCst);
    }

    /// Opens the gate from anywhere.
    pub(crate) fn opener(&self) -> impl Fn() + Send + 'static + use<> {
        let words = self.words;
        || words[1].store(1, SeqCst)
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.open();
    }
}
