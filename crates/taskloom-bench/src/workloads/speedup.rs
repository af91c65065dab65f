//! Tasks long enough to be worth spreading. The serial loop's ratio is Taskloom's speedup.

use super::{PER_TASK_RERUN, rerun};
use crate::graphs::{Load, Shape};
use crate::harness::Workload;

pub(super) const WORKLOADS: &[Workload] = &[Workload {
    name: "speedup/wavefront",
    unit: PER_TASK_RERUN,
    run: |bench| rerun::measure(bench, &Shape::wavefront(128), Load::LARGE),
}];
