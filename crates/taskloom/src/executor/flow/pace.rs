//! Remembering whether a graph is worth sweeping.

/// The most passes between two tries at a sweep.
const LONGEST_WAIT: u16 = 256;

/// After each sweep in a row that was split, a graph waits twice as many passes before the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    passes_to_wait: u16,
    next_wait: u16,
    last_sweep_was_whole: bool,
}

impl Pace {
    #[inline]
    pub(crate) fn allows_sweep(self) -> bool {
        self.passes_to_wait == 0
    }

    /// Whether the tasks are known to be tiny, so that no thread need be woken to watch them.
    #[inline]
    pub(crate) fn is_brisk(self) -> bool {
        self.last_sweep_was_whole
    }

    #[inline]
    pub(crate) fn after_whole_sweep() -> Self {
        Self {
            last_sweep_was_whole: true,
            ..Self::default()
        }
    }

    pub(crate) fn after_split_sweep(self) -> Self {
        Self {
            passes_to_wait: self.next_wait,
            next_wait: (self.next_wait * 2).clamp(1, LONGEST_WAIT),
            last_sweep_was_whole: false,
        }
    }

    #[inline]
    pub(crate) fn after_counted_pass(self) -> Self {
        Self {
            passes_to_wait: self.passes_to_wait.saturating_sub(1),
            ..self
        }
    }
}
