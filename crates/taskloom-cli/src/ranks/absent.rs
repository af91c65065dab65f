//! Stands in for `world.rs` in a build without MPI.

use std::io;
use std::task::{Context, Poll};

use anyhow::{Result, bail};

use super::Launch;

const MISSING: &str = "this build lacks the cargo feature `mpi`; build it with `--features mpi`";

/// There is none, but code that would use one needs no `cfg`.
#[derive(Debug)]
pub(crate) enum World {}

impl World {
    pub(crate) fn rank(&self) -> usize {
        match *self {}
    }

    pub(crate) fn size(&self) -> usize {
        match *self {}
    }

    pub(crate) fn send(&self, _: usize, _: u8, _: Vec<u8>) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn poll_receive(&self, _: usize, _: u8, _: &mut Context<'_>) -> Poll<Vec<u8>> {
        match *self {}
    }
}

pub(crate) fn join() -> Result<&'static World> {
    bail!(MISSING)
}

pub(crate) fn supervise(command: impl FnOnce() -> Result<()>) -> Result<()> {
    match Launch::detect() {
        Some(Launch { launcher, .. }) => bail!("started by {launcher}, but {MISSING}"),
        None => command(),
    }
}
