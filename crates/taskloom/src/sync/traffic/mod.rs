//! Counting the writes that would move a cache line between cores, for machines that lack the cores.
//!
//! With `--cfg taskloom_traffic`, the crate's atomics and locks note each write. One *moves* its line
//! if another thread wrote that line last. Reads, reference counts and the allocator are not seen.

mod report;

use std::collections::HashMap;
use std::panic::Location;
use std::sync::atomic::{self, Ordering};
use std::sync::{LazyLock, Mutex};
use std::thread::{self, ThreadId};

const LINE_BYTES: usize = 64;

#[derive(Default)]
struct Traffic {
    /// By address.
    lines: HashMap<usize, Line>,
    steals: u64,
}

#[derive(Default)]
struct Line {
    last_writer: Option<ThreadId>,
    /// By the place in the source that writes.
    moves: HashMap<&'static Location<'static>, u64>,
}

static TRAFFIC: LazyLock<Mutex<Traffic>> = LazyLock::new(Mutex::default);

#[track_caller]
pub(crate) fn note_write<T>(place: &T) {
    let (address, writer) = (std::ptr::from_ref(place).addr(), thread::current().id());
    let lines = &mut TRAFFIC.lock().unwrap().lines;
    let line = lines.entry(address / LINE_BYTES).or_default();
    if line
        .last_writer
        .replace(writer)
        .is_some_and(|last| last != writer)
    {
        *line.moves.entry(Location::caller()).or_default() += 1;
    }
}

pub(crate) fn note_steal() {
    TRAFFIC.lock().unwrap().steals += 1;
}

/// Forwards methods that write.
macro_rules! writes {
    ($($method:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[track_caller]
        #[allow(dead_code)]
        pub(crate) fn $method(&self, $($argument: $type),*) -> $output {
            note_write(self);
            self.0.$method($($argument),*)
        }
    )*};
}

macro_rules! counted {
    ($name:ident$(<$parameter:ident>)?, $value:ty $(, $update:ident)*) => {
        #[derive(Debug, Default)]
        pub(crate) struct $name$(<$parameter>)?(atomic::$name$(<$parameter>)?);

        impl$(<$parameter>)? $name$(<$parameter>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.0.load(order)
            }

            #[track_caller]
            #[allow(dead_code)]
            pub(crate) fn fetch_update(
                &self,
                set: Ordering,
                fetch: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let before = self.0.fetch_update(set, fetch, update)?;
                note_write(self);
                Ok(before)
            }

            writes! {
                store(value: $value, order: Ordering) -> ();
                swap(value: $value, order: Ordering) -> $value;
                $($update(value: $value, order: Ordering) -> $value;)*
            }
        }
    };
}

macro_rules! counted_integers {
    ($($name:ident: $value:ty),*) => {$(
        counted!($name, $value, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_xor, fetch_min, fetch_max);
    )*};
}

counted!(AtomicBool, bool);
counted!(AtomicPtr<T>, *mut T);
counted_integers!(AtomicI64: i64, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);
