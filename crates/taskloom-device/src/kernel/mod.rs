//! Programs, their kernels, and checking a call against a kernel's signature.

mod arg;
mod cache;
mod size;

use std::fmt;
use std::sync::Arc;

pub use arg::Arg;
pub(crate) use arg::Passed;
pub(crate) use cache::Cache;
pub use size::WorkSize;

use crate::Device;
use crate::driver::{Binary, Grid, KernelObject, Signature};
use crate::error::{Error, Result, ensure};

/// Compiled OpenCL C; see [`Device::compile`]. Programs are equal if they are the same build.
#[derive(Clone)]
pub struct Program {
    device: Device,
    binary: Arc<Binary>,
}

/// A kernel function of a [`Program`], for any number of [nodes](crate::DeviceGraph::kernel).
#[derive(Clone, PartialEq, Eq)]
pub struct Kernel {
    program: Program,
    index: usize,
}

impl Device {
    /// Compiles OpenCL C. The device keeps the 256 programs that were last asked for, so the same
    /// source is compiled once, even if several threads ask at the same time.
    ///
    /// # Errors
    /// [`ErrorKind::Build`](crate::ErrorKind::Build), with the compiler's log.
    pub fn compile(self, source: &str) -> Result<Program> {
        self.compile_with(source, "")
    }

    /// Like [`compile`](Self::compile), with compiler options such as `-D N=4`. The cache does not
    /// notice a change in a file that the source includes.
    ///
    /// # Errors
    /// [`ErrorKind::Build`](crate::ErrorKind::Build), with the compiler's log.
    pub fn compile_with(self, source: &str, options: &str) -> Result<Program> {
        let build = || Binary::build(self.context()?, source, options).map(Arc::new);
        let binary = self.programs().get(source, options, build)?;
        Ok(Program {
            device: self,
            binary,
        })
    }
}

impl Program {
    /// The kernel of this name.
    ///
    /// # Errors
    /// There is none. The message lists those that there are.
    pub fn kernel(&self, name: &str) -> Result<Kernel> {
        self.kernels().find(|it| it.name() == name).ok_or_else(|| {
            let names = listed(self.binary.kernels.iter().map(|it| it.name.as_str()));
            Error::invalid(format!(
                "the program has no kernel {name:?}; it has {names}"
            ))
        })
    }

    /// All its kernels.
    pub fn kernels(&self) -> impl ExactSizeIterator<Item = Kernel> {
        (0..self.binary.kernels.len()).map(|index| Kernel {
            program: self.clone(),
            index,
        })
    }

    /// The compiler's warnings.
    pub fn build_log(&self) -> &str {
        &self.binary.log
    }
}

impl Kernel {
    /// The function's name.
    pub fn name(&self) -> &str {
        &self.signature().name
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.signature()
            .parameters
            .iter()
            .map(|it| it.name.as_str())
    }

    /// The most work-items in a group of this kernel.
    pub fn max_group_size(&self) -> usize {
        self.signature().max_group_size
    }

    fn signature(&self) -> &Signature {
        &self.program.binary.kernels[self.index]
    }
}

/// A kernel, with arguments and a size that have been checked against it.
pub(crate) struct Call {
    kernel: Kernel,
    pub(crate) object: KernelObject,
    /// `None` if there are no work-items, which OpenCL 1.2 takes for an error.
    pub(crate) grid: Option<Grid>,
}

impl Call {
    /// Takes over the kernel object of `spare` if it is of the same kernel.
    pub(crate) fn new(
        device: Device,
        kernel: &Kernel,
        size: WorkSize,
        args: &[Arg],
        spare: Option<Self>,
    ) -> Result<Self> {
        let (signature, home) = (kernel.signature(), kernel.program.device);
        ensure!(
            home == device,
            "the kernel was compiled for {home}, but the graph is on {device}"
        );
        ensure!(
            args.len() == signature.parameters.len(),
            "the kernel takes {} arguments ({}), but is given {}",
            signature.parameters.len(),
            listed(kernel.parameters()),
            args.len()
        );
        let grid = size.grid(device.info(), signature)?;
        let wanted = args
            .iter()
            .map(Arg::local_bytes)
            .fold(signature.local_bytes, u64::saturating_add);
        let limit = device.info().local_memory;
        ensure!(
            wanted <= limit,
            "a work-group needs {wanted} bytes of local memory, but the device has {limit}"
        );

        let mut object = match spare {
            Some(spare) if spare.kernel == *kernel => spare.object,
            _ => KernelObject::new(&kernel.program.binary, signature)?,
        };
        for (index, (arg, parameter)) in args.iter().zip(&signature.parameters).enumerate() {
            let passed = arg.pass(device, parameter, &mut object, index);
            passed.map_err(|error| error.within(format_args!("argument `{}`", parameter.name)))?;
        }
        Ok(Self {
            kernel: kernel.clone(),
            object,
            grid,
        })
    }
}

/// Names with commas between them, or "none".
pub(crate) fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.collect();
    if names.is_empty() {
        "none".to_owned()
    } else {
        names.join(", ")
    }
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.binary, &other.binary)
    }
}

impl Eq for Program {}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Program ")?;
        f.debug_list().entries(self.kernels()).finish()
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Kernel").field(&self.name()).finish()
    }
}
