//! The priorities and semaphores of tasks.

use std::collections::BTreeMap;

use super::TaskIndex;
use crate::{Priority, Semaphore};

/// What a task asks for beyond its edges and slots.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    pub(crate) priority: Option<Priority>,
    pub(crate) acquired: Vec<Semaphore>,
    pub(crate) released: Vec<Semaphore>,
}

/// The terms of the few tasks that have any.
pub(crate) type TermsByTask = BTreeMap<TaskIndex, Terms>;
