//! The outer layer of the JSON formats, read as a stream.

use std::fmt;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use taskloom::__private::profile::{CHROME_VERSION, corrupt, invalid};

use super::chrome::{self, Id};
use super::{CUT_SHORT, foreign, taskflow};
use crate::Profile;

/// An event of a Chrome trace, or an executor of Taskflow's.
#[derive(Deserialize)]
#[serde(expecting = "a trace event or an executor")]
pub(super) struct Entry {
    ph: Option<String>,
    pub(super) name: Option<String>,
    pub(super) cat: Option<String>,
    pub(super) pid: Option<Id>,
    pub(super) tid: Option<Id>,
    pub(super) ts: Option<f64>,
    pub(super) dur: Option<f64>,
    #[serde(default)]
    pub(super) args: Value,
    executor: Option<IgnoredAny>,
    data: Option<Vec<taskflow::Block>>,
}

#[derive(Default)]
struct Document {
    chrome: chrome::Collector,
    taskflow: taskflow::Collector,
    /// Whether anything has shown the file to be a profile.
    is_recognised: bool,
    /// Entries that are of neither format. Taskflow writes `{}` for an executor that ran nothing.
    strangers: u64,
    /// Kept here, since serde would reword it.
    error: Option<io::Error>,
}

pub(super) fn read(mut source: impl Read + Seek) -> io::Result<Profile> {
    let start = source.stream_position()?;
    let (mut document, mut warnings) = (Document::default(), Vec::new());
    let mut outcome = document.parse(&mut source);
    if outcome.as_ref().is_err_and(serde_json::Error::is_eof) {
        document = Document::default();
        source.seek(SeekFrom::Start(start))?;
        if let Some((length, closers)) = find_cut(&mut source)? {
            source.seek(SeekFrom::Start(start))?;
            outcome = document.parse(source.take(length).chain(&*closers));
            warnings.push(CUT_SHORT.to_owned());
        }
    }
    if let Err(error) = outcome {
        if error.is_io() {
            return Err(error.into());
        }
        return Err(document.error.unwrap_or_else(|| {
            match error.is_data() && !document.is_recognised {
                true => invalid(format!("this is not a profile, or a damaged one: {error}")),
                false => invalid(format!(
                    "the profile is not valid UTF-8 JSON of its format: {error}"
                )),
            }
        }));
    }
    match (document.chrome.is_empty(), document.taskflow.is_empty()) {
        _ if !document.is_recognised => Err(foreign()),
        (false, false) => Err(corrupt("it mixes trace events with Taskflow's executors")),
        (_, true) if document.strangers > 0 => {
            Err(corrupt("an entry has neither `ph` nor `executor`"))
        }
        (false, true) => document.chrome.finish(warnings),
        (true, _) => document.taskflow.finish(warnings),
    }
}

/// The length of the text up to the last whole object in a list, and the brackets that close it there.
fn find_cut(source: impl Read) -> io::Result<Option<(u64, Vec<u8>)>> {
    let (mut open, mut closers, mut length) = (Vec::new(), Vec::new(), None);
    let (mut in_string, mut escaped) = (false, false);
    for (byte, position) in BufReader::new(source).bytes().zip(1..) {
        match byte? {
            _ if std::mem::take(&mut escaped) => {}
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' => open.push(b']'),
            b'{' => open.push(b'}'),
            b']' => _ = open.pop(),
            b'}' => {
                open.pop();
                // Tasks are no deeper than this, and copying more could take quadratic time.
                if open.last() == Some(&b']') && open.len() <= 5 {
                    closers.clone_from(&open);
                    length = Some(position);
                }
            }
            _ => {}
        }
    }
    closers.reverse();
    Ok(length.map(|length| (length, closers)))
}

impl Document {
    fn parse(&mut self, source: impl Read) -> serde_json::Result<()> {
        let mut parser = serde_json::Deserializer::from_reader(BufReader::new(source));
        parser.deserialize_any(self)?;
        parser.end()
    }

    fn add(&mut self, mut entry: Entry) -> io::Result<()> {
        match (entry.ph.take(), entry.executor, entry.data.take()) {
            (Some(phase), ..) => self.chrome.add(&phase, entry)?,
            (None, Some(_), Some(blocks)) => self.taskflow.add_json_executor(blocks)?,
            (None, None, None) => {
                self.strangers += 1;
                return Ok(());
            }
            _ => {
                return Err(corrupt("an executor needs both `executor` and `data`"));
            }
        }
        self.is_recognised = true;
        Ok(())
    }

    fn fail<E: de::Error>(&mut self, error: io::Error) -> E {
        E::custom(self.error.insert(error))
    }
}

impl<'de> DeserializeSeed<'de> for &mut Document {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut Document {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of trace events or of executors")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while let Some(entry) = entries.next_element()? {
            self.add(entry).map_err(|error| self.fail(error))?;
        }
        self.is_recognised |= self.strangers == 0;
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(key) = fields.next_key::<String>()? {
            match &*key {
                "traceEvents" => {
                    self.is_recognised = true;
                    fields.next_value_seed(&mut *self)?;
                }
                "otherData" => {
                    let version = fields.next_value::<Value>()?["taskloom"].as_u64();
                    self.chrome.is_own = version.is_some();
                    if let Some(newer) = version.filter(|&version| version > CHROME_VERSION.into())
                    {
                        return Err(self.fail(invalid(format!(
                            "the trace has format version {newer}, and this Taskloom reads only version {CHROME_VERSION}; use a newer Taskloom"
                        ))));
                    }
                }
                _ => _ = fields.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }
}
