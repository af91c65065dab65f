//! Arguments, and whether they suit a parameter.

use std::fmt;

use crate::buffer::View;
use crate::driver::{KernelObject, Parameter, Space};
use crate::element::{Type, Value, parse_type};
use crate::error::{Result, ensure};
use crate::{Device, Element};

/// An argument of a kernel or of [`Code`](crate::Code); see [`args!`](crate::args).
///
/// | Parameter | Argument |
/// |---|---|
/// | `float a`, `int2 b` | any [`Element`]: `2.0f32`, `[1, 2]` |
/// | `__global const float *x`, `__constant float *x` | [`x.read()`](crate::Buffer::read) |
/// | `__global float *y` | [`y.write()`](crate::Buffer::write) |
/// | `__local float *tile` | [`Arg::local::<f32>(len)`](Self::local) |
///
/// A value must have the parameter's type. A pointer may differ in vector width, so a buffer of
/// `f32` suits `float4 *`. For a structure or `typedef`, only the size of a value is checked.
#[derive(Clone, Debug)]
#[must_use = "it only describes an argument"]
pub struct Arg(pub(crate) Passed);

#[derive(Clone, Debug)]
pub(crate) enum Passed {
    Value(Value),
    Buffer { view: View, writes: bool },
    Local { ty: Type, len: usize },
}

/// An array of [`Arg`]s.
///
/// ```no_run
/// # let device = taskloom_device::Device::preferred()?;
/// let (x, y) = (device.buffer::<f32>(100), device.buffer::<f32>(100));
/// let args = taskloom_device::args![2.0f32, x.read(), y.write()];
/// # Ok::<(), taskloom_device::Error>(())
/// ```
#[macro_export]
macro_rules! args {
    ($($arg:expr),* $(,)?) => {
        [$($crate::Arg::from($arg)),*]
    };
}

impl<T: Element> From<T> for Arg {
    fn from(value: T) -> Self {
        Self(Passed::Value(Value::new(value)))
    }
}

impl Arg {
    /// Local memory for `len` elements in each work-group.
    pub fn local<T: Element>(len: usize) -> Self {
        Self(Passed::Local {
            ty: Type::of::<T>(),
            len,
        })
    }

    pub(crate) fn buffer(view: View, writes: bool) -> Self {
        Self(Passed::Buffer { view, writes })
    }

    /// The buffer, and whether it is written.
    pub(crate) fn as_buffer(&self) -> Option<(&View, bool)> {
        match &self.0 {
            Passed::Buffer { view, writes } => Some((view, *writes)),
            _ => None,
        }
    }

    pub(super) fn local_bytes(&self) -> u64 {
        match self.0 {
            Passed::Local { ty, len } => (len as u64).saturating_mul(ty.bytes as u64),
            _ => 0,
        }
    }

    pub(super) fn pass(
        &self,
        device: Device,
        parameter: &Parameter,
        object: &mut KernelObject,
        index: usize,
    ) -> Result<()> {
        ensure!(
            self.suits(parameter),
            "expected {}, but found {}",
            declaration(parameter),
            self.describe()
        );
        match &self.0 {
            Passed::Value(value) => object.set_value(index, value),
            Passed::Local { ty, len } => {
                ensure!(*len > 0, "local memory cannot be empty");
                object.set_local(index, len * ty.bytes)
            }
            Passed::Buffer { view, .. } => {
                ensure!(
                    view.range.start == 0,
                    "a kernel takes only a slice that starts at 0, not {view}; pass the buffer and an offset"
                );
                let memory = view.memory_on(device)?;
                let (bytes, limit) = (view.whole().bytes().len(), device.info().max_constant_bytes);
                ensure!(
                    parameter.space != Space::Constant || bytes as u64 <= limit,
                    "{} has {bytes} bytes, but constant memory holds {limit}",
                    view.resource()
                );
                object.set_memory(index, memory)
            }
        }
    }

    fn suits(&self, parameter: &Parameter) -> bool {
        let name = parameter.type_name.as_str();
        let points_to = |ty: Type| {
            let target = name.strip_suffix('*').map(str::trim_end);
            target.is_some_and(|it| parse_type(it).is_none_or(|(scalar, _)| scalar == ty.scalar))
        };
        match (&self.0, parameter.space) {
            (Passed::Value(Value { ty, .. }), Space::Private) => {
                parameter.is_plain_value()
                    && parameter.bytes.is_none_or(|bytes| bytes == ty.bytes)
                    && parse_type(name).is_none_or(|it| it == (ty.scalar, ty.width))
            }
            (Passed::Buffer { view, .. }, Space::Global | Space::Constant) => points_to(view.ty()),
            (Passed::Local { ty, .. }, Space::Local) => points_to(*ty),
            _ => false,
        }
    }

    fn describe(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match &self.0 {
            Passed::Value(value) => write!(f, "a value of type {}", value.ty),
            Passed::Buffer { view, .. } => write!(f, "{view} of {}", view.ty()),
            Passed::Local { ty, .. } => write!(f, "local memory of {ty}"),
        })
    }
}

fn declaration(parameter: &Parameter) -> String {
    let space = match parameter.space {
        Space::Global => "__global ",
        Space::Constant => "__constant ",
        Space::Local => "__local ",
        Space::Private => "",
    };
    let size = parameter.bytes.map(|bytes| format!(" of {bytes} bytes"));
    format!(
        "`{space}{}`{}",
        parameter.type_name,
        size.unwrap_or_default()
    )
}
