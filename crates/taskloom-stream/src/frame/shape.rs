//! The size of a frame.

use std::fmt;

use crate::TaskResult;

/// The extent of a frame in one to three dimensions. The width varies fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    sides: [usize; 3],
    rank: usize,
}

impl Shape {
    const MAX_VALUES: u64 = 1 << 32;

    /// One dimension.
    pub fn line(width: usize) -> Self {
        Self {
            sides: [width, 1, 1],
            rank: 1,
        }
    }

    /// Two dimensions.
    pub fn plane(width: usize, height: usize) -> Self {
        Self {
            sides: [width, height, 1],
            rank: 2,
        }
    }

    /// Three dimensions.
    pub fn volume(width: usize, height: usize, depth: usize) -> Self {
        Self {
            sides: [width, height, depth],
            rank: 3,
        }
    }

    /// The same number of planes, each of another size.
    #[must_use]
    pub fn with_plane(self, width: usize, height: usize) -> Self {
        let rank = self.rank.max(if height == 1 { 1 } else { 2 });
        Self {
            sides: [width, height, self.depth()],
            rank,
        }
    }

    /// The number of dimensions.
    pub fn rank(self) -> usize {
        self.rank
    }

    /// Width, height and depth. Those beyond the rank are 1.
    pub fn sides(self) -> [usize; 3] {
        self.sides
    }

    /// The values in a row. A complex number counts as two.
    pub fn width(self) -> usize {
        self.sides[0]
    }

    /// The rows in a plane.
    pub fn height(self) -> usize {
        self.sides[1]
    }

    /// The number of planes.
    pub fn depth(self) -> usize {
        self.sides[2]
    }

    /// How many values a frame of this shape holds.
    ///
    /// # Errors
    /// If that is none, or more than 2³², which take 16 GiB.
    pub fn values(self) -> TaskResult<usize> {
        match self.sides.into_iter().try_fold(1, usize::checked_mul) {
            Some(0) => Err(format!("a frame of {self} would be empty").into()),
            Some(count) if count as u64 <= Self::MAX_VALUES => Ok(count),
            _ => Err(format!("a frame of {self} exceeds the limit of 2^32 values").into()),
        }
    }

    /// Checks that a frame of the shape `other` can be combined with one of this shape.
    ///
    /// # Errors
    /// If any side differs.
    pub fn check_same(self, other: Self) -> TaskResult {
        if self.sides == other.sides {
            Ok(())
        } else {
            Err(format!("frames differ in size: {self} and {other}").into())
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.width())?;
        self.sides[1..self.rank]
            .iter()
            .try_for_each(|side| write!(f, "x{side}"))
    }
}
