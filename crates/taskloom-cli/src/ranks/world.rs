//! Messages between ranks, and the end of the job.
//!
//! MPI moves data only during its calls, and its own waits spin, which takes a core from the
//! workers. So nothing here waits inside MPI. One thread looks in now and then, and sleeps in
//! between: briefly while a message is awaited, for longer while messages only flow, and for good
//! when all is quiet. Each of its turns interrupts a worker, so a send does not wake it.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::Launch;
use super::link::{Channel, Link};

/// The tags of this module. The others are the subcommands'.
const FAILED: u8 = 254;
const FINISHED: u8 = 255;

/// MPI counts in a C `int`.
const MAX_MESSAGE_BYTES: usize = i32::MAX as usize;
const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// After this long without traffic, the thread sleeps until it is needed.
const QUIET: Duration = Duration::from_millis(100);
/// The longest that a failure waits for anything.
const GRACE: Duration = Duration::from_secs(1);

static WORLD: OnceLock<World> = OnceLock::new();

/// All the ranks of the job.
pub(crate) struct World {
    rank: usize,
    size: usize,
    /// Empty once MPI is finalised.
    state: Mutex<Option<State>>,
    has_work: Condvar,
}

struct State {
    link: Link,
    waiters: HashMap<Channel, Waker>,
    /// When a transfer or a wait last began or ended.
    last_change: Instant,
    /// The thread sleeps with no time limit.
    is_dormant: bool,
}

impl State {
    fn progress(&mut self) {
        if self.link.progress() {
            self.last_change = Instant::now();
        }
    }

    /// The time until the next look, if one is needed.
    fn pause(&self) -> Option<Duration> {
        let quiet = self.last_change.elapsed();
        if self.waiters.is_empty() {
            return (self.link.is_sending() || quiet < QUIET).then_some(LONGEST_PAUSE);
        }
        // A pause thus lengthens a wait by a small share only.
        Some((quiet / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE))
    }
}

/// Starts MPI if need be. Without a launcher, the world has one rank.
///
/// The first call must come from the thread that is inside [`supervise`].
pub(crate) fn join() -> Result<&'static World> {
    if let Some(world) = WORLD.get() {
        return Ok(world);
    }
    let (link, rank, size) = Link::start()?;
    let state = State {
        link,
        waiters: HashMap::new(),
        last_change: Instant::now(),
        is_dormant: false,
    };
    let world = WORLD.get_or_init(|| World {
        rank,
        size,
        state: Mutex::new(Some(state)),
        has_work: Condvar::new(),
    });
    if size > 1 {
        // Unwinding could wait for tasks that wait for other ranks, or end just one thread.
        std::panic::set_hook(Box::new(|panic| world.fail(&panic.to_string())));
    }
    thread::Builder::new()
        .name("taskloom-mpi".into())
        .spawn(|| world.drive())?;
    if let Some(Launch { launcher, copies }) = Launch::detect() {
        ensure!(
            copies == size,
            "{launcher} started {copies} copies, but MPI connects {size}; \
             use `srun --mpi=pmix`, or the `mpirun` of the MPI that this program was built with"
        );
    }
    Ok(world)
}

/// Runs a subcommand. If it fails or panics on one of several ranks, the whole job ends with that
/// rank's message.
pub(crate) fn supervise(command: impl FnOnce() -> Result<()>) -> Result<()> {
    // A rank that failed before joining would leave the others waiting for it.
    let joined = match super::copies() {
        1 => Ok(()),
        _ => join().map(drop),
    };
    let result = joined.and_then(|()| command());
    if let Some(world) = WORLD.get() {
        let result = match &result {
            Err(error) if world.size > 1 => world.fail(&format!("{error:#}")),
            _ => world.finish(),
        };
        result.unwrap_or_else(|error| world.fail(&error.to_string()));
    }
    result
}

