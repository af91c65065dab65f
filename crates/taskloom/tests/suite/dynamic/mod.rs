//! Tasks that find their work while they run, or that stand for another graph.

mod modules;
mod runtime;
mod shared;
mod subflows;
