//! A plugin that uses all that a task can do. `v1/plugin.c` is its counterpart in C.

pub mod files;

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Barrier;

use taskloom_stream::{
    Context, DeviceUse, Frame, Generator, Layout, Processor, Reductor, Shape, Sink, TaskResult,
    TaskType, choices, plugin, settings,
};

plugin!(ramp(), gain(), total(), record(), probe(), double());

/// The same tasks, to be built in.
pub fn tasks() -> [TaskType; 6] {
    [ramp(), gain(), total(), record(), probe(), double()]
}

choices! {
    enum Memory { Pool = "pool" / 0, Own = "own" / 1, }
}

settings! {
    /// Gives frames whose values count up from 0 through the stream.
    struct Ramp: "ramp" {
        /// The frames' width.
        width: usize = 2, 0..=65536;
        /// Their height.
        height: usize = 1, 1..=65536;
        /// How many to give.
        number: u64 = 1;
        /// Whether they are complex.
        complex: bool = false;
        /// Who allocates them.
        memory: Memory = Memory::Pool;
        /// Becomes metadata.
        label: String = "none".into() => |label| match label.contains('/') {
            true => Err("a label cannot have a slash".into()),
            false => Ok(()),
        };
        /// Becomes metadata.
        weights: Vec<f64> = vec![0.5];
        /// Becomes metadata.
        seed: Option<u64> = None;
        /// A file to declare as read.
        reads: String = String::new();
    }
}

struct Counter {
    ramp: Ramp,
    index: u64,
}

fn ramp() -> TaskType {
    let task = TaskType::generator(|ramp: Ramp, cx| {
        if !ramp.reads.is_empty() {
            cx.declare_input(&cx.locate(Path::new(&ramp.reads))?);
        }
        Ok(Counter { ramp, index: 0 })
    });
    task.confined().shareable()
}

impl Generator for Counter {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        if !self.skip(cx)? {
            return Ok(None);
        }
        let (ramp, index) = (&self.ramp, self.index - 1);
        let shape = Shape::plane(ramp.width, ramp.height);
        let mut values = cx.frame(shape)?;
        let first = index as usize * values.len();
        for (value, number) in values.iter_mut().zip(first..) {
            *value = number as f32;
        }
        let mut frame = match ramp.memory {
            Memory::Pool => values.into(),
            Memory::Own => Frame::from_vec(shape, values.to_vec())?,
        };
        frame.set_metadata("first-address", frame.data().as_ptr().addr());
        frame.set_metadata("index", index);
        frame.set_metadata("label", &*ramp.label);
        frame.set_metadata("weights", ramp.weights.clone());
        frame.set_metadata("seed", ramp.seed);
        frame.set_metadata("is-first", index == 0);
        let layout = [Layout::Real, Layout::Complex][usize::from(ramp.complex)];
        Ok(Some(frame.with_layout(layout)))
    }

    fn skip(&mut self, _: &Context) -> TaskResult<bool> {
        self.index += 1;
        Ok(self.index <= self.ramp.number)
    }
}

settings! {
    /// Multiplies the sum of its inputs.
    struct Gain: "gain" {
        /// What to multiply by.
        factor: f32 = 1.0, -100.0..=100.0;
    }
}

fn gain() -> TaskType {
    TaskType::processor(1, |gain: Gain, _| Ok(gain)).with_more_inputs()
}

impl Processor for Gain {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let shape = inputs[0].shape();
        for input in inputs {
            shape.check_same(input.shape())?;
        }
        let mut output = cx.frame_like(&inputs[0])?;
        cx.for_each(output.chunks_mut(shape.width()).enumerate(), |(y, row)| {
            for (value, at) in row.iter_mut().zip(y * shape.width()..) {
                *value = self.factor * inputs.iter().map(|input| input.data()[at]).sum::<f32>();
            }
        })?;
        Ok(output.into())
    }
}

settings! {
    /// Adds up a stream.
    struct Total: "total" {
        /// Is set to the number of frames.
        count: u64 = 0;
    }
}

