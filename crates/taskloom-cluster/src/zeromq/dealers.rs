//! A client's sockets, one for each daemon.
//!
//! ZeroMQ would reconnect in silence, but a session does not outlive its connection. So a monitor on
//! each socket tells when and why the connection ended, and the socket is then closed.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::socket::{self, Context, Kind, Setting, Socket};
use crate::transport::{Event, PATIENCE, Transport};
use crate::{PublicKey, SecretKey};

/// How long a daemon may be silent at first, and later on, when a large frame may be on its way.
const FIRST_SILENCE: Duration = Duration::from_secs(10);
const LATER_SILENCE: Duration = Duration::from_secs(30);

/// How long to try again where nothing listens, as the daemon may be starting.
const CONNECT_TIME: Duration = Duration::from_secs(2);

// The events of a monitor, from `zmq.h`.
const CONNECTED: u16 = 0x0001;
const CONNECT_RETRIED: u16 = 0x0004;
const DISCONNECTED: u16 = 0x0200;
const HANDSHAKE_BROKE_OFF: u16 = 0x0800;
const HANDSHAKE_MISMATCH: u16 = 0x2000;
const HANDSHAKE_DENIED: u16 = 0x4000;

struct Line {
    socket: Socket,
    monitor: Socket,
    has_keys: bool,
    opened: Instant,
    has_connected: bool,
    /// Counts only time spent listening, so that a client that was suspended loses no daemon.
    time_left: Duration,
    /// Why the connection ended. Messages that came before that are passed on first.
    end: Option<&'static str>,
}

impl Line {
    fn receive(&mut self) -> io::Result<Option<Event>> {
        while self.end.is_none()
            && let Some(event) = self.monitor.receive()?
        {
            let event = event[0].first_chunk().copied().map(u16::from_ne_bytes);
            self.has_connected |= event == Some(CONNECTED);
            self.end = Some(match event {
                Some(CONNECTED) => continue,
                Some(CONNECT_RETRIED) if !self.has_connected => {
                    if self.opened.elapsed() < CONNECT_TIME {
                        continue;
                    }
                    "cannot connect; is `taskloom serve` running there?"
                }
                Some(CONNECT_RETRIED | DISCONNECTED) => "the connection was lost",
                Some(HANDSHAKE_DENIED) => "the daemon does not allow this client's key",
                _ if self.has_keys => {
                    "the handshake failed: the server key is wrong, or this is no daemon with keys"
                }
                _ => "the handshake failed: the daemon needs keys, or this is no daemon",
            });
        }
        if let Some((_, message)) = self.socket.receive_message(false)? {
            self.time_left = LATER_SILENCE;
            return Ok(Some(Event::Message(message)));
        }
        let silence = self
            .time_left
            .is_zero()
            .then_some("the daemon does not answer");
        Ok(self
            .end
            .or(silence)
            .map(|reason| Event::Lost(reason.into())))
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        // The library would wait for good to report to a monitor that is closed.
        let _ = self.socket.monitor(None, 0);
    }
}

pub(crate) struct Dealers {
    context: Arc<Context>,
    /// `None` once lost.
    lines: Vec<Option<Line>>,
    /// The line that is asked first, so that each gets its turn.
    next: usize,
    bell: Socket,
    waker: Waker,
}

impl Dealers {
    pub(crate) fn new(uses_keys: bool) -> io::Result<Self> {
        let context = Context::new(uses_keys)?;
        let (bell, waker) = context.alarm()?;
        Ok(Self {
            context,
            lines: Vec::new(),
            next: 0,
            bell,
            waker,
        })
    }

    /// Adds the next peer. If it cannot be reached, it is reported as lost.
    pub(crate) fn connect(
        &mut self,
        address: SocketAddr,
        keys: Option<(&SecretKey, &PublicKey)>,
    ) -> io::Result<()> {
        let line = Line {
            socket: self.context.tcp_socket(Kind::Dealer, address)?,
            monitor: self.context.socket(Kind::Pair)?,
            has_keys: keys.is_some(),
            opened: Instant::now(),
            has_connected: false,
            time_left: FIRST_SILENCE,
            end: None,
        };
        let Line {
            socket, monitor, ..
        } = &line;
        if let Some((own, server)) = keys {
            socket.set_bytes(Setting::CurveServerKey, server.bytes())?;
            socket.set_bytes(Setting::CurvePublicKey, own.public_key().bytes())?;
            socket.set_bytes(Setting::CurveSecretKey, own.bytes())?;
        }
        socket.set(Setting::SendLimit, 0)?;
        let endpoint = format!("inproc://monitor-{}", self.lines.len());
        let events = CONNECTED
            | CONNECT_RETRIED
            | DISCONNECTED
            | HANDSHAKE_BROKE_OFF
            | HANDSHAKE_MISMATCH
            | HANDSHAKE_DENIED;
        socket.monitor(Some(&endpoint), events)?;
        monitor.connect(&endpoint)?;
        socket.connect(&format!("tcp://{address}"))?;
        self.lines.push(Some(line));
        Ok(())
    }
}

impl Transport for Dealers {
    type Peer = usize;

    fn send(&mut self, &peer: &usize, message: Vec<u8>) -> io::Result<()> {
        match (self.lines[peer].as_ref()).map(|line| line.socket.send_message(None, &message)) {
            Some(Err(error)) if error.kind() != ErrorKind::WouldBlock => Err(error),
            // With no limit on the queue, there is no room only once the connection has ended, which
            // `receive` reports.
            _ => Ok(()),
        }
    }

    fn receive(&mut self) -> io::Result<Option<(usize, Event)>> {
        let (start, lines) = (Instant::now(), self.lines.iter().flatten());
        let sockets = lines.flat_map(|line| [&line.socket, &line.monitor]);
        socket::poll(sockets.chain([&self.bell]), PATIENCE)?;
        self.bell.drain()?;
        let waited = start.elapsed().min(PATIENCE);
        for line in self.lines.iter_mut().flatten() {
            line.time_left = line.time_left.saturating_sub(waited);
        }
        for peer in (self.next..self.lines.len()).chain(0..self.next) {
            let event = self.lines[peer].as_mut().map(Line::receive).transpose()?;
            if let Some(event) = event.flatten() {
                self.lines[peer].take_if(|_| matches!(event, Event::Lost(_)));
                self.next = peer + 1;
                return Ok(Some((peer, event)));
            }
        }
        Ok(None)
    }

    fn waker(&self) -> Waker {
        self.waker.clone()
    }
}
