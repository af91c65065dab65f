//! Tests of the public API, by topic.

mod checkpoints;
mod determinism;
mod initial_data;
mod kernel;
mod original;
mod output;
mod physics;
mod post;
mod ranks;
mod reference;
mod settings;
mod support;
mod view;
