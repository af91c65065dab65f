//! Starting and ending the pool's threads.

use std::io;
use std::time::Duration;

use super::search::Searcher;
use super::{Pool, Worker};
use crate::sync::{Mutex, thread};
use crate::unwind::AbortOnUnwind;

/// How long a stand-in sleeps before it asks whether it is still needed.
pub(super) const STAND_IN_PATIENCE: Duration = Duration::from_secs(2);

/// What is fixed when a pool is built.
#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) workers: usize,
    /// How many threads can really run at once.
    pub(crate) cpus: usize,
}

/// The pool keeps one thread for each seat that is not blocked in the middle of a task, so that a
/// free seat can always be filled.
#[derive(Debug, Default)]
pub(super) struct Threads(Mutex<Roster>);

#[derive(Debug, Default)]
struct Roster {
    /// Threads that have not retired, less the pool's own threads that have lent their seat.
    available: usize,
    handles: Vec<thread::JoinHandle<()>>,
}

impl Pool {
    /// Starts one thread for each seat. After an error, those already started must be shut down.
    pub(crate) fn start_threads(&self) -> io::Result<()> {
        let mut roster = self.threads.0.lock();
        (0..self.workers()).try_for_each(|home| self.start_thread(&mut roster, home, false))
    }

    fn start_thread(&self, roster: &mut Roster, home: usize, stand_in: bool) -> io::Result<()> {
        let pool = self.share();
        let builder = thread::Builder::new().name(format!("taskloom-{home}"));
        let handle = builder.spawn(move || {
            let bug = AbortOnUnwind;
            Searcher::new(&pool, home, stand_in).work();
            bug.disarm();
        })?;
        #[cfg(not(taskloom_loom))]
        if roster.handles.len() == roster.handles.capacity() {
            roster.handles.retain(|handle| !handle.is_finished());
        }
        roster.handles.push(handle);
        roster.available += 1;
        Ok(())
    }

    /// Takes one of the pool's own threads off the roster, starting a stand-in if no thread is spare.
    pub(super) fn excuse_thread(&self, home: usize) -> io::Result<()> {
        let mut roster = self.threads.0.lock();
        if roster.available <= self.workers() {
            self.start_thread(&mut roster, home, true)?;
        }
        roster.available -= 1;
        Ok(())
    }

    pub(super) fn readmit_thread(&self) {
        self.threads.0.lock().available += 1;
    }

    /// Lets a stand-in end if there are enough threads without it.
    pub(super) fn retire_stand_in(&self) -> bool {
        let mut roster = self.threads.0.lock();
        let spare = roster.available > self.workers();
        roster.available -= usize::from(spare);
        spare
    }

    /// Ends the threads once all work is done, and waits for that unless the caller is part of it.
    pub(crate) fn shut_down(&self) {
        self.close_when_quiescent();
        if Worker::with_current(|worker| worker.is_some_and(|worker| worker.serves(self))) {
            return;
        }
        self.wait_for_quiescence();
        let handles = std::mem::take(&mut self.threads.0.lock().handles);
        for handle in handles {
            if handle.thread().id() != thread::current().id() {
                // A thread of the pool aborts the process rather than panic.
                let _ = handle.join();
            }
        }
    }
}
