//! Task graphs on a work-stealing executor.
