//! Both modes, with threads as ranks. The command's tests have real processes.

mod keys;
mod modes;
mod random;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{self, Poll, Waker};
use std::{io, thread};

use taskloom::Executor;
use taskloom_cluster::{Communicator, Mode, run_on_ranks};
use taskloom_stream::*;

#[derive(Default)]
struct Mailbox {
    messages: VecDeque<Vec<u8>>,
    waker: Option<Waker>,
}

/// Ranks on threads, each with one worker.
struct Job {
    schedulers: Vec<Scheduler>,
    /// By sender, and then by receiver.
    mailboxes: Vec<Mutex<Mailbox>>,
    bytes_from_first: AtomicUsize,
}

struct Rank<'a>(&'a Job, usize);

impl Communicator for Rank<'_> {
    fn rank(&self) -> usize {
        self.1
    }

    fn size(&self) -> usize {
        self.0.schedulers.len()
    }

    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()> {
        if self.1 == 0 {
            self.0
                .bytes_from_first
                .fetch_add(message.len(), Ordering::Relaxed);
        }
        let mut mailbox = self.0.mailboxes[self.1 * self.size() + to].lock().unwrap();
        mailbox.messages.push_back(message);
        mailbox.waker.take().into_iter().for_each(Waker::wake);
        Ok(())
    }

    fn poll_receive(&self, from: usize, cx: &mut task::Context<'_>) -> Poll<Vec<u8>> {
        let mut mailbox = self.0.mailboxes[from * self.size() + self.1]
            .lock()
            .unwrap();
        let message = mailbox.messages.pop_front();
        mailbox.waker = message.is_none().then(|| cx.waker().clone());
        message.map_or(Poll::Pending, Poll::Ready)
    }
}

fn scheduler() -> Scheduler {
    Scheduler::new(&Executor::builder().workers(1).build().unwrap())
        .with_devices(Vec::new())
        .on_warning(|_| {})
}

impl Job {
    fn new(size: usize) -> Self {
        Self {
            schedulers: (0..size).map(|_| scheduler()).collect(),
            mailboxes: (0..size * size).map(|_| Mutex::default()).collect(),
            bytes_from_first: 0.into(),
        }
    }

    /// `registry` gives that of each rank.
    fn run_graph(
        &self,
        mode: Mode,
        graph: &TaskGraph,
        registry: impl Fn(usize) -> Registry + Sync,
    ) -> Result<Report, Error> {
        let run = |rank| {
            run_on_ranks(
                &Rank(self, rank),
                &self.schedulers[rank],
                &registry(rank),
                graph,
                mode,
            )
        };
        thread::scope(|threads| {
            for rank in 1..self.schedulers.len() {
                threads.spawn(move || assert!(run(rank).unwrap().is_none()));
            }
            run(0).map(Option::unwrap)
        })
    }

    fn run(
        &self,
        mode: Mode,
        line: &str,
        registry: impl Fn(usize) -> Registry + Sync,
    ) -> Result<Report, Error> {
        self.run_graph(
            mode,
            &TaskGraph::parse(line, &registry(0)).unwrap(),
            registry,
        )
    }
}

settings! {
    /// Gives frames of the values `first`, `first + 1` and so on, with that as metadata too.
    struct Count: "count" {
        /// The first value.
        first: u32 = 0;
        /// How many frames.
        number: u32 = 0;
        /// How many values each has.
        width: usize = 1;
    }
}

impl Generator for Count {
    fn generate(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        if self.number == 0 {
            return Ok(None);
        }
        let mut frame = Frame::from_vec(
            Shape::plane(self.width, 1),
            vec![self.first as f32; self.width],
        )?;
        frame.set_metadata("count", self.first);
        (self.first, self.number) = (self.first + 1, self.number - 1);
        Ok(Some(frame))
    }
}

settings! {
    /// Notes each frame for the test.
    struct Keep: "keep" {
        /// Tells sinks apart.
        id: usize = 0;
    }
}

/// The sink, the frame's place in its stream, and its first value and metadata.
type Note = (usize, u64, String);

#[derive(Clone, Default)]
struct Notes(Arc<Mutex<Vec<Note>>>);

struct Keeper(Notes, usize, u64);

impl Sink for Keeper {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let position = cx.share().map_or(self.2, |share| share.position(self.2));
        let text = format!(
            "{:?} {:?}",
            inputs[0].data()[0],
            Vec::from_iter(inputs[0].metadata())
        );
        self.0.0.lock().unwrap().push((self.1, position, text));
        self.2 += 1;
        Ok(())
    }
}

impl Notes {
    /// The standard tasks, `count` and `keep`.
    fn registry(&self) -> Registry {
        let (mut registry, notes) = (taskloom_imaging::registry(), self.clone());
        registry.add(TaskType::generator(|count: Count, _| Ok(count)).shareable());
        registry.add(
            TaskType::sink(1, move |keep: Keep, _| {
                Ok(Keeper(notes.clone(), keep.id, 0))
            })
            .shareable(),
        );
        registry
    }

    fn take(&self) -> Vec<Note> {
        let mut notes = std::mem::take(&mut *self.0.lock().unwrap());
        notes.sort();
        notes
    }
}
