//! The recording that `TASKLOOM_PROFILE` asks for.

use std::ffi::c_int;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use super::Owner;
use super::recording::{self, Recording};
use crate::executor::Pool;
use crate::observe::lock;
use crate::unwind;

const VARIABLE: &str = "TASKLOOM_PROFILE";

struct Session {
    /// `None` for a summary.
    path: Option<PathBuf>,
    /// A forked child inherits the exit handler, and must leave the file alone.
    process: u32,
    recording: Mutex<Option<Recording>>,
}

static SESSION: OnceLock<Option<Session>> = OnceLock::new();

/// Records a new pool if the environment asked for that when the first one was made.
pub(crate) fn attach(pool: &Pool) {
    if let Some(session) = SESSION.get_or_init(start)
        && session.process == std::process::id()
        && let Some(recording) = &*lock(&session.recording)
    {
        recording.attach(pool, Owner::Environment);
    }
}

fn start() -> Option<Session> {
    let value = std::env::var_os(VARIABLE)?;
    let mut path = (!value.is_empty()).then(|| PathBuf::from(value));
    let recording = match &mut path {
        Some(path) => create_or_step_aside(path),
        None => Recording::temporary(),
    };
    let recording = recording
        .inspect_err(|error| complain(path.as_deref(), error))
        .ok()?;
    if !at_exit(finish) {
        say("taskloom: the profile cannot be completed at exit, and will be cut short\n");
    }
    Some(Session {
        path,
        process: std::process::id(),
        recording: Mutex::new(Some(recording)),
    })
}

/// Child processes inherit the variable, so each after the first puts its number in the name.
fn create_or_step_aside(path: &mut PathBuf) -> io::Result<Recording> {
    match Recording::create(path) {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
            let own = path.with_extension(std::process::id().to_string());
            let own = own.with_added_extension(path.extension().unwrap_or_default());
            say(&format!(
                "taskloom: {} is in use; this process is profiled to {}\n",
                path.display(),
                own.display()
            ));
            *path = own;
            Recording::create(path)
        }
        result => result,
    }
}

extern "C" fn finish() {
    unwind::contain(|| {
        if let Some(Some(session)) = SESSION.get()
            && session.process == std::process::id()
            && let Some(recording) = lock(&session.recording).take()
        {
            let outcome = recording.finish().and_then(|file| match session.path {
                Some(_) => Ok(()),
                None => recording::summarize(&file).map(|text| say(&text)),
            });
            if let Err(error) = outcome {
                complain(session.path.as_deref(), &error);
            }
        }
    });
}

fn complain(path: Option<&Path>, error: &io::Error) {
    let place = path.map_or_else(std::env::temp_dir, Path::to_owned);
    say(&format!(
        "taskloom: {VARIABLE}: cannot write the profile to {}: {error}\n",
        place.display()
    ));
}

/// Unlike `eprint!`, it does not panic if standard error is closed.
pub(super) fn say(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Statics are not dropped and executors need not be, so only the C library knows of the end.
#[allow(unsafe_code)]
fn at_exit(handler: extern "C" fn()) -> bool {
    // SAFETY: this is the function's signature in standard C, and it accepts any handler.
    unsafe extern "C" {
        safe fn atexit(handler: extern "C" fn()) -> c_int;
    }
    atexit(handler) == 0
}
