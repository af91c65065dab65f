//! The simulation's messages, over MPI.

use std::io;
use std::task::{Context, Poll};

use taskloom_higgs::Transport;

use crate::ranks::World;

pub(super) struct Mpi(pub(super) &'static World);

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn ranks(&self) -> usize {
        self.0.size()
    }

    fn send(&self, to: usize, tag: u8, message: Vec<u8>) -> io::Result<()> {
        self.0.send(to, tag, message)
    }

    fn poll_receive(
        &self,
        from: usize,
        tag: u8,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<Vec<u8>>> {
        self.0.poll_receive(from, tag, cx).map(Ok)
    }
}
