//! A daemon's socket, and its check of clients' keys.

use std::io;
use std::net::SocketAddr;
use std::task::Waker;

use super::socket::{self, Context, Kind, Setting, Socket};
use crate::transport::{Event, PATIENCE, Transport};
use crate::{PublicKey, SecretKey};

/// Where the library asks whether to let a client in, by ZeroMQ's authentication protocol (ZAP).
const GATE: &str = "inproc://zeromq.zap.01";

pub(crate) struct Router {
    socket: Socket,
    gate: Socket,
    /// `None` lets in clients without keys.
    allowed: Option<Vec<PublicKey>>,
    bell: Socket,
    waker: Waker,
}

impl Router {
    pub(crate) fn bind(
        address: SocketAddr,
        keys: Option<(SecretKey, Vec<PublicKey>)>,
    ) -> io::Result<Self> {
        let context = Context::new(keys.is_some())?;
        // Without a gate, the library would let in any client that knows the daemon's public key.
        let gate = context.socket(Kind::Reply)?;
        gate.bind(GATE)?;

        let socket = context.tcp_socket(Kind::Router, address)?;
        // A domain also rules out the old versions of the transport, which have no handshake.
        socket.set_bytes(Setting::ZapDomain, b"taskloom")?;
        if let Some((key, _)) = &keys {
            socket.set(Setting::CurveServer, 1)?;
            socket.set_bytes(Setting::CurveSecretKey, key.bytes())?;
        }
        socket.set(Setting::HandshakeInterval, 10_000)?;
        socket.set(Setting::ReceiveLimit, 8)?;
        socket.set(Setting::SendLimit, 4096)?;
        // With these, sending fails once a client is gone, or its machine has been silent for 30 s.
        socket.set(Setting::RouterMandatory, 1)?;
        socket.set(Setting::MaxRetransmitTime, 30_000)?;
        socket.bind(&format!("tcp://{address}"))?;
        let (bell, waker) = context.alarm()?;
        Ok(Self {
            socket,
            gate,
            allowed: keys.map(|(_, allowed)| allowed),
            bell,
            waker,
        })
    }

    pub(crate) fn address(&self) -> io::Result<String> {
        self.socket.endpoint()
    }

    fn answer_gate(&self) -> io::Result<()> {
        while let Some(request) = self.gate.receive()? {
            // The version, an id, the domain, the address and the routing id come first.
            let is_allowed = match (request.get(5..).unwrap_or_default(), &self.allowed) {
                ([mechanism], None) => mechanism == b"NULL",
                ([mechanism, key], Some(allowed)) => {
                    mechanism == b"CURVE"
                        && allowed.iter().any(|known| known.bytes()[..] == key[..])
                }
                _ => false,
            };
            let id = request.get(1).map_or(&[][..], Vec::as_slice);
            let status = if is_allowed { b"200" } else { b"400" };
            self.gate.send(&[b"1.0", id, status, b"", b"", b""])?;
        }
        Ok(())
    }
}

impl Transport for Router {
    /// The id of a connection.
    type Peer = Vec<u8>;

    fn send(&mut self, peer: &Vec<u8>, message: Vec<u8>) -> io::Result<()> {
        self.socket.send_message(Some(peer), &message)
    }

    fn receive(&mut self) -> io::Result<Option<(Vec<u8>, Event)>> {
        socket::poll([&self.socket, &self.gate, &self.bell], PATIENCE)?;
        self.bell.drain()?;
        self.answer_gate()?;
        let message = self.socket.receive_message(true)?;
        Ok(message.map(|(peer, message)| (peer, Event::Message(message))))
    }

    fn waker(&self) -> Waker {
        self.waker.clone()
    }
}
