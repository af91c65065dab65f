//! Text with a row for each site: `x y z` and some values.

use std::ops::Range;
use std::path::Path;

use super::lines::{for_each_row, number};
use crate::error::{Error, Result};
use crate::memory;
use crate::settings::Size;

const AXES: [&str; 3] = ["x", "y", "z"];
/// Lines of text before the first row. More suggest another kind of file.
const MAX_HEADER_LINES: usize = 100;

#[derive(Clone, Copy)]
struct Row<const N: usize> {
    position: [u16; 3],
    values: [f32; N],
    line: u64,
}

/// What is known of all rows, kept or not.
struct Census {
    rows: usize,
    /// For each axis, the largest coordinate and the first line that has it.
    farthest: [(u16, u64); 3],
    /// For each axis, which coordinates occur.
    seen: [Vec<bool>; 3],
}

impl Census {
    fn add(&mut self, position: [u16; 3], line: u64) {
        self.rows += 1;
        for (axis, coordinate) in position.into_iter().enumerate() {
            self.seen[axis][usize::from(coordinate)] = true;
            if coordinate > self.farthest[axis].0 {
                self.farthest[axis] = (coordinate, line);
            }
        }
    }
}

/// The rows of some planes, sorted by site, none of them twice.
pub(crate) struct SiteTable<'a, const N: usize> {
    path: &'a Path,
    census: Census,
    planes: Range<usize>,
    rows: Vec<Row<N>>,
}

impl<'a, const N: usize> SiteTable<'a, N> {
    /// Checks every row, and keeps those whose `x` is among `planes`. `names` are those of the
    /// value columns.
    pub(crate) fn read(path: &'a Path, names: [&str; N], planes: Range<usize>) -> Result<Self> {
        let mut census = Census {
            rows: 0,
            farthest: [(0, 0); 3],
            seen: [(); 3].map(|()| vec![false; Size::MAX_SIDE]),
        };
        let columns = [&AXES[..], &names].concat();
        let (mut rows, mut header_lines, mut places) = (Vec::new(), 0, None);
        for_each_row(path, |line, cells| {
            let is_text = |cell: &&str| number::<f64>(cell).is_none();
            // One mistyped coordinate does not turn the first row into a header.
            let is_header = || cells.iter().take(3).filter(|cell| !is_text(cell)).count() < 2;
            if census.rows == 0 && header_lines < MAX_HEADER_LINES && is_header() {
                header_lines += 1;
                places = places_in_header(cells, &columns)?.or(places.take());
                return Ok(());
            }
            let reordered: Option<Vec<&str>> = places.as_ref().map(|places| {
                places
                    .iter()
                    .map(|&place| cells.get(place).copied().unwrap_or(""))
                    .collect()
            });
            let cells = reordered.as_deref().unwrap_or(cells);
            let row = parse_row(line, cells, &columns)?;
            census.add(row.position, line);
            if planes.contains(&row.position[0].into()) {
                memory::reserve(&mut rows, 1).map_err(|error| error.to_string())?;
                rows.push(row);
            }
            Ok(())
        })?;
        if census.rows == 0 {
            let problem = format!("there is no row of `{}`", columns.join(" "));
            return Err(Error::input(path, problem));
        }

        rows.sort_unstable_by_key(|row: &Row<N>| (row.position, row.line));
        let repeats = rows
            .windows(2)
            .filter(|pair| pair[0].position == pair[1].position);
        if let Some([first, again]) = repeats.min_by_key(|pair| pair[1].line) {
            let [x, y, z] = first.position;
            let problem = format!(
                "site {x} {y} {z} is repeated; it is also on line {}",
                first.line
            );
            return Err(Error::line(path, again.line, problem));
        }
        Ok(Self {
            path,
            census,
            planes,
            rows,
        })
    }

    /// The greatest common divisor of the coordinates: the grid reduction of a frame.
    pub(crate) fn stride(&self) -> usize {
        let mut stride = 0;
        for mut coordinate in self.rows.iter().flat_map(|row| row.position) {
            while coordinate != 0 {
                (stride, coordinate) = (coordinate, stride % coordinate);
            }
        }
        stride.max(1).into()
    }

