//! `sleep`.

use std::time::{Duration, Instant};

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

settings! {
    /// Holds each frame back for a while, one after another. It occupies a worker meanwhile.
    struct Sleep: "sleep" {
        /// Seconds for each frame.
        time: f64 = 1.0, 0.0..=1e6;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Sleep, _| {
        Ok(Delay {
            time: Duration::from_secs_f64(settings.time),
            frame: None,
        })
    })
    .confined()
    .shareable()
}

struct Delay {
    time: Duration,
    frame: Option<Frame>,
}

impl Reductor for Delay {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        const ABORT_LATENCY: Duration = Duration::from_millis(20);
        let start = Instant::now();
        while let Some(left) = self.time.checked_sub(start.elapsed()) {
            cx.check_running()?;
            std::thread::sleep(left.min(ABORT_LATENCY));
        }
        self.frame = Some(inputs[0].clone());
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.frame.take())
    }
}
