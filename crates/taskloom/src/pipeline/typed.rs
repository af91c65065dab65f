//! Pipelines whose stages pass values along.
#![allow(unsafe_code)]

use std::fmt;
use std::sync::Arc;

use super::lanes::Lanes;
use super::{Pipeline, Token};
use crate::{BoxError, TaskOutput};

/// A [`Pipeline`] under construction, whose last stage so far gives values of type `T`.
///
/// It takes its values from an iterator, and each stage takes the previous one's by value. At most as
/// many values as there are lines exist at once, however long the stream. End it with
/// [`for_each`](Self::for_each), or read it as an iterator with
/// [`Executor::stream`](crate::Executor::stream).
///
/// A later run goes on where the source is. Values that are in flight when a run fails or is cancelled
/// are dropped.
///
/// ```
/// use taskloom::{Executor, TypedPipeline};
///
/// let mut total = 0;
/// let pipeline = TypedPipeline::new(8, "1 2 3 4 5".split(' '))
///     .try_parallel(|word| Ok(word.parse::<u32>()?))
///     .filter(|n| n % 2 == 1)
///     .parallel(|n| n * n)
///     .for_each(|square| total += square);
/// Executor::new().run_pipeline(pipeline)?;
/// assert_eq!(total, 35);
/// # Ok::<(), taskloom::Error>(())
/// ```
#[must_use = "a pipeline does nothing until it is run"]
pub struct TypedPipeline<'env, T> {
    pub(super) pipeline: Pipeline<'env>,
    /// Empty on a line whose value was filtered out.
    output: Arc<Lanes<T>>,
}

impl<'env, T: Send + 'env> TypedPipeline<'env, T> {
    /// A pipeline with this many lines, whose first stage takes the items of `source` in turn.
    pub fn new(lines: usize, source: impl IntoIterator<Item = T, IntoIter: Send + 'env>) -> Self {
        let (mut source, output) = (source.into_iter().fuse(), Arc::new(Lanes::new()));
        let lanes = Arc::clone(&output);
        let mut pipeline = Pipeline::new(lines, move |token| match source.next() {
            // SAFETY: this is a stage of the pipeline that gets the lanes just below.
            item @ Some(_) => drop(unsafe { lanes.replace(token, item) }),
            None => token.stop(),
        });
        pipeline.0.lanes.push(Arc::clone(&output) as _);
        Self { pipeline, output }
    }

    /// Adds a stage that maps values one at a time, in order.
    pub fn serial<U: Send + 'env>(
        self,
        mut stage: impl FnMut(T) -> U + Send + 'env,
    ) -> TypedPipeline<'env, U> {
        self.try_serial(move |value| Ok(stage(value)))
    }

    /// Like [`serial`](Self::serial), for a stage that can fail.
    pub fn try_serial<U: Send + 'env>(
        self,
        mut stage: impl FnMut(T) -> Result<U, BoxError> + Send + 'env,
    ) -> TypedPipeline<'env, U> {
        self.extend(|pipeline, link| {
            pipeline.serial(move |token| link.carry(token, |value| stage(value).map(Some)))
        })
    }

    /// Adds a stage that maps any number of values at once.
    pub fn parallel<U: Send + 'env>(
        self,
        stage: impl Fn(T) -> U + Send + Sync + 'env,
    ) -> TypedPipeline<'env, U> {
        self.filter_map(move |value| Some(stage(value)))
    }

    /// Like [`parallel`](Self::parallel), for a stage that can fail.
    pub fn try_parallel<U: Send + 'env>(
        self,
        stage: impl Fn(T) -> Result<U, BoxError> + Send + Sync + 'env,
    ) -> TypedPipeline<'env, U> {
        self.extend(|pipeline, link| {
            pipeline.parallel(move |token| link.carry(token, |value| stage(value).map(Some)))
        })
    }

    /// Adds a parallel stage that drops the values for which `keep` is false.
    pub fn filter(self, keep: impl Fn(&T) -> bool + Send + Sync + 'env) -> Self {
        self.filter_map(move |value| keep(&value).then_some(value))
    }

    /// Adds a parallel stage that maps values, and drops those that it maps to `None`.
    pub fn filter_map<U: Send + 'env>(
        self,
        stage: impl Fn(T) -> Option<U> + Send + Sync + 'env,
    ) -> TypedPipeline<'env, U> {
        self.extend(|pipeline, link| {
            pipeline.parallel(move |token| link.carry(token, |value| Ok(stage(value))))
        })
    }

    /// Ends the pipeline with a stage that takes the values one at a time, in order, and may fail.
    pub fn for_each<R: TaskOutput>(
        self,
        mut sink: impl FnMut(T) -> R + Send + 'env,
    ) -> Pipeline<'env> {
        self.end(move |value| value.map_or(Ok(()), |value| sink(value).into_result()))
    }

    /// Ends the pipeline with a serial stage that also sees the tokens whose value was dropped.
    pub(super) fn end(
        self,
        mut sink: impl FnMut(Option<T>) -> Result<(), BoxError> + Send + 'env,
    ) -> Pipeline<'env> {
        let Self {
            mut pipeline,
            output,
        } = self;
        // SAFETY: this is a stage of the pipeline that has the lanes.
        pipeline.serial(move |token| sink(unsafe { output.replace(token, None) }));
        pipeline
    }

    /// `add` adds a stage that uses the link with the token that it is called with.
    fn extend<U: Send + 'env>(
        self,
        add: impl for<'a> FnOnce(&'a mut Pipeline<'env>, Link<T, U>) -> &'a mut Pipeline<'env>,
    ) -> TypedPipeline<'env, U> {
        let (mut pipeline, output) = (self.pipeline, Arc::new(Lanes::new()));
        pipeline.0.lanes.push(Arc::clone(&output) as _);
        add(
            &mut pipeline,
            Link {
                input: self.output,
                output: Arc::clone(&output),
            },
        );
        TypedPipeline { pipeline, output }
    }
}

/// The lanes before and after a stage.
struct Link<T, U> {
    input: Arc<Lanes<T>>,
    output: Arc<Lanes<U>>,
}

impl<T, U> Link<T, U> {
    #[inline]
    fn carry(
        &self,
        token: &Token,
        stage: impl FnOnce(T) -> Result<Option<U>, BoxError>,
    ) -> Result<(), BoxError> {
        // SAFETY: a link is used only as `extend` says.
        unsafe {
            if let Some(value) = self.input.replace(token, None) {
                self.output.replace(token, stage(value)?);
            }
        }
        Ok(())
    }
}

impl<T> fmt::Debug for TypedPipeline<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedPipeline")
            .field(&self.pipeline)
            .finish()
    }
}
