//! Single tasks outside any graph or scope.

mod builder;
mod detached;
mod handle;
mod task;

pub use builder::SpawnBuilder;
pub use handle::JoinHandle;

use super::Executor;

impl Executor {
    /// Starts a task and returns a handle to its result. Dropping the handle lets the task go on.
    ///
    /// The task belongs to no run or scope, even if a task spawns it, so cancelling those does not
    /// reach it.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let answer = executor.spawn(|| 6 * 7);
    /// assert_eq!(answer.wait()?, 42);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        self.build_task().spawn(body)
    }

    /// Starts a task without a handle, which is cheaper. If it panics,
    /// [`wait_for_all`](Self::wait_for_all) reports that.
    #[inline]
    pub fn spawn_detached(&self, body: impl FnOnce() + Send + 'static) {
        detached::spawn(self.pool(), body);
    }

    /// Starts describing a task with a name, a priority, or tasks to wait for.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let a = executor.spawn(|| 2);
    /// let b = executor.spawn(|| 3);
    /// let builder = executor.build_task().name("product").after(&a).after(&b);
    /// // Both are finished by then, so these waits do not block.
    /// let product = builder.spawn(|| a.wait().unwrap() * b.wait().unwrap());
    /// assert_eq!(product.wait()?, 6);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn build_task(&self) -> SpawnBuilder<'_> {
        SpawnBuilder::new(self.pool())
    }
}
