//! `opencl-reduce`.

use taskloom_device::{Buffer, DeviceGraph, args};
use taskloom_stream::{
    Context, DeviceUse, Frame, Layout, Reductor, Shape, TaskResult, TaskType, settings,
};

use super::source::{Source, work_size};
use crate::tasks::device::launch;

settings! {
    /// Folds the whole stream into one frame with an OpenCL kernel. Built in are `minimum`,
    /// `maximum`, `sum` and, to finish, `divide`.
    struct OpenclReduce: "opencl-reduce" {
        /// The kernel for each frame, which takes it and the result as `global float *`.
        kernel: String = String::new();
        /// A kernel for the end, which takes the result and the `uint` count of frames.
        finish: String = String::new();
        /// A file with their source, here or on `UFO_KERNEL_PATH`.
        filename: String = String::new();
        /// Their source, in place of a file.
        source: String = String::new();
        /// What the result starts as. Unset, the first frame.
        fold_value: Option<f32> = None;
        /// How many dimensions the work items have.
        dimensions: u32 = 2, 1..=3;
    }
}

pub(crate) fn task() -> TaskType {
    let build = |settings: OpenclReduce, cx: &Context| {
        let source = Source::load(&settings.source, &settings.filename, "", cx)?;
        source.kernel(&settings.kernel, 2, cx)?;
        if !settings.finish.is_empty() {
            source.kernel(&settings.finish, 2, cx)?;
        }
        Ok(Folder {
            settings,
            source,
            total: None,
            count: 0,
            result: None,
        })
    };
    TaskType::reductor(1, build)
        .with_device(DeviceUse::Required)
        .confined()
}

struct Folder {
    settings: OpenclReduce,
    source: Source,
    total: Option<(Shape, Layout, Buffer<f32>)>,
    count: u32,
    result: Option<Frame>,
}

#[allow(unsafe_code)]
impl Reductor for Folder {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let (device, kernel) = self.source.kernel(&self.settings.kernel, 2, cx)?;
        let input = inputs[0].on_device(device)?;
        let (shape, _, total) = self.total.get_or_insert_with(|| {
            (
                inputs[0].shape(),
                inputs[0].layout(),
                device.buffer(input.len()),
            )
        });
        shape.check_same(inputs[0].shape())?;
        self.count += 1;
        if self.count == 1 {
            let mut graph = DeviceGraph::new(device);
            let Some(value) = self.settings.fold_value else {
                graph.copy(&input, total);
                return Ok(graph.run()?);
            };
            graph.fill(total, value);
            graph.run()?;
        }
        let size = work_size(*shape, self.settings.dimensions);
        // SAFETY: whoever called `add_kernel_tasks` vouches for the kernel.
        unsafe { launch(device, &kernel, size, [input.read(), total.write()]) }
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        let Some((shape, layout, total)) = self.total.take() else {
            return Ok(());
        };
        if !self.settings.finish.is_empty() {
            let (device, kernel) = self.source.kernel(&self.settings.finish, 2, cx)?;
            let size = work_size(shape, self.settings.dimensions);
            // SAFETY: as in `consume`.
            unsafe { launch(device, &kernel, size, args![total.write(), self.count]) }?;
        }
        self.result = Some(cx.device_frame(shape, total)?.with_layout(layout));
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.result.take())
    }
}
