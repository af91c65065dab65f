//! A process that works for others.
//!
//! The thread that drives the transport only passes messages on. Each session has a thread of its
//! own, which builds its tasks and then waits, while the executor's workers do the computing.

mod session;

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender, TryRecvError, TrySendError};
use std::task::Waker;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use taskloom_stream::__private::{Confinement, Engine, Options, remote_error};
use taskloom_stream::{Abort, Error, Registry, Scheduler};

use self::session::{Outbox, Session, Tally};
use crate::wire::{self, Payload, Reply, Request, Work};

const MAX_SESSIONS: usize = 64;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

/// What a process has to offer.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub(crate) scheduler: &'a Scheduler,
    pub(crate) registry: &'a Registry,
    pub(crate) confinement: Option<&'a Confinement>,
}

impl Site<'_> {
    /// A job for each worker, and two more so that none waits for the network or a busy head.
    pub(crate) fn capacity(self) -> usize {
        Engine(self.scheduler).workers() + 2
    }
}

/// The outside of a session's thread. Dropping it stops the session.
struct Handle<'scope> {
    /// `None` once the session has been told to stop.
    requests: Option<SyncSender<(Request, Payload)>>,
    replies: Receiver<Vec<u8>>,
    abort: Abort,
    tally: Arc<Tally>,
    progress_due: Instant,
    /// What the head did wrong, which takes the place of the last reply.
    fault: Option<Error>,
    thread: Option<ScopedJoinHandle<'scope, Reply>>,
}

impl Handle<'_> {
    fn stop(&mut self) {
        self.abort.request();
        self.requests = None;
    }

    /// The next reply, and whether it is the last.
    fn poll(&mut self) -> Option<(Vec<u8>, bool)> {
        match self.replies.try_recv() {
            Ok(message) => Some((message, false)),
            Err(TryRecvError::Empty) => (Instant::now() >= self.progress_due).then(|| {
                self.progress_due = Instant::now() + PROGRESS_INTERVAL;
                (wire::encode_reply(&self.tally.take()), false)
            }),
            Err(TryRecvError::Disconnected) => {
                let reply = match (self.fault.take(), self.thread.take()?.join()) {
                    (Some(fault), _) => Reply::Failed(fault.to_string()),
                    (None, Ok(reply)) => reply,
                    (None, Err(_)) => Reply::Failed("the session panicked".into()),
                };
                Some((wire::encode_reply(&reply), true))
            }
        }
    }
}

impl Drop for Handle<'_> {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The sessions of this process, at most one for each peer.
pub(crate) struct Host<'scope, 'env, P> {
    site: Site<'env>,
    threads: &'scope Scope<'scope, 'env>,
    /// Woken when there is a reply.
    waker: Waker,
    sessions: HashMap<P, Handle<'scope>>,
    /// The answers to peers that have no session.
    refusals: Vec<(P, Vec<u8>)>,
}

impl<'scope, 'env, P: Clone + Eq + Hash> Host<'scope, 'env, P> {
    pub(crate) fn new(
        site: Site<'env>,
        threads: &'scope Scope<'scope, 'env>,
        waker: Waker,
    ) -> Self {
        Self {
            site,
            threads,
            waker,
            sessions: HashMap::new(),
            refusals: Vec::new(),
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.sessions.is_empty() && self.refusals.is_empty()
    }

    /// Takes a message, and returns whether it is the peer's last. A bad one ends only that peer's
    /// session.
    pub(crate) fn accept(&mut self, peer: &P, message: Vec<u8>) -> bool {
        let request = wire::decode(message);
        let is_last = matches!(request, Ok((Request::Close, _)));
        if let Err(fault) = request.and_then(|(request, payload)| self.obey(peer, request, payload))
        {
            if let Some(session) = self.sessions.get_mut(peer) {
                session.fault.get_or_insert(fault);
                session.stop();
            } else {
                let reply = wire::encode_reply(&Reply::Failed(fault.to_string()));
                self.refusals.push((peer.clone(), reply));
            }
        }
        is_last
    }

    fn obey(&mut self, peer: &P, request: Request, payload: Payload) -> Result<(), Error> {
        match (self.sessions.get_mut(peer), request) {
            (
                None,
                Request::Open {
                    is_fixed,
                    timestamps,
                    work,
                },
            ) => {
                payload.finish()?;
                let session = self.open(
                    Options {
                        is_fixed,
                        timestamps,
                    },
                    work,
                )?;
                self.sessions.insert(peer.clone(), session);
            }
            // These can cross the failure that ended the session.
            (None, _) => {}
            (Some(session), Request::Close) => session.stop(),
            (Some(session), request) => {
                let sent = (session.requests.as_ref()).map(|to| to.try_send((request, payload)));
                if let Some(Err(TrySendError::Full(_))) = sent {
                    return Err(session::overrun());
                }
            }
        }
        Ok(())
    }

    fn open(&self, options: Options, work: Work) -> Result<Handle<'scope>, Error> {
        if self.sessions.len() >= MAX_SESSIONS {
            return Err(remote_error(format!(
                "the daemon is busy with {MAX_SESSIONS} clients"
            )));
        }
        let (site, abort, tally) = (self.site, Abort::default(), Arc::new(Tally::new(&work)));
        let (requests, inbox) = mpsc::sync_channel(site.capacity());
        let (outbox, replies) = Outbox::new(self.waker.clone());
        let session = Session {
            site,
            scheduler: Engine(site.scheduler).fork(
                options,
                site.confinement.cloned(),
                abort.clone(),
            ),
            requests: inbox,
            tally: Arc::clone(&tally),
            outbox: Arc::new(outbox),
        };
        let thread = thread::Builder::new()
            .name("taskloom-session".into())
            .spawn_scoped(self.threads, || session.run(work))
            .map_err(|error| remote_error(format!("cannot start a session: {error}")))?;
        Ok(Handle {
            requests: Some(requests),
            replies,
            abort,
            tally,
            progress_due: Instant::now() + PROGRESS_INTERVAL,
            fault: None,
            thread: Some(thread),
        })
    }

    /// Stops the session of a peer that is gone. It counts as one until its steps have ended.
    pub(crate) fn abandon(&mut self, peer: &P) {
        self.sessions
            .get_mut(peer)
            .into_iter()
            .for_each(Handle::stop);
    }

    /// The next message to send.
    pub(crate) fn poll(&mut self) -> Option<(P, Vec<u8>)> {
        if let Some(refusal) = self.refusals.pop() {
            return Some(refusal);
        }
        let mut sessions = self.sessions.iter_mut();
        let (peer, (message, is_last)) = sessions
            .find_map(|(peer, session)| session.poll().map(|reply| (peer.clone(), reply)))?;
        if is_last {
            self.sessions.remove(&peer);
        }
        Some((peer, message))
    }
}
