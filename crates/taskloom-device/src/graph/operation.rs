//! What a node does, and the memory that it uses.

use std::fmt;
use std::sync::Arc;

use taskloom::BoxError;

use super::host::{Arrays, HostArray};
use crate::algorithm::Algorithm;
use crate::buffer::View;
use crate::element::Value;
use crate::{Arg, Kernel, WorkSize};

pub(crate) enum Operation {
    Noop,
    Upload {
        from: HostArray,
        to: View,
    },
    Download {
        from: View,
        to: HostArray,
    },
    Copy {
        from: View,
        to: View,
    },
    Fill {
        to: View,
        value: Value,
    },
    Zero(View),
    Kernel {
        kernel: Kernel,
        size: WorkSize,
        args: Vec<Arg>,
    },
    Algorithm(Algorithm),
    Callback {
        /// Each with whether it is written.
        arrays: Vec<(HostArray, bool)>,
        body: Callback,
    },
}

type Callback = Box<dyn FnMut(&mut Arrays) -> Result<(), BoxError> + Send>;

/// The identity and name of a buffer or host array.
#[derive(Clone)]
pub(crate) struct Resource {
    pub(crate) id: u64,
    kind: &'static str,
    pub(super) name: Option<Arc<str>>,
    /// Shown if it has no name.
    number: u64,
}

/// A node's use of some memory.
#[derive(Clone, Copy)]
pub(super) struct Use<'a> {
    pub(super) resource: &'a Resource,
    pub(super) writes: bool,
}

impl Resource {
    pub(crate) fn new(id: u64, kind: &'static str, name: Option<String>, number: u64) -> Self {
        Self {
            id,
            kind,
            name: name.map(Arc::from),
            number,
        }
    }
}

impl Operation {
    pub(super) fn uses<'a>(&'a self) -> Vec<Use<'a>> {
        let using = |resource, writes| Use { resource, writes };
        let buffer = |(view, writes): (&'a View, bool)| using(view.resource(), writes);
        match self {
            Self::Noop => Vec::new(),
            Self::Upload { from, to } => vec![using(&from.resource, false), buffer((to, true))],
            Self::Download { from, to } => vec![buffer((from, false)), using(&to.resource, true)],
            Self::Copy { from, to } => vec![buffer((from, false)), buffer((to, true))],
            Self::Fill { to, .. } | Self::Zero(to) => vec![buffer((to, true))],
            Self::Kernel { args, .. } => {
                args.iter().filter_map(Arg::as_buffer).map(buffer).collect()
            }
            Self::Algorithm(algorithm) => algorithm.buffers().map(buffer).collect(),
            Self::Callback { arrays, .. } => arrays
                .iter()
                .map(|(array, writes)| using(&array.resource, *writes))
                .collect(),
        }
    }

    pub(crate) fn runs_code(&self) -> bool {
        matches!(self, Self::Kernel { .. } | Self::Algorithm(_))
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Noop => "no-op",
            Self::Upload { .. } => "upload",
            Self::Download { .. } => "download",
            Self::Copy { .. } => "copy",
            Self::Fill { .. } => "fill",
            Self::Zero(_) => "zero",
            Self::Kernel { kernel, .. } => return write!(f, "kernel {}", kernel.name()),
            Self::Algorithm(algorithm) => algorithm.name(),
            Self::Callback { .. } => "callback",
        })
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} {name:?}", self.kind),
            None => write!(f, "{} #{}", self.kind, self.number),
        }
    }
}
