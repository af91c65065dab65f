//! `pad`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, choices, settings};

use super::plane::{map_rows, size};
use crate::tasks::MAX;

choices! {
    enum Addressing {
        None = "none" / 0x1130,
        ClampToEdge = "clamp_to_edge" / 0x1131,
        Clamp = "clamp" / 0x1132,
        Repeat = "repeat" / 0x1133,
        MirroredRepeat = "mirrored_repeat" / 0x1134,
    }
}

settings! {
    /// Places each frame in a larger one.
    struct Pad: "pad" {
        /// The new width; 0 keeps it.
        width: usize = 0, 0..=MAX;
        /// The new height; 0 keeps it.
        height: usize = 0, 0..=MAX;
        /// Where the first column goes.
        x: i32 = 0;
        /// Where the first row goes.
        y: i32 = 0;
        /// What lies outside the input. `clamp` and `none` give zeros.
        addressing_mode: Addressing = Addressing::Clamp;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |pad: Pad, _| Ok(pad))
}

impl Pad {
    /// The input's index that `index` shows, on an axis of `len` that starts at `origin`.
    fn source(&self, index: usize, origin: i32, len: usize) -> Option<usize> {
        let (index, len) = (index as i64 - i64::from(origin), len as i64);
        let source = match self.addressing_mode {
            _ if (0..len).contains(&index) => index,
            Addressing::None | Addressing::Clamp => return None,
            Addressing::ClampToEdge => index.clamp(0, len - 1),
            Addressing::Repeat => index.rem_euclid(len),
            Addressing::MirroredRepeat => index
                .rem_euclid(2 * len)
                .min((-1 - index).rem_euclid(2 * len)),
        };
        Some(source as usize)
    }
}

impl Processor for Pad {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height] = size(&inputs[0]);
        let size = [(self.width, width), (self.height, height)]
            .map(|(new, old)| if new == 0 { old } else { new });
        map_rows(&inputs[0], size, cx, |plane, y, output| {
            let Some(y) = self.source(y, self.y, height) else {
                return output.fill(0.0);
            };
            for (x, output) in output.iter_mut().enumerate() {
                *output = self
                    .source(x, self.x, width)
                    .map_or(0.0, |x| plane.row(y)[x]);
            }
        })
    }
}
