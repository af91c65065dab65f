//! `average`.

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Averages the whole stream, pixel by pixel.
    struct Average: "average" {
        /// How many times to give the average.
        number: usize = 1, 1..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Average, _| {
        Ok(Sum {
            copies: settings.number,
            first: None,
            sums: Vec::new(),
            count: 0.0,
            mean: None,
        })
    })
    .confined()
}

struct Sum {
    copies: usize,
    first: Option<Frame>,
    sums: Vec<f64>,
    count: f64,
    mean: Option<std::iter::RepeatN<Frame>>,
}

impl Reductor for Sum {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        let frame = &inputs[0];
        self.first
            .get_or_insert_with(|| frame.clone())
            .shape()
            .check_same(frame.shape())?;
        self.sums.resize(frame.data().len(), 0.0);
        self.sums
            .iter_mut()
            .zip(frame.data())
            .for_each(|(sum, &value)| *sum += f64::from(value));
        self.count += 1.0;
        Ok(())
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        if let Some(first) = self.first.take() {
            let mut mean = cx.frame_like(&first)?;
            mean.iter_mut()
                .zip(std::mem::take(&mut self.sums))
                .for_each(|(mean, sum)| *mean = (sum / self.count) as f32);
            self.mean = Some(std::iter::repeat_n(mean.into(), self.copies));
        }
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.mean.as_mut().and_then(Iterator::next))
    }
}
