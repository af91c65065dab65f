//! `opencl`.

use taskloom_device::DeviceGraph;
use taskloom_stream::{Context, DeviceUse, Frame, Processor, TaskResult, TaskType, settings};

use super::source::{Source, work_size};

settings! {
    /// Runs an OpenCL kernel that takes a `global float *` for each input and one for the output,
    /// all of one size. Built in are `fix_nan_and_inf`, `absorptivity` and `diff`.
    struct Opencl: "opencl" {
        /// The name of the kernel.
        kernel: String = String::new();
        /// A file with its source, here or on `UFO_KERNEL_PATH`.
        filename: String = String::new();
        /// Its source, in place of a file.
        source: String = String::new();
        /// Options for the compiler.
        options: String = String::new();
        /// How many dimensions the work items have.
        dimensions: u32 = 2, 1..=3;
    }
}

pub(crate) fn task() -> TaskType {
    let build = |settings: Opencl, cx: &Context| {
        let source = Source::load(&settings.source, &settings.filename, &settings.options, cx)?;
        source.kernel(&settings.kernel, cx.inputs() + 1, cx)?;
        Ok(Mapper { settings, source })
    };
    TaskType::processor(1, build)
        .with_more_inputs()
        .with_device(DeviceUse::Required)
        .confined()
}

struct Mapper {
    settings: Opencl,
    source: Source,
}

impl Processor for Mapper {
    #[allow(unsafe_code)]
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let (device, kernel) = self
            .source
            .kernel(&self.settings.kernel, inputs.len() + 1, cx)?;
        let shape = inputs[0].shape();
        let mut args = Vec::new();
        for input in inputs {
            shape.check_same(input.shape())?;
            args.push(input.on_device(device)?.read());
        }
        let output = device.buffer::<f32>(shape.values()?);
        args.push(output.write());
        let mut graph = DeviceGraph::new(device);
        graph.zero(&output);
        // SAFETY: whoever called `add_kernel_tasks` vouches for the kernel.
        unsafe { graph.kernel(&kernel, work_size(shape, self.settings.dimensions), args) };
        graph.run()?;
        Ok(cx
            .device_frame(shape, output)?
            .with_layout(inputs[0].layout()))
    }
}
