//! Failures of work whose handle is gone.

use crate::sync::Mutex;
use crate::{Error, ErrorKind};

/// A program that never collects them must not grow without bound.
const MOST_KEPT: usize = 1024;

#[derive(Debug, Default)]
pub(crate) struct Unobserved(Mutex<Failures>);

#[derive(Debug, Default)]
struct Failures {
    kept: Vec<Error>,
    dropped: u64,
}

impl Unobserved {
    /// Keeps `error`, unless it only says that work was cancelled, which someone asked for.
    #[cold]
    pub(crate) fn add(&self, error: Error) {
        if error.only_echoes_a_stop() {
            return;
        }
        let mut failures = self.0.lock();
        if failures.kept.len() < MOST_KEPT {
            failures.kept.push(error);
        } else {
            failures.dropped += 1;
        }
    }

    pub(crate) fn take(&self) -> Result<(), Error> {
        let Failures { kept, dropped } = std::mem::take(&mut *self.0.lock());
        let message = format_args!("{dropped} more failures were not kept");
        let rest = (dropped > 0).then(|| Error::new(ErrorKind::Failed, message.to_string()));
        Error::combine(kept.into_iter().chain(rest))
    }
}
