//! Cutting a rank's planes into slabs.

use std::ops::Range;

use crate::error::Result;
use crate::kernel::Content;
use crate::ranks::Ranks;
use crate::settings::{Format, Settings, Size};

/// Lets a worker that is ahead go on with another slab.
const SLABS_PER_WORKER: usize = 2;
/// Thicker slabs would push a sweep's live rows out of the second-level cache.
const MAX_THICKNESS: usize = 32;
/// Each slab adds a face, so their number is limited by the memory that a site may take.
const MAX_BYTES_PER_SITE: u64 = 56;
/// Less than this is not worth a task.
const MIN_SITES: usize = 2048;
/// Two ghosts, and the messages that fill them.
const HALO_PLANES: usize = 5;

#[derive(Clone, Debug)]
pub(super) struct Partition {
    /// Those of this rank.
    pub(super) planes: Range<usize>,
    /// In order. On one of several ranks, a [ghost](super::halo) comes first and another last.
    pub(super) slabs: Vec<Range<usize>>,
    /// The most memory that this rank takes.
    pub(super) bytes: u64,
}

impl Partition {
    pub(super) fn new(size: Size, settings: &Settings, ranks: &Ranks) -> Result<Self> {
        let (planes, workers) = (ranks.planes(size)?, ranks.executor().workers());
        let (nx, sites) = (planes.len(), planes.len() * size.area());
        // One slab must be able to step while the other's plane travels.
        let least = if ranks.is_alone() { 1 } else { nx.min(2) };
        let wanted = (SLABS_PER_WORKER * workers).max(nx.div_ceil(MAX_THICKNESS));
        let most = wanted.min(nx).min(sites / MIN_SITES).max(least);
        let bytes_with = |slabs| bytes(size, nx, settings, slabs);
        let fits = |&slabs: &usize| bytes_with(slabs) <= MAX_BYTES_PER_SITE * sites as u64;
        // A lattice that is over the budget anyway, being thin, may as well be fast.
        let count = (least..=most).rev().find(fits).unwrap_or(most);

        let bound = |slab| planes.start + slab * nx / count;
        let mut slabs = Vec::from_iter((0..count).map(|slab| bound(slab)..bound(slab + 1)));
        let mut total = bytes_with(count);
        if !ranks.is_alone() {
            let period = size.sides()[0];
            let ghost = |x: usize| x % period..x % period + 1;
            slabs.insert(0, ghost(planes.start + period - 1));
            slabs.push(ghost(planes.end));
            total += bytes(size, HALO_PLANES, settings, 1);
        }
        Ok(Self {
            planes,
            slabs,
            bytes: total,
        })
    }
}

fn bytes(size: Size, planes: usize, settings: &Settings, slabs: usize) -> u64 {
    let [_, ny, nz] = size.sides().map(|side| side as u64);
    let (nx, slabs) = (planes as u64, slabs as u64);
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
    let stride = settings.grid_reduction;
    let frame = match settings.format {
        Format::None => 0,
        // The VTK writer reorders an eighth of the frame at most.
        _ => (planes.div_ceil(stride) * size.reduced(stride).area()) as u64 * 9 / 8,
    };
    ((nx * ny * 2 * fields + faces + scratch) * nz + frame) * size_of::<f32>() as u64
}
