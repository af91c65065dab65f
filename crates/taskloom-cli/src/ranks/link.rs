//! Every call into MPI. None of them waits for another rank, apart from the first and the last.
#![allow(unsafe_code)]

use std::collections::{HashMap, VecDeque};
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

use anyhow::{Context, Result, ensure};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};

/// A rank and a tag. Messages keep their order on each.
pub(super) type Channel = (usize, u8);

/// The MPI library. Its calls are serialised by taking `&mut self`.
pub(super) struct Link {
    /// Finalising waits for all ranks, so it must not happen by unwinding.
    universe: ManuallyDrop<Universe>,
    outgoing: Vec<Transfer>,
    incoming: HashMap<Channel, VecDeque<Transfer>>,
}

// SAFETY: `start` obtains `MPI_THREAD_SERIALIZED`, under which any thread may use MPI and its
// requests while no other does, and there is only one `Link`. Each transfer owns its bytes.
unsafe impl Send for Link {}

impl Link {
    /// Also returns this process's rank and the number of ranks.
    pub(super) fn start() -> Result<(Self, usize, usize)> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .context("MPI has been started before")?;
        let universe = ManuallyDrop::new(universe);
        ensure!(
            threading >= Threading::Serialized,
            "this MPI library does not support threads"
        );
        let world = universe.world();
        let link = Self {
            universe,
            outgoing: Vec::new(),
            incoming: HashMap::new(),
        };
        Ok((link, world.rank() as usize, world.size() as usize))
    }

    pub(super) fn send(&mut self, (to, tag): Channel, message: Vec<u8>) {
        let world = self.universe.world();
        let peer = world.process_at_rank(to as i32);
        let begin = |bytes: &'static mut [u8]| {
            peer.immediate_send_with_tag(StaticScope, &*bytes, tag.into())
        };
        // SAFETY: Only the request keeps the bytes.
        let transfer = unsafe { Transfer::start(message, begin) };
        self.outgoing.push(transfer);
    }

    /// Moves all transfers on, and accepts new ones. Returns whether any began or ended.
    pub(super) fn progress(&mut self) -> bool {
        let sending = self.outgoing.len();
        self.outgoing.retain_mut(|transfer| !transfer.test());
        let mut changed = self.outgoing.len() < sending;

        let world = self.universe.world();
        // A probe that finds nothing reads the network afterwards, so only a second one sees that.
        let probe = || world.any_process().immediate_matched_probe();
        while let Some((message, status)) = probe().or_else(probe) {
            let buffer = vec![0; status.count(u8::equivalent_datatype()) as usize];
            let begin = |bytes| message.immediate_matched_receive_into(StaticScope, bytes);
            // SAFETY: Only the request keeps the bytes.
            let transfer = unsafe { Transfer::start(buffer, begin) };
            let channel = (status.source_rank() as usize, status.tag() as u8);
            self.incoming
                .entry(channel)
                .or_default()
                .push_back(transfer);
            changed = true;
        }
        changed
    }

    pub(super) fn has_message(&mut self, channel: Channel) -> bool {
        let queue = self.incoming.get_mut(&channel);
        queue
            .and_then(VecDeque::front_mut)
            .is_some_and(Transfer::test)
    }

    pub(super) fn take_message(&mut self, channel: Channel) -> Option<Vec<u8>> {
        let queue = self.incoming.get_mut(&channel)?;
        queue.pop_front_if(Transfer::test)?.into_bytes()
    }

    pub(super) fn is_sending(&self) -> bool {
        !self.outgoing.is_empty()
    }

    /// For the thread that called `start`, when all ranks are about to do the same.
    pub(super) fn finalize(self) {
        drop(ManuallyDrop::into_inner(self.universe));
    }

    pub(super) fn abort(&mut self) -> ! {
        SimpleCommunicator::world().abort(1)
    }
}

/// Bytes that MPI may be reading or writing. The `mpi` crate can only borrow them.
enum Transfer {
    Running(ManuallyDrop<Request<'static, [u8]>>, NonNull<[u8]>),
    Complete(Vec<u8>),
}

impl Transfer {
    /// # Safety
    /// `begin` must keep the bytes nowhere but in the request that it returns.
    unsafe fn start(
        bytes: Vec<u8>,
        begin: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>,
    ) -> Self {
        let mut bytes = NonNull::from(Box::leak(bytes.into_boxed_slice()));
        // SAFETY: The bytes are leaked, and stay so until the request is gone. If this transfer is
        // dropped before that, they stay so for good.
        let request = begin(unsafe { bytes.as_mut() });
        Self::Running(ManuallyDrop::new(request), bytes)
    }

    fn test(&mut self) -> bool {
        *self = match mem::replace(self, Self::Complete(Vec::new())) {
            Self::Running(request, bytes) => match ManuallyDrop::into_inner(request).test() {
                // SAFETY: `start` leaked this box, and the request that borrowed it has ended.
                Ok(_) => Self::Complete(unsafe { Box::from_raw(bytes.as_ptr()) }.into()),
                Err(request) => Self::Running(ManuallyDrop::new(request), bytes),
            },
            complete => complete,
        };
        matches!(self, Self::Complete(_))
    }

    fn into_bytes(self) -> Option<Vec<u8>> {
        match self {
            Self::Complete(bytes) => Some(bytes),
            Self::Running(..) => None,
        }
    }
}
