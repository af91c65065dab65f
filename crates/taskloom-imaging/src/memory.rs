//! The memory behind the `pointer` of `memory-in` and `memory-out`.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use taskloom_stream::TaskResult;

use crate::lock;

pub(crate) type Region = Arc<Mutex<dyn AsMut<[f32]> + Send>>;

static REGIONS: Mutex<BTreeMap<u64, Region>> = Mutex::new(BTreeMap::new());

/// Values that `memory-in` can read and `memory-out` can write.
///
/// Their `pointer` property takes this object's [`pointer`](Self::pointer), which is a key and not
/// an address, so that no pipeline can reach other memory.
pub struct Memory {
    key: u64,
    region: Region,
}

impl Memory {
    /// Lends `values`, such as a `Vec<f32>` or a binding's view of a foreign array. They are dropped
    /// once this object and every run that uses them have gone.
    pub fn new(values: impl AsMut<[f32]> + Send + 'static) -> Self {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(1);
        let key = NEXT_KEY.fetch_add(1, Ordering::Relaxed);
        let region: Region = Arc::new(Mutex::new(values));
        lock(&REGIONS).insert(key, Arc::clone(&region));
        Self { key, region }
    }

    /// The value for the `pointer` property.
    pub fn pointer(&self) -> u64 {
        self.key
    }

    /// A copy of the values as they are now.
    pub fn to_vec(&self) -> Vec<f32> {
        lock(&self.region).as_mut().to_vec()
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        lock(&REGIONS).remove(&self.key);
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Memory({})", self.key)
    }
}

pub(crate) fn find(pointer: u64) -> TaskResult<Region> {
    let region = lock(&REGIONS).get(&pointer).cloned();
    Ok(region
        .ok_or_else(|| format!("pointer={pointer} is not memory that this program has lent"))?)
}
