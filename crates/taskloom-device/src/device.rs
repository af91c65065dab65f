//! Listing and choosing devices.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use crate::driver::{self, Context, Hardware, Memory};
use crate::error::{Error, ErrorKind, Result};
use crate::kernel::Cache;

/// An OpenCL device.
///
/// The handle is `Copy`. The device is opened when it is first used, and stays open until the
/// process ends, so every part of a program shares its buffers and compiled programs.
///
/// ```
/// use taskloom_device::Device;
///
/// match Device::all() {
///     Ok(devices) => devices.iter().for_each(|device| println!("{device}")),
///     Err(error) => println!("{error}"),
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Device(&'static Shared);

struct Shared {
    index: usize,
    hardware: Hardware,
    context: OnceLock<Context>,
    programs: Cache,
}

/// What a [`Device`] is and what it can do. Amounts of memory are in bytes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The model.
    pub name: String,
    /// GPU, CPU or other.
    pub kind: DeviceKind,
    /// The maker.
    pub vendor: String,
    /// The OpenCL implementation that offers it.
    pub platform: String,
    /// The OpenCL version, as the driver words it.
    pub version: String,
    /// The driver's own version.
    pub driver_version: String,
    /// How many cores or multiprocessors it has.
    pub compute_units: u32,
    /// The width of its pointers and of `size_t`.
    pub address_bits: u32,
    /// Its global memory.
    pub memory: u64,
    /// The largest buffer.
    pub max_buffer_bytes: u64,
    /// The largest buffer that a `__constant` parameter takes.
    pub max_constant_bytes: u64,
    /// The local memory of a work-group.
    pub local_memory: u64,
    /// The most work-items in a group. A kernel may allow [fewer](crate::Kernel::max_group_size).
    pub max_group_size: usize,
    /// The most work-items along each axis of a group.
    pub max_group_sides: [usize; 3],
    /// Whether kernels can use `double`.
    pub has_f64: bool,
    /// Whether one queue can run commands side by side.
    pub has_out_of_order_queues: bool,
}

/// The sort of a [`Device`], in order of [preference](Device::preferred).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A graphics processor.
    Gpu,
    /// Neither of the others.
    Accelerator,
    /// The host's processor.
    Cpu,
}

impl Device {
    /// The devices of every driver, in the order of `taskloom devices`. Those older than OpenCL
    /// 1.2, without a compiler or of another byte order than the host are left out.
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`] if there is none, saying what to install.
    pub fn all() -> Result<Vec<Self>> {
        static DEVICES: OnceLock<Result<Vec<Shared>>> = OnceLock::new();
        let share = |(index, hardware)| Shared {
            index,
            hardware,
            context: OnceLock::new(),
            programs: Cache::default(),
        };
        let discover = || {
            Ok(driver::discover()?
                .into_iter()
                .enumerate()
                .map(share)
                .collect())
        };
        let devices = DEVICES
            .get_or_init(discover)
            .as_ref()
            .map_err(Error::clone)?;
        Ok(devices.iter().map(Self).collect())
    }

    /// The device with this [`index`](Self::index).
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`] if there is none.
    pub fn get(index: usize) -> Result<Self> {
        let all = Self::all()?;
        all.get(index).copied().ok_or_else(|| {
            let message = format!(
                "no OpenCL device {index}: the last is {}",
                all[all.len() - 1]
            );
            Error::new(ErrorKind::NoDevice, message)
        })
    }

    /// The first GPU, or else the first accelerator, or else the first CPU.
    ///
    /// # Errors
    /// [`ErrorKind::NoDevice`] if there is none.
    pub fn preferred() -> Result<Self> {
        let best = Self::all()?.into_iter().min_by_key(|it| it.info().kind);
        Ok(best.expect("the list is not empty"))
    }

    /// Its position in [`all`](Self::all).
    pub fn index(self) -> usize {
        self.0.index
    }

    /// Its name and limits.
    pub fn info(self) -> &'static DeviceInfo {
        &self.0.hardware.info
    }

    /// A failure to open is not remembered: the device may have been busy or full.
    pub(crate) fn context(self) -> Result<&'static Context> {
        if let Some(context) = self.0.context.get() {
            return Ok(context);
        }
        let context = Context::open(&self.0.hardware).map_err(|error| error.within(self))?;
        Ok(self.0.context.get_or_init(|| context))
    }

    pub(crate) fn programs(self) -> &'static Cache {
        &self.0.programs
    }

    /// Memory for `len` elements of `size` bytes, and for one if `len` is zero, as OpenCL has no
    /// empty buffers.
    pub(crate) fn allocate(self, len: usize, size: usize) -> Result<Memory> {
        let bytes = len.max(1) as u128 * size as u128;
        let limit = self.info().max_buffer_bytes.min(isize::MAX as u64);
        if bytes > limit.into() {
            let message = format!("cannot allocate {bytes} bytes: the limit of {self} is {limit}");
            return Err(Error::new(ErrorKind::Allocation, message));
        }
        self.context()?.allocate(bytes as usize)
    }
}

impl PartialEq for Device {
    fn eq(&self, other: &Self) -> bool {
        self.index() == other.index()
    }
}

impl Eq for Device {}

impl Hash for Device {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index().hash(state);
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "device {} ({})", self.index(), self.info().name)
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for DeviceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Gpu => "GPU",
            Self::Accelerator => "accelerator",
            Self::Cpu => "CPU",
        })
    }
}
