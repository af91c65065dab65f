//! Ranks on threads.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll, Waker};
use std::thread;

use taskloom_higgs::Transport;

/// From, to and tag.
type Route = (usize, usize, u8);

/// The messages on their way between all ranks.
#[derive(Default)]
pub(crate) struct Post(Mutex<State>);

#[derive(Default)]
pub(crate) struct State {
    queues: HashMap<Route, VecDeque<Vec<u8>>>,
    wakers: HashMap<Route, Waker>,
    gone: HashSet<usize>,
    /// The most bytes that have waited for any one rank.
    pub(crate) backlog: usize,
}

impl Post {
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Runs `work` as each rank, and returns the results in order.
    pub(crate) fn run<T: Send>(
        self: &Arc<Self>,
        ranks: usize,
        work: impl Fn(Mailbox) -> T + Sync,
    ) -> Vec<T> {
        thread::scope(|scope| {
            let threads = Vec::from_iter((0..ranks).map(|rank| {
                let (post, work) = (Arc::clone(self), &work);
                scope.spawn(move || work(Mailbox { post, rank, ranks }))
            }));
            let threads = threads.into_iter();
            threads.map(|thread| thread.join().unwrap()).collect()
        })
    }
}

pub(crate) fn on_ranks<T: Send>(ranks: usize, work: impl Fn(Mailbox) -> T + Sync) -> Vec<T> {
    Arc::new(Post::default()).run(ranks, work)
}

/// One rank's end. When it is dropped, whoever waits for that rank fails.
pub(crate) struct Mailbox {
    post: Arc<Post>,
    rank: usize,
    ranks: usize,
}

impl Transport for Mailbox {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn send(&self, to: usize, tag: u8, message: Vec<u8>) -> io::Result<()> {
        assert!(to != self.rank && to < self.ranks && tag < 128);
        let (route, mut state) = ((self.rank, to, tag), self.post.lock());
        state.queues.entry(route).or_default().push_back(message);
        let queues = state.queues.iter().filter(|(route, _)| route.1 == to);
        let waiting = queues.flat_map(|(_, queue)| queue).map(Vec::len).sum();
        state.backlog = state.backlog.max(waiting);
        let waker = state.wakers.remove(&route);
        drop(state);
        waker.into_iter().for_each(Waker::wake);
        Ok(())
    }

    fn poll_receive(
        &self,
        from: usize,
        tag: u8,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<Vec<u8>>> {
        let (route, mut state) = ((from, self.rank, tag), self.post.lock());
        if let Some(message) = state.queues.get_mut(&route).and_then(VecDeque::pop_front) {
            return Poll::Ready(Ok(message));
        }
        if state.gone.contains(&from) {
            return Poll::Ready(Err(io::Error::other("it has gone")));
        }
        state.wakers.insert(route, cx.waker().clone());
        Poll::Pending
    }
}

impl Drop for Mailbox {
    fn drop(&mut self) {
        let mut state = self.post.lock();
        state.gone.insert(self.rank);
        let wakers = std::mem::take(&mut state.wakers);
        drop(state);
        wakers.into_values().for_each(Waker::wake);
    }
}
