//! Serving the viewer to a browser on this machine. No request reaches the file system.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::{Viewer, Window};
use crate::{Profile, during};

const LONGEST_REQUEST: usize = 64 << 10;
const MOST_CONNECTIONS: usize = 64;
const PATIENCE: Duration = Duration::from_secs(10);

/// Serves the viewer on 127.0.0.1, to requests for the host names `127.0.0.1` and `localhost`.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
}

struct Response<'a> {
    status: &'static str,
    content_type: &'static str,
    body: Cow<'a, str>,
}

impl<'a> Response<'a> {
    fn ok(content_type: &'static str, body: impl Into<Cow<'a, str>>) -> Self {
        Self {
            status: "200 OK",
            content_type,
            body: body.into(),
        }
    }

    fn refusal(status: &'static str, reason: impl Into<Cow<'a, str>>) -> Self {
        Self {
            status,
            ..Self::ok("text/plain", reason)
        }
    }
}

impl Server {
    /// Listens on `port`, or on a free one if it is zero.
    ///
    /// # Errors
    /// The port is in use or not allowed.
    pub fn bind(port: u16) -> io::Result<Self> {
        let bind = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
            Ok(Self {
                address: listener.local_addr()?,
                listener,
            })
        };
        bind().map_err(|error| during(error, format_args!("cannot listen on 127.0.0.1:{port}")))
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves the viewer of `profile` until the process ends.
    pub fn serve(self, profile: Profile) -> ! {
        let (viewer, open) = (&Viewer::new(profile), &AtomicUsize::new(0));
        thread::scope(|threads| {
            loop {
                // Browsers open connections that they do not use, so each needs its own thread.
                let accepted =
                    (open.load(Relaxed) < MOST_CONNECTIONS).then(|| self.listener.accept());
                let Some(Ok((stream, _))) = accepted else {
                    thread::sleep(Duration::from_millis(10));
                    continue;
                };
                open.fetch_add(1, Relaxed);
                let spawned = thread::Builder::new().spawn_scoped(threads, move || {
                    // A browser that has gone needs no answer.
                    let _ = converse(viewer, stream);
                    open.fetch_sub(1, Relaxed);
                });
                if spawned.is_err() {
                    open.fetch_sub(1, Relaxed);
                }
            }
        })
    }
}

fn converse(viewer: &Viewer, mut stream: TcpStream) -> io::Result<()> {
    let deadline = Instant::now() + PATIENCE;
    let mut receive = |buffer: &mut [u8]| {
        // A limit of zero is an error, which ends the conversation.
        stream.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())))?;
        stream.read(buffer)
    };
    let (mut bytes, mut length) = (vec![0; LONGEST_REQUEST], 0);
    let response = loop {
        match receive(&mut bytes[length..])? {
            0 => return Ok(()),
            received => length += received,
        }
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes[..length]) {
            Ok(httparse::Status::Complete(_)) => break respond(viewer, &request),
            Ok(httparse::Status::Partial) if length < LONGEST_REQUEST => {}
            Ok(httparse::Status::Partial) => {
                break Response::refusal(
                    "431 Request Header Fields Too Large",
                    "the request is too long",
                );
            }
            Err(error) => break Response::refusal("400 Bad Request", error.to_string()),
        }
    };
    let Response {
        status,
        content_type,
        body,
    } = response;
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}; charset=utf-8\r\nContent-Length: {}\r\n\
         Allow: GET\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\
         X-Frame-Options: DENY\r\nCross-Origin-Resource-Policy: same-origin\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.set_write_timeout(Some(PATIENCE))?;
    stream.write_all((head + &body).as_bytes())?;
    // Closing with part of the request unread would reset the connection, and lose the answer.
    stream.shutdown(Shutdown::Write)?;
    while Instant::now() < deadline && stream.read(&mut bytes)? > 0 {}
    Ok(())
}

fn respond<'a>(viewer: &'a Viewer, request: &httparse::Request<'_, '_>) -> Response<'a> {
    let mut hosts = request
        .headers
        .iter()
        .filter(|it| it.name.eq_ignore_ascii_case("host"));
    if !hosts.next().is_some_and(|host| is_local(host.value)) || hosts.next().is_some() {
        return Response::refusal(
            "403 Forbidden",
            "the Host header must be 127.0.0.1 or localhost",
        );
    }
    if request.method != Some("GET") {
        return Response::refusal("405 Method Not Allowed", "only GET is served");
    }
    let target = request.path.unwrap_or_default();
    match target.split_once('?').unwrap_or((target, "")) {
        ("/", _) => Response::ok("text/html", &viewer.page),
        ("/prediction", _) => Response::ok("application/json", viewer.prediction()),
        ("/window", query) => match parse_window(query) {
            Ok(window) => Response::ok("application/json", viewer.answer(&window)),
            Err(reason) => Response::refusal("400 Bad Request", reason),
        },
        _ => Response::refusal("404 Not Found", "only the viewer is served"),
    }
}

/// A page of another site that resolves its own name to this machine sends that name. Any port will
/// do, since a tunnel may change it.
fn is_local(host: &[u8]) -> bool {
    let host = str::from_utf8(host).unwrap_or_default();
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    port.parse::<u16>().is_ok() && (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost"))
}

fn parse_window(query: &str) -> Result<Window, String> {
    let mut window = Window::new(0..u64::MAX, 1000);
    for (key, value) in form_urlencoded::parse(query.as_bytes()) {
        let invalid = |_| format!("`{key}` takes whole numbers");
        match &*key {
            "start" => window.time.start = value.parse().map_err(invalid)?,
            "end" => window.time.end = value.parse().map_err(invalid)?,
            "pixels" => window.pixels = value.parse().map_err(invalid)?,
            "search" => window.search = value.into_owned(),
            "hidden" => {
                let rows = value.split_terminator('.').map(str::parse);
                window.hidden_rows = rows.collect::<Result<_, _>>().map_err(invalid)?;
            }
            _ => return Err(format!("`{key}` is not a parameter")),
        }
    }
    Ok(window)
}
