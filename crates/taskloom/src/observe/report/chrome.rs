//! Chrome's trace event JSON, which Perfetto opens. An executor is a process, and a row a thread.

use std::fmt;
use std::io::{self, Write};

use crate::observe::format::{Role, Row, Span};

/// The version of what Taskloom's traces add to Chrome's format.
pub const CHROME_VERSION: u32 = 1;

/// Writes spans as they come, one a line.
#[derive(Debug)]
pub struct ChromeWriter<W> {
    out: W,
    is_first: bool,
    /// After an error nothing more is written.
    outcome: io::Result<()>,
}

impl<W: Write> ChromeWriter<W> {
    /// Starts a trace. Errors are kept for [`finish`](Self::finish).
    pub fn new(mut out: W) -> Self {
        let outcome = write!(
            out,
            r#"{{"displayTimeUnit":"ns","otherData":{{"taskloom":{CHROME_VERSION}}},"traceEvents":["#
        );
        Self {
            out,
            is_first: true,
            outcome,
        }
    }

    fn event(&mut self, fields: fmt::Arguments<'_>) {
        let comma = if std::mem::take(&mut self.is_first) {
            ""
        } else {
            ","
        };
        if self.outcome.is_ok() {
            self.outcome = write!(self.out, "{comma}\n{{{fields}}}");
        }
    }

    /// Writes a span on one of `rows`.
    pub fn add(&mut self, rows: &[Row], span: Span<'_>) {
        let name = fmt::from_fn(|f| match (span.name, span.number) {
            (Some(name), _) => write!(f, "{}", Escaped(name)),
            (None, Some(number)) => write!(f, "#{number}"),
            (None, None) => f.write_str(span.kind.name()),
        });
        let length = span.end - span.start;
        // What a reader needs to count a task that has several spans once.
        let args = fmt::from_fn(|f| match span.total {
            None if span.kind.is_task() => f.write_str(r#","args":{"continues":true}"#),
            Some(total) if total != length => write!(f, r#","args":{{"total":{}}}"#, Micros(total)),
            _ => Ok(()),
        });
        self.event(format_args!(
            r#""name":"{name}","cat":"{}","ph":"X","pid":{},"tid":{},"ts":{},"dur":{}{args}"#,
            span.kind.name(),
            u64::from(rows[span.row].executor) + 1,
            span.row + 1,
            Micros(span.start),
            Micros(length),
        ));
    }

    /// Names the rows and ends the trace.
    pub fn finish(mut self, rows: &[Row]) -> io::Result<()> {
        for (row, tid) in rows.iter().zip(1..) {
            let pid = u64::from(row.executor) + 1;
            let mut describe = |what: &str, name: &str| {
                self.event(format_args!(
                    r#""name":"{what}","ph":"M","pid":{pid},"tid":{tid},"args":{{"name":"{}"}}"#,
                    Escaped(name),
                ));
            };
            if row.role == Role::Worker(0) {
                describe("process_name", &format!("executor {}", row.executor));
            }
            describe("thread_name", &row.role.to_string());
        }
        self.outcome?;
        self.out.write_all(b"\n]}\n")?;
        self.out.flush()
    }
}

/// Nanoseconds as exact microseconds.
struct Micros(u64);

impl fmt::Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}

/// The inside of a JSON string.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.0;
        while let Some(at) = rest.find(|it| matches!(it, '\0'..' ' | '"' | '\\')) {
            f.write_str(&rest[..at])?;
            match rest.as_bytes()[at] {
                byte @ (b'"' | b'\\') => write!(f, "\\{}", char::from(byte))?,
                byte => write!(f, "\\u{byte:04x}")?,
            }
            rest = &rest[at + 1..];
        }
        f.write_str(rest)
    }
}
