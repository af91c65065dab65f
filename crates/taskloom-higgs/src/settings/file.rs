//! Settings as TOML.

use std::path::Path;

use toml::{Table, Value};

use super::Settings;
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
    pub fn merge_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.merge(&files::read_text(path, Self::MAX_BYTES)?, path)
    }

    /// The settings with which the run in `folder` can be [resumed](crate::Simulation::resume).
    ///
    /// # Errors
    /// The folder has no checkpoint that this version can read.
    pub fn of_checkpoint(folder: impl AsRef<Path>) -> Result<Self> {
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

        let mut merged = self.to_table()?;
        for (key, value) in values.into_iter().filter(|(key, _)| key != "version") {
            merged.insert(key.replace('_', "-"), value);
        }
        let previous = self.initial.take();
        *self = merged.try_into().map_err(located)?;
        if let Some(initial) = self
            .initial
            .as_mut()
            .filter(|new| Some(&**new) != previous.as_ref())
        {
            *initial = path.with_file_name("").join(&initial);
        }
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
        let (wanted, saved) = (wanted.to_table()?, saved.to_table()?);
        let mut keys = wanted.keys().chain(saved.keys());
        let Some(key) = keys.find(|&key| wanted.get(key) != saved.get(key)) else {
            return Ok(());
        };
        let [wanted, saved] =
            [&wanted, &saved].map(|table| table.get(key).map_or("unset".into(), Value::to_string));
        Err(Error::settings(format!(
            "{key} cannot change when a run is resumed: it was {saved}, and is now {wanted}"
        )))
    }

    fn for_any_machine(&self) -> Self {
        let resolve = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        Self {
            initial: self.initial.as_deref().map(resolve),
            workers: None,
            pin: None,
            schedule: None,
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
