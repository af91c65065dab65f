//! The protocol, version 1.
//!
//! A message is `TLCP`, the version in 2 bytes, the length of the header in 4, the header, and the
//! values of the frames that the header describes, as `f32`. Numbers are little-endian. The header is
//! a [`Request`] or a [`Reply`] in the format of `postcard`, so **the order of variants and fields in
//! this module is the wire format**. Only the first 6 bytes are the same in every version.
//!
//! ```text
//! head                         worker
//!   Open(Sections)  -------->             Open(Share)  -------->
//!                   <-------- Ready                    <-------- Ready
//!   Job ...         -------->             Start        -------->
//!                   <-------- Output ...               <-------- Finished
//!   Close           -------->             Close        -------->
//!                   <-------- Finished
//! ```
//!
//! A session ends with one `Finished` or `Failed`. The latter can come at any time, and so can `Close`.
//! In between, the worker sends `Warning`s, and `Progress` at a steady pace, which shows each side
//! that the other is still there.

mod frames;
mod tasks;
#[cfg(test)]
mod tests;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use taskloom_stream::__private::remote_error;
use taskloom_stream::Error;

pub(crate) use frames::{FrameHeader, Payload};
pub(crate) use tasks::{Link, TaskHeader};

const MAGIC: &[u8; 4] = b"TLCP";
const VERSION: u16 = 1;
const PREFIX_BYTES: usize = 10;
const MAX_HEADER_BYTES: usize = 4 << 20;
pub(crate) const MAX_MESSAGE_BYTES: usize = 1 << 30;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Request {
    Open {
        is_fixed: bool,
        timestamps: bool,
        work: Work,
    },
    /// One frame for each input of a section.
    Job {
        id: u64,
        section: u32,
        inputs: Vec<Input>,
    },
    /// Every share has found its files, so writing can begin.
    Start,
    Close,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Work {
    /// Chains of processors, each with its number of inputs.
    Sections(Vec<Vec<(TaskHeader, u32)>>),
    /// A whole graph, to run on the frames `index`, `index + count` and so on.
    Share {
        index: u32,
        count: u32,
        tasks: Vec<TaskHeader>,
        links: Vec<Link>,
    },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Input {
    pub(crate) frame: FrameHeader,
    /// The values are left out, as they are those that this input of this section had last.
    pub(crate) is_repeat: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Reply {
    /// The tasks are built. At most `capacity` jobs may be without their output.
    Ready {
        capacity: u32,
    },
    Output {
        id: u64,
        frame: FrameHeader,
    },
    Warning(String),
    /// For each task of a share, how many more frames it has given and taken.
    Progress(Vec<(u64, u64)>),
    /// For a share: how many frames reached sinks, and the whole length of each divided stream.
    Finished {
        frames: u64,
        lengths: Vec<u64>,
    },
    Failed(String),
}

pub(crate) fn malformed(what: impl std::fmt::Display) -> Error {
    remote_error(format!("a message is malformed: {what}"))
}

/// A message of `header` and the values of its frames.
pub(crate) fn encode(header: &impl Serialize, frames: &[&[f32]]) -> Result<Vec<u8>, Error> {
    let header = postcard::to_allocvec(header).map_err(malformed)?;
    if header.len() > MAX_HEADER_BYTES {
        return Err(remote_error(
            "a graph or its metadata exceeds the limit of 4 MiB for a message",
        ));
    }
    let values: usize = frames.iter().copied().map(size_of_val).sum();
    let len = PREFIX_BYTES + header.len() + values;
    if len > MAX_MESSAGE_BYTES {
        return Err(remote_error(format!(
            "frames of {values} bytes exceed the limit of 1 GiB for a message"
        )));
    }
    let mut message = Vec::with_capacity(len);
    message.extend(MAGIC);
    message.extend(VERSION.to_le_bytes());
    message.extend((header.len() as u32).to_le_bytes());
    message.extend(header);
    frames
        .iter()
        .for_each(|values| frames::append(&mut message, values));
    Ok(message)
}

/// Like [`encode`] for a reply without frames. One that is too long becomes a failure.
pub(crate) fn encode_reply(reply: &Reply) -> Vec<u8> {
    encode(reply, &[]).unwrap_or_else(|error| encode_reply(&Reply::Failed(error.to_string())))
}

pub(crate) fn decode<T: DeserializeOwned>(message: Vec<u8>) -> Result<(T, Payload), Error> {
    let (version, rest) = (message
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first_chunk))
    .ok_or_else(|| malformed("it is not of Taskloom's protocol"))?;
    let version = u16::from_le_bytes(*version);
    if version != VERSION {
        return Err(remote_error(format!(
            "a message has version {version} of the protocol, but only version {VERSION} is known here"
        )));
    }
    let cut_short = || malformed("it is cut short");
    let (len, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let len = u32::from_le_bytes(*len) as usize;
    if len > MAX_HEADER_BYTES || message.len() > MAX_MESSAGE_BYTES {
        return Err(malformed(
            "it exceeds the limit of 4 MiB for the header or 1 GiB in all",
        ));
    }
    match postcard::take_from_bytes(rest.get(..len).ok_or_else(cut_short)?) {
        Ok((header, [])) => Ok((header, Payload::new(message, PREFIX_BYTES + len))),
        _ => Err(malformed("its header cannot be read")),
    }
}
