//! A frame's values in the host's memory.

use super::pool::Pooled;
use crate::plugin::Foreign;

pub(super) enum Values {
    Pooled(Pooled),
    /// Owned by the other side of the plugin interface.
    Foreign(Foreign),
}

impl Values {
    #[inline]
    pub(super) fn as_slice(&self) -> &[f32] {
        match self {
            Self::Pooled(pooled) => &pooled.values,
            Self::Foreign(foreign) => foreign.values(),
        }
    }

    #[inline]
    pub(super) fn as_mut_slice(&mut self) -> &mut [f32] {
        match self {
            Self::Pooled(pooled) => &mut pooled.values,
            Self::Foreign(foreign) => foreign.values_mut(),
        }
    }
}
