//! One recording: its file, its executors, and the thread that writes out their events.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::sink::Sink;
use super::{Owner, Tape};
use crate::draft_file::DraftFile;
use crate::executor::Pool;
use crate::observe::format::{Events, Tracer};
use crate::observe::lock;
use crate::observe::report::{ChromeWriter, Summary};

/// How much of a run a crash can lose.
const FLUSH_PERIOD: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Recording {
    /// For reading back. It shares its position with the sink's handle.
    file: File,
    /// Where the file is, if it must become JSON at the end.
    json: Option<PathBuf>,
    shared: Arc<Shared>,
    /// Dropping it ends the flushing thread.
    _alive: Sender<()>,
}

#[derive(Debug)]
struct Shared {
    sink: Arc<Sink>,
    tapes: Mutex<Vec<(Weak<Pool>, Arc<Tape>)>>,
}

impl Shared {
    fn flush(&self) {
        lock(&self.tapes).retain(|(_, tape)| {
            let is_alive = Arc::strong_count(tape) > 1;
            tape.drain();
            is_alive
        });
        self.sink.flush();
    }
}

impl Recording {
    /// Fails with `WouldBlock` if another recording is using the file.
    pub(super) fn create(path: &Path) -> io::Result<Self> {
        let mut options = File::options();
        let file = options
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)?;
        let is_regular = file.metadata()?.is_file();
        if is_regular {
            // A file system without locks just goes without the protection.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                let message = "another profile is being recorded there";
                return Err(io::Error::new(io::ErrorKind::WouldBlock, message));
            }
            file.set_len(0)?;
        }
        let is_json = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("json"));
        if is_json && !is_regular {
            return Err(io::Error::other("a JSON profile needs a regular file"));
        }
        Self::start(file, is_json.then(|| path.canonicalize()).transpose()?)
    }

    /// A recording in a file that has no name.
    pub(super) fn temporary() -> io::Result<Self> {
        static FILES: AtomicU32 = AtomicU32::new(0);
        loop {
            let number = FILES.fetch_add(1, Ordering::Relaxed);
            let name = format!("taskloom-{}-{number}.tlp", std::process::id());
            let path = std::env::temp_dir().join(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => {
                    return Self::start(
                        file.and_then(|file| fs::remove_file(path).map(|()| file))?,
                        None,
                    );
                }
            }
        }
    }

    fn start(file: File, json: Option<PathBuf>) -> io::Result<Self> {
        let shared = Arc::new(Shared {
            sink: Arc::new(Sink::new(file.try_clone()?)?),
            tapes: Mutex::default(),
        });
        let (alive, ended) = channel();
        let flushed = Arc::clone(&shared);
        std::thread::Builder::new()
            .name("taskloom-profile".into())
            .spawn(move || {
                while ended.recv_timeout(FLUSH_PERIOD) == Err(RecvTimeoutError::Timeout) {
                    flushed.flush();
                }
            })?;
        Ok(Self {
            file,
            json,
            shared,
            _alive: alive,
        })
    }

    /// Returns false if `owner` is recording the pool already.
    pub(super) fn attach(&self, pool: &Pool, owner: Owner) -> bool {
        let tape = pool.observation.tape(owner, pool.workers());
        let started = tape.start(&self.shared.sink);
        if started {
            lock(&self.shared.tapes).push((pool.downgrade(), Arc::clone(tape)));
            pool.update_observed();
        }
        started
    }

    /// Completes the file, and returns the binary profile for reading.
    pub(super) fn finish(self) -> io::Result<File> {
        let tapes = std::mem::take(&mut *lock(&self.shared.tapes));
        for (pool, tape) in tapes {
            tape.stop();
            pool.upgrade().inspect(|pool| pool.update_observed());
        }
        let written = self.shared.sink.close();
        let converted = written.and_then(|()| match &self.json {
            Some(path) => replace_with_json(&self.file, path),
            None => Ok(()),
        });
        // A child process may be sharing the handle, and with it the lock.
        let _ = self.file.unlock();
        converted.map(|()| self.file)
    }
}

fn replace_with_json(binary: &File, path: &Path) -> io::Result<()> {
    let draft = DraftFile::create(path)?;
    let mut json = ChromeWriter::new(BufWriter::new(draft.file()));
    let rows = Tracer::trace(Events::open(binary)?, |rows, span| json.add(rows, span))?;
    json.finish(&rows)?;
    draft.commit()
}

pub(super) fn summarize(binary: &File) -> io::Result<String> {
    let events = Events::open(binary)?;
    let mut summary = Summary::new(events.start());
    let rows = Tracer::trace(events, |_, span| summary.add(span))?;
    Ok(summary.text(&rows, Summary::USUAL_NAMES))
}
