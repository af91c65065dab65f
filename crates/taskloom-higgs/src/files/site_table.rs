//! Text with a row for each site: `x y z` and some values.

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

/// Rows sorted by site, none of them twice.
pub(crate) struct SiteTable<'a, const N: usize> {
    path: &'a Path,
    rows: Vec<Row<N>>,
}

impl<'a, const N: usize> SiteTable<'a, N> {
    /// `names` are those of the value columns.
    pub(crate) fn read(path: &'a Path, names: [&str; N]) -> Result<Self> {
        let columns = [&AXES[..], &names].concat();
        let (mut rows, mut header_lines, mut places) = (Vec::new(), 0, None);
        for_each_row(path, |line, cells| {
            let is_text = |cell: &&str| number::<f64>(cell).is_none();
            // One mistyped coordinate does not turn the first row into a header.
            let is_header = || cells.iter().take(3).filter(|cell| !is_text(cell)).count() < 2;
            if rows.is_empty() && header_lines < MAX_HEADER_LINES && is_header() {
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
            memory::reserve(&mut rows, 1).map_err(|error| error.to_string())?;
            rows.push(parse_row(line, cells, &columns)?);
            Ok(())
        })?;
        if rows.is_empty() {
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
        Ok(Self { path, rows })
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

    /// Checks that the sites fill a lattice with this stride, and returns it with their values.
    pub(crate) fn arrange(self, stride: usize) -> Result<(Size, Vec<[f32; N]>)> {
        let reduced = |row: &Row<N>| {
            row.position
                .map(|coordinate| usize::from(coordinate) / stride)
        };
        let farthest = [0, 1, 2].map(|axis| {
            let rows = self.rows.iter();
            rows.max_by_key(|row| row.position[axis])
                .unwrap_or(&self.rows[0])
        });
        let size = Size::new([0, 1, 2].map(|axis| reduced(farthest[axis])[axis] + 1))?;
        if self.rows.len() == size.sites() {
            return Ok((size, self.rows.iter().map(|row| row.values).collect()));
        }

        // With a mistyped coordinate, nearly all of the sites would seem to be missing.
        for (axis, row) in farthest.into_iter().enumerate() {
            let last = reduced(row)[axis];
            if last > 0 && !self.rows.iter().any(|row| reduced(row)[axis] == last - 1) {
                let (name, value) = (AXES[axis], row.position[axis]);
                let problem = format!(
                    "{name} is {value}, but the sites with {name} = {} are missing",
                    (last - 1) * stride
                );
                return Err(Error::line(self.path, row.line, problem));
            }
        }
        let mut pairs = size.positions().zip(&self.rows);
        let gap = pairs
            .position(|(expected, row)| expected != reduced(row))
            .unwrap_or(self.rows.len());
        let [x, y, z] = size.position(gap).map(|coordinate| coordinate * stride);
        let (side, neighbour) = match gap {
            0 => ("before", &self.rows[0]),
            _ => ("after", &self.rows[gap - 1]),
        };
        let problem = format!(
            "site {x} {y} {z} is missing {side} this line; the file has {} of the {} sites of a {size} lattice",
            self.rows.len(),
            size.sites(),
        );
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
