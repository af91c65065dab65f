//! The library as a C programmer gets it.

mod headers;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