impl World {
    pub(crate) fn rank(&self) -> usize {
        self.rank
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Returns at once. The receiver holds whatever is sent, so the caller must limit that.
    pub(crate) fn send(&self, to: usize, tag: u8, message: Vec<u8>) -> io::Result<()> {
        if message.len() > MAX_MESSAGE_BYTES {
            return Err(io::Error::other(format!(
                "a message of {} bytes is beyond MPI's limit of 2 GiB",
                message.len()
            )));
        }
        let mut state = self.lock();
        let state = state.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        state.link.send((to, tag), message);
        state.last_change = Instant::now();
        if state.is_dormant {
            self.has_work.notify_one();
        }
        Ok(())
    }

    /// The next message from a rank with a tag. Only the latest waker for each pair is woken.
    pub(crate) fn poll_receive(&self, from: usize, tag: u8, cx: &mut Context<'_>) -> Poll<Vec<u8>> {
        let (channel, mut state) = ((from, tag), self.lock());
        let Some(state) = state.as_mut() else {
            return Poll::Pending;
        };
        state.progress();
        if let Some(message) = state.link.take_message(channel) {
            state.waiters.remove(&channel);
            return Poll::Ready(message);
        }
        if state.waiters.insert(channel, cx.waker().clone()).is_none() {
            state.last_change = Instant::now();
            self.has_work.notify_one();
        }
        Poll::Pending
    }

    /// Sleeps until the next message from a rank with a tag.
    fn receive(&self, from: usize, tag: u8) -> Vec<u8> {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        loop {
            match self.poll_receive(from, tag, &mut Context::from_waker(&waker)) {
                Poll::Ready(message) => return message,
                Poll::Pending => thread::park(),
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn drive(&self) {
        let mut guard = self.lock();
        while let Some(state) = guard.as_mut() {
            let pause = state.pause();
            state.is_dormant = pause.is_none();
            let waited = (self.has_work).wait_timeout(guard, pause.unwrap_or(Duration::MAX));
            guard = waited.unwrap_or_else(PoisonError::into_inner).0;

            let Some(state) = guard.as_mut() else { break };
            state.progress();
            let State { link, waiters, .. } = state;
            let served = waiters.extract_if(|&channel, _| link.has_message(channel));
            let served: Vec<_> = served.collect();
            // A waker may poll at once.
            drop(guard);
            served.into_iter().for_each(|(_, waker)| waker.wake());
            guard = self.lock();
        }
    }

    fn flush(&self) {
        while (self.lock().as_ref()).is_some_and(|state| state.link.is_sending()) {
            thread::sleep(LONGEST_PAUSE);
        }
    }

    /// Finalises when all ranks are done. Doing so earlier would spin, and can hang if another
    /// rank aborts meanwhile.
    fn finish(&self) -> io::Result<()> {
        self.flush();
        if self.rank == 0 {
            (1..self.size).for_each(|rank| drop(self.receive(rank, FINISHED)));
            (1..self.size).try_for_each(|rank| self.send(rank, FINISHED, Vec::new()))?;
        } else {
            self.send(0, FINISHED, Vec::new())?;
            self.receive(0, FINISHED);
        }
        self.flush();
        let state = self.lock().take();
        self.has_work.notify_one();
        if let Some(state) = state {
            state.link.finalize();
        }
        Ok(())
    }

    /// Reports a failure and ends all ranks.
    ///
    /// A wrong flag fails on every rank. So the first one tells the others what it has reported,
    /// and they wait briefly for that, and keep quiet if they have nothing to add.
    fn fail(&self, message: &str) -> ! {
        let Self { rank, size, .. } = *self;
        // This thread may have panicked with the lock in hand.
        let mut guard = retry(|| self.state.try_lock().ok());
        let state = guard.as_mut().and_then(|guard| guard.as_mut());
        let mut link = state.map(|state| &mut state.link);

        let reported = link.as_mut().filter(|_| rank > 0).and_then(|link| {
            let report = || {
                link.progress();
                link.take_message((0, FAILED))
            };
            retry(report)
        });
        if !(reported.as_ref()).is_some_and(|report| report.starts_with(message.as_bytes())) {
            // One write, so that the lines of several ranks do not mix.
            let line = format!("error: rank {rank} of {size}: {message}\n");
            let _ = io::stderr().write_all(line.as_bytes());
        }
        let Some(link) = link else {
            std::process::exit(1);
        };
        if rank == 0 {
            (1..size).for_each(|to| link.send((to, FAILED), message.into()));
            let sent = || {
                link.progress();
                (!link.is_sending()).then_some(())
            };
            retry(sent);
        } else if reported.is_some() {
            // The first rank is ending the job, and each abort prints a banner.
            thread::sleep(5 * GRACE);
        }
        link.abort()
    }
}

/// Gives up after [`GRACE`].
fn retry<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            None if start.elapsed() < GRACE => thread::sleep(LONGEST_PAUSE),
            outcome => return outcome,
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

#[cfg(test)]
#[path = "../../tests/support/mpirun.rs"]
mod mpirun;

/// Each test starts this test program again as three ranks.
#[cfg(test)]
mod tests {
    use super::*;

    /// Returns whether the job succeeded and what it printed, or nothing inside the job.
    fn job(
        test: &str,
        command: impl FnOnce(&'static World) -> Result<()>,
    ) -> Option<(bool, String)> {
        if Launch::detect().is_some() {
            supervise(|| command(join()?)).unwrap();
            return None;
        }
        let output = mpirun::mpirun(3)
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", &format!("ranks::world::tests::{test}")])
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!text.contains("time limit"), "{text}");
        Some((output.status.success(), text))
    }

    #[test]
    fn messages_keep_their_order_and_unread_ones_do_no_harm() {
        let outcome = job(
            "messages_keep_their_order_and_unread_ones_do_no_harm",
            |world| {
                let (next, previous) = ((world.rank() + 1) % 3, (world.rank() + 2) % 3);
                let lengths = [3_000_000, 0, 1, 70_000];
                for len in lengths {
                    world.send(next, 7, vec![world.rank() as u8; len])?;
                }
                for len in lengths {
                    assert!(world.receive(previous, 7) == vec![previous as u8; len]);
                }
                Ok(world.send(next, 8, vec![0; 1_000_000])?)
            },
        );
        assert!(outcome.as_ref().is_none_or(|(ok, _)| *ok), "{outcome:?}");
    }

    #[test]
    fn a_panic_on_any_thread_ends_the_job() {
        let outcome = job("a_panic_on_any_thread_ends_the_job", |world| {
            if world.rank() == 2 {
                thread::spawn(|| panic!("out of cheese"));
            }
            world.receive((world.rank() + 1) % 3, 0);
            Ok(())
        });
        if let Some((ok, text)) = outcome {
            assert!(!ok && text.contains("rank 2 of 3: panicked"), "{text}");
            assert!(text.contains("out of cheese"), "{text}");
        }
    }

    #[test]
    fn an_error_ends_ranks_that_have_finished() {
        let outcome = job("an_error_ends_ranks_that_have_finished", |world| {
            ensure!(world.rank() != 1, "out of cheese");
            Ok(())
        });
        if let Some((ok, text)) = outcome {
            assert!(!ok && text.contains("rank 1 of 3: out of cheese"), "{text}");
        }
    }
}
