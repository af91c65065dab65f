//! `serve`, and `--address`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;
use std::time::{Duration, Instant};

use super::scan::*;
use super::*;

const DEADLINE: Duration = Duration::from_secs(60);

/// Ends the process when dropped.
struct Process(Child);

impl Process {
    fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &line])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Whether it succeeded, and what it complained of.
    fn finish(&mut self) -> (bool, String) {
        let mut text = String::new();
        self.0
            .stderr
            .take()
            .unwrap()
            .read_to_string(&mut text)
            .unwrap();
        (self.0.wait().unwrap().success(), text)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub(crate) struct Daemon {
    process: Process,
    pub(crate) address: String,
}

impl Daemon {
    pub(crate) fn start(folder: impl AsRef<Path>, options: &str) -> Self {
        let line = format!("serve --listen tcp://127.0.0.1:0 --workers 1 {options}");
        let mut process = Process(
            taskloom(folder, &line)
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let output = BufReader::new(process.0.stdout.take().unwrap());
        let line = output.lines().next().unwrap().unwrap();
        let address = line.strip_prefix("Listening on ").unwrap().into();
        Self { process, address }
    }

    pub(crate) fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address["tcp://".len()..]).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        stream
    }

    /// Runs a pipeline, in a client that has `options`.
    #[track_caller]
    pub(crate) fn assert_works(&self, folder: impl AsRef<Path>, options: &str) {
        let line = format!(
            "launch -a {} {options} dummy-data ! calculate expression=7 ! write",
            self.address
        );
        assert_eq!(
            assert_succeeds(taskloom(folder, &line)).stdout,
            7f32.to_ne_bytes()
        );
    }
}

#[cfg(feature = "mpi")]
pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

