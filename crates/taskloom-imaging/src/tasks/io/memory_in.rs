//! `memory-in`.

use taskloom_stream::{Context, Frame, Generator, Layout, Shape, TaskResult, TaskType, settings};

use crate::format::samples::{NATIVE_IS_BIG, Sample};
use crate::lock;
use crate::memory::{self, Region};
use crate::tasks::MAX;

settings! {
    /// Reads frames from memory that the program has lent.
    struct MemoryIn: "memory-in" {
        /// The key of the memory. Python takes an array or its address.
        pointer: u64 = 0;
        /// The frames' width.
        width: usize = 1, 1..=MAX;
        /// Their height.
        height: usize = 1, 1..=MAX;
        /// 8 or 16 for unsigned samples, 32 for floats.
        bitdepth: u32 = 32, 8..=32 => |&bits| Sample::of_depth("bitdepth", bits);
        /// How many frames to give.
        number: usize = 0, 0..=MAX;
        /// Takes each pair of values as a complex number. `width` counts both.
        complex_layout: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::generator(|settings: MemoryIn, _| {
        let region = memory::find(settings.pointer)?;
        let shape = Shape::plane(settings.width, settings.height);
        let sample = Sample::of_depth("bitdepth", settings.bitdepth)?;
        let held = lock(&region).bytes().len() / sample.bytes() / shape.values()?;
        if held < settings.number {
            return Err(format!(
                "the memory holds {held} frames of {shape}, not {}",
                settings.number
            )
            .into());
        }
        let layout = match (settings.complex_layout, settings.width % 2) {
            (false, _) => Layout::Real,
            (true, 0) => Layout::Complex,
            (true, _) => return Err("`complex-layout` needs an even `width`".into()),
        };
        Ok(Reader {
            region,
            shape,
            layout,
            sample,
            indices: 0..settings.number,
        })
    })
}

struct Reader {
    region: Region,
    shape: Shape,
    layout: Layout,
    sample: Sample,
    indices: std::ops::Range<usize>,
}

impl Generator for Reader {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let Some(index) = self.indices.next() else {
            return Ok(None);
        };
        let mut frame = cx.frame(self.shape)?;
        let size = frame.len() * self.sample.bytes();
        let mut region = lock(&self.region);
        let bytes = region.bytes();
        self.sample
            .decode(&bytes[index * size..][..size], NATIVE_IS_BIG, &mut frame);
        Ok(Some(Frame::from(frame).with_layout(self.layout)))
    }
}
