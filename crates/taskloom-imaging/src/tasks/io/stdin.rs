//! `stdin`.

use std::io::{self, BufRead};

use taskloom_stream::{Context, Frame, Generator, Shape, TaskResult, TaskType, settings};

use crate::format::samples::{NATIVE_IS_BIG, Sample};
use crate::tasks::MAX;

settings! {
    /// Reads raw frames from standard input.
    struct Stdin: "stdin" {
        /// The frames' width.
        width: usize = 0, 0..=MAX;
        /// Their height.
        height: usize = 0, 0..=MAX;
        /// 8 or 16 for unsigned samples, 32 for floats.
        bitdepth: u32 = 32, 8..=32 => |&bits| Sample::of_depth("bitdepth", bits);
        /// Converts samples to floats. It cannot be turned off.
        convert: bool = true;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::generator(|settings: Stdin, cx| {
        if settings.width == 0 || settings.height == 0 {
            return Err("`width` and `height` must be set".into());
        }
        if !settings.convert {
            cx.warn("convert=false has no effect: frames always hold floats");
        }
        let sample = Sample::of_depth("bitdepth", settings.bitdepth)?;
        Ok(Reader {
            shape: Shape::plane(settings.width, settings.height),
            sample,
        })
    })
}

struct Reader {
    shape: Shape,
    sample: Sample,
}

impl Generator for Reader {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let mut input = io::stdin().lock();
        if input.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut frame = cx.frame(self.shape)?;
        self.sample.read(&mut input, NATIVE_IS_BIG, &mut frame)?;
        Ok(Some(frame.into()))
    }
}
