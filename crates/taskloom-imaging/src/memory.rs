//! The memory behind the `pointer` of `memory-in` and `memory-out`.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use taskloom_stream::TaskResult;

use crate::lock;

pub(crate) enum Lent {
    Writable(Box<dyn AsMut<[f32]> + Send>),
    ReadOnly(Box<dyn AsRef<[u8]> + Send>),
}

impl Lent {
    pub(crate) fn bytes(&mut self) -> &[u8] {
        match self {
            Self::Writable(values) => bytemuck::cast_slice((**values).as_mut()),
            Self::ReadOnly(bytes) => (**bytes).as_ref(),
        }
    }

    pub(crate) fn values_mut(&mut self) -> TaskResult<&mut [f32]> {
        match self {
            Self::Writable(values) => Ok((**values).as_mut()),
            Self::ReadOnly(_) => Err("the memory was lent for reading only".into()),
        }
    }
}

pub(crate) type Region = Arc<Mutex<Lent>>;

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
        Self::lend(Lent::Writable(Box::new(values)))
    }

    /// Lends `bytes` for `memory-in` alone. They may have any length and alignment.
    pub fn read_only(bytes: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::lend(Lent::ReadOnly(Box::new(bytes)))
    }

    fn lend(lent: Lent) -> Self {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(1);
        let key = NEXT_KEY.fetch_add(1, Ordering::Relaxed);
        let region = Arc::new(Mutex::new(lent));
        lock(&REGIONS).insert(key, Arc::clone(&region));
        Self { key, region }
    }

    /// The value for the `pointer` property.
    pub fn pointer(&self) -> u64 {
        self.key
    }

    /// A copy of the values as they are now. Bytes are read as whole `f32`s.
    pub fn to_vec(&self) -> Vec<f32> {
        let mut lent = lock(&self.region);
        let (values, _) = lent.bytes().as_chunks();
        values.iter().copied().map(f32::from_ne_bytes).collect()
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
