use std::task::Waker;
use std::thread;

use taskloom::Executor;
use taskloom_stream::__private::Confinement;
use taskloom_stream::{Frame, Layout, Scheduler, Shape, Value};

use super::*;
use crate::worker::{Host, Site};

/// One message a line, in hexadecimal. It must never change.
const VERSION_1: &str = include_str!("../../tests/fixtures/protocol-1.txt");

fn fixture() -> Vec<Vec<u8>> {
    let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
    let lines = VERSION_1.lines();
    lines
        .map(|line| line.as_bytes().chunks(2).map(byte).collect())
        .collect()
}

fn frame() -> Frame {
    let frame = Frame::from_vec(Shape::plane(2, 1), vec![1.5, -0.0]).unwrap();
    let mut frame = frame.with_layout(Layout::Complex);
    frame.set_metadata("a", Value::Unset);
    frame.set_metadata("b", true);
    frame.set_metadata("c", -3);
    frame.set_metadata("d", 0.1);
    frame.set_metadata("e", "é");
    frame.set_metadata("f", vec![2.0]);
    frame
}

fn task(task_type: &str, property: Option<(&str, Value)>) -> TaskHeader {
    let task = taskloom_imaging::registry().task(task_type).unwrap();
    task.set_name("node");
    task.set_device(Some(0));
    property
        .into_iter()
        .for_each(|(key, value)| task.set(key, value).unwrap());
    TaskHeader::of(&task).unwrap()
}

fn requests() -> Vec<Request> {
    let input = |is_repeat| Input {
        frame: FrameHeader::of(&frame()).unwrap(),
        is_repeat,
    };
    let chain = vec![(task("calculate", Some(("expression", "v+1".into()))), 1)];
    vec![
        Request::Open {
            is_fixed: true,
            timestamps: false,
            work: Work::Sections(vec![chain]),
        },
        Request::Job {
            id: 300,
            section: 0,
            inputs: vec![input(false)],
        },
        Request::Job {
            id: 301,
            section: 0,
            inputs: vec![input(true)],
        },
        Request::Close,
        Request::Open {
            is_fixed: false,
            timestamps: true,
            work: Work::Share {
                index: 1,
                count: 2,
                tasks: vec![
                    task("dummy-data", Some(("number", 5.into()))),
                    task("null", None),
                ],
                links: vec![Link {
                    from: 0,
                    to: 1,
                    input: 0,
                }],
            },
        },
        Request::Start,
    ]
}

fn replies() -> Vec<Reply> {
    vec![
        Reply::Ready { capacity: 3 },
        Reply::Output {
            id: 300,
            frame: FrameHeader::of(&frame()).unwrap(),
        },
        Reply::Warning("careful".into()),
        Reply::Progress(vec![(2, 0), (0, 2)]),
        Reply::Finished {
            frames: 2,
            lengths: vec![5],
        },
        Reply::Failed("broken".into()),
    ]
}

#[test]
fn version_1_is_written_and_read_as_ever() {
    let (frame, fixture) = (frame(), fixture());
    let values = |index| Vec::from_iter((index == 1).then(|| frame.data()));
    let (requests, replies) = (requests(), replies());
    let mut written = Vec::new();
    written.extend((requests.iter().enumerate()).map(|(at, it)| encode(it, &values(at)).unwrap()));
    written.extend((replies.iter().enumerate()).map(|(at, it)| encode(it, &values(at)).unwrap()));
    assert_eq!(written, fixture);

    for (request, message) in requests.into_iter().zip(&fixture) {
        assert_eq!(decode::<Request>(message.clone()).unwrap().0, request);
    }
    for (reply, message) in replies.into_iter().zip(&fixture[6..]) {
        assert_eq!(decode::<Reply>(message.clone()).unwrap().0, reply);
    }
    let Ok((Reply::Output { frame: header, .. }, mut payload)) = decode(fixture[7].clone()) else {
        panic!("not an output");
    };
    let bare = payload.take(&header).unwrap();
    let read = header.dress(bare).unwrap();
    assert_eq!(
        (read.shape(), read.layout()),
        (frame.shape(), frame.layout())
    );
    assert_eq!(format!("{:?}", read.data()), "[1.5, -0.0]");
    assert!(read.metadata().eq(frame.metadata()));
}

#[test]
fn other_versions_and_excessive_sizes_are_named() {
    let error = |message: &[u8]| decode::<Request>(message.into()).err().unwrap().to_string();
    assert!(error(b"TLCP\x02\0").contains("version 2 of the protocol"));
    assert!(error(b"TLCP\x01\0\xff\xff\xff\xff").contains("limit of 4 MiB"));
    assert!(error(b"GET / HTTP/1.1").contains("not of Taskloom's protocol"));

    let mebibyte = vec![0.0; 1 << 18];
    let error = encode(&Request::Start, &[&mebibyte[..]; 1024]).unwrap_err();
    assert!(error.to_string().contains("limit of 1 GiB"), "{error}");
}

/// Gives `messages` to a worker, closes the session, and returns the worker's replies.
fn converse(scheduler: &Scheduler, messages: Vec<Vec<u8>>) -> Vec<Reply> {
    let (registry, confinement) = (taskloom_imaging::registry(), Confinement::default());
    let site = Site {
        scheduler,
        registry: &registry,
        confinement: Some(&confinement),
    };
    thread::scope(|threads| {
        let mut host = Host::new(site, threads, Waker::noop().clone());
        for message in messages
            .into_iter()
            .chain([encode(&Request::Close, &[]).unwrap()])
        {
            host.accept(&(), message);
        }
        let mut replies = Vec::new();
        while !host.is_idle() {
            match host.poll() {
                Some(((), message)) => replies.push(decode(message).unwrap().0),
                None => thread::sleep(std::time::Duration::from_micros(50)),
            }
        }
        replies
    })
}

fn scheduler() -> Scheduler {
    Scheduler::new(&Executor::builder().workers(1).build().unwrap()).with_devices(Vec::new())
}

#[test]
fn messages_out_of_turn_fail_the_session() {
    let (scheduler, fixture) = (scheduler(), fixture());
    for (lines, cause) in [
        (&[0, 0][..], "out of turn"),
        (&[0, 5], "out of turn"),
        (&[0, 2], "repeats a frame that never came"),
    ] {
        let replies = converse(
            &scheduler,
            lines.iter().map(|&at| fixture[at].clone()).collect(),
        );
        // Closing can overtake the building of tasks.
        let is_expected = |text: &str| text.contains(cause) || text.contains("aborted");
        assert!(
            matches!(replies.last(), Some(Reply::Failed(text)) if is_expected(text)),
            "{replies:?}"
        );
    }
}

#[test]
fn damaged_messages_end_their_session_without_a_panic() {
    let (scheduler, fixture) = (scheduler(), fixture());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..600 {
        let mut messages = if random.bool() {
            &fixture[..3]
        } else {
            &fixture[4..6]
        }
        .to_vec();
        let victim = random.usize(..messages.len());
        let message = &mut messages[victim];
        let at = random.usize(..message.len());
        match random.u8(..8) {
            0 => message.truncate(at),
            1 => message.push(0),
            2 | 3 => message[at] = random.u8(..4),
            _ => message[at] = random.u8(..),
        }
        let replies = converse(&scheduler, messages.clone());
        let panicked =
            |reply: &Reply| matches!(reply, Reply::Failed(text) if text.contains("panicked"));
        assert!(!replies.iter().any(panicked), "{messages:?}: {replies:?}");
    }
}
