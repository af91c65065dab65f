//! The lanes of one executor.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::Mark;
use super::lane::{Destination, Lane};
use super::pen::{ROOM_FOR_ANY, ROOM_FOR_EXIT, Writer};
use super::sink::Sink;
use crate::executor::Worker;
use crate::observe::format::wire::tag;
use crate::observe::format::{Ending, Kind};
use crate::observe::view::Subject;
use crate::observe::{Phase, Planned, lock};
use crate::sync::Padded;

/// Who asked for a recording. Each has its own tape, so a program that profiles itself can still be
/// profiled from outside.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Owner {
    Environment,
    Program,
}

/// Made when an executor is first recorded, and kept for as long as the executor. So workers reach
/// it without counting references, and recordings come and go by changing `serial`.
#[derive(Debug)]
pub(crate) struct Tape {
    owner: Owner,
    /// That of the current recording, or zero.
    serial: AtomicU32,
    current: Mutex<Option<Destination>>,
    /// One for each seat, and the last for threads without one.
    lanes: Box<[Padded<Lane>]>,
    outside: Padded<Mutex<()>>,
}

impl Tape {
    pub(crate) fn new(owner: Owner, workers: usize) -> Self {
        Self {
            owner,
            serial: AtomicU32::new(0),
            current: Mutex::new(None),
            lanes: (0..=workers).map(|lane| Padded(Lane::new(lane))).collect(),
            outside: Padded::default(),
        }
    }

    #[inline]
    pub(crate) fn is_running(&self) -> bool {
        self.serial.load(Acquire) != 0
    }

    /// Returns false if the tape is running already.
    pub(super) fn start(&self, sink: &Arc<Sink>) -> bool {
        let mut current = lock(&self.current);
        let is_free = current.is_none();
        if is_free {
            *current = Some(Destination {
                sink: Arc::clone(sink),
                executor: sink.add_executor(self.lanes.len() - 1),
            });
            self.serial.store(sink.serial, Release);
        }
        is_free
    }

    pub(super) fn stop(&self) {
        let mut current = lock(&self.current);
        self.serial.store(0, Release);
        *current = None;
        self.drain();
    }

    pub(super) fn drain(&self) {
        self.lanes.iter().for_each(|lane| lane.drain());
    }

    /// `worker` is the calling thread's, and of this tape's pool.
    #[inline(always)]
    fn write(&self, worker: &Worker<'_>, room: usize, write: impl FnOnce(&mut Writer<'_>)) {
        let serial = self.serial.load(Acquire);
        if serial != 0 {
            // SAFETY: a seat has one holder at a time. Tapes are reached only through their pool, with
            // a worker that holds a seat there. Writers only encode.
            unsafe { self.lanes[worker.index()].write(serial, &self.current, room, write) };
        }
    }

    /// For a thread that has no seat.
    #[inline(never)]
    fn write_outside(&self, write: impl FnOnce(&mut Writer<'_>)) {
        let serial = self.serial.load(Acquire);
        if serial != 0 {
            let (_turn, lane) = (lock(&self.outside), &self.lanes[self.lanes.len() - 1]);
            // SAFETY: no seat has this lane, and its lock has one holder. Writers only encode.
            unsafe { lane.write(serial, &self.current, ROOM_FOR_ANY, write) };
        }
    }

    #[inline(always)]
    pub(in crate::observe) fn enter(
        &self,
        worker: &Worker<'_>,
        subject: Subject<'_>,
        kind: Kind,
        phase: Phase,
    ) {
        self.write(
            worker,
            ROOM_FOR_ANY,
            #[inline(always)]
            |writer| match subject {
                Subject::InGraph(planned, task) => {
                    let tag = if phase == Phase::Resume {
                        tag::RESUME
                    } else {
                        tag::CALL
                    };
                    writer.call(
                        planned,
                        self.owner,
                        task,
                        tag | kind as u8,
                        phase == Phase::CallAtOnce,
                    );
                }
                Subject::Loose(loose) => writer.start(kind, loose, phase == Phase::CallAtOnce),
            },
        );
    }

    #[inline(always)]
    pub(crate) fn exit(&self, worker: &Worker<'_>, ending: Ending) {
        self.write(
            worker,
            ROOM_FOR_EXIT,
            #[inline(always)]
            |writer| writer.exit(ending),
        );
    }

    pub(crate) fn pass(&self, worker: &Worker<'_>, planned: &Planned<'_>, nested: bool) {
        self.write(worker, ROOM_FOR_ANY, |writer| {
            writer.pass(planned, self.owner, nested)
        });
    }

    #[inline(always)]
    pub(crate) fn mark(&self, worker: Option<&Worker<'_>>, mark: Mark) {
        match worker {
            Some(worker) => self.write(
                worker,
                ROOM_FOR_ANY,
                #[inline(always)]
                |writer| writer.mark(mark),
            ),
            None => self.write_outside(move |writer| writer.mark(mark)),
        }
    }

    pub(crate) fn external(&self, row: &str, name: &str, start: Instant, end: Instant) {
        self.write_outside(|writer| writer.external(row, name, start, end));
    }
}
