//! `memory-out`.

use taskloom_stream::{Context, Frame, Sink, TaskResult, TaskType, settings};

use crate::lock;
use crate::memory::{self, Region};

settings! {
    /// Writes frames one after another to memory that the program has lent.
    struct MemoryOut: "memory-out" {
        /// The key of the memory. Python takes an array or its address.
        pointer: u64 = 0;
        /// How many bytes may be written; 0 for all of the memory. More frames are an error.
        max_size: usize = 0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::sink(1, |settings: MemoryOut, _| {
        let region = memory::find(settings.pointer)?;
        let mut room = lock(&region).values_mut()?.len();
        if settings.max_size > 0 {
            room = room.min(settings.max_size / size_of::<f32>());
        }
        Ok(Writer {
            region,
            room,
            written: 0,
        })
    })
}

struct Writer {
    region: Region,
    room: usize,
    written: usize,
}

impl Sink for Writer {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        let end = self.written + inputs[0].data().len();
        if end > self.room {
            return Err(format!(
                "the frames need more than the {} values that there is room for",
                self.room
            )
            .into());
        }
        lock(&self.region).values_mut()?[self.written..end].copy_from_slice(inputs[0].data());
        self.written = end;
        Ok(())
    }
}
