//! Sharing a lattice among processes. One process alone takes the same paths, and sends nothing.
//!
//! No wait in here holds a worker, and each ends when its run fails.

mod funnel;
mod greeting;
mod transport;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use taskloom::Executor;

pub(crate) use greeting::Terms;
pub(crate) use transport::Alone;
pub use transport::Transport;

use crate::error::{Error, ErrorKind, Result};
use crate::settings::Size;

/// Conversations that can go on at the same time. On each rank, one task at a time uses each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tag {
    /// What all ranks do together, between the steps.
    Meeting,
    /// A rank's first plane, for the rank before it.
    FirstPlane,
    /// A rank's last plane, for the rank after it.
    LastPlane,
    Frame,
    Dump,
}

/// This rank's view of all of them.
#[derive(Clone)]
pub(crate) struct Ranks {
    transport: Arc<dyn Transport>,
    executor: Executor,
    pub(crate) own: usize,
    pub(crate) count: usize,
}

impl Ranks {
    pub(crate) fn new(transport: Arc<dyn Transport>, executor: &Executor) -> Result<Self> {
        let (own, count) = (transport.rank(), transport.ranks());
        if own >= count {
            let message = format!("there is no rank {own} among {count}");
            return Err(Error::new(ErrorKind::Transport, message));
        }
        Ok(Self {
            transport,
            executor: executor.clone(),
            own,
            count,
        })
    }

    pub(crate) fn executor(&self) -> &Executor {
        &self.executor
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.count == 1
    }

    /// The first rank writes all files.
    pub(crate) fn is_first(&self) -> bool {
        self.own == 0
    }

    /// The part of `0..len` that falls to a rank.
    pub(crate) fn share(&self, rank: usize, len: usize) -> Range<usize> {
        rank * len / self.count..(rank + 1) * len / self.count
    }

    /// The values of `x` that this rank holds.
    pub(crate) fn planes(&self, size: Size) -> Result<Range<usize>> {
        let nx = size.sides()[0];
        if nx < self.count {
            return Err(Error::settings(format!(
                "ranks share out x, so a {size} lattice can have at most {nx}, not {}",
                self.count
            )));
        }
        Ok(self.share(self.own, nx))
    }

    pub(crate) fn send(&self, to: usize, tag: Tag, message: Vec<u8>) -> Result<()> {
        let sent = self.transport.send(to, tag as u8, message);
        sent.map_err(|cause| Error::transport(to, cause))
    }

    pub(crate) fn poll_receive(
        &self,
        from: usize,
        tag: Tag,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Vec<u8>>> {
        let received = self.transport.poll_receive(from, tag as u8, cx);
        received.map_err(|cause| Error::transport(from, cause))
    }

    /// For tasks that keep slots borrowed while they wait, which a future cannot. The message may
    /// be noticed two milliseconds late, so this is not for the steps.
    pub(crate) fn receive(&self, from: usize, tag: Tag) -> Result<Vec<u8>> {
        let mut outcome = Ok(Vec::new());
        let waited = self.executor.wait_until(|| {
            let polled = self.poll_receive(from, tag, &mut Context::from_waker(Waker::noop()));
            polled.map(|received| outcome = received).is_ready()
        });
        waited.map_err(Error::from_executor).and(outcome)
    }

    /// Every rank makes a report, the first one draws a conclusion from all, and every rank gets it.
    pub(crate) fn meet(
        &self,
        report: Vec<u8>,
        conclude: impl FnOnce(&[Vec<u8>]) -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        if !self.is_first() {
            self.send(0, Tag::Meeting, report)?;
            return self.receive(0, Tag::Meeting);
        }
        let mut reports = vec![report];
        for rank in 1..self.count {
            reports.push(self.receive(rank, Tag::Meeting)?);
        }
        let conclusion = conclude(&reports)?;
        for rank in 1..self.count {
            self.send(rank, Tag::Meeting, conclusion.clone())?;
        }
        Ok(conclusion)
    }

    /// Fails unless all ranks state the same, in words that follow "rank 1".
    pub(crate) fn agree(&self, statement: fmt::Arguments<'_>) -> Result<()> {
        let compare = |all: &[Vec<u8>]| match all.iter().position(|other| *other != all[0]) {
            None => Ok(Vec::new()),
            Some(rank) => Err(Error::settings(format!(
                "rank 0 {statement}, but rank {rank} {}",
                String::from_utf8_lossy(&all[rank])
            ))),
        };
        self.meet(statement.to_string().into(), compare).map(drop)
    }

    /// Sends each rank its message, and returns the one from each.
    pub(crate) fn exchange(&self, mut messages: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let others = || (1..self.count).map(|offset| (self.own + offset) % self.count);
        for rank in others() {
            self.send(rank, Tag::Meeting, std::mem::take(&mut messages[rank]))?;
        }
        for rank in others() {
            messages[rank] = self.receive(rank, Tag::Meeting)?;
        }
        Ok(messages)
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.own, self.count)
    }
}
