//! The server that works for clients over ZeroMQ.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::thread;

use taskloom_stream::__private::Confinement;
use taskloom_stream::{Registry, Scheduler};

use crate::transport::{Event, Transport};
use crate::worker::{Host, Site};
use crate::zeromq::{self, Router, Side};
use crate::{PublicKey, SecretKey};

/// Runs the work of [`Remotes`](crate::Remotes), for up to 64 clients at a time.
///
/// ```no_run
/// use taskloom::Executor;
/// use taskloom_cluster::Daemon;
/// use taskloom_stream::Scheduler;
///
/// let daemon = Daemon::builder().root("/data/scans").bind()?;
/// daemon.serve(&Scheduler::new(&Executor::new()), &taskloom_imaging::registry())?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Daemon {
    router: Router,
    address: String,
    confinement: Confinement,
}

impl Daemon {
    /// Where a daemon listens unless it is told otherwise.
    pub const DEFAULT_ADDRESS: &str = "tcp://127.0.0.1:5555";

    /// Starts to describe a daemon that has no keys and gives no access to files.
    pub fn builder() -> DaemonBuilder {
        DaemonBuilder {
            address: Self::DEFAULT_ADDRESS.into(),
            root: None,
            keys: None,
        }
    }

    /// Where it listens, as `tcp://IP:PORT`.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Serves clients on the executor and the devices of `scheduler`, until that is
    /// [aborted](Scheduler::abort_handle). It then stops their runs, and drops their connections.
    ///
    /// Clients can use those tasks of `registry` that are
    /// [confined](taskloom_stream::TaskType::confined). So add tasks that run kernels only if every
    /// client may run any code here.
    ///
    /// # Errors
    /// If the socket fails. Nothing that a client does is an error here.
    pub fn serve(mut self, scheduler: &Scheduler, registry: &Registry) -> io::Result<()> {
        let site = Site {
            scheduler,
            registry,
            confinement: Some(&self.confinement),
        };
        let (router, abort) = (&mut self.router, scheduler.abort_handle());
        thread::scope(|threads| {
            let mut host = Host::new(site, threads, router.waker());
            while !abort.is_requested() {
                while let Some((client, message)) = host.poll() {
                    if router.send(&client, message).is_err() {
                        host.abandon(&client);
                    }
                }
                if let Some((client, Event::Message(message))) = router.receive()? {
                    host.accept(&client, message);
                }
            }
            Ok(())
        })
    }
}

impl fmt::Debug for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Daemon")
            .field("address", &self.address)
            .finish_non_exhaustive()
    }
}

/// The settings of a [`Daemon`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DaemonBuilder {
    address: String,
    root: Option<PathBuf>,
    keys: Option<(SecretKey, Vec<PublicKey>)>,
}

impl DaemonBuilder {
    /// Listens on `tcp://HOST:PORT`. The host `*` means every interface, and the port 0 any free one.
    /// Any interface but loopback needs [`keys`](Self::keys).
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self {
            address: address.into(),
            ..self
        }
    }

    /// Lets clients read and write the files below the folder `root`, where their paths start.
    pub fn root(self, root: impl Into<PathBuf>) -> Self {
        Self {
            root: Some(root.into()),
            ..self
        }
    }

    /// Encrypts with CURVE as the owner of `own`, and lets in only the owners of `allowed`.
    pub fn keys(self, own: SecretKey, allowed: impl IntoIterator<Item = PublicKey>) -> Self {
        Self {
            keys: Some((own, allowed.into_iter().collect())),
            ..self
        }
    }

    /// Starts to listen.
    ///
    /// # Errors
    /// If the address is malformed, taken, or needs keys; if no client is allowed; if the root is not
    /// a folder; or if ZeroMQ is not installed.
    pub fn bind(self) -> io::Result<Daemon> {
        let about = |subject: &dyn fmt::Display, error: io::Error| {
            io::Error::new(error.kind(), format!("{subject}: {error}"))
        };
        let refusal = |error| about(&format_args!("cannot listen on {}", self.address), error);
        let address = self.checked_address().map_err(refusal)?;
        let confinement = match &self.root {
            Some(root) => {
                Confinement::below(root).map_err(|error| about(&root.display(), error))?
            }
            None => Confinement::default(),
        };
        let router = Router::bind(address, self.keys).map_err(refusal)?;
        Ok(Daemon {
            address: router.address()?,
            router,
            confinement,
        })
    }

    fn checked_address(&self) -> io::Result<SocketAddr> {
        let address = zeromq::resolve(&self.address, Side::Daemon)?;
        let refusal = match &self.keys {
            Some((_, allowed)) if allowed.is_empty() => "the list of allowed clients is empty",
            None if !address.ip().is_loopback() => {
                "any interface but loopback needs a key and a list of allowed clients; \
                 see `taskloom keygen --help`"
            }
            _ => return Ok(address),
        };
        Err(io::Error::new(ErrorKind::InvalidInput, refusal))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_keys_only_loopback_passes() {
        let default = Daemon::builder().checked_address().unwrap();
        assert_eq!(default.to_string(), "127.0.0.1:5555");
        let check = |address: &str| Daemon::builder().listen(address).checked_address();
        assert!(check("tcp://[::1]:0").is_ok());
        for host in [
            "*",
            "0.0.0.0",
            "[::]",
            "192.0.2.1",
            "[2001:db8::1]",
            "[::ffff:192.0.2.1]",
        ] {
            let error = check(&format!("tcp://{host}:5555")).unwrap_err();
            assert!(error.to_string().contains("needs a key"), "{host}: {error}");
        }
    }
}
