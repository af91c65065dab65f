//! Encoding the events of one lane.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::Owner;
use super::clock::Clock;
use super::cursor::{Cursor, WINDOW, Window};
use super::sink::{OFFSET_BITS, Sink};
use crate::graph::TaskIndex;
use crate::observe::format::wire::{LONGEST_NAME, Put, record, tag};
use crate::observe::format::{Ending, Kind, Shape, Share};
use crate::observe::{Loose, Planned};

/// Enough for an exit. Other events ask for much more, so that a lane is emptied between tasks
/// rather than within one.
pub(super) const ROOM_FOR_EXIT: usize = 32;
pub(super) const ROOM_FOR_ANY: usize = 2 * LONGEST_NAME + 64;
const _: () = assert!(ROOM_FOR_ANY <= WINDOW);

/// A lane remembers this many bytes of shapes, none longer than a sixteenth of it.
const REMEMBERED_SHAPES: usize = 256 << 10;

/// An event between entries and exits. The numbers are keys: addresses that identify something
/// for as long as it exists.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    /// The running task, or a thread outside, makes this work.
    Fork(usize),
    /// The spawned task that just ended is a predecessor of this one.
    Precede(usize),
    Schedule(TaskIndex),
    Wait,
    WaitEnd,
    /// This thread gives up its seat.
    Leave(usize),
    Return(usize),
    /// The run of the graph with this frame is over.
    RunEnd(usize),
}

/// For each [`Owner`], which recording last described a planned graph, and where in its file.
#[derive(Debug, Default)]
pub(crate) struct ShapeMemo([AtomicU64; 2]);

/// What the writer of a lane remembers between events.
#[derive(Debug)]
pub(super) struct Pen {
    pub(super) serial: u32,
    sink: Arc<Sink>,
    /// The sink's, away from the cache line of its lock.
    clock: Clock,
    ticks: u64,
    /// Whether time may have passed since `ticks` for the recorder's own sake.
    delayed: bool,
    task: u64,
    key: u64,
    graph: u64,
    memo: u64,
    shape_offset: u64,
    /// The offsets of recent shapes, since subflows build the same graph over and over.
    shapes: HashMap<Box<[u8]>, u64>,
    shape_bytes: usize,
    scratch: Vec<u8>,
}

impl Pen {
    pub(super) fn new(sink: Arc<Sink>) -> Self {
        Self {
            serial: sink.serial,
            clock: sink.clock,
            sink,
            ticks: 0,
            delayed: true,
            task: 0,
            key: 0,
            graph: 0,
            memo: 0,
            shape_offset: 0,
            shapes: HashMap::new(),
            shape_bytes: 0,
            scratch: Vec::new(),
        }
    }

    pub(super) fn note_delay(&mut self) {
        self.delayed = true;
    }

    /// Makes sure that the file has the graph's shape, and returns its offset.
    fn describe(&mut self, planned: &Planned<'_>) -> u64 {
        self.scratch.clear();
        Shape::encode(planned.graph, planned.plan, &mut self.scratch);
        if self.scratch.len() > REMEMBERED_SHAPES / 16 {
            return self
                .sink
                .append(record::SHAPE, &std::mem::take(&mut self.scratch));
        }
        if let Some(&offset) = self.shapes.get(&*self.scratch) {
            return offset;
        }
        if self.shape_bytes > REMEMBERED_SHAPES {
            self.shapes.clear();
            self.shape_bytes = 0;
        }
        let offset = self.sink.append(record::SHAPE, &self.scratch);
        self.shape_bytes += self.scratch.len() + size_of::<(Box<[u8]>, u64)>();
        self.shapes.insert(self.scratch.as_slice().into(), offset);
        offset
    }
}

/// A pen with room for one event.
pub(super) struct Writer<'a> {
    pen: &'a mut Pen,
    out: Cursor<'a>,
}

impl<'a> Writer<'a> {
    #[inline(always)]
    pub(super) fn new(pen: &'a mut Pen, bytes: &'a mut Window) -> Self {
        Self {
            pen,
            out: Cursor::new(bytes),
        }
    }

    #[inline(always)]
    pub(super) fn length(&self) -> usize {
        self.out.length()
    }

    #[inline(always)]
    fn stamp(&mut self, tag: u8) {
        let now = self.pen.clock.now().max(self.pen.ticks);
        let elapsed = now - std::mem::replace(&mut self.pen.ticks, now);
        self.pen.delayed = false;
        self.out.byte(tag);
        self.out.number(elapsed);
    }