fn wait_for(file: &Path) {
    let start = Instant::now();
    while !file.exists() {
        assert!(start.elapsed() < DEADLINE, "{file:?} never came");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn client(folder: impl AsRef<Path>, daemons: &[Daemon], line: &str) -> Command {
    let mut command = taskloom(folder, line);
    for daemon in daemons {
        command.args(["--address", &daemon.address]);
    }
    command
}

fn spawn(mut command: Command) -> Process {
    Process(
        command
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    )
}

#[test]
#[ignore = "needs libzmq5"]
fn both_modes_match_one_process_with_1_2_and_3_daemons() {
    let (folder, elsewhere) = (scan(), tempdir().unwrap());
    let root = format!("--root {}", folder.path().display());
    let daemons = [(); 3].map(|()| Daemon::start(&elsewhere, &root));
    let [one, two, three] = [1, 2, 3].map(|count| {
        let (folder, daemons) = (&folder, &daemons[..count]);
        move |line: &str| client(folder, daemons, line)
    });
    assert_same_as_alone(&folder, &[&one, &two, &three]);
}

#[test]
#[ignore = "needs libzmq5"]
fn the_frames_of_a_lost_daemon_go_to_the_others_until_none_is_left() {
    // More than a pipe holds, so that writing a frame shows that the client has taken earlier ones.
    const SIDE: usize = 512;
    let folder = tempdir().unwrap();
    let line = format!(
        "launch --workers 2 stdin width={SIDE} height={SIDE} bitdepth=8 ! calculate expression=v+1 \
         ! write filename=out/%02i.raw bits=8 rescale=false"
    );
    let daemons = [(); 2].map(|()| Daemon::start(&folder, ""));
    let start = |daemons| {
        let mut client = spawn(client(&folder, daemons, &line));
        let mut input = client.0.stdin.take().unwrap();
        let mut feed = move |value| input.write_all(&vec![value; SIDE * SIDE]);
        feed(0).unwrap();
        wait_for(&folder.path().join("out/00.raw"));
        (client, feed)
    };

    let (mut client, mut feed) = start(&daemons);
    daemons[0].process.signal("STOP");
    (1..8).try_for_each(&mut feed).unwrap();
    daemons[0].process.signal("KILL");
    (8..20).try_for_each(feed).unwrap();
    let (success, text) = client.finish();
    assert!(
        success && text.contains("its frames go to the other workers"),
        "{text}"
    );
    let expected = (1..=20).map(|value| vec![value; SIDE * SIDE]);
    assert!(take_output(&folder).into_values().eq(expected));

    let (mut client, mut feed) = start(&daemons[1..]);
    daemons[1].process.signal("TERM");
    // This ends when the client does.
    while feed(1).is_ok() {}
    let (success, text) = client.finish();
    assert!(
        !success && text.contains("the connection was lost, and no worker is left"),
        "{text}"
    );
}

const ENDLESS: &str = "launch --cluster replicate dummy-data number=4000000000 ! sleep time=0.01 ! write filename=out/%i.raw";

#[test]
#[ignore = "needs libzmq5"]
fn a_client_that_vanishes_frees_the_daemon() {
    let folder = tempdir().unwrap();
    let daemons = [Daemon::start(&folder, "--root .")];
    let client = spawn(client(&folder, &daemons, ENDLESS));
    wait_for(&folder.path().join("out/0.raw"));
    drop(client);
    // The daemon's only worker stays with a run until that ends.
    daemons[0].assert_works(&folder, "");
}

#[test]
#[ignore = "needs libzmq5"]
fn a_lost_replica_fails_the_run() {
    let folder = tempdir().unwrap();
    let daemons = [(); 2].map(|()| Daemon::start(&folder, "--root ."));
    let mut client = spawn(client(&folder, &daemons, ENDLESS));
    wait_for(&folder.path().join("out/1.raw"));
    daemons[1].process.signal("KILL");
    let (success, text) = client.finish();
    let cause = format!(
        "{}: the connection was lost, so its share is incomplete",
        daemons[1].address
    );
    assert!(!success && text.contains(&cause), "{text}");
}

/// Opens a connection by hand, as a DEALER socket without keys.
fn handshake(daemon: &Daemon) -> TcpStream {
    let (mut stream, mut greeting) = (daemon.connect(), [0; 64]);
    greeting[..16].copy_from_slice(b"\xff\0\0\0\0\0\0\0\0\x7f\x03\0NULL");
    stream.write_all(&greeting).unwrap();
    stream.read_exact(&mut greeting).unwrap();
    stream
        .write_all(b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER")
        .unwrap();
    assert!(read_short_frame(&mut stream).contains("READY"));
    stream
}

fn read_short_frame(stream: &mut TcpStream) -> String {
    let mut header = [0; 2];
    stream.read_exact(&mut header).unwrap();
    let mut body = vec![0; header[1].into()];
    stream.read_exact(&mut body).unwrap();
    String::from_utf8_lossy(&body).into()
}

#[test]
#[ignore = "needs libzmq5"]
fn malformed_messages_do_the_daemon_no_harm() {
    let folder = tempdir().unwrap();
    let daemon = Daemon::start(&folder, "");
    let mut stream = handshake(&daemon);
    for (frames, cause) in [
        (&b"\0\0"[..], "not of Taskloom's protocol"),
        (b"\x01\x02TL\x01\x02CP\0\x02\x08\0", "version 8"),
        (b"\0\x06TLCP\x09\0", "version 9"),
        (b"\0\x0aTLCP\x01\0\x05\0\0\0", "cut short"),
        (b"\0\x0bTLCP\x01\0\x01\0\0\0\x7f", "cannot be read"),
    ] {
        stream.write_all(frames).unwrap();
        let reply = read_short_frame(&mut stream);
        assert!(reply.contains(cause), "{reply}");
    }
    // The mere announcement of a part of 2 MiB ends the connection.
    stream.write_all(b"\x02\0\0\0\0\0\x20\0\0").unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);

    daemon
        .connect()
        .write_all(b"GET / HTTP/1.1\r\n\r\n")
        .unwrap();
    let mut unfinished = handshake(&daemon);
    unfinished.write_all(b"\0\x40TLCP").unwrap();
    daemon.assert_works(&folder, "");
}

#[test]
#[ignore = "needs libzmq5"]
fn clients_get_only_what_the_operator_allows() {
    let folder = scan();
    let daemons = ["", "--root projections", "--allow-kernels"]
        .map(|options| Daemon::start(&folder, options));
    for (daemon, line, cause) in [
        (
            0,
            "--cluster replicate read path=flat.tif ! null",
            "no access to files",
        ),
        (
            1,
            "--cluster replicate read path=../flat.tif ! null",
            "`..`",
        ),
        (
            1,
            "--cluster replicate dummy-data ! write filename=../%i.tif",
            "`..`",
        ),
        (
            1,
            "--cluster replicate dummy-data ! monitor ! null",
            "does not run `monitor`",
        ),
        (
            1,
            "dummy-data ! opencl kernel=diff ! null",
            "`--allow-kernels`",
        ),
        // This one gets as far as looking for a device.
        (
            2,
            "dummy-data ! opencl kernel=diff ! null",
            "needs an OpenCL device",
        ),
    ] {
        assert_fails(
            client(
                &folder,
                &daemons[daemon..=daemon],
                &format!("launch {line}"),
            ),
            cause,
        );
        daemons[daemon].assert_works(&folder, "");
    }
}

#[test]
#[ignore = "needs libzmq5"]
fn an_address_where_no_daemon_answers_is_an_error() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("tcp://{}", listener.local_addr().unwrap());
    assert_fails(
        taskloom(".", &format!("serve --listen {address}")),
        "already in use",
    );
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let line = format!("launch -a {address} dummy-data ! flip ! null");
    assert_fails(taskloom(".", &line), &format!("{address}: the "));
}
