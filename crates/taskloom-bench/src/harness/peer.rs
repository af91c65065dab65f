//! Runtimes in other processes.
//!
//! # Protocol
//!
//! A peer is started without arguments, once for each workload, and stays alive so that its
//! samples interleave with the others. It reads lines on standard input and answers each request
//! with one flushed line on standard output. Numbers are unsigned 64-bit decimals.
//!
//! | Request | Answer |
//! |---|---|
//! | `setup KIND workers=W edges=E KEY=NUMBER...`, then `E` lines `FROM TO` | `ready`, or `unsupported` for a kind it does not know |
//! | `sample REPEATS`, any number of times | `NANOSECONDS CHECKSUM`, for all the repeats together |
//!
//! The peer runs at most `W` tasks at once, times itself, computes the checksum off the clock,
//! starts each sample from fresh data and uses no CPU between samples. It is killed when the
//! workload is done, and should exit by itself if its input ends.
//!
//! Each kind is described in the file under `workloads/` that asks for it. `peers/protocol.hpp`
//! implements the peer's side for C++.

use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::race::Sample;

const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: u64 = 256;

/// A program that speaks the protocol.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Peer {
    pub(crate) name: String,
    pub(crate) program: PathBuf,
}

impl FromStr for Peer {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('=') {
            Some((name, program)) if !name.is_empty() && !program.is_empty() => Ok(Self {
                name: name.into(),
                program: program.into(),
            }),
            _ => Err("expected NAME=PROGRAM"),
        }
    }
}

impl Peer {
    /// Starts the program on a workload; `None` if it does not support it.
    pub(super) fn start(&self, setup: &Setup) -> Result<Option<Process>> {
        let process = Process::spawn(Command::new(&self.program))
            .with_context(|| format!("cannot start {}", self.program.display()))?;
        process.set_up(setup)
    }
}

/// The request that tells a peer what to measure.
pub(crate) struct Setup<'a> {
    line: String,
    edges: &'a [(u32, u32)],
}

impl<'a> Setup<'a> {
    pub(crate) fn new(kind: &str, workers: usize) -> Self {
        Self {
            line: format!("setup {kind} workers={workers}"),
            edges: &[],
        }
    }

    pub(crate) fn with(mut self, key: &str, value: u64) -> Self {
        self.line += &format!(" {key}={value}");
        self
    }

    pub(crate) fn with_edges(self, edges: &'a [(u32, u32)]) -> Self {
        Self { edges, ..self }
    }

    fn encode(&self) -> String {
        let mut text = format!("{} edges={}\n", self.line, self.edges.len());
        for (from, to) in self.edges {
            writeln!(text, "{from} {to}").expect("writing to a string cannot fail");
        }
        text
    }
}

/// A running peer, killed when dropped.
pub(super) struct Process {
    child: Child,
    requests: Sender<String>,
    answers: Receiver<io::Result<String>>,
}

impl Process {
    fn spawn(mut command: Command) -> io::Result<Self> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut input = child.stdin.take().expect("stdin is piped");
        let mut output = BufReader::new(child.stdout.take().expect("stdout is piped"));
        let (requests, pending) = mpsc::channel::<String>();
        let (reply, answers) = mpsc::channel();

        // Pipes have no timeouts, so a thread blocks on them in our place.
        thread::spawn(move || {
            pending.iter().try_for_each(|request| {
                let mut answer = String::new();
                let exchange = input.write_all(request.as_bytes()).and_then(|()| {
                    output
                        .by_ref()
                        .take(MAX_ANSWER_BYTES)
                        .read_line(&mut answer)
                });
                reply.send(exchange.map(|_| answer))
            })
        });
        Ok(Self {
            child,
            requests,
            answers,
        })
    }

    fn set_up(mut self, setup: &Setup) -> Result<Option<Self>> {
        match self.ask(setup.encode())?.as_str() {
            "ready" => Ok(Some(self)),
            "unsupported" => Ok(None),
            answer => bail!("expected \"ready\" or \"unsupported\", got {answer:?}"),
        }
    }

    pub(super) fn sample(&mut self, repeats: u64) -> Result<Sample> {
        let answer = self.ask(format!("sample {repeats}\n"))?;
        let sample = answer.split_once(' ').and_then(|(nanoseconds, checksum)| {
            Some(Sample {
                elapsed: Duration::from_nanos(nanoseconds.parse().ok()?),
                checksum: checksum.parse().ok()?,
            })
        });
        sample.with_context(|| format!("expected \"NANOSECONDS CHECKSUM\", got {answer:?}"))
    }

    fn ask(&mut self, request: String) -> Result<String> {
        self.requests.send(request)?;
        match self.answers.recv_timeout(ANSWER_TIMEOUT) {
            Ok(Ok(answer)) if !answer.is_empty() => Ok(answer.trim().into()),
            Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(error).context("cannot read the program's answer")
            }
            Ok(_) => bail!("the program stopped without answering"),
            Err(_) => bail!("the program did not answer within {ANSWER_TIMEOUT:?}"),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either call fails only if the child is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn start(script: &str) -> Result<Option<Process>> {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        Process::spawn(command)?.set_up(&Setup::new("test", 1))
    }

    #[test]
    fn a_setup_is_a_line_and_its_edges() {
        let setup = Setup::new("rerun", 2)
            .with("tasks", 3)
            .with_edges(&[(0, 1), (1, 2)]);
        assert_eq!(
            setup.encode(),
            "setup rerun workers=2 tasks=3 edges=2\n0 1\n1 2\n"
        );
    }

    #[test]
    fn one_process_gives_many_samples() {
        let script = "read setup; echo ready; while read verb repeats; do echo 40 $repeats; done";
        let mut process = start(script).unwrap().unwrap();
        for repeats in [1, 9] {
            let expected = Sample {
                elapsed: Duration::from_nanos(40),
                checksum: repeats,
            };
            assert_eq!(process.sample(repeats).unwrap(), expected);
        }
    }

    #[test]
    fn a_peer_may_decline_but_not_misbehave() {
        assert!(start("read setup; echo unsupported").unwrap().is_none());
        for (script, cause) in [
            ("exit", "without answering"),
            ("read setup; echo hi", "got \"hi\""),
        ] {
            let error = start(script).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