    /// The lattice with this stride that the whole file spans.
    pub(crate) fn size(&self, stride: usize) -> Result<Size> {
        let Census {
            rows,
            farthest,
            seen,
        } = &self.census;
        let size = Size::new(farthest.map(|(value, _)| usize::from(value) / stride + 1))?;
        // With a mistyped coordinate, nearly all of the sites would seem to be missing.
        for (axis, &(value, line)) in farthest.iter().enumerate() {
            let before = usize::from(value).checked_sub(stride);
            if let Some(before) = before.filter(|&at| *rows != size.sites() && !seen[axis][at]) {
                let name = AXES[axis];
                let problem =
                    format!("{name} is {value}, but the sites with {name} = {before} are missing");
                return Err(Error::line(self.path, line, problem));
            }
        }
        Ok(size)
    }

    /// Checks that the sites fill their planes of that lattice, and returns it with their values.
    pub(crate) fn arrange(self, stride: usize) -> Result<(Size, Vec<[f32; N]>)> {
        let size = self.size(stride)?;
        let end = self.planes.end.div_ceil(stride).min(size.sides()[0]);
        let planes = self.planes.start.div_ceil(stride)..end;
        if self.rows.len() == planes.len() * size.area() {
            return Ok((size, self.rows.iter().map(|row| row.values).collect()));
        }

        let expected = |index| {
            let position = size.position(planes.start * size.area() + index);
            position.map(|coordinate| coordinate * stride)
        };
        let mut rows = self.rows.iter().enumerate();
        let gap = rows
            .position(|(index, row)| row.position.map(usize::from) != expected(index))
            .unwrap_or(self.rows.len());
        let [x, y, z] = expected(gap);
        let (found, sites) = (self.census.rows, size.sites());
        let count = format!("the file has {found} of the {sites} sites of a {size} lattice");
        let Some(neighbour) = self.rows.get(gap.saturating_sub(1)) else {
            let problem = format!("site {x} {y} {z} is missing; {count}");
            return Err(Error::input(self.path, problem));
        };
        let side = if gap == 0 { "before" } else { "after" };
        let problem = format!("site {x} {y} {z} is missing {side} this line; {count}");
        Err(Error::line(self.path, neighbour.line, problem))
    }
}

/// Where the `columns` are, if this line is a header that puts them in another order.
fn places_in_header(cells: &[&str], columns: &[&str]) -> Result<Option<Vec<usize>>, String> {
    let names = cells.iter().map(|cell| match cell.to_lowercase().as_str() {
        "real" => "re".into(),
        "imag" | "imaginary" => "im".into(),
        name => name.to_owned(),
    });
    let names: Vec<String> = names.collect();
    let places: Vec<_> = columns
        .iter()
        .map(|column| names.iter().position(|name| name == column))
        .collect();
    let in_order =
        |(index, place): (usize, &Option<usize>)| place.is_none_or(|place| place == index);
    if places[..AXES.len()].contains(&None) || places.iter().enumerate().all(in_order) {
        return Ok(None);
    }
    let incomplete = || {
        format!(
            "name all of the columns `{}`, or put them first in that order",
            columns.join(" ")
        )
    };
    places
        .into_iter()
        .collect::<Option<_>>()
        .map(Some)
        .ok_or_else(incomplete)
}

fn parse_row<const N: usize>(
    line: u64,
    cells: &[&str],
    columns: &[&str],
) -> Result<Row<N>, String> {
    if cells.len() < columns.len() {
        let (expected, found) = (columns.join(" "), excerpt(&cells.join(" ")));
        return Err(format!(
            "expected the {} columns `{expected}`, found {found:?}",
            columns.len()
        ));
    }
    let wrong = |column: usize, expected| {
        format!(
            "{} is {:?}, not {expected}",
            columns[column],
            excerpt(cells[column])
        )
    };
    let (mut position, mut values) = ([0; 3], [0.0; N]);
    for (axis, coordinate) in position.iter_mut().enumerate() {
        let whole = number::<f64>(cells[axis]).filter(|&value| value == f64::from(value as u16));
        *coordinate = whole.ok_or_else(|| wrong(axis, "a whole number from 0 to 65535"))? as u16;
    }
    for (column, value) in (3..).zip(&mut values) {
        let finite = number::<f32>(cells[column]).filter(|value| value.is_finite());
        *value = finite.ok_or_else(|| wrong(column, "a finite number"))?;
    }
    Ok(Row {
        position,
        values,
        line,
    })
}

fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
