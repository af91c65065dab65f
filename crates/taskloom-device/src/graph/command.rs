//! Turning a node into commands that are ready to enqueue.

use std::ops::Range;
use std::sync::Arc;

use super::Operation;
use super::host::Arrays;
use crate::Device;
use crate::buffer::View;
use crate::driver::Memory;
use crate::element::Value;
use crate::error::{Result, ensure};
use crate::kernel::Call;

pub(crate) enum Command {
    Upload { from: usize, to: Region },
    Download { from: Region, to: usize },
    Copy { from: Region, to: Region },
    Fill { to: Region, value: Value },
    Launch(Call),
}

pub(crate) struct Region {
    pub(crate) memory: Arc<Memory>,
    pub(crate) bytes: Range<usize>,
}

/// The commands that a node had before it was changed. Their kernel objects can be used again.
pub(crate) struct Spares(pub(super) std::vec::IntoIter<Command>);

impl Spares {
    pub(crate) fn take(&mut self) -> Option<Call> {
        match self.0.next()? {
            Command::Launch(call) => Some(call),
            _ => None,
        }
    }
}

impl Region {
    fn new(view: &View, device: Device) -> Result<Self> {
        let memory = view.memory_on(device)?;
        Ok(Self {
            memory,
            bytes: view.bytes(),
        })
    }
}

impl Command {
    pub(crate) fn fill(device: Device, to: &View, value: Value) -> Result<Self> {
        Ok(Self::Fill {
            to: Region::new(to, device)?,
            value,
        })
    }

    /// OpenCL 1.2 takes a command with nothing to do for an error.
    pub(crate) fn is_empty(&self) -> bool {
        match self {
            Self::Upload { to, .. } | Self::Copy { to, .. } | Self::Fill { to, .. } => {
                to.bytes.is_empty()
            }
            Self::Download { from, .. } => from.bytes.is_empty(),
            Self::Launch(call) => call.grid.is_none(),
        }
    }
}

impl Operation {
    /// The commands, each of which waits for the one before.
    pub(super) fn commands(&self, device: Device, mut spares: Spares) -> Result<Vec<Command>> {
        let region = |view| Region::new(view, device);
        let command = match self {
            Self::Noop => return Ok(Vec::new()),
            Self::Upload { from, to } => Command::Upload {
                from: from.index,
                to: region(to)?,
            },
            Self::Download { from, to } => Command::Download {
                from: region(from)?,
                to: to.index,
            },
            Self::Copy { from, to } => {
                to.expect_len(from, from.len())?;
                ensure!(!from.overlaps(to), "{from} overlaps {to}");
                Command::Copy {
                    from: region(from)?,
                    to: region(to)?,
                }
            }
            Self::Fill { to, value } => Command::fill(device, to, value.clone())?,
            Self::Zero(to) => Command::fill(device, to, Value::zero(to.ty()))?,
            Self::Kernel { kernel, size, args } => {
                Command::Launch(Call::new(device, kernel, *size, args, spares.take())?)
            }
            Self::Algorithm(algorithm) => return algorithm.commands(device, spares),
            Self::Callback { arrays, .. } => {
                for (array, _) in arrays.iter().filter(|(_, writes)| *writes) {
                    let uses = arrays
                        .iter()
                        .filter(|(other, _)| other.index == array.index);
                    ensure!(
                        uses.count() == 1,
                        "it names {} twice and writes it",
                        array.resource
                    );
                }
                return Ok(Vec::new());
            }
        };
        Ok(vec![command])
    }

    /// Users can resize a host array at any time, so this is asked before every launch.
    pub(super) fn check_length(&self, arrays: &Arrays) -> Result<()> {
        match self {
            Self::Upload {
                from: array,
                to: view,
            }
            | Self::Download {
                from: view,
                to: array,
            } => view.expect_len(&array.resource, arrays.len_of(array.index)),
            _ => Ok(()),
        }
    }
}
