//! The process that leads a run.

mod replicate;
mod stream;

use std::collections::HashSet;
use std::time::{Duration, Instant};

use taskloom_stream::__private::{self as private, Engine, Options, remote_error};
use taskloom_stream::{Error, Report, Scheduler, TaskGraph};

use crate::Mode;
use crate::transport::{Event, Transport};
use crate::wire::{self, Payload, Reply, Request, Work};

/// How long the end of a run waits for workers to remove their unfinished files.
const GRACE: Duration = Duration::from_secs(2);
/// Far more jobs than any worker can run at once.
const MAX_CAPACITY: u32 = 4096;

/// Runs `graph` on the peers of `transport`, whom errors call by `names`. A peer without a name is
/// this process. If `is_local`, this process also takes the jobs for which no peer has room.
pub(crate) fn lead(
    transport: &mut dyn Transport<Peer = usize>,
    names: Vec<Option<String>>,
    is_local: bool,
    (scheduler, graph, mode): (&Scheduler, &TaskGraph, Mode),
) -> Result<Report, Error> {
    let start = Instant::now();
    let mut crew = Crew {
        transport,
        scheduler,
        is_open: vec![false; names.len()],
        names,
        warnings: HashSet::new(),
    };
    let result = match mode {
        Mode::Stream => stream::run(&mut crew, graph, is_local),
        Mode::Replicate => replicate::run(&mut crew, graph),
    };
    crew.close();
    result.map(|report| private::backdate(report, start))
}

/// The sessions of one run.
struct Crew<'a> {
    transport: &'a mut dyn Transport<Peer = usize>,
    scheduler: &'a Scheduler,
    names: Vec<Option<String>>,
    is_open: Vec<bool>,
    /// Each is shown once, though every worker gives it.
    warnings: HashSet<String>,
}

enum News {
    Reply(Reply, Payload),
    Lost(String),
}

impl Crew<'_> {
    fn len(&self) -> usize {
        self.names.len()
    }

    /// Puts the name of `peer` before `what`.
    fn blame(&self, peer: usize, what: impl std::fmt::Display) -> Error {
        remote_error(match &self.names[peer] {
            Some(name) => format!("{name}: {what}"),
            None => what.to_string(),
        })
    }

    fn unexpected(&self, peer: usize) -> Error {
        self.blame(peer, wire::malformed("it comes out of turn"))
    }

    fn send(&mut self, peer: usize, request: &Request, frames: &[&[f32]]) -> Result<(), Error> {
        let message = wire::encode(request, frames)?;
        (self.transport.send(&peer, message)).map_err(|error| self.blame(peer, error))
    }

    /// Has every peer build its `work`, and returns how many jobs each can hold.
    fn open(&mut self, work: impl Fn(usize) -> Result<Work, Error>) -> Result<Vec<usize>, Error> {
        let Options {
            is_fixed,
            timestamps,
        } = Engine(self.scheduler).options();
        for peer in 0..self.len() {
            let work = work(peer)?;
            self.send(
                peer,
                &Request::Open {
                    is_fixed,
                    timestamps,
                    work,
                },
                &[],
            )?;
            self.is_open[peer] = true;
        }
        let mut capacities = vec![0; self.len()];
        while capacities.contains(&0) {
            match self.receive()? {
                None | Some((_, News::Reply(Reply::Progress(_), _))) => {}
                Some((peer, News::Reply(Reply::Ready { capacity }, _))) => {
                    capacities[peer] = capacity.clamp(1, MAX_CAPACITY) as usize;
                }
                Some((peer, News::Lost(reason))) => return Err(self.blame(peer, reason)),
                Some((peer, News::Reply(..))) => return Err(self.unexpected(peer)),
            }
        }
        Ok(capacities)
    }

    /// Waits a little for news. A worker's failure, or an abort, is an error.
    fn receive(&mut self) -> Result<Option<(usize, News)>, Error> {
        if self.scheduler.abort_handle().is_requested() {
            return Err(private::aborted());
        }
        self.receive_regardless()
    }

    fn receive_regardless(&mut self) -> Result<Option<(usize, News)>, Error> {
        let event = self.transport.receive();
        let event = event.map_err(|error| remote_error(error.to_string()))?;
        let Some((peer, event)) = event.filter(|&(peer, _)| self.is_open[peer]) else {
            return Ok(None);
        };
        let news = match event {
            Event::Lost(reason) => Ok(News::Lost(reason)),
            Event::Message(message) => match wire::decode(message) {
                Ok((Reply::Warning(warning), _)) => {
                    if self.warnings.insert(warning.clone()) {
                        Engine(self.scheduler).warn(&warning);
                    }
                    return Ok(None);
                }
                Ok((Reply::Failed(cause), _)) => Err(self.blame(peer, cause)),
                Ok((reply, payload)) => Ok(News::Reply(reply, payload)),
                Err(error) => Err(self.blame(peer, error)),
            },
        };
        self.is_open[peer] =
            matches!(&news, Ok(News::Reply(reply, _)) if !matches!(reply, Reply::Finished { .. }));
        Ok(Some((peer, news?)))
    }

    /// The run's outcome is settled by now, so failures no longer matter.
    fn close(&mut self) {
        for peer in 0..self.len() {
            self.is_open[peer] &= self.send(peer, &Request::Close, &[]).is_ok();
        }
        let start = Instant::now();
        while self.is_open.contains(&true) && start.elapsed() < GRACE {
            let _ = self.receive_regardless();
        }
    }
}
