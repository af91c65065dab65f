//! The work that one head has asked for.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::task::Waker;

use taskloom_stream::__private::{self as private, Chain, Engine, Job};
use taskloom_stream::{Error, Frame, Scheduler, Task, TaskGraph};

use super::Site;
use crate::lock;
use crate::transport::PATIENCE;
use crate::wire::{
    self, FrameHeader, Input, Link, Payload, Reply, Request, TaskHeader, Work, malformed,
};

/// Further ones are dropped, so that they cannot crowd out the frames.
const MAX_WARNINGS: usize = 100;

pub(super) fn overrun() -> Error {
    malformed("it is one more job than there is room for")
}

/// Where a session's replies go. Dropping it tells the host that the session has ended.
pub(super) struct Outbox {
    sender: Option<Sender<Vec<u8>>>,
    waker: Waker,
}

impl Outbox {
    pub(super) fn new(waker: Waker) -> (Self, Receiver<Vec<u8>>) {
        let (sender, receiver) = mpsc::channel();
        let sender = Some(sender);
        (Self { sender, waker }, receiver)
    }

    fn send(&self, message: Vec<u8>) {
        if let Some(Ok(())) = self.sender.as_ref().map(|sender| sender.send(message)) {
            self.waker.wake_by_ref();
        }
    }

    fn reply(&self, reply: &Reply) {
        self.send(wire::encode_reply(reply));
    }
}

impl Drop for Outbox {
    fn drop(&mut self) {
        self.sender = None;
        self.waker.wake_by_ref();
    }
}

/// For each task of a share, the frames given and taken since the head was last told.
pub(super) struct Tally(Vec<[AtomicU64; 2]>);

impl Tally {
    pub(super) fn new(work: &Work) -> Self {
        Self(match work {
            Work::Sections(_) => Vec::new(),
            Work::Share { tasks, .. } => tasks.iter().map(|_| Default::default()).collect(),
        })
    }

    pub(super) fn take(&self) -> Reply {
        let take = |count: &AtomicU64| count.swap(0, Ordering::Relaxed);
        let counts = self
            .0
            .iter()
            .map(|[given, taken]| (take(given), take(taken)));
        Reply::Progress(counts.collect())
    }
}

pub(super) struct Session<'a> {
    pub(super) site: Site<'a>,
    pub(super) scheduler: Scheduler,
    /// It ends when the head closes the session or is gone.
    pub(super) requests: Receiver<(Request, Payload)>,
    pub(super) tally: Arc<Tally>,
    pub(super) outbox: Arc<Outbox>,
}

