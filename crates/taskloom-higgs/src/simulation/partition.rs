//! Cutting the lattice into slabs.

use std::ops::Range;

use crate::kernel::Content;
use crate::settings::{Format, Settings, Size};

/// Lets a worker that is ahead go on with another slab.
const SLABS_PER_WORKER: usize = 2;
/// Thicker slabs would push a sweep's live rows out of the second-level cache.
const MAX_THICKNESS: usize = 32;
/// Each slab adds a face, so their number is limited by the memory that a site may take.
const MAX_BYTES_PER_SITE: u64 = 56;
/// Less than this is not worth a task.
const MIN_SITES: usize = 2048;

#[derive(Clone, Copy, Debug)]
pub(super) struct Partition {
    size: Size,
    slabs: usize,
    /// The most memory that the simulation takes.
    pub(super) bytes: u64,
}

impl Partition {
    pub(super) fn new(size: Size, settings: &Settings, workers: usize) -> Self {
        let nx = size.sides()[0];
        let wanted = (SLABS_PER_WORKER * workers).max(nx.div_ceil(MAX_THICKNESS));
        let most = wanted.min(nx).min(size.sites() / MIN_SITES).max(1);
        let with = |slabs| Self {
            size,
            slabs,
            bytes: bytes(size, settings, slabs),
        };
        let budget = MAX_BYTES_PER_SITE * size.sites() as u64;
        // A lattice that is over the budget anyway, being thin, may as well be fast.
        let mut candidates = (1..=most).rev().map(with);
        candidates
            .find(|partition| partition.bytes <= budget)
            .unwrap_or(with(most))
    }

    pub(super) fn slabs(self) -> impl Iterator<Item = Range<usize>> {
        let bound = move |slab| slab * self.size.sides()[0] / self.slabs;
        (0..self.slabs).map(move |slab| bound(slab)..bound(slab + 1))
    }
}

fn bytes(size: Size, settings: &Settings, slabs: usize) -> u64 {
    let ([nx, ny, nz], slabs) = (size.sides().map(|side| side as u64), slabs as u64);
    let [fields, own, passed, angles] = [
        Content::Fields,
        Content::Own,
        Content::Passed,
        Content::Angles,
    ]
    .map(|content| content.components(!settings.global) as u64);
    let terms = own + 2 * passed;
    let faces = slabs * ny * terms;
    let scratch = nx * (terms + 2 * passed) + (nx + slabs) * 2 * angles;
    let frame = match settings.format {
        Format::None => 0,
        // The VTK writer reorders an eighth of the frame at most.
        _ => size.reduced(settings.grid_reduction).sites() as u64 * 9 / 8,
    };
    ((nx * ny * 2 * fields + faces + scratch) * nz + frame) * size_of::<f32>() as u64
}
