//! The library as a C programmer gets it.

mod headers;
#[cfg(target_os = "linux")]
mod programs;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
