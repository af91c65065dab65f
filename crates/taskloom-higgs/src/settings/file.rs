//! Settings as TOML.

use std::path::Path;

use toml::{Table, Value};

use super::{Pinning, Schedule, Settings};
use crate::error::{Error, Result};
use crate::files::{self, Checkpoint};

const VERSION: i64 = 1;

impl Settings {
    pub(crate) const MAX_BYTES: u64 = 1 << 20;

    /// Replaces the settings that a TOML file names. A relative `initial` path in it starts at the
    /// file's folder.
    ///
    /// # Errors
    /// The file cannot be read, is over 1 MiB, or has an unknown key or a value of the wrong type.
    /// No setting is changed then.
    pub fn merge_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.merge(&files::read_text(path, Self::MAX_BYTES)?, path)
    }

    /// The settings with which the run in `folder` can be [resumed](crate::EarlierRun::Resume).
    ///
    /// # Errors
    /// The folder has no checkpoint that this version can read.
    pub fn from_checkpoint(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Checkpoint::open(folder.as_ref())?.settings)
    }

    pub(crate) fn merge(&mut self, text: &str, path: &Path) -> Result<()> {
        let at = |offset: usize, problem: &str| {
            let line = text
                .bytes()
                .take(offset)
                .filter(|&byte| byte == b'\n')
                .count();
            Error::line(path, line as u64 + 1, problem)
        };
        let located =
            |error: toml::de::Error| at(error.span().map_or(0, |span| span.start), error.message());

        let mut given = toml::de::DeTable::parse(text).map_err(located)?;
        let values: Table = text.parse().map_err(located)?;
        if let Some(version) = values
            .get("version")
            .filter(|&v| *v != Value::Integer(VERSION))
        {
            let problem =
                format!("the settings have version {version}; this program reads {VERSION}");
            return Err(Error::input(path, problem));
        }
        given.get_mut().remove("version");
        // Read alone first, because only then do errors know their line.
        <Self as serde::Deserialize>::deserialize(toml::de::Deserializer::from(given))
            .map_err(located)?;

        // A path need not be UTF-8, so it does not pass through TOML.
        let mut merged = Self {
            initial: None,
            ..self.clone()
        }
        .to_table()?;
        // A seed takes the place of a file that was chosen earlier, as it does among the flags.
        let keeps_initial = !values.contains_key("seed");
        for (key, value) in values.into_iter().filter(|(key, _)| key != "version") {
            merged.insert(key.replace('_', "-"), value);
        }
        let mut merged: Self = merged.try_into().map_err(located)?;
        merged.initial = match merged.initial {
            Some(initial) => Some(path.with_file_name("").join(initial)),
            None => self.initial.take().filter(|_| keeps_initial),
        };
        *self = merged;
        Ok(())
    }

    /// The settings that decide a run's results and files, but none about the machine.
    pub(crate) fn to_toml(&self) -> Result<String> {
        let text = toml::to_string(&self.for_any_machine()).map_err(unwritable)?;
        Ok(format!("version = {VERSION}\n{text}"))
    }

    /// Fails if a run with the `saved` settings would have given other results or files so far.
    pub(crate) fn check_continues(&self, saved: &Self) -> Result<()> {
        let mut wanted = self.for_any_machine();
        (wanted.frames, wanted.checkpoint_every) = (saved.frames, saved.checkpoint_every);
        wanted.size = wanted.size.or(saved.size);
        // The saved path may lead through a link by now, or on this machine.
        match wanted.difference(&saved.for_any_machine())? {
            None => Ok(()),
            Some([key, wanted, saved]) => Err(Error::settings(format!(
                "{key} cannot change when a run is resumed: it was {saved}, and is now {wanted}"
            ))),
        }
    }

    /// A key that differs, with its value here and in `other`.
    pub(crate) fn difference(&self, other: &Self) -> Result<Option<[String; 3]>> {
        let tables = [self.to_table()?, other.to_table()?];
        let mut keys = tables.iter().flat_map(Table::keys);
        let key = keys.find(|&key| tables[0].get(key) != tables[1].get(key));
        Ok(key.map(|key| {
            let value = |table: &Table| table.get(key).map_or("unset".into(), Value::to_string);
            [key.clone(), value(&tables[0]), value(&tables[1])]
        }))
    }

    pub(crate) fn for_any_machine(&self) -> Self {
        let resolve = |path: &Path| {
            let path = path.canonicalize().unwrap_or_else(|_| path.into());
            // TOML holds only UTF-8.
            path.to_string_lossy().into_owned().into()
        };
        Self {
            initial: self.initial.as_deref().map(resolve),
            workers: None,
            pin: Pinning::Off,
            schedule: Schedule::Neighbours,
            simd: None,
            ..self.clone()
        }
    }

    fn to_table(&self) -> Result<Table> {
        Table::try_from(self).map_err(unwritable)
    }
}

fn unwritable(error: toml::ser::Error) -> Error {
    Error::settings(format!("the settings cannot be written as TOML: {error}"))
}
