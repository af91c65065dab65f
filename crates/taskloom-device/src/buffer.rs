//! Typed memory on a device.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::{Arc, Mutex};

use crate::driver::Memory;
use crate::element::{Type, Value};
use crate::error::{Result, ensure};
use crate::graph::Resource;
use crate::sync::{fresh_id, lock};
use crate::{Arg, Device, Element};

/// An array on a device; see [`Device::buffer`].
///
/// Clones and [slices](Self::slice) share the memory, which lives as long as any of them, any graph
/// that uses it, or any command that is still running on it. Several graphs may use one buffer:
/// where one of them writes it, their commands run in the order in which they were submitted.
#[derive(Clone)]
pub struct Buffer<T> {
    pub(crate) view: View,
    element: PhantomData<T>,
}

/// A [`Buffer`] of any type.
#[derive(Clone)]
pub(crate) struct View {
    allocation: Arc<Allocation>,
    /// In elements.
    pub(crate) range: Range<usize>,
}

struct Allocation {
    device: Device,
    resource: Resource,
    ty: Type,
    len: usize,
    starts_zeroed: bool,
    memory: Mutex<Option<Arc<Memory>>>,
}

impl Device {
    /// A buffer of `len` zeros.
    ///
    /// The memory is allocated at its first use, as most drivers do anyway. If there is not enough,
    /// that use fails, naming the buffer and the node.
    pub fn buffer<T: Element>(self, len: usize) -> Buffer<T> {
        Buffer::new(self, None, len)
    }

    /// Like [`buffer`](Self::buffer), with a name for errors and DOT.
    pub fn named_buffer<T: Element>(self, name: impl Into<String>, len: usize) -> Buffer<T> {
        Buffer::new(self, Some(name.into()), len)
    }
}

impl<T: Element> Buffer<T> {
    fn new(device: Device, name: Option<String>, len: usize) -> Self {
        Self {
            view: View::new(device, name, Type::of::<T>(), len, true),
            element: PhantomData,
        }
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.view.len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The device that holds it.
    pub fn device(&self) -> Device {
        self.view.allocation.device
    }

    /// A part of the buffer. For ordering nodes it counts as the whole, since OpenCL does not
    /// define simultaneous changes to one buffer.
    ///
    /// # Panics
    /// If the range is out of bounds or reversed.
    #[must_use]
    #[track_caller]
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Self {
        let len = self.len();
        let start = match range.start_bound() {
            Bound::Included(&start) => start as u128,
            Bound::Excluded(&start) => start as u128 + 1,
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(&end) => end as u128 + 1,
            Bound::Excluded(&end) => end as u128,
            Bound::Unbounded => len as u128,
        };
        assert!(
            start <= end && end <= len as u128,
            "{start}..{end} is not within the {len} elements of {}",
            self.view
        );
        let (mut slice, base) = (self.clone(), self.view.range.start);
        slice.view.range = base + start as usize..base + end as usize;
        slice
    }

    /// The buffer as an argument that the code only reads.
    pub fn read(&self) -> Arg {
        Arg::buffer(self.view.clone(), false)
    }

    /// The buffer as an argument that the code writes, and may read.
    pub fn write(&self) -> Arg {
        Arg::buffer(self.view.clone(), true)
    }

    /// Copies `data` into the buffer, outside any graph. It blocks until that is done, which is
    /// after the commands already submitted that use the buffer.
    ///
    /// # Errors
    /// The lengths differ, the buffer cannot be allocated, or the driver fails.
    pub fn upload(&self, data: &[T]) -> Result<()> {
        let view = &self.view;
        view.expect_len(&"the slice", data.len())?;
        let (memory, context) = (view.memory()?, self.device().context()?);
        if data.is_empty() {
            return Ok(());
        }
        let data = bytemuck::cast_slice(data);
        context.write(data, view.resource().id, &memory, view.bytes().start)
    }

    /// Copies the buffer into `data`, outside any graph. It blocks until that is done, which is
    /// after the commands already submitted that write the buffer.
    ///
    /// # Errors
    /// The lengths differ, the buffer cannot be allocated, or the driver fails.
    pub fn download(&self, data: &mut [T]) -> Result<()> {
        let view = &self.view;
        view.expect_len(&"the slice", data.len())?;
        let (memory, context) = (view.memory()?, self.device().context()?);
        if data.is_empty() {
            return Ok(());
        }
        let data = bytemuck::cast_slice_mut(data);
        context.read(view.resource().id, &memory, view.bytes().start, data)
    }

    /// [Downloads](Self::download) the buffer into a new vector.
    ///
    /// # Errors
    /// The buffer cannot be allocated, or the driver fails.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        // An absurd length is an error here, and would be an abort below.
        self.view.memory()?;
        let mut data = vec![bytemuck::Zeroable::zeroed(); self.len()];
        self.download(&mut data)?;
        Ok(data)
    }
}