#[derive(Default)]
struct Adder {
    frames: Vec<Frame>,
    has_ended: bool,
}

fn total() -> TaskType {
    TaskType::reductor(1, |_: Total, _| Ok(Adder::default()))
}

impl Reductor for Adder {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.frames.push(inputs[0].clone());
        Ok(())
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        self.has_ended = true;
        if self.frames.is_empty() {
            cx.warn("no frame arrived");
        }
        cx.publish("count", self.frames.len())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let Some(first) = self.frames.first().filter(|_| self.has_ended) else {
            return Ok(None);
        };
        let mut sums = cx.frame_like(first)?;
        sums.fill(0.0);
        for frame in self.frames.drain(..) {
            let pairs = sums.iter_mut().zip(frame.data());
            pairs.for_each(|(sum, value)| *sum += value);
        }
        Ok(Some(sums.into()))
    }
}

settings! {
    /// Writes the first value of each frame on a line, after the frame's position.
    struct Record: "record" {
        /// The file. Each share of a replicated graph adds its index.
        filename: String = "record.txt".into();
    }
}

struct Recorder {
    file: File,
    frames: u64,
}

fn record() -> TaskType {
    let task = TaskType::sink(1, |Record { mut filename }, cx| {
        filename.extend(cx.share().map(|share| share.position(0).to_string()));
        let file = File::create(cx.check_output(Path::new(&filename))?)?;
        Ok(Recorder { file, frames: 0 })
    });
    task.confined().shareable()
}

impl Sink for Recorder {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let own = self.frames;
        let position = cx.share().map_or(own, |share| share.position(own));
        self.frames += 1;
        Ok(writeln!(self.file, "{position} {}", inputs[0].data()[0])?)
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        let end = if cx.is_confined() { "confined" } else { "end" };
        Ok(writeln!(self.file, "{end}")?)
    }
}

choices! {
    enum Act {
        Pass = "pass",
        Meet = "meet",
        Wait = "wait",
        Refuse = "refuse",
        Fail = "fail",
        Panic = "panic",
        PanicInLoop = "panic-in-loop",
        PanicInBuild = "panic-in-build",
    }
}

settings! {
    /// Passes frames on with the address of their values, or goes wrong.
    struct Probe: "probe" {
        /// What to do.
        act: Act = Act::Pass;
    }
}

fn probe() -> TaskType {
    let task = TaskType::processor(1, |probe: Probe, _| match probe.act {
        Act::Refuse => Err("it will not start".into()),
        Act::PanicInBuild => panic!("while building"),
        _ => Ok(probe),
    });
    task.pinned()
}

impl Processor for Probe {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        match self.act {
            Act::Fail => return Err("it went wrong".into()),
            Act::Panic => panic!("in a step"),
            Act::PanicInLoop => cx.for_each(0..8, |index| assert!(index != 5, "in a loop"))?,
            // Ends only if two threads take part. Each of them warns.
            Act::Meet => {
                let barrier = Barrier::new(2);
                cx.for_each(0..2, |_| {
                    barrier.wait();
                    cx.warn("met");
                })?;
            }
            Act::Wait => {
                cx.warn("waiting");
                loop {
                    cx.check_running()?;
                    std::thread::yield_now();
                }
            }
            _ => {}
        }
        let mut frame = inputs[0].clone();
        frame.set_metadata("address", frame.data().as_ptr().addr());
        Ok(frame)
    }
}

settings! {
    /// Gives each frame twice over, put together on a device.
    struct Double: "double" {}
}

fn double() -> TaskType {
    TaskType::processor(1, |double: Double, _| Ok(double)).with_device(DeviceUse::Required)
}

impl Processor for Double {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let device = cx.device().ok_or("there is no device")?;
        let values = inputs[0].on_device(device)?.to_vec()?.repeat(2);
        let buffer = device.buffer(values.len());
        buffer.upload(&values)?;
        cx.device_frame(Shape::line(values.len()), buffer)
    }
}
