//! Reuse of frames' memory within a run.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use crate::{TaskResult, lock};

/// More than a graph has in flight. Past it the oldest goes, so sizes that fall out of use do too.
const MAX_IDLE: usize = 32;

#[derive(Default)]
pub(crate) struct Pool {
    idle: Mutex<VecDeque<Vec<f32>>>,
}

/// Values that return to their pool, if it still exists, when dropped.
pub(super) struct Pooled {
    pub(super) values: Vec<f32>,
    pub(super) pool: Weak<Pool>,
}

impl Pooled {
    pub(super) fn take(pool: &Weak<Pool>, len: usize) -> TaskResult<Self> {
        let reuse = |pool: Arc<Pool>| {
            let mut idle = lock(&pool.idle);
            // The newest is the likeliest to be in the cache.
            let index = idle.iter().rposition(|values| values.len() == len)?;
            idle.remove(index)
        };
        let values = match pool.upgrade().and_then(reuse) {
            Some(values) => values,
            None => bytemuck::allocation::try_zeroed_vec(len)
                .map_err(|()| format!("out of memory for a frame of {len} values"))?,
        };
        Ok(Self {
            values,
            pool: pool.clone(),
        })
    }

    /// Takes the values away from their pool.
    pub(super) fn detach(&mut self) -> Vec<f32> {
        self.pool = Weak::new();
        std::mem::take(&mut self.values)
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.upgrade() {
            let mut idle = lock(&pool.idle);
            if idle.len() == MAX_IDLE {
                idle.pop_front();
            }
            idle.push_back(std::mem::take(&mut self.values));
        }
    }
}
