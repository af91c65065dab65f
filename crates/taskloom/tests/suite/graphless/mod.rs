//! Work without a graph.

mod dependents;
mod join;
mod scope;
mod spawn;
