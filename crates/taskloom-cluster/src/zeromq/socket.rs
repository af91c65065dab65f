//! Safe sockets. None of their calls waits, apart from [`poll`].
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_long, c_void};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::ptr::{self, NonNull};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::time::Duration;

use super::library::{Api, Message, PollItem};
use crate::lock;
use crate::wire::MAX_MESSAGE_BYTES;

/// A message travels in parts of at most this size. The library sets aside room for a part as soon as
/// it is announced, even during the handshake, so this bounds what a stranger can claim.
const PART_BYTES: usize = 1 << 20;

const DONT_WAIT: c_int = 1;
const SEND_MORE: c_int = 2;
const POLL_IN: i16 = 1;

/// The numbers are those of `zmq.h`.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Pair = 0,
    Reply = 4,
    Dealer = 5,
    Router = 6,
}

/// The numbers are those of `zmq.h`.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Linger = 17,
    MaxMessageSize = 22,
    SendLimit = 23,
    ReceiveLimit = 24,
    LastEndpoint = 32,
    RouterMandatory = 33,
    Ipv6 = 42,
    CurveServer = 47,
    CurvePublicKey = 48,
    CurveSecretKey = 49,
    CurveServerKey = 50,
    ZapDomain = 55,
    HandshakeInterval = 66,
    MaxRetransmitTime = 80,
}

/// A thread for input and output, and a space of `inproc://` names.
pub(super) struct Context {
    api: &'static Api,
    raw: NonNull<c_void>,
}

// SAFETY: ZeroMQ's contexts are thread-safe.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    pub(super) fn new(uses_keys: bool) -> io::Result<Arc<Self>> {
        let api = Api::get()?;
        if uses_keys {
            api.require_curve()?;
        }
        // SAFETY: the call has no conditions.
        let raw = NonNull::new(unsafe { (api.ctx_new)() }).ok_or_else(|| api.error())?;
        Ok(Arc::new(Self { api, raw }))
    }

    pub(super) fn socket(self: &Arc<Self>, kind: Kind) -> io::Result<Socket> {
        // SAFETY: the context is alive.
        let raw = unsafe { (self.api.socket)(self.raw.as_ptr(), kind as c_int) };
        let socket = Socket {
            raw: NonNull::new(raw).ok_or_else(|| self.api.error())?,
            context: Arc::clone(self),
        };
        socket.set(Setting::Linger, 0)?;
        Ok(socket)
    }

    /// A socket for messages to or from `address`, with the limits of the protocol.
    pub(super) fn tcp_socket(
        self: &Arc<Self>,
        kind: Kind,
        address: SocketAddr,
    ) -> io::Result<Socket> {
        /// More than CURVE adds to a part.
        const ENVELOPE: i64 = 64;
        let socket = self.socket(kind)?;
        let limit = PART_BYTES as i64 + ENVELOPE;
        socket.set_bytes(Setting::MaxMessageSize, &limit.to_ne_bytes())?;
        socket.set(Setting::Ipv6, address.is_ipv6().into())?;
        Ok(socket)
    }

    /// A socket that gets a message whenever the waker is woken.
    pub(super) fn alarm(self: &Arc<Self>) -> io::Result<(Socket, Waker)> {
        let (bell, button) = (self.socket(Kind::Pair)?, self.socket(Kind::Pair)?);
        bell.bind("inproc://alarm")?;
        button.connect("inproc://alarm")?;
        Ok((bell, Arc::new(Button(Mutex::new(button))).into()))
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: every socket held the context, so all are closed. An interrupted call is to be repeated.
        while unsafe { (self.api.ctx_term)(self.raw.as_ptr()) } < 0
            && self.api.error().kind() == ErrorKind::Interrupted
        {}
    }
}

struct Button(Mutex<Socket>);

impl Wake for Button {
    fn wake(self: Arc<Self>) {
        // This fails only if the bell is ringing already or is gone.
        let _ = lock(&self.0).send(&[&[]]);
    }
}

pub(super) struct Socket {
    raw: NonNull<c_void>,
    context: Arc<Context>,
}

// SAFETY: a socket may move between threads, though not be shared.
unsafe impl Send for Socket {}

