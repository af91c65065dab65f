//! The extent of a lattice.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The number of sites along `x`, `y` and `z`.
///
/// As text it is one number for a cube, or three as in `128x64x32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Spelling", into = "[usize; 3]")]
pub struct Size([usize; 3]);

impl Size {
    pub(crate) const MAX_SIDE: usize = 1 << 16;

    /// A lattice with these sides.
    ///
    /// # Errors
    /// A side is zero or longer than 65,536.
    pub fn new(sides: [usize; 3]) -> Result<Self> {
        let max = Self::MAX_SIDE;
        if let Some(side) = sides.iter().find(|side| !(1..=max).contains(side)) {
            let message = format!("a side of the lattice has 1 to {max} sites, not {side}");
            return Err(Error::settings(message));
        }
        match (sides[0].checked_mul(sides[1])).and_then(|plane| plane.checked_mul(sides[2])) {
            Some(_) => Ok(Self(sides)),
            None => Err(Error::settings("the lattice has too many sites to address")),
        }
    }

    /// The sides, in the order `x`, `y`, `z`.
    pub fn sides(self) -> [usize; 3] {
        self.0
    }

    /// The number of sites.
    pub fn sites(self) -> usize {
        self.0.iter().product()
    }

    /// The sites in a plane of one `x`.
    pub(crate) fn area(self) -> usize {
        self.0[1] * self.0[2]
    }

    /// The lattice of the sites whose coordinates are multiples of `stride`.
    pub(crate) fn reduced(self, stride: usize) -> Self {
        Self(self.0.map(|side| side.div_ceil(stride)))
    }

    /// A site's place in [`positions`](Self::positions).
    pub(crate) fn index(self, [x, y, z]: [usize; 3]) -> usize {
        (x * self.0[1] + y) * self.0[2] + z
    }

    pub(crate) fn position(self, index: usize) -> [usize; 3] {
        let [_, ny, nz] = self.0;
        [index / nz / ny, index / nz % ny, index % nz]
    }

    /// Every site, with `z` varying fastest.
    pub(crate) fn positions(self) -> impl Iterator<Item = [usize; 3]> {
        self.positions_in(0..self.0[0], 1)
    }

    /// The sites in some planes whose coordinates are multiples of `stride`, in the same order.
    pub(crate) fn positions_in(
        self,
        planes: Range<usize>,
        stride: usize,
    ) -> impl Iterator<Item = [usize; 3]> {
        let [_, ny, nz] = self.0;
        let planes = planes.start.next_multiple_of(stride)..planes.end;
        planes.step_by(stride).flat_map(move |x| {
            let ys = (0..ny).step_by(stride);
            ys.flat_map(move |y| (0..nz).step_by(stride).map(move |z| [x, y, z]))
        })
    }
}

/// 64³.
impl Default for Size {
    fn default() -> Self {
        Self([64; 3])
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let sides = text.split(['x', 'X', '×', ',']);
        let sides: Result<Vec<usize>, _> = sides.map(|side| side.trim().parse()).collect();
        match sides.as_deref() {
            Ok(&[side]) => Self::new([side; 3]),
            Ok(&[x, y, z]) => Self::new([x, y, z]),
            _ => Err(Error::settings(format!(
                "a size is one number, or three as in 128x64x32, not {text:?}"
            ))),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0;
        write!(f, "{x}x{y}x{z}")
    }
}

impl From<Size> for [usize; 3] {
    fn from(size: Size) -> Self {
        size.0
    }
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a size is one number, or three as in [128, 64, 32]"
)]
enum Spelling {
    Cube(usize),
    Sides([usize; 3]),
    Text(String),
}

impl TryFrom<Spelling> for Size {
    type Error = Error;

    fn try_from(spelling: Spelling) -> Result<Self> {
        match spelling {
            Spelling::Cube(side) => Self::new([side; 3]),
            Spelling::Sides(sides) => Self::new(sides),
            Spelling::Text(text) => text.parse(),
        }
    }
}
