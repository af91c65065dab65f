//! The client of daemons.

use taskloom_stream::__private::remote_error;
use taskloom_stream::{Error, Report, Scheduler, TaskGraph};

use crate::zeromq::{self, Dealers, Side};
use crate::{Mode, PublicKey, SecretKey, head};

/// The [daemons](crate::Daemon) to which runs send their work.
#[derive(Clone, Debug)]
pub struct Remotes {
    addresses: Vec<String>,
    keys: Option<(SecretKey, Vec<PublicKey>)>,
}

impl Remotes {
    /// The daemons at `addresses`, each of the form `tcp://HOST:PORT`. Every run connects anew.
    pub fn new(addresses: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            addresses: addresses.into_iter().map(Into::into).collect(),
            keys: None,
        }
    }

    /// Connects with CURVE, as the owner of `own`. `servers` has the key of each daemon, in the order
    /// of the addresses, or one key that they all have.
    #[must_use]
    pub fn with_keys(self, own: SecretKey, servers: impl IntoIterator<Item = PublicKey>) -> Self {
        Self {
            keys: Some((own, servers.into_iter().collect())),
            ..self
        }
    }

    /// Like [`Scheduler::run`], with the daemons doing the work.
    ///
    /// In the mode `Stream` this process runs all tasks but the processors, and if a daemon is lost
    /// its frames go to the others. In the mode `Replicate` this process runs no task, and paths start
    /// in each daemon's folder.
    ///
    /// # Errors
    /// Those of [`Scheduler::run`], and of the kind [`Remote`](taskloom_stream::ErrorKind::Remote) if a
    /// daemon cannot be reached at the start, refuses or fails its part, or is lost and cannot be done
    /// without.
    pub fn run(
        &self,
        scheduler: &Scheduler,
        graph: &TaskGraph,
        mode: Mode,
    ) -> Result<Report, Error> {
        let names = self.addresses.iter().cloned().map(Some).collect();
        head::lead(&mut self.connect()?, names, false, (scheduler, graph, mode))
    }

    fn connect(&self) -> Result<Dealers, Error> {
        let count = self.addresses.len();
        if count == 0 {
            return Err(remote_error("no daemon's address is given"));
        }
        if let Some((_, servers)) = &self.keys
            && ![1, count].contains(&servers.len())
        {
            return Err(remote_error(format!(
                "{} server keys do not fit the addresses; give one for each, or one for all",
                servers.len()
            )));
        }
        let mut dealers =
            Dealers::new(self.keys.is_some()).map_err(|error| remote_error(error.to_string()))?;
        for (index, address) in self.addresses.iter().enumerate() {
            let keys =
                (self.keys.as_ref()).map(|(own, servers)| (own, &servers[index % servers.len()]));
            zeromq::resolve(address, Side::Client)
                .and_then(|found| dealers.connect(found, keys))
                .map_err(|error| remote_error(format!("{address}: {error}")))?;
        }
        Ok(dealers)
    }
}
