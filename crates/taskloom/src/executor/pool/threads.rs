//! Starting and ending the pool's threads.

use std::io;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use super::search::Searcher;
use super::{Pool, Worker, cpu};
use crate::sync::{Mutex, thread};
use crate::unwind::{self, AbortOnUnwind};
use crate::{Error, ErrorKind};

/// How long a stand-in sleeps before it asks whether it is still needed.
pub(super) const STAND_IN_PATIENCE: Duration = Duration::from_secs(2);

const MANY_STAND_INS: usize = 128;

pub(crate) type StartHook = Box<dyn Fn(usize) + Send + Sync>;
pub(crate) type StopHook = Box<dyn Fn(usize, Option<&Error>) + Send + Sync>;

/// What is fixed when a pool is built.
pub(crate) struct Settings {
    /// One for each worker.
    pub(crate) names: Vec<String>,
    /// How many threads can really run at once.
    pub(crate) cpus: usize,
    /// False if the pool's threads differ from others in a way that tasks may rely on.
    pub(crate) admits_guests: bool,
    pub(crate) stack_size: Option<usize>,
    /// The CPU of each seat, if they are pinned.
    pub(crate) pins: Vec<usize>,
    pub(crate) on_start: Option<StartHook>,
    pub(crate) on_stop: Option<StopHook>,
}

/// The pool keeps one thread for each seat that is not blocked in the middle of a task, so that a
/// free seat can always be filled.
#[derive(Debug, Default)]
pub(super) struct Threads(Mutex<Roster>);

#[derive(Debug, Default)]
struct Roster {
    /// Threads that have not retired, less the pool's own threads that have lent their seat.
    available: usize,
    /// Those that have lent their seat.
    excused: usize,
    handles: Vec<thread::JoinHandle<()>>,
}

/// Where a thread that is started with the pool says whether its set-up worked.
type Report = Sender<Result<(), Error>>;

impl Pool {
    /// Starts one thread for each seat. After an error, those already started must be shut down.
    pub(crate) fn start_threads(&self) -> Result<(), Error> {
        let (report, reports) = channel();
        let mut roster = self.threads.0.lock();
        for home in 0..self.workers() {
            self.start_thread(&mut roster, home, Some(report.clone()))
                .map_err(|source| {
                    Error::new(ErrorKind::System, "could not start a worker thread")
                        .with_source(source)
                })?;
        }
        drop((roster, report));
        if self.settings.on_start.is_none() && self.settings.pins.is_empty() {
            return Ok(());
        }
        Error::combine(reports.into_iter().filter_map(Result::err))
    }

    /// Starts a stand-in if there is no `report`.
    fn start_thread(
        &self,
        roster: &mut Roster,
        home: usize,
        report: Option<Report>,
    ) -> io::Result<()> {
        let pool = self.share();
        let mut builder = thread::Builder::new().name(self.settings.names[home].clone());
        if let Some(bytes) = self.settings.stack_size {
            builder = builder.stack_size(bytes);
        }
        let handle = builder.spawn(move || pool.live(home, report))?;
        #[cfg(not(taskloom_loom))]
        if roster.handles.len() == roster.handles.capacity() {
            roster.handles.retain(|handle| !handle.is_finished());
        }
        roster.handles.push(handle);
        roster.available += 1;
        Ok(())
    }

    fn live(&self, home: usize, report: Option<Report>) {
        let bug = AbortOnUnwind;
        let trouble = self.set_up_thread(home).err();
        let stand_in = report.is_none();
        // The stop hook needs the error too.
        let outcome = trouble
            .as_ref()
            .map_or(Ok(()), |error| Err(error.flattened()));
        match (report, outcome) {
            (Some(report), outcome) => drop(report.send(outcome)),
            (None, Err(error)) => self.unobserved.add(error),
            (None, Ok(())) => {}
        }
        Searcher::new(self, home, stand_in).work();
        if let Some(on_stop) = &self.settings.on_stop {
            unwind::contain(|| on_stop(home, trouble.as_ref()));
        }
        bug.disarm();
    }

    fn set_up_thread(&self, home: usize) -> Result<(), Error> {
        self.pin_to_seat(home)?;
        let Some(on_start) = &self.settings.on_start else {
            return Ok(());
        };
        unwind::catch(|| on_start(home)).map_err(|payload| {
            unwind::to_error(format!("the start hook of worker {home}"), payload)
        })
    }

    fn pin_to_seat(&self, seat: usize) -> Result<(), Error> {
        self.settings.pins.get(seat).map_or(Ok(()), |&cpu| {
            cpu::pin(cpu).map_err(|source| {
                let message = format!("could not pin worker {seat} to CPU {cpu}");
                Error::new(ErrorKind::System, message).with_source(source)
            })
        })
    }

    /// Keeps a thread on the CPU of its seat when it changes seats.
    pub(super) fn follow_seat(&self, from: usize, to: usize) {
        if from != to
            && let Err(error) = self.pin_to_seat(to)
        {
            self.unobserved.add(error);
        }
    }

    /// Takes one of the pool's own threads off the roster, starting a stand-in if no thread is spare.
    pub(super) fn excuse_thread(&self, home: usize) -> io::Result<()> {
        let mut roster = self.threads.0.lock();
        if roster.available <= self.workers() {
            self.start_thread(&mut roster, home, None)?;
        }
        roster.available -= 1;
        roster.excused += 1;
        Ok(())
    }

    /// Whether so many tasks are blocked that the next stand-in should wait a moment.
    pub(super) fn has_many_threads(&self) -> bool {
        let roster = self.threads.0.lock();
        roster.available <= self.workers() && roster.excused >= MANY_STAND_INS
    }

    pub(super) fn readmit_thread(&self) {
        let mut roster = self.threads.0.lock();
        roster.available += 1;
        roster.excused -= 1;
    }

    /// Lets a stand-in end if there are enough threads without it.
    pub(super) fn retire_stand_in(&self) -> bool {
        let mut roster = self.threads.0.lock();
        let spare = roster.available > self.workers();
        roster.available -= usize::from(spare);
        spare
    }

    /// Ends the threads once all work is done, and waits for that unless the caller is part of it.
    pub(super) fn shut_down(&self) {
        self.closing.trip();
        self.close_when_quiescent();
        if Worker::is_in_task_of(self) {
            return;
        }
        self.wait_for_quiescence();
        // A task may have made a new handle meanwhile.
        if !self.dormitory.is_closed() {
            return;
        }
        let handles = std::mem::take(&mut self.threads.0.lock().handles);
        for handle in handles.into_iter().chain(self.timer.close()) {
            if handle.thread().id() != thread::current().id() {
                // These threads abort the process rather than panic.
                let _ = handle.join();
            }
        }
    }
}
