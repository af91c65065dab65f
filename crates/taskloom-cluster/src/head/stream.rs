//! Dealing the jobs of a graph's sections to whoever has room.

use std::collections::{BTreeMap, HashMap};

use taskloom_stream::__private::{self as private, Dispatch, Engine, Job, Ticket, remote_error};
use taskloom_stream::{Error, Frame, Report, TaskGraph};

use super::{Crew, News};
use crate::wire::{FrameHeader, Input, Payload, Reply, Request, TaskHeader, Work};

pub(super) fn run(crew: &mut Crew<'_>, graph: &TaskGraph, is_local: bool) -> Result<Report, Error> {
    let engine = Engine(crew.scheduler);
    let sections = private::sections(graph)?;
    if sections.is_empty() && crew.len() > 0 {
        engine.warn("the graph has no stateless task, so the other processes have nothing to do");
    }
    let capacities = crew.open(|_| {
        let chains = sections.iter().map(|chain| {
            let links = chain.iter();
            links
                .map(|(task, inputs)| Ok((TaskHeader::of(task)?, *inputs as u32)))
                .collect()
        });
        chains.collect::<Result<_, _>>().map(Work::Sections)
    })?;
    let (capacity, waker) = (capacities.iter().sum(), crew.transport.waker());
    let worker = |capacity| Worker {
        capacity,
        jobs: BTreeMap::new(),
        latest: HashMap::new(),
    };
    let mut dealer = Dealer {
        crew,
        workers: capacities.into_iter().map(worker).collect(),
        waiting: BTreeMap::new(),
        next_id: 0,
    };
    engine.run_dispatched(graph, capacity, is_local, waker, |dispatch| {
        dealer.serve(&dispatch)
    })
}

/// Jobs by their numbers, and so oldest first.
type Jobs = BTreeMap<u64, (Ticket, Job)>;

struct Worker {
    /// 0 once it is lost.
    capacity: usize,
    /// Kept until their output is here, in case another worker must do them.
    jobs: Jobs,
    /// What each input of each section was sent last. While a frame is held here, no other can have
    /// its address.
    latest: HashMap<(usize, usize), Frame>,
}

struct Dealer<'a, 'b> {
    crew: &'a mut Crew<'b>,
    workers: Vec<Worker>,
    waiting: Jobs,
    next_id: u64,
}

impl Dealer<'_, '_> {
    fn serve(&mut self, dispatch: &Dispatch<'_, '_>) -> Result<(), Error> {
        while !dispatch.is_over() {
            while let Some(job) = dispatch.take()? {
                self.waiting.insert(self.next_id, job);
                self.next_id += 1;
            }
            while let Some(peer) = self.least_busy()
                && let Some((id, (ticket, job))) = self.waiting.pop_first()
            {
                self.send(peer, id, &job)?;
                self.workers[peer].jobs.insert(id, (ticket, job));
            }
            match self.crew.receive()? {
                None | Some((_, News::Reply(Reply::Progress(_), _))) => {}
                Some((peer, News::Reply(Reply::Output { id, frame }, payload))) => {
                    let job = self.workers[peer].jobs.remove(&id);
                    let (ticket, _) = job.ok_or_else(|| self.crew.unexpected(peer))?;
                    let frame =
                        output(frame, payload).map_err(|error| self.crew.blame(peer, error))?;
                    dispatch.complete(ticket, frame);
                }
                Some((peer, News::Lost(reason))) => self.lose(peer, &reason)?,
                Some((peer, News::Reply(..))) => return Err(self.crew.unexpected(peer)),
            }
        }
        Ok(())
    }

    /// The worker with the largest part of its capacity free, if any has room.
    fn least_busy(&self) -> Option<usize> {
        let workers = self.workers.iter().enumerate();
        let (peer, _) = workers
            .filter(|(_, worker)| worker.jobs.len() < worker.capacity)
            .min_by(|(_, a), (_, b)| {
                (a.jobs.len() * b.capacity).cmp(&(b.jobs.len() * a.capacity))
            })?;
        Some(peer)
    }

    fn send(&mut self, peer: usize, id: u64, job: &Job) -> Result<(), Error> {
        let (mut inputs, mut values) = (Vec::new(), Vec::new());
        for (input, frame) in job.inputs.iter().enumerate() {
            let latest = (self.workers[peer].latest).insert((job.section, input), frame.clone());
            let is_repeat = latest.is_some_and(|latest| {
                std::ptr::eq(latest.data(), frame.data()) && latest.shape() == frame.shape()
            });
            values.extend((!is_repeat).then(|| frame.data()));
            let frame = FrameHeader::of(frame)?;
            inputs.push(Input { frame, is_repeat });
        }
        let section = job.section as u32;
        (self.crew).send(
            peer,
            &Request::Job {
                id,
                section,
                inputs,
            },
            &values,
        )
    }

    /// Takes back the jobs of a worker that is gone. Nothing more is accepted from it, so each job
    /// still has one output.
    fn lose(&mut self, peer: usize, reason: &str) -> Result<(), Error> {
        let worker = &mut self.workers[peer];
        worker.capacity = 0;
        worker.latest.clear();
        self.waiting.append(&mut worker.jobs);
        let loss = self.crew.blame(peer, reason);
        if self.workers.iter().all(|worker| worker.capacity == 0) {
            return Err(remote_error(format!("{loss}, and no worker is left")));
        }
        Engine(self.crew.scheduler).warn(&format!("{loss}; its frames go to the other workers"));
        Ok(())
    }
}

fn output(header: FrameHeader, mut payload: Payload) -> Result<Frame, Error> {
    let bare = payload.take(&header)?;
    payload.finish()?;
    header.dress(bare)
}
