//! Tests of the public API. Those that need a driver expect one for the CPU, such as PoCL.
#![allow(unsafe_code)]

mod algorithms;
mod devices;
mod errors;
mod faults;
mod inspection;
mod kernels;
mod lifetime;
mod nodes;
mod random;
mod support;
mod tasks;
