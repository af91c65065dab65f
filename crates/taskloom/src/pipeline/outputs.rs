//! Reading a pipeline's results while it runs.
//!
//! The last stage puts its value in a queue. A value counts against the pipeline's lines until it has
//! been read, so when the reader falls behind the first stage pauses, without holding a worker.

use std::collections::VecDeque;
use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;
use std::task::Waker;

use super::TypedPipeline;
use crate::executor::{Pending, block_on_unless_stopped};
use crate::sync::{Mutex, MutexGuard};
use crate::{Error, Executor, Graph, RunHandle};

struct Outlet<T> {
    queue: VecDeque<T>,
    /// How many more tokens may be admitted.
    room: usize,
    /// Whoever waits: the paused first stage, and the reader.
    source: Option<Waker>,
    reader: Option<Waker>,
    ended: bool,
}

/// Gives back the room of one token, and unlocks.
fn make_room<T>(mut outlet: MutexGuard<'_, Outlet<T>>) {
    outlet.room += 1;
    let source = outlet.source.take();
    drop(outlet);
    source.into_iter().for_each(Waker::wake);
}

/// Wakes the reader, and unlocks.
fn tell_reader<T>(mut outlet: MutexGuard<'_, Outlet<T>>) {
    let reader = outlet.reader.take();
    drop(outlet);
    reader.into_iter().for_each(Waker::wake);
}

impl Executor {
    /// Starts `pipeline`, and returns an iterator over its results in the order of its source.
    ///
    /// The pipeline runs ahead of the reader by at most its number of lines. If it fails, the results
    /// before the failure come first, and the error is the last item. Dropping the iterator cancels the
    /// pipeline and waits for the stages that are running.
    ///
    /// The pipeline cannot borrow locals; one that ends in [`TypedPipeline::for_each`] can.
    ///
    /// ```
    /// use taskloom::{Executor, TypedPipeline};
    ///
    /// let squares = Executor::new().stream(TypedPipeline::new(4, 1u64..).parallel(|n| n * n));
    /// assert_eq!(squares.take(4).collect::<Result<Vec<_>, _>>()?, [1, 4, 9, 16]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn stream<T: Send + 'static>(&self, mut pipeline: TypedPipeline<'static, T>) -> Outputs<T> {
        let outlet = Arc::new(Mutex::new(Outlet {
            queue: VecDeque::new(),
            room: pipeline.pipeline.lines(),
            source: None,
            reader: None,
            ended: false,
        }));

        let shared = Arc::clone(&outlet);
        pipeline
            .pipeline
            .0
            .entrance_mut()
            .pause_unless(move |waker| {
                let mut outlet = shared.lock_busily();
                let room = outlet.room.checked_sub(1);
                outlet.source = room.is_none().then(|| waker.clone());
                room.map(|room| outlet.room = room).is_some()
            });
        let shared = Arc::clone(&outlet);
        let pipeline = pipeline.end(move |value| {
            let mut outlet = shared.lock_busily();
            if let Some(value) = value {
                outlet.queue.push_back(value);
                tell_reader(outlet);
            } else {
                make_room(outlet);
            }
            Ok(())
        });
        let shared = Arc::clone(&outlet);
        let run = self
            .submit(Graph::of_pipeline(pipeline))
            .on_complete(move |_| {
                let mut outlet = shared.lock();
                outlet.ended = true;
                tell_reader(outlet);
            });
        Outputs {
            outlet,
            run: Some(run),
            _executor: self.clone(),
        }
    }
}

/// The results of a running pipeline; made by [`Executor::stream`].
///
/// A task that waits for the next one lets another thread have its worker meanwhile.
#[must_use = "dropping the iterator cancels the pipeline"]
pub struct Outputs<T> {
    outlet: Arc<Mutex<Outlet<T>>>,
    /// `None` after the last item.
    run: Option<RunHandle>,
    /// Dropping the executor waits for the pipeline, which waits for this reader.
    _executor: Executor,
}

impl<T> Outputs<T> {
    fn stop(&mut self) -> Result<(), Error> {
        self.run.take().map_or(Ok(()), |run| {
            run.cancel();
            run.wait().1
        })
    }
}

impl<T> Iterator for Outputs<T> {
    type Item = Result<T, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.run.as_ref()?;
        let next = block_on_unless_stopped(|waker| {
            let mut outlet = self.outlet.lock_busily();
            match outlet.queue.pop_front() {
                Some(value) => {
                    make_room(outlet);
                    Ok(Some(value))
                }
                None if outlet.ended => Ok(None),
                None => {
                    outlet.reader = waker.cloned();
                    Err(Pending { until: None })
                }
            }
        });
        match next {
            Ok(Some(value)) => Some(Ok(value)),
            Ok(None) => self.stop().err().map(Err),
            Err(cancelled) => Some(Err(self.stop().err().unwrap_or(cancelled))),
        }
    }
}

impl<T> FusedIterator for Outputs<T> {}

impl<T> Drop for Outputs<T> {
    fn drop(&mut self) {
        // Nobody is left to want the results, nor a failure beyond them.
        let _ = self.stop();
    }
}

impl<T> fmt::Debug for Outputs<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outputs").finish_non_exhaustive()
    }
}
