//! Which CPUs a thread runs on.

pub(crate) use platform::{allowed, current, leave, pin};

#[cfg(all(target_os = "linux", not(miri)))]
#[allow(unsafe_code)]
mod platform {
    use std::io;

    type Word = libc::c_ulong;
    const BITS: usize = Word::BITS as usize;
    /// More CPUs than a kernel can be built for.
    const WORDS: usize = (1 << 16) / BITS;

    /// The CPU that this thread was on a moment ago.
    #[inline]
    pub(crate) fn current() -> Option<u32> {
        // SAFETY: the call has no arguments and no effects.
        u32::try_from(unsafe { libc::sched_getcpu() }).ok()
    }

    /// The CPUs that this thread may run on, in ascending order.
    pub(crate) fn allowed() -> io::Result<Vec<usize>> {
        let mut mask: Vec<Word> = vec![0; WORDS];
        read_mask(&mut mask)?;
        let is_set = |cpu: &usize| mask[cpu / BITS] >> (cpu % BITS) & 1 == 1;
        Ok((0..WORDS * BITS).filter(is_set).collect())
    }

    /// Confines this thread to one of the [`allowed`] CPUs.
    pub(crate) fn pin(cpu: usize) -> io::Result<()> {
        let mut mask: Vec<Word> = vec![0; WORDS];
        mask[cpu / BITS] = 1 << (cpu % BITS);
        write_mask(&mask)
    }

    /// Moves this thread to a CPU that is not `busy`, and leaves its affinity as it was. Returns false
    /// if it could not.
    pub(crate) fn leave(busy: impl Iterator<Item = u32>) -> bool {
        // A seccomp filter may kill a process for changing affinity, which nobody has asked for here.
        // SAFETY: the call only returns a number.
        if unsafe { libc::prctl(libc::PR_GET_SECCOMP, 0, 0, 0, 0) } != 0 {
            return false;
        }
        let mut before = [0; 1024 / BITS];
        if read_mask(&mut before).is_err() {
            return false;
        }
        let mut others = before;
        for cpu in busy
            .map(|cpu| cpu as usize)
            .filter(|&cpu| cpu < before.len() * BITS)
        {
            others[cpu / BITS] &= !(1 << (cpu % BITS));
        }
        others.iter().any(|&word| word != 0)
            && write_mask(&others).is_ok()
            && write_mask(&before).is_ok()
    }

    fn read_mask(mask: &mut [Word]) -> io::Result<()> {
        // SAFETY: the pointer is to a mask of the size given.
        check(unsafe { libc::sched_getaffinity(0, size_of_val(mask), mask.as_mut_ptr().cast()) })
    }

    fn write_mask(mask: &[Word]) -> io::Result<()> {
        // SAFETY: the pointer is to a mask of the size given.
        check(unsafe { libc::sched_setaffinity(0, size_of_val(mask), mask.as_ptr().cast()) })
    }

    fn check(status: libc::c_int) -> io::Result<()> {
        match status {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod platform {
    use std::io;

    #[inline]
    pub(crate) fn current() -> Option<u32> {
        None
    }

    pub(crate) fn allowed() -> io::Result<Vec<usize>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn leave(_busy: impl Iterator<Item = u32>) -> bool {
        false
    }

    pub(crate) fn pin(_cpu: usize) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
