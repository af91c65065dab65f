//! `monitor`.

use std::io::{self, Write};

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Prints each frame's size and metadata to standard output, and passes it on.
    struct Monitor: "monitor" {
        /// How many of its first values to print too.
        print: usize = 0, 0..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Monitor, _| {
        Ok(Printer {
            values: settings.print,
            frame: None,
        })
    })
    .shareable()
}

struct Printer {
    values: usize,
    frame: Option<Frame>,
}

impl Reductor for Printer {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        let frame = self.frame.insert(inputs[0].clone());
        let mut out = io::stdout().lock();
        write!(out, "monitor: {} {:?}", frame.shape(), frame.layout())?;
        for (key, value) in frame.metadata() {
            write!(out, " {key}={value}")?;
        }
        if self.values > 0 {
            write!(
                out,
                " {:?}",
                &frame.data()[..self.values.min(frame.data().len())]
            )?;
        }
        Ok(writeln!(out)?)
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.frame.take())
    }
}
