//! The answers to the page's questions, and the server. `web/tests` drives the page itself.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use serde_json::{Value, json};
use taskloom_profile::__private::{Viewer, Window};
use taskloom_profile::{Profile, Server};

use crate::{fixture, read};

fn ask(viewer: &Viewer, window: &Window) -> Value {
    serde_json::from_str(&viewer.answer(window)).unwrap()
}

#[test]
fn answers_agree_with_a_count_of_every_span() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut spans = Vec::new();
    for row in 0..2 {
        let mut start = 0;
        for _ in 0..2000 {
            let length = 1 + (random.u64(..100) << (8 * u64::from(random.u8(..100) == 0)));
            spans.push((
                row,
                start,
                start + length,
                ["Alpha", "beta"][random.usize(..2)],
            ));
            start += length + random.u64(..50);
        }
    }
    let event = |&(row, start, end, name): &(usize, u64, u64, &str)| json!({ "ph": "X", "tid": row, "ts": start as f64 / 1e3, "dur": (end - start) as f64 / 1e3, "name": name });
    let profile = read(spans.iter().map(event).collect::<Value>().to_string()).unwrap();
    let wall = profile.wall_time().as_nanos() as u64;
    let viewer = Viewer::new(profile);

    for _ in 0..60 {
        let length = 240 * random.u64(1..wall / 240);
        let start = random.u64(..wall - length);
        let mut window = Window::new(start..start + length, 200);
        window.search = ["", "alp"][random.usize(..2)].into();
        window.hidden_rows = vec![random.usize(..4)];
        let answer = ask(&viewer, &window);

        let is_seen = |it: &&(usize, u64, u64, &str)| {
            it.0 != window.hidden_rows[0] && it.2 >= start && it.1 <= start + length
        };
        let seen: Vec<_> = spans.iter().filter(is_seen).collect();
        let tracks = answer["tracks"].as_array().unwrap().iter();
        let items: Vec<_> = tracks
            .flat_map(|track| track["items"].as_array().unwrap())
            .collect();
        let sum = |field: usize| {
            items
                .iter()
                .map(|item| item[field].as_u64().unwrap())
                .sum::<u64>()
        };
        assert!(items.len() <= 2 * 103);
        assert_eq!(
            (sum(4), sum(5)),
            (seen.len() as u64, seen.iter().map(|it| it.2 - it.1).sum())
        );

        let matching = seen
            .iter()
            .filter(|it| window.search.is_empty() || it.3 == "Alpha");
        let mut lengths: Vec<_> = matching.map(|it| it.2 - it.1).collect();
        assert_eq!(
            (sum(6), &answer["matches"]),
            (lengths.len() as u64, &lengths.len().into())
        );
        lengths.sort_by(|a, b| b.cmp(a));
        let ranked = answer["longest"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it[1][5].as_u64().unwrap());
        assert!(ranked.eq(lengths.into_iter().take(10)));

        for bin in (0..240).step_by(17) {
            let (from, width) = (start + bin * (length / 240), length / 240);
            let busy: u64 = seen
                .iter()
                .map(|it| it.2.min(from + width).saturating_sub(it.1.max(from)))
                .sum();
            let shown = answer["utilisation"][bin as usize].as_f64().unwrap();
            assert!((shown - busy as f64 / width as f64).abs() < 1e-3);
        }
    }
}

fn serve() -> SocketAddr {
    let (server, profile) = (
        Server::bind(0).unwrap(),
        Profile::open(fixture("v1.tlp")).unwrap(),
    );
    let address = server.address();
    std::thread::spawn(move || server.serve(profile));
    address
}

fn status(address: SocketAddr, line: &str, headers: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "{line} HTTP/1.1\r\n{headers}\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    response[9..12].to_owned()
}

#[test]
fn only_the_viewer_is_served_and_only_under_a_local_name() {
    let address = serve();
    assert!(address.ip().is_loopback());
    let _idle = TcpStream::connect(address).unwrap();
    let local = format!("Host: {address}\r\n");
    for (line, expected) in [
        ("GET /", "200"),
        ("GET /prediction", "200"),
        (
            "GET /window?start=9&end=1&pixels=0&search=%ff&hidden=1.99",
            "200",
        ),
        (
            "GET /window?start=18446744073709551615&pixels=4294967295",
            "200",
        ),
        ("GET /window?start=-1", "400"),
        ("GET /Cargo.toml", "404"),
        ("GET /../Cargo.toml", "404"),
        ("POST /", "405"),
        ("nonsense", "400"),
        (&format!("GET /{}", "x".repeat(70_000)), "431"),
    ] {
        assert_eq!(status(address, line, &local), expected, "{line:.60}");
    }
    assert_eq!(status(address, "GET /", "host: LocalHost:9\r\n"), "200");
    for headers in [
        "",
        "Host: other.example\r\n",
        "Host: localhost.other.example:80\r\n",
        "Host: localhost:80@other.example\r\n",
        "Host: localhost\r\nHost: other.example\r\n",
    ] {
        assert_eq!(status(address, "GET /", headers), "403", "{headers}");
    }
}

#[test]
fn a_port_in_use_is_named() {
    let first = Server::bind(0).unwrap();
    let error = Server::bind(first.address().port())
        .unwrap_err()
        .to_string();
    assert!(error.contains(&first.address().to_string()), "{error}");
}
