//! The programs of a device that were last asked for.

use std::sync::{Arc, Mutex};

use crate::driver::Binary;
use crate::error::Result;
use crate::sync::lock;

const CAPACITY: usize = 256;

/// The most recently used entry is last.
pub(crate) struct Cache<T = Arc<Binary>>(Mutex<Vec<Arc<Entry<T>>>>);

struct Entry<T> {
    source: String,
    options: String,
    /// Locked during the build, which holds up only those who want the same program.
    built: Mutex<Option<T>>,
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Cache<T> {
    /// A failure is not kept.
    pub(super) fn get(
        &self,
        source: &str,
        options: &str,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let entry = self.touch(source, options);
        let mut built = lock(&entry.built);
        match &*built {
            Some(built) => Ok(built.clone()),
            None => Ok(built.insert(build()?).clone()),
        }
    }

    fn touch(&self, source: &str, options: &str) -> Arc<Entry<T>> {
        let mut entries = lock(&self.0);
        let found = entries
            .iter()
            .rposition(|it| it.source == source && it.options == options);
        let entry = match found {
            Some(position) => entries.remove(position),
            None => Arc::new(Entry {
                source: source.to_owned(),
                options: options.to_owned(),
                built: Mutex::new(None),
            }),
        };
        if entries.len() == CAPACITY {
            entries.remove(0);
        }
        entries.push(Arc::clone(&entry));
        entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn keeps_the_most_recently_used() {
        let cache = Cache::default();
        let get = |key: usize, value| cache.get(&key.to_string(), "", || Ok(value)).unwrap();
        for key in 0..CAPACITY {
            get(key, "first");
        }
        assert_eq!(get(0, "second"), "first");
        get(CAPACITY, "first");
        assert_eq!(get(0, "second"), "first");
        assert_eq!(get(1, "second"), "second");
    }

    #[test]
    fn tells_options_apart_and_forgets_failures() {
        let cache = Cache::default();
        assert!(cache.get("a", "", || Err(Error::invalid("no"))).is_err());
        assert_eq!(cache.get("a", "", || Ok(1)).unwrap(), 1);
        assert_eq!(cache.get("a", "-w", || Ok(2)).unwrap(), 2);
    }
}