impl View {
    fn new(
        device: Device,
        name: Option<String>,
        ty: Type,
        len: usize,
        starts_zeroed: bool,
    ) -> Self {
        let id = fresh_id();
        let allocation = Arc::new(Allocation {
            device,
            resource: Resource::new(id, "buffer", name, id),
            ty,
            len,
            starts_zeroed,
            memory: Mutex::new(None),
        });
        Self {
            allocation,
            range: 0..len,
        }
    }

    /// Memory for one node's own use. Its contents are undefined.
    pub(crate) fn scratch(device: Device, ty: Type, len: usize) -> Self {
        Self::new(device, Some("scratch".to_owned()), ty, len, false)
    }

    /// The buffer that this is a slice of.
    pub(crate) fn whole(&self) -> Self {
        Self {
            allocation: Arc::clone(&self.allocation),
            range: 0..self.allocation.len,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.range.len()
    }

    pub(crate) fn ty(&self) -> Type {
        self.allocation.ty
    }

    pub(crate) fn resource(&self) -> &Resource {
        &self.allocation.resource
    }

    /// The range in bytes. It cannot overflow once the memory is allocated.
    pub(crate) fn bytes(&self) -> Range<usize> {
        self.range.start * self.ty().bytes..self.range.end * self.ty().bytes
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.range, &other.range);
        Arc::ptr_eq(&self.allocation, &other.allocation)
            && ours.start.max(theirs.start) < ours.end.min(theirs.end)
    }

    /// Checks that the buffer is as long as `other`, which has `len` elements.
    pub(crate) fn expect_len(&self, other: &dyn fmt::Display, len: usize) -> Result<()> {
        let own = self.len();
        ensure!(
            own == len,
            "{other} has {len} elements, but {self} has {own}"
        );
        Ok(())
    }

    /// The memory, for a command on `device`.
    pub(crate) fn memory_on(&self, device: Device) -> Result<Arc<Memory>> {
        let home = self.allocation.device;
        ensure!(
            home == device,
            "{self} is on {home}, but the graph is on {device}"
        );
        self.memory()
    }

    fn memory(&self) -> Result<Arc<Memory>> {
        let mut memory = lock(&self.allocation.memory);
        if let Some(memory) = &*memory {
            return Ok(Arc::clone(memory));
        }
        let created = self
            .allocation
            .create()
            .map_err(|error| error.within(self))?;
        Ok(Arc::clone(memory.insert(Arc::new(created))))
    }
}

impl Allocation {
    fn create(&self) -> Result<Memory> {
        let memory = self.device.allocate(self.len, self.ty.bytes)?;
        if !self.starts_zeroed {
            return Ok(memory);
        }
        let bytes = 0..self.len.max(1) * self.ty.bytes;
        self.device
            .context()?
            .start(self.resource.id, true, |queue, after| {
                queue.fill(&memory, bytes, &Value::zero(self.ty), after)
            })?;
        Ok(memory)
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.resource())?;
        if self.len() != self.allocation.len {
            write!(f, "[{:?}]", self.range)?;
        }
        Ok(())
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} of {} {}", self.len(), self.ty())
    }
}

impl<T> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view.fmt(f)
    }
}
