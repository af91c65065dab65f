//! Frames: shared arrays of `f32` that live on the host, on devices, or both.

mod pool;
mod shape;
mod values;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use taskloom_device::{Buffer, Device};

pub(crate) use pool::Pool;
use pool::Pooled;
pub use shape::Shape;
use values::Values;

use crate::plugin::Foreign;
use crate::{TaskResult, Value, lock};

pub(crate) type Metadata = Option<Arc<BTreeMap<String, Value>>>;

/// How a frame's values are to be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// One value a pixel.
    #[default]
    Real,
    /// The real and the imaginary part of each pixel in turn, so the width is doubled.
    Complex,
}

/// The copies of one frame's values. There is always at least one, and none changes.
struct Storage {
    host: OnceLock<Values>,
    devices: Mutex<Vec<Arc<Buffer<f32>>>>,
    pool: Weak<Pool>,
}

/// An immutable array of `f32` with metadata. A clone shares the values.
#[derive(Clone)]
pub struct Frame {
    storage: Arc<Storage>,
    shape: Shape,
    layout: Layout,
    pub(crate) metadata: Metadata,
}

impl Frame {
    /// The key in the metadata for the file that a frame comes from. Errors in later tasks name it.
    pub const FILE_KEY: &'static str = "file";

    /// Makes a frame of `values` without copying them.
    ///
    /// ```
    /// use taskloom_stream::{Frame, Shape};
    ///
    /// let frame = Frame::from_vec(Shape::plane(2, 1), vec![1.0, 2.0])?;
    /// assert_eq!(frame.data(), [1.0, 2.0]);
    /// # Ok::<(), taskloom::BoxError>(())
    /// ```
    ///
    /// # Errors
    /// If their number does not fit `shape`.
    pub fn from_vec(shape: Shape, values: Vec<f32>) -> TaskResult<Self> {
        check_len(shape, values.len())?;
        let pool = Weak::new();
        Ok(Self::on_host(
            shape,
            Values::Pooled(Pooled { values, pool }),
        ))
    }

    pub(crate) fn from_foreign(shape: Shape, values: Foreign) -> Self {
        Self::on_host(shape, Values::Foreign(values))
    }

    fn on_host(shape: Shape, values: Values) -> Self {
        let storage = Storage {
            host: values.into(),
            devices: Mutex::default(),
            pool: Weak::new(),
        };
        Self::new(shape, storage)
    }

    fn new(shape: Shape, storage: Storage) -> Self {
        Self {
            storage: Arc::new(storage),
            shape,
            layout: Layout::Real,
            metadata: None,
        }
    }

    pub(crate) fn from_device(
        shape: Shape,
        buffer: Buffer<f32>,
        pool: Weak<Pool>,
    ) -> TaskResult<Self> {
        check_len(shape, buffer.len())?;
        let storage = Storage {
            host: OnceLock::new(),
            devices: Mutex::new(vec![Arc::new(buffer)]),
            pool,
        };
        Ok(Self::new(shape, storage))
    }

    /// The frame's size.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Whether the values are real or complex.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The same values, read in another way.
    #[must_use]
    pub fn with_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// The values, row by row, downloaded first if they are only on a device.
    ///
    /// # Panics
    /// If the download fails. The engine downloads a task's inputs for it,
    /// unless it gives the task a [device](crate::Context::device).
    pub fn data(&self) -> &[f32] {
        self.fetch()
            .expect("the frame could not be fetched from its device")
    }

    /// Like [`data`](Self::data), with an error in place of the panic.
    pub(crate) fn fetch(&self) -> TaskResult<&[f32]> {
        let Storage {
            host,
            devices,
            pool,
        } = &*self.storage;
        if let Some(host) = host.get() {
            return Ok(host.as_slice());
        }
        let source = Arc::clone(&lock(devices)[0]);
        let mut copy = Pooled::take(pool, source.len())?;
        source.download(&mut copy.values)?;
        Ok(host.get_or_init(|| Values::Pooled(copy)).as_slice())
    }

