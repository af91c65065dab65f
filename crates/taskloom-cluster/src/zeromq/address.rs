//! Addresses of the form `tcp://HOST:PORT`.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// The host `*` means every interface, and the port `*` or 0 any free one.
    Daemon,
    Client,
}

/// ZeroMQ is given only the result, so it uses the very address that was checked.
pub(crate) fn resolve(address: &str, side: Side) -> io::Result<SocketAddr> {
    let invalid = || {
        io::Error::new(
            io::ErrorKind::InvalidInput,
            "an address must have the form tcp://HOST:PORT",
        )
    };
    let (host, port) = (address
        .strip_prefix("tcp://")
        .and_then(|rest| rest.rsplit_once(':')))
    .ok_or_else(invalid)?;
    let port = match (port, side) {
        ("*" | "0", Side::Daemon) => 0,
        _ => (port.parse().ok().filter(|&port: &u16| port > 0)).ok_or_else(invalid)?,
    };
    let host = match (host, side) {
        ("*", Side::Daemon) => "0.0.0.0",
        ("*" | "", _) => return Err(invalid()),
        _ => (host
            .strip_prefix('[')
            .and_then(|host| host.strip_suffix(']')))
        .unwrap_or(host),
    };
    // Both sides prefer IPv4, so that they agree on a name such as `localhost`.
    let found = (host, port)
        .to_socket_addrs()?
        .min_by_key(SocketAddr::is_ipv6);
    found.ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "the host has no address"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_resolve_or_are_refused() {
        let text = |address, side| resolve(address, side).ok().map(|found| found.to_string());
        assert_eq!(text("tcp://*:*", Side::Daemon).unwrap(), "0.0.0.0:0");
        assert_eq!(text("tcp://[::1]:7", Side::Client).unwrap(), "[::1]:7");
        for address in [
            "127.0.0.1:7",
            "ipc://socket:7",
            "tcp://127.0.0.1",
            "tcp://127.0.0.1:0",
            "tcp://127.0.0.1:65536",
            "tcp://*:7",
            "tcp://:7",
        ] {
            assert_eq!(text(address, Side::Client), None, "{address}");
        }
    }
}