impl Socket {
    /// Makes a call on the socket, again if a signal interrupts it.
    fn call(&self, mut call: impl FnMut(&Api, *mut c_void) -> c_int) -> io::Result<()> {
        let api = self.context.api;
        loop {
            match api.check(call(api, self.raw.as_ptr())) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }

    pub(super) fn set(&self, setting: Setting, value: c_int) -> io::Result<()> {
        self.set_bytes(setting, &value.to_ne_bytes())
    }

    pub(super) fn set_bytes(&self, setting: Setting, value: &[u8]) -> io::Result<()> {
        // SAFETY: it copies `value`, whose length it checks.
        self.call(|api, raw| unsafe {
            (api.setsockopt)(raw, setting as c_int, value.as_ptr().cast(), value.len())
        })
    }

    pub(super) fn bind(&self, endpoint: &str) -> io::Result<()> {
        let endpoint = CString::new(endpoint)?;
        // SAFETY: the name ends with a zero.
        self.call(|api, raw| unsafe { (api.bind)(raw, endpoint.as_ptr()) })
    }

    pub(super) fn connect(&self, endpoint: &str) -> io::Result<()> {
        let endpoint = CString::new(endpoint)?;
        // SAFETY: the name ends with a zero.
        self.call(|api, raw| unsafe { (api.connect)(raw, endpoint.as_ptr()) })
    }

    /// What the socket is bound to, with the port that the system chose.
    pub(super) fn endpoint(&self) -> io::Result<String> {
        let (mut text, setting) = ([0u8; 256], Setting::LastEndpoint as c_int);
        let mut len = text.len();
        // SAFETY: it writes at most `len` bytes.
        self.call(|api, raw| unsafe {
            (api.getsockopt)(raw, setting, text.as_mut_ptr().cast(), &mut len)
        })?;
        let text = CStr::from_bytes_until_nul(&text).map_err(io::Error::other)?;
        Ok(text.to_string_lossy().into())
    }

    /// Reports the socket's `events` at `endpoint`, or with `None` stops that.
    pub(super) fn monitor(&self, endpoint: Option<&str>, events: u16) -> io::Result<()> {
        let endpoint = endpoint.map(CString::new).transpose()?;
        let name = endpoint.as_deref().map_or(ptr::null(), CStr::as_ptr);
        // SAFETY: the name is null or ends with a zero.
        self.call(|api, raw| unsafe { (api.socket_monitor)(raw, name, events.into()) })
    }

    /// Queues a message of `parts`, or fails if there is no room or no such peer.
    pub(super) fn send(&self, parts: &[&[u8]]) -> io::Result<()> {
        parts.iter().enumerate().try_for_each(|(index, part)| {
            let flags = DONT_WAIT
                | if index + 1 < parts.len() {
                    SEND_MORE
                } else {
                    0
                };
            // SAFETY: it copies `part`.
            self.call(|api, raw| unsafe {
                (api.send)(raw, part.as_ptr().cast(), part.len(), flags)
            })
        })
    }

    /// Sends a message of the protocol. A router needs the id of the `peer`.
    pub(super) fn send_message(&self, peer: Option<&[u8]>, message: &[u8]) -> io::Result<()> {
        self.send(&Vec::from_iter(
            peer.into_iter().chain(message.chunks(PART_BYTES)),
        ))
    }

    /// The next message of the protocol, and on a router the id of its peer. One that is too long is
    /// cut off just beyond the limit.
    pub(super) fn receive_message(&self, has_peer: bool) -> io::Result<Option<(Vec<u8>, Vec<u8>)>> {
        let (mut peer, mut message) = ((!has_peer).then(Vec::new), Vec::new());
        let found = self.receive_with(|part| match peer {
            None => peer = Some(part.to_vec()),
            Some(_) if message.len() <= MAX_MESSAGE_BYTES => message.extend_from_slice(part),
            Some(_) => {}
        })?;
        Ok(peer.filter(|_| found).map(|peer| (peer, message)))
    }

    /// The parts of the next message, if there is one.
    pub(super) fn receive(&self) -> io::Result<Option<Vec<Vec<u8>>>> {
        let mut parts = Vec::new();
        let found = self.receive_with(|part| parts.push(part.to_vec()))?;
        Ok(found.then_some(parts))
    }

    /// Shows `take` each part of the next message, and returns whether there was one.
    fn receive_with(&self, mut take: impl FnMut(&[u8])) -> io::Result<bool> {
        let api = self.context.api;
        loop {
            let mut place = Message([0; 8]);
            let message = &raw mut place;
            // SAFETY: the message stays in its place from `msg_init` to `msg_close`, and its data is
            // used before that.
            let has_more = unsafe {
                (api.msg_init)(message);
                let received = self.call(|api, raw| (api.msg_recv)(message, raw, DONT_WAIT));
                if received.is_ok() {
                    take(match (api.msg_size)(message) {
                        0 => &[],
                        len => std::slice::from_raw_parts((api.msg_data)(message).cast(), len),
                    });
                }
                let has_more = received.map(|()| (api.msg_more)(message) != 0);
                (api.msg_close)(message);
                has_more
            };
            match has_more {
                Ok(true) => {}
                Ok(false) => return Ok(true),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) => return Err(error),
            }
        }
    }

    /// Drops the messages that are waiting.
    pub(super) fn drain(&self) -> io::Result<()> {
        while self.receive_with(|_| {})? {}
        Ok(())
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        // SAFETY: the socket is not used again.
        unsafe { (self.context.api.close)(self.raw.as_ptr()) };
    }
}

/// Waits until one of `sockets` has a message, a signal arrives, or the time is up.
pub(super) fn poll<'a>(
    sockets: impl IntoIterator<Item = &'a Socket>,
    timeout: Duration,
) -> io::Result<()> {
    let item = |socket: &Socket| PollItem {
        socket: socket.raw.as_ptr(),
        fd: 0,
        events: POLL_IN,
        revents: 0,
    };
    let (api, mut items) = (Api::get()?, Vec::from_iter(sockets.into_iter().map(item)));
    // SAFETY: the sockets are borrowed by this thread, and the count is that of the items.
    let status = unsafe {
        (api.poll)(
            items.as_mut_ptr(),
            items.len() as c_int,
            timeout.as_millis() as c_long,
        )
    };
    match api.check(status) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(()),
        result => result,
    }
}
