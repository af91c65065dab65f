//! `keygen`, and that CURVE keeps out strangers and eavesdroppers.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::thread;

use tempfile::TempDir;

use super::daemons::Daemon;
use super::scan::assert_succeeds;
use super::*;

const SERVER: &str = "--key server.key --allow clients.txt";
const ALICE: &str = "--key alice.key --server-key server.pub";

/// The keys of a server, of its clients Alice and Bob, and of Eve.
fn keys() -> TempDir {
    let folder = tempdir().unwrap();
    for name in ["server", "alice", "bob", "eve"] {
        assert_succeeds(taskloom(&folder, &format!("keygen {name}")));
    }
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let list = format!("# The beamline\n{}\n{}", read("bob.pub"), read("alice.pub"));
    fs::write(folder.path().join("clients.txt"), list).unwrap();
    folder
}

#[test]
#[ignore = "needs libzmq5"]
fn only_a_listed_client_with_the_right_server_key_gets_in() {
    let folder = keys();
    let (daemon, open) = (Daemon::start(&folder, SERVER), Daemon::start(&folder, ""));
    for (daemon, options, cause) in [
        (
            &daemon,
            "--key alice.key --server-key eve.pub",
            "the server key is wrong",
        ),
        (
            &daemon,
            "--key eve.key --server-key server.pub",
            "does not allow this client's key",
        ),
        (&daemon, "", "the daemon needs keys"),
        (&open, ALICE, "no daemon with keys"),
        (
            &daemon,
            "--key alice.key --server-key clients.txt",
            "one for each, or one for all",
        ),
    ] {
        let line = format!(
            "launch -a {} {options} dummy-data ! flip ! null",
            daemon.address
        );
        assert_fails(taskloom(&folder, &line), cause);
    }
    daemon.assert_works(&folder, ALICE);
    daemon.assert_works(&folder, "--key bob.key --server-key server.pub");
}

fn forward(mut from: &TcpStream, mut to: &TcpStream) -> Vec<u8> {
    let (mut seen, mut buffer) = (Vec::new(), [0; 4096]);
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        seen.extend(&buffer[..len]);
        let _ = to.write_all(&buffer[..len]);
    }
    let _ = to.shutdown(Shutdown::Write);
    seen
}

#[test]
#[ignore = "needs libzmq5"]
fn with_keys_a_relay_sees_neither_the_graph_nor_the_frames() {
    let folder = keys();
    for (server, client, is_plain) in [("", "", true), (SERVER, ALICE, false)] {
        let daemon = Daemon::start(&folder, server);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let line = format!(
            "launch -a tcp://{} {client} dummy-data width=64 init=1234.5 ! calculate expression=v*2 ! write",
            listener.local_addr().unwrap()
        );
        let far = daemon.connect();
        let relay = thread::spawn(move || {
            let (near, _) = listener.accept().unwrap();
            thread::scope(|threads| {
                let replies = threads.spawn(|| forward(&far, &near));
                [forward(&near, &far), replies.join().unwrap()]
            })
        });
        let output = assert_succeeds(taskloom(&folder, &line)).stdout;
        assert_eq!(output, 2469f32.to_ne_bytes().repeat(64));

        let [requests, replies] = relay.join().unwrap();
        for (seen, text) in [
            (&requests, b"calculate".to_vec()),
            (&requests, 1234.5f32.to_le_bytes().repeat(2)),
            (&replies, 2469f32.to_le_bytes().repeat(2)),
        ] {
            assert!(seen.len() > 256);
            assert_eq!(
                seen.windows(text.len()).any(|window| window == text),
                is_plain
            );
        }
    }
}

#[test]
#[ignore = "needs libzmq5"]
fn secret_keys_stay_secret() {
    let folder = keys();
    let mode = folder
        .path()
        .join("alice.key")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o077, 0);
    assert_fails(taskloom(&folder, "keygen alice"), "alice.key exists");
    for (options, cause) in [
        (
            "--key server.key --allow alice.key",
            "alice.key: line 1: this is a secret key",
        ),
        (
            "--key server.pub --allow alice.pub",
            "server.pub: line 1: this is a public key",
        ),
        (
            "--key server.key --allow alice.pub --root .",
            "keep keys elsewhere",
        ),
    ] {
        let line = format!("serve --listen tcp://127.0.0.1:0 {options}");
        assert_fails(taskloom(&folder, &line), cause);
    }
}
