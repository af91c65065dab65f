//! `interpolate`.

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Blends from the one frame of input 0 to the one frame of input 1 in even steps.
    struct Interpolate: "interpolate" {
        /// How many frames to give, both ends included.
        number: usize = 1, 1..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(2, |settings: Interpolate, _| {
        Ok(Blend {
            ends: Vec::new(),
            steps: 0..settings.number,
        })
    })
    .confined()
}

struct Blend {
    ends: Vec<Frame>,
    steps: std::ops::Range<usize>,
}

impl Reductor for Blend {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        if !self.ends.is_empty() {
            return Err("each input must give one frame; `average` makes one of many".into());
        }
        self.ends = inputs.to_vec();
        inputs[0].shape().check_same(inputs[1].shape())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let ([from, to], Some(step)) = (&self.ends[..], self.steps.next()) else {
            return Ok(None);
        };
        let share = step as f32 / (self.steps.end - 1).max(1) as f32;
        let mut blend = cx.frame_like(from)?;
        for (blend, (from, to)) in blend.iter_mut().zip(from.data().iter().zip(to.data())) {
            *blend = (1.0 - share) * from + share * to;
        }
        Ok(Some(blend.into()))
    }
}
