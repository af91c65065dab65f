//! Tests of the public API, one module a topic.
//!
//! They assert on order and events. Time only appears as a deadline that catches a hang.

mod algorithms;
mod building;
mod cancellation;
mod compile_fail;
mod conditions;
mod coordination;
mod dot;
mod draft_files;
mod dynamic;
mod failures;
mod fan_in;
mod graphless;
mod guards;
mod nesting;
mod outside;
mod ownership;
mod panics;
mod parallelism;
mod pipelines;
mod process;
mod refusals;
mod running;
mod slots;
mod soundness;
mod structured;
mod submission;
mod support;
mod waiting;
mod wiring;