    /// The values, row by row. They are copied only if a clone shares them or a plugin owns them.
    ///
    /// # Errors
    /// If they are on a device and the download fails.
    pub fn into_vec(mut self) -> TaskResult<Vec<f32>> {
        self.fetch()?;
        match Arc::get_mut(&mut self.storage).and_then(|storage| storage.host.get_mut()) {
            Some(Values::Pooled(pooled)) => Ok(pooled.detach()),
            _ => Ok(self.fetch()?.to_vec()),
        }
    }

    pub(crate) fn foreign(&self) -> Option<&Foreign> {
        match self.storage.host.get()? {
            Values::Foreign(values) => Some(values),
            Values::Pooled(_) => None,
        }
    }

    /// The values on `device`, uploaded the first time. Every consumer shares them: do not write.
    ///
    /// # Errors
    /// If a transfer fails.
    pub fn on_device(&self, device: Device) -> TaskResult<Arc<Buffer<f32>>> {
        let devices = &self.storage.devices;
        if let Some(buffer) = lock(devices)
            .iter()
            .find(|buffer| buffer.device() == device)
        {
            return Ok(Arc::clone(buffer));
        }
        let values = self.fetch()?;
        let buffer = Arc::new(device.buffer(values.len()));
        buffer.upload(values)?;
        lock(devices).push(Arc::clone(&buffer));
        Ok(buffer)
    }

    /// The keys and values that travel with the frame, in the order of their keys.
    pub fn metadata(&self) -> impl Iterator<Item = (&str, &Value)> {
        let entries = self.metadata.iter().flat_map(|entries| entries.iter());
        entries.map(|(key, value)| (key.as_str(), value))
    }

    /// Adds or replaces an entry of the metadata. Clones of the frame keep theirs.
    pub fn set_metadata(&mut self, key: impl Into<String>, value: impl Into<Value>) {
        Arc::make_mut(self.metadata.get_or_insert_default()).insert(key.into(), value.into());
    }
}

/// Adds to `own` the entries of `other` that it lacks.
pub(crate) fn inherit(own: &mut Metadata, other: &Metadata) {
    match (own, other) {
        (_, None) => {}
        (own @ None, other) => own.clone_from(other),
        (Some(own), Some(other)) => {
            for (key, value) in other.iter() {
                if !own.contains_key(key) {
                    Arc::make_mut(own).insert(key.clone(), value.clone());
                }
            }
        }
    }
}

fn check_len(shape: Shape, len: usize) -> TaskResult {
    if shape.values()? != len {
        return Err(format!("{len} values do not make a frame of {shape}").into());
    }
    Ok(())
}

/// A frame that is being filled. It is a slice of `f32`, and `into` makes it a [`Frame`].
pub struct FrameMut {
    values: Values,
    shape: Shape,
    layout: Layout,
}

impl FrameMut {
    pub(crate) fn new(pool: &Arc<Pool>, shape: Shape, layout: Layout) -> TaskResult<Self> {
        let values = Pooled::take(&Arc::downgrade(pool), shape.values()?)?;
        Ok(Self {
            values: Values::Pooled(values),
            shape,
            layout,
        })
    }

    pub(crate) fn from_foreign(shape: Shape, layout: Layout, values: Foreign) -> Self {
        Self {
            values: Values::Foreign(values),
            shape,
            layout,
        }
    }

    /// The frame's size.
    pub fn shape(&self) -> Shape {
        self.shape
    }
}

impl Deref for FrameMut {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        self.values.as_slice()
    }
}

impl DerefMut for FrameMut {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        self.values.as_mut_slice()
    }
}

impl From<FrameMut> for Frame {
    fn from(frame: FrameMut) -> Self {
        Self::on_host(frame.shape, frame.values).with_layout(frame.layout)
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Frame({}, {:?})", self.shape, self.layout)
    }
}

impl fmt::Debug for FrameMut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FrameMut({}, {:?})", self.shape, self.layout)
    }
}