    #[inline(always)]
    fn key(&mut self, address: usize) {
        self.out.delta(&mut self.pen.key, key_of(address));
    }

    #[inline(always)]
    fn select(&mut self, planned: &Planned<'_>, owner: Owner) {
        let memo = &planned.memo.0[owner as usize];
        let known = memo.load(Relaxed);
        if known != self.pen.memo || key_of(planned.key) != self.pen.graph {
            let pen = &mut *self.pen;
            self.out
                .aside(move |out| change_graph(pen, out, planned, memo));
        }
    }

    /// With `at_once`, the call starts when the last one ended, which saves reading the clock.
    #[inline(always)]
    fn stamp_start(&mut self, tag: u8, at_once: bool) {
        if at_once && !self.pen.delayed {
            self.out.byte(tag);
            self.out.byte(0);
        } else {
            self.stamp(tag);
        }
    }

    #[inline(always)]
    pub(super) fn call(
        &mut self,
        planned: &Planned<'_>,
        owner: Owner,
        task: TaskIndex,
        tag: u8,
        at_once: bool,
    ) {
        self.select(planned, owner);
        self.stamp_start(tag, at_once);
        self.out.delta(&mut self.pen.task, task.into());
    }

    #[inline(always)]
    pub(super) fn start(&mut self, kind: Kind, task: &Loose<'_>, at_once: bool) {
        self.stamp_start(tag::START | kind as u8, at_once);
        self.key(task.key);
        match task.name {
            Some(name) => self.out.aside(|out| out.text(name)),
            None => self.out.byte(0),
        }
        match task.share {
            Share::Whole => {}
            Share::Items(items) => self.out.number(items),
            Share::Stage {
                line,
                stage,
                serial,
            } => {
                self.out.number(line.into());
                self.out.number(2 * u64::from(stage) + u64::from(serial));
            }
        }
    }

    #[inline(always)]
    pub(super) fn exit(&mut self, ending: Ending) {
        self.stamp(match ending {
            Ending::Done => tag::DONE,
            Ending::Paused => tag::PAUSE,
            Ending::Chose(_) => tag::CHOSE,
        });
        if let Ending::Chose(choice) = ending {
            self.out.number(choice);
        }
    }

    pub(super) fn pass(&mut self, planned: &Planned<'_>, owner: Owner, nested: bool) {
        self.select(planned, owner);
        self.stamp(if nested { tag::NESTED_PASS } else { tag::PASS });
        // Waking other workers may come before the first task.
        self.pen.note_delay();
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, mark: Mark) {
        let (tag, key) = match mark {
            Mark::Fork(key) => (tag::FORK, key),
            Mark::Precede(key) => (tag::PRECEDE, key),
            Mark::Leave(key) => (tag::LEAVE, key),
            Mark::Return(key) => (tag::RETURN, key),
            Mark::RunEnd(key) => (tag::RUN_END, key),
            Mark::Wait => return self.stamp(tag::WAIT),
            Mark::WaitEnd => return self.stamp(tag::WAIT_END),
            Mark::Schedule(task) => {
                self.stamp(tag::SCHEDULE);
                return self.out.number(task.into());
            }
        };
        self.stamp(tag);
        self.key(key);
    }

    /// The instants are stored relative to now, so the two clocks cannot drift apart.
    pub(super) fn external(&mut self, row: &str, name: &str, start: Instant, end: Instant) {
        self.stamp(tag::EXTERNAL);
        let now = Instant::now();
        let (start, end) = (start.min(now), end.min(now));
        for length in [now - start, end.saturating_duration_since(start)] {
            self.out
                .number(length.as_nanos().try_into().unwrap_or(u64::MAX));
        }
        self.out.text(row);
        self.out.text(name);
    }
}

/// Two lanes may both describe a graph whose pass started before the recording; either description
/// will do.
fn change_graph(pen: &mut Pen, out: &mut Cursor<'_>, planned: &Planned<'_>, memo: &AtomicU64) {
    pen.memo = memo.load(Relaxed);
    if pen.memo >> OFFSET_BITS != u64::from(pen.serial) {
        pen.memo = u64::from(pen.serial) << OFFSET_BITS | pen.describe(planned);
        memo.store(pen.memo, Relaxed);
    }
    pen.delayed = true;
    out.byte(tag::GRAPH);
    out.delta(&mut pen.graph, key_of(planned.key));
    out.delta(&mut pen.shape_offset, pen.memo & ((1 << OFFSET_BITS) - 1));
}

/// Whatever has a key is at least a word long.
#[inline(always)]
fn key_of(address: usize) -> u64 {
    (address / size_of::<usize>()) as u64
}
