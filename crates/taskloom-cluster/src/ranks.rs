//! Runs on the ranks of an MPI job.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use taskloom_stream::__private::{self as private, remote_error};
use taskloom_stream::{Error, Registry, Report, Scheduler, TaskGraph};

use crate::transport::{Event, PATIENCE, Transport};
use crate::worker::{Host, Site};
use crate::{Mode, head, lock};

/// Messages between the ranks of a job. The `taskloom` command implements it with MPI.
///
/// Messages from one rank to another arrive whole and in order. None is longer than 1 GiB. If a rank
/// dies, whatever launched the job must end it.
pub trait Communicator {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn size(&self) -> usize;

    /// Starts to send `message` to another rank, and returns without waiting for that rank.
    ///
    /// # Errors
    /// Any error ends the run.
    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()>;

    /// The next message from the rank `from`. If there is none yet, wakes `cx` once there is.
    fn poll_receive(&self, from: usize, cx: &mut Context<'_>) -> Poll<Vec<u8>>;
}

/// Runs a graph on all ranks, each of which must call this.
///
/// Only the `graph` and `mode` of the first rank count, and only that rank gets a report. In either
/// mode it also takes a part of the work. The others build their tasks from their `registry`.
///
/// # Errors
/// The first rank gets the error of a failure on any rank, once the others have stopped. They get an
/// error only if they are aborted or the communicator fails. After any error, end the job.
pub fn run_on_ranks(
    communicator: &dyn Communicator,
    scheduler: &Scheduler,
    registry: &Registry,
    graph: &TaskGraph,
    mode: Mode,
) -> Result<Option<Report>, Error> {
    let site = Site {
        scheduler,
        registry,
        confinement: None,
    };
    if communicator.rank() > 0 {
        return follow(&mut Ranks::new(communicator, vec![0]), site).map(|()| None);
    }
    let others: Vec<_> = (1..communicator.size()).collect();
    let mut names: Vec<_> = (others.iter().map(|rank| Some(format!("on rank {rank}")))).collect();
    let mut ranks = Ranks::new(communicator, others);
    let run = (scheduler, graph, mode);
    let report = match mode {
        Mode::Stream => head::lead(&mut ranks, names, true, run),
        Mode::Replicate => thread::scope(|threads| {
            names.insert(0, None);
            let host = Host::new(site, threads, ranks.waker());
            head::lead(&mut WithOwnShare { host, ranks }, names, true, run)
        }),
    };
    report.map(Some)
}

/// Serves the first rank until it closes the session.
fn follow(head: &mut Ranks<'_>, site: Site<'_>) -> Result<(), Error> {
    let failure = |error: io::Error| remote_error(error.to_string());
    thread::scope(|threads| {
        let (mut host, mut is_closed) = (Host::new(site, threads, head.waker()), false);
        while !site.scheduler.abort_handle().is_requested() {
            while let Some((peer, message)) = host.poll() {
                head.send(&peer, message).map_err(failure)?;
            }
            if is_closed && host.is_idle() {
                return Ok(());
            }
            if let Some((peer, Event::Message(message))) = head.receive().map_err(failure)? {
                is_closed |= host.accept(&peer, message);
            }
        }
        Err(private::aborted())
    })
}

/// Wakes the thread that drives the transport, and tells it which peer to poll.
struct Signal {
    peer: Option<usize>,
    due: Arc<Mutex<VecDeque<usize>>>,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        lock(&self.due).extend(self.peer);
        self.thread.unpark();
    }
}

/// A communicator as a transport for the thread that made it.
struct Ranks<'a> {
    communicator: &'a dyn Communicator,
    /// The rank and the waker of each peer.
    peers: Vec<(usize, Waker)>,
    /// The peers that may have a message.
    due: Arc<Mutex<VecDeque<usize>>>,
    waker: Waker,
}

impl<'a> Ranks<'a> {
    fn new(communicator: &'a dyn Communicator, ranks: Vec<usize>) -> Self {
        let due = Arc::new(Mutex::new((0..ranks.len()).collect()));
        let waker = |peer| {
            let (due, thread) = (Arc::clone(&due), thread::current());
            Waker::from(Arc::new(Signal { peer, due, thread }))
        };
        let peers = ranks.into_iter().enumerate();
        Self {
            communicator,
            peers: peers
                .map(|(peer, rank)| (rank, waker(Some(peer))))
                .collect(),
            waker: waker(None),
            due,
        }
    }

    fn poll(&self) -> Option<(usize, Event)> {
        loop {
            let peer = lock(&self.due).pop_front()?;
            let (rank, waker) = &self.peers[peer];
            let cx = &mut Context::from_waker(waker);
            if let Poll::Ready(message) = self.communicator.poll_receive(*rank, cx) {
                lock(&self.due).push_back(peer);
                return Some((peer, Event::Message(message)));
            }
        }
    }
}

impl Transport for Ranks<'_> {
    type Peer = usize;

    fn send(&mut self, &peer: &usize, message: Vec<u8>) -> io::Result<()> {
        self.communicator.send(self.peers[peer].0, message)
    }

    fn receive(&mut self) -> io::Result<Option<(usize, Event)>> {
        Ok(self.poll().or_else(|| {
            thread::park_timeout(PATIENCE);
            self.poll()
        }))
    }

    fn waker(&self) -> Waker {
        self.waker.clone()
    }
}

/// Adds this process as peer 0, so that the first rank runs its share as the others do.
struct WithOwnShare<'scope, 'env, 'a> {
    host: Host<'scope, 'env, ()>,
    ranks: Ranks<'a>,
}

impl Transport for WithOwnShare<'_, '_, '_> {
    type Peer = usize;

    fn send(&mut self, peer: &usize, message: Vec<u8>) -> io::Result<()> {
        match peer.checked_sub(1) {
            Some(peer) => self.ranks.send(&peer, message),
            None => {
                self.host.accept(&(), message);
                Ok(())
            }
        }
    }

    fn receive(&mut self) -> io::Result<Option<(usize, Event)>> {
        match self.host.poll() {
            Some(((), message)) => Ok(Some((0, Event::Message(message)))),
            None => Ok(self.ranks.receive()?.map(|(peer, event)| (peer + 1, event))),
        }
    }

    fn waker(&self) -> Waker {
        self.ranks.waker()
    }
}
