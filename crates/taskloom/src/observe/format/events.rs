//! The events of all lanes, in the order of time.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};
use std::io::{self, Read, Seek};
use std::rc::Rc;

use super::index::{Place, Records, address_of_chunk};
use super::wire::{Flaw, Take, tag};
use super::{Kind, LATEST, Shape};

/// Something that happened.
#[derive(Debug)]
pub struct Event {
    /// Nanoseconds since the recording started.
    pub time: u64,
    /// The executor's number.
    pub executor: u32,
    /// The row of the worker, counting through all executors, or `None` for another thread.
    pub row: Option<usize>,
    /// What happened.
    pub action: Action,
}

/// The format's description explains these.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Action {
    Enter {
        kind: Kind,
        resumed: bool,
        origin: Origin,
    },
    Exit(Ending),
    Fork(u64),
    Precede(u64),
    Schedule(u32),
    Wait,
    WaitEnd,
    Leave(u64),
    Return(u64),
    Pass {
        graph: u64,
        nested: bool,
    },
    RunEnd(u64),
    External {
        start: u64,
        end: u64,
        row: Rc<str>,
        name: Rc<str>,
    },
}

/// Where a task comes from.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Origin {
    Graph {
        graph: u64,
        shape: Rc<Shape>,
        task: u32,
    },
    Loose {
        key: u64,
        name: Option<Rc<str>>,
        share: Share,
    },
}

/// Which part of the work with its key a task is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Share {
    /// No other task has the key.
    Whole,
    /// Some of this many items of an algorithm.
    Items(u64),
    /// One call in a pipeline.
    Stage { line: u32, stage: u32, serial: bool },
}

/// How a call of a task ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The task is over.
    Done,
    /// It will be resumed, unless its run stops.
    Paused,
    /// It is over, and only this successor follows.
    Chose(u64),
}

/// Reads a binary profile, holding one chunk of each lane at a time.
#[derive(Debug)]
pub struct Events<R> {
    records: Records<R>,
    tick: u64,
    executors: Vec<u32>,
    end: Option<u64>,
    start: u64,
    lanes: Vec<Lane>,
    /// The lanes that have an event left, by its time.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

#[derive(Debug, Default)]
struct Lane {
    executor: u32,
    row: Option<usize>,
    chunks: VecDeque<Place>,
    chunk: Vec<u8>,
    is_cut: bool,
    position: usize,
    state: State,
    next: Option<Action>,
}

/// What a lane's deltas refer to.
#[derive(Debug, Default)]
struct State {
    ticks: u64,
    time: u64,
    task: u64,
    key: u64,
    graph: u64,
    shape_offset: u64,
    shape: Option<Rc<Shape>>,
}

impl<R: Read + Seek> Events<R> {
    /// Checks the file's structure and finds each lane's first event.
    pub fn open(file: R) -> io::Result<Self> {
        let (mut records, index) = Records::open(file)?;
        let mut first_rows = vec![0];
        for (executor, &workers) in index.executors.iter().enumerate() {
            first_rows.push(first_rows[executor] + workers as usize);
        }
        let (mut lanes, mut queue) = (Vec::new(), BinaryHeap::new());
        for ((executor, lane), chunks) in index.lanes {
            let is_worker = lane < index.executors[executor as usize];
            let mut lane = Lane {
                executor,
                row: is_worker.then(|| first_rows[executor as usize] + lane as usize),
                chunks,
                ..Lane::default()
            };
            if lane.advance(&mut records, index.tick)? {
                queue.push(Reverse((lane.state.time, lanes.len())));
                lanes.push(lane);
            }
        }
        let end = index.end.map(|ticks| nanoseconds(ticks, index.tick));
        Ok(Self {
            records,
            tick: index.tick,
            executors: index.executors,
            end: end.transpose()?,
            start: queue.peek().map_or(0, |first| first.0.0),
            lanes,
            queue,
        })
    }

    /// The number of workers of each executor.
    pub fn executors(&self) -> &[u32] {
        &self.executors
    }

    /// The time of the first event.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// When the recording ended, or `None` if the file was cut short.
    pub fn end(&self) -> Option<u64> {
        self.end
    }

