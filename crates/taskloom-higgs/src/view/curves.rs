//! What the page plots.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{self, ENERGY};

/// The AbelianHiggs program's file, which has no header and negates every energy.
const ORIGINAL: &str = "Energy.txt";
const ORIGINAL_COLUMNS: [&str; 7] = [
    "frame",
    "magnetic",
    "electric",
    "gradient",
    "kinetic",
    "potential",
    "total",
];

const PLOTTED: [&str; 9] = [
    "frame",
    "time",
    "magnetic",
    "electric",
    "gradient",
    "kinetic",
    "potential",
    "total",
    "string_length",
];

/// Columns by name, all of one length. There are none if the folder has no energy file.
pub(super) type Curves = BTreeMap<&'static str, Vec<f64>>;

pub(super) fn read(folder: &Path) -> Result<Curves> {
    if folder.join(ENERGY).exists() {
        return read_columns(&folder.join(ENERGY), Vec::new());
    }
    if !folder.join(ORIGINAL).exists() {
        return Ok(Curves::new());
    }
    let mut curves = read_columns(
        &folder.join(ORIGINAL),
        ORIGINAL_COLUMNS.map(String::from).into(),
    )?;
    // That column holds only rounding noise.
    curves.remove("kinetic");
    for (_, energies) in curves.iter_mut().filter(|(name, _)| **name != "frame") {
        energies.iter_mut().for_each(|energy| *energy = -*energy);
    }
    Ok(curves)
}

/// Without `names`, they come from the first row that has a cell `frame`.
fn read_columns(path: &Path, mut names: Vec<String>) -> Result<Curves> {
    let mut columns = PLOTTED.map(|name| (name, Vec::new()));
    files::for_each_row(path, |_, cells| {
        if names.is_empty() {
            if cells.iter().any(|cell| cell.eq_ignore_ascii_case("frame")) {
                names.extend(
                    cells
                        .iter()
                        .map(|name| name.to_lowercase().replace(' ', "_")),
                );
            }
            return Ok(());
        }
        for (name, values) in &mut columns {
            if let Some(place) = names.iter().position(|found| found == name) {
                let cell = cells.get(place).copied().unwrap_or("");
                let value = files::number(cell).filter(|value: &f64| value.is_finite());
                values
                    .push(value.ok_or_else(|| format!("{name} is {cell:?}, not a finite number"))?);
            }
        }
        Ok(())
    })?;
    if names.is_empty() {
        return Err(Error::input(
            path,
            "there is no header with a column named frame",
        ));
    }
    Ok(columns
        .into_iter()
        .filter(|(_, values)| !values.is_empty())
        .collect())
}
