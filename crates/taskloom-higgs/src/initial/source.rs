//! Where a run's initial data comes from. The size is known before any rank takes its share.

use std::ops::Range;
use std::path::Path;

use super::{COLUMNS, InitialData, smoothing};
use crate::error::{Error, Result};
use crate::files::SiteTable;
use crate::ranks::Ranks;
use crate::settings::{Settings, Size};

pub(crate) struct Source<'a> {
    settings: &'a Settings,
    ranks: &'a Ranks,
    pub(crate) size: Size,
    /// A rank that is alone reads the file only once, so that it may be a pipe.
    whole: Option<InitialData>,
}

impl<'a> Source<'a> {
    pub(crate) fn open(settings: &'a Settings, ranks: &'a Ranks) -> Result<Self> {
        let (size, whole) = match &settings.initial {
            None => (settings.size.unwrap_or_default(), None),
            Some(path) if ranks.is_alone() => {
                InitialData::read(path).map(|data| (data.size, Some(data)))?
            }
            Some(path) => (size_in(path)?, None),
        };
        if let Some(wanted) = settings.size.filter(|&wanted| wanted != size) {
            let message = format!("the size is {wanted}, but the initial data is {size}");
            return Err(Error::settings(message));
        }
        Ok(Self {
            settings,
            ranks,
            size,
            whole,
        })
    }

    pub(crate) fn load(self, planes: Range<usize>) -> Result<InitialData> {
        let Self { settings, size, .. } = self;
        let mut data = match (self.whole, &settings.initial) {
            (Some(data), _) => data,
            (None, None) => InitialData::random_planes(size, planes, settings.seed)?,
            (None, Some(path)) => {
                let table = SiteTable::read(path, COLUMNS, planes.clone())?;
                if table.size(1)? != size {
                    return Err(Error::input(path, "the file changed while it was read"));
                }
                InitialData {
                    values: table.arrange(1)?.1,
                    size,
                    planes,
                }
            }
        };
        if let Some(power) = settings.smooth {
            let frequency = settings.central_frequency;
            smoothing::smooth(&mut data, power, frequency, Some(self.ranks))?;
        }
        Ok(data)
    }
}

fn size_in(path: &Path) -> Result<Size> {
    if path.metadata().is_ok_and(|file| !file.is_file()) {
        let problem = "every rank reads the initial data twice, so it must be an ordinary file";
        return Err(Error::input(path, problem));
    }
    SiteTable::read(path, COLUMNS, 0..0)?.size(1)
}