impl Session<'_> {
    /// Returns the last reply.
    pub(super) fn run(mut self, work: Work) -> Reply {
        let (outbox, seen) = (Arc::clone(&self.outbox), Mutex::new(HashSet::new()));
        self.scheduler = self.scheduler.on_warning(move |warning| {
            let mut seen = lock(&seen);
            if seen.len() < MAX_WARNINGS && seen.insert(warning.to_owned()) {
                outbox.reply(&Reply::Warning(warning.into()));
            }
        });
        let result = match work {
            Work::Sections(sections) => self.serve_jobs(sections),
            Work::Share {
                index,
                count,
                tasks,
                links,
            } => self.run_share((index, count), tasks, &links),
        };
        result.unwrap_or_else(|error| Reply::Failed(error.to_string()))
    }

    fn report_ready(&self) {
        let capacity = self.site.capacity().try_into().unwrap_or(u32::MAX);
        self.outbox.reply(&Reply::Ready { capacity });
    }

    fn serve_jobs(&self, sections: Vec<Vec<(TaskHeader, u32)>>) -> Result<Reply, Error> {
        check_count(sections.iter().map(Vec::len).sum())?;
        let link = |(task, inputs): (TaskHeader, u32)| {
            Ok((task.build(self.site.registry)?, inputs as usize))
        };
        let chains = sections
            .into_iter()
            .map(|chain| chain.into_iter().map(link).collect());
        let chains: Vec<Chain> = chains.collect::<Result<_, Error>>()?;

        let (outbox, held) = (&*self.outbox, AtomicUsize::new(0));
        let (failed, failure) = mpsc::channel();
        let done = |id, result: Result<Frame, Error>| {
            let message = result.and_then(|frame| {
                let header = FrameHeader::of(&frame)?;
                wire::encode(&Reply::Output { id, frame: header }, &[frame.data()])
            });
            held.fetch_sub(1, Ordering::SeqCst);
            match message {
                Ok(message) => outbox.send(message),
                Err(error) => drop(failed.send(error)),
            }
        };
        Engine(&self.scheduler).serve_jobs(&chains, &done, |start| {
            self.report_ready();
            let mut latest = HashMap::new();
            loop {
                let (request, payload) =
                    match (self.requests.recv_timeout(PATIENCE), failure.try_recv()) {
                        (Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
                        (_, Ok(error)) => return Err(error),
                        (Ok(request), _) => request,
                        (Err(RecvTimeoutError::Timeout), _) => continue,
                    };
                let Request::Job {
                    id,
                    section,
                    inputs,
                } = request
                else {
                    return Err(malformed("it comes out of turn"));
                };
                if held.fetch_add(1, Ordering::SeqCst) >= self.site.capacity() {
                    return Err(overrun());
                }
                start(id, job(section as usize, inputs, payload, &mut latest)?)?;
            }
        })?;
        Ok(Reply::Finished {
            frames: 0,
            lengths: Vec::new(),
        })
    }

    fn run_share(
        &self,
        share: (u32, u32),
        tasks: Vec<TaskHeader>,
        links: &[Link],
    ) -> Result<Reply, Error> {
        check_count(tasks.len())?;
        let tasks = tasks.into_iter().map(|task| task.build(self.site.registry));
        let tasks: Arc<[Task]> = tasks.collect::<Result<_, _>>()?;
        let task = |index: u32| {
            (tasks.get(index as usize)).ok_or_else(|| malformed("an edge has no task"))
        };
        let mut graph = TaskGraph::new();
        for link in links {
            graph.connect(task(link.from)?, task(link.to)?, link.input as usize)?;
        }

        let counter = |column: usize| {
            let (tasks, tally) = (Arc::clone(&tasks), Arc::clone(&self.tally));
            move |task: &Task| {
                if let Some(row) = tasks.iter().position(|known| known == task) {
                    tally.0[row][column].fetch_add(1, Ordering::Relaxed);
                }
            }
        };
        let scheduler = self
            .scheduler
            .clone()
            .on_generated(counter(0))
            .on_processed(counter(1));
        let (report, lengths) = Engine(&scheduler).run_share(&graph, share, || {
            self.report_ready();
            match self.requests.recv() {
                Ok((Request::Start, payload)) => payload.finish(),
                Ok(_) => Err(malformed("it comes out of turn")),
                Err(_) => Err(private::aborted()),
            }
        })?;
        self.outbox.reply(&self.tally.take());
        Ok(Reply::Finished {
            frames: report.frames(),
            lengths,
        })
    }
}

fn check_count(tasks: usize) -> Result<(), Error> {
    if tasks > TaskGraph::MAX_TASKS {
        return Err(malformed(format_args!(
            "it has more than {} tasks",
            TaskGraph::MAX_TASKS
        )));
    }
    Ok(())
}

/// `latest` has the values that each input of each section was sent last.
fn job(
    section: usize,
    inputs: Vec<Input>,
    mut payload: Payload,
    latest: &mut HashMap<(usize, usize), Frame>,
) -> Result<Job, Error> {
    let mut frames = Vec::new();
    for (index, Input { frame, is_repeat }) in inputs.into_iter().enumerate() {
        if !is_repeat {
            latest.insert((section, index), payload.take(&frame)?);
        }
        let bare = (latest.get(&(section, index)))
            .ok_or_else(|| malformed("it repeats a frame that never came"))?;
        frames.push(frame.dress(bare.clone())?);
    }
    payload.finish()?;
    Ok(Job {
        section,
        inputs: frames,
    })
}