    /// The next event, if there is one.
    #[inline]
    pub fn read(&mut self) -> io::Result<Option<Event>> {
        let Some(mut first) = self.queue.peek_mut() else {
            return Ok(None);
        };
        let lane = &mut self.lanes[first.0.1];
        let event = lane.next.take().map(|action| Event {
            time: lane.state.time,
            executor: lane.executor,
            row: lane.row,
            action,
        });
        if lane.advance(&mut self.records, self.tick)? {
            first.0.0 = lane.state.time;
        } else {
            *lane = Lane::default();
            PeekMut::pop(first);
        }
        Ok(event)
    }
}

impl Lane {
    /// Decodes the next event, and returns whether there is one.
    #[inline]
    fn advance(&mut self, records: &mut Records<impl Read + Seek>, tick: u64) -> io::Result<bool> {
        loop {
            let mut take = Take(&self.chunk[self.position..]);
            if take.0.is_empty() {
                if !self.load_chunk(records)? {
                    return Ok(false);
                }
                continue;
            }
            let decoded = self.state.decode(&mut take, tick);
            self.position = self.chunk.len() - take.0.len();
            match decoded {
                Ok(Some(action)) => {
                    self.next = Some(action);
                    return Ok(true);
                }
                Ok(None) if self.state.shape.is_some() => {}
                Ok(None) => self.state.shape = Some(records.shape(self.state.shape_offset)?),
                Err(Flaw::Short) if self.is_cut => return Ok(false),
                Err(flaw) => return Err(flaw.into()),
            }
        }
    }

    #[cold]
    fn load_chunk(&mut self, records: &mut Records<impl Read + Seek>) -> io::Result<bool> {
        let Some(place) = self.chunks.pop_front() else {
            return Ok(false);
        };
        self.chunk = records.read_payload(place)?;
        let mut take = Take(&self.chunk);
        address_of_chunk(&mut take)?;
        self.position = self.chunk.len() - take.0.len();
        self.is_cut = place.is_cut();
        Ok(true)
    }
}

impl State {
    /// Returns `None` for a change of graph, which clears `shape` if another must be loaded.
    #[inline]
    fn decode(&mut self, take: &mut Take<'_>, tick: u64) -> Result<Option<Action>, Flaw> {
        let tag = take.byte()?;
        if tag == tag::GRAPH {
            take.delta(&mut self.graph)?;
            let before = self.shape_offset;
            if take.delta(&mut self.shape_offset)? != before {
                self.shape = None;
            }
            return Ok(None);
        }
        self.ticks = self.ticks.saturating_add(take.number()?);
        self.time = nanoseconds(self.ticks, tick)?;
        Ok(Some(match tag {
            tag::CALL..tag::DONE => Action::Enter {
                kind: Kind::of_task(tag & tag::KIND)?,
                resumed: tag & !tag::KIND == tag::RESUME,
                origin: self.decode_origin(tag, take)?,
            },
            tag::DONE => Action::Exit(Ending::Done),
            tag::PAUSE => Action::Exit(Ending::Paused),
            tag::CHOSE => Action::Exit(Ending::Chose(take.number()?)),
            tag::FORK => Action::Fork(take.delta(&mut self.key)?),
            tag::PRECEDE => Action::Precede(take.delta(&mut self.key)?),
            tag::SCHEDULE => Action::Schedule(take.number()? as u32),
            tag::WAIT => Action::Wait,
            tag::WAIT_END => Action::WaitEnd,
            tag::LEAVE => Action::Leave(take.delta(&mut self.key)?),
            tag::RETURN => Action::Return(take.delta(&mut self.key)?),
            tag::PASS | tag::NESTED_PASS => Action::Pass {
                graph: self.graph,
                nested: tag == tag::NESTED_PASS,
            },
            tag::RUN_END => Action::RunEnd(take.delta(&mut self.key)?),
            tag::EXTERNAL => {
                let start = self.time.saturating_sub(take.number()?);
                Action::External {
                    start,
                    end: start.saturating_add(take.number()?).min(LATEST),
                    row: take.text()?.into(),
                    name: take.text()?.into(),
                }
            }
            _ => return Err(Flaw::Bad("an event has an unknown type")),
        }))
    }

    #[inline]
    fn decode_origin(&mut self, tag: u8, take: &mut Take<'_>) -> Result<Origin, Flaw> {
        if tag >= tag::START {
            let (key, name) = (take.delta(&mut self.key)?, take.text()?);
            let name = (!name.is_empty()).then(|| name.into());
            let share = match Kind::of_task(tag & tag::KIND)? {
                Kind::Algorithm => Share::Items(take.number()?),
                Kind::Stage => {
                    let (line, stage) = (take.number()? as u32, take.number()?);
                    Share::Stage {
                        line,
                        stage: (stage / 2) as u32,
                        serial: stage % 2 == 1,
                    }
                }
                _ => Share::Whole,
            };
            return Ok(Origin::Loose { key, name, share });
        }
        let task = take.delta(&mut self.task)?;
        let shape = self
            .shape
            .as_ref()
            .filter(|shape| task < shape.kinds().len() as u64);
        Ok(Origin::Graph {
            graph: self.graph,
            shape: Rc::clone(shape.ok_or(Flaw::Bad("a task is not in its graph"))?),
            task: task as u32,
        })
    }
}

#[inline]
fn nanoseconds(ticks: u64, tick: u64) -> Result<u64, Flaw> {
    match (u128::from(ticks) * u128::from(tick)) >> 32 {
        time if time <= LATEST.into() => Ok(time as u64),
        _ => Err(Flaw::Bad("a time is years after the start")),
    }
}
