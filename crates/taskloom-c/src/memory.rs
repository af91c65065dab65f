//! Arrays for `memory-in` and `memory-out`.

use std::slice;

use taskloom_imaging::Memory;

use crate::argument::{check_array, object};
use crate::error::{TaskloomError, attempt, create, free};

/// An array of the caller's that `memory-in` can read and `memory-out` can write.
pub struct TaskloomMemory(Memory);

struct Array {
    values: *mut f32,
    count: usize,
}

// SAFETY: the caller leaves the array to the runs that use it.
unsafe impl Send for Array {}

impl AsMut<[f32]> for Array {
    fn as_mut(&mut self) -> &mut [f32] {
        // SAFETY: as above, and only such a run calls this.
        unsafe { slice::from_raw_parts_mut(self.values, self.count) }
    }
}

/// Lends an array of `count` floats, without a copy. While a run uses it, it must stay valid, nothing
/// else may touch it, and no other `TaskloomMemory` in use may overlap it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_memory_new(
    values: *mut f32,
    count: usize,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomMemory {
    // SAFETY: the caller's promise.
    unsafe {
        create(error, || {
            check_array(values, count, "values")?;
            Ok(TaskloomMemory(Memory::new(Array { values, count })))
        })
    }
}

/// The value for the `pointer` property of `memory-in` or `memory-out`, or 0 on failure. It is a key and
/// not an address, so that no pipeline can reach other memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_memory_key(
    memory: *const TaskloomMemory,
    error: *mut *mut TaskloomError,
) -> i64 {
    let mut key = 0;
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            key = object(memory, "memory")?.0.pointer().cast_signed();
            Ok(())
        });
    }
    key
}

/// Ends the loan, and leaves the array to the caller. A later run that has the key fails, but one
/// that has started goes on using the array until it returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_memory_free(memory: *mut TaskloomMemory) {
    // SAFETY: the caller's promise.
    unsafe { free(memory) }
}
