//! File names with a counter, as in `slice-%05i.tif`.

use std::path::PathBuf;

use taskloom_stream::TaskResult;

pub(super) struct Names {
    before: String,
    /// The counter's least width, and whether zeros fill it.
    counter: Option<(usize, bool)>,
    after: String,
}

impl Names {
    pub(super) fn parse(mut pattern: &str) -> TaskResult<Self> {
        let (mut before, mut counter, mut text) = (String::new(), None, String::new());
        while let Some((literal, rest)) = pattern.split_once('%') {
            text += literal;
            if let Some(rest) = rest.strip_prefix('%') {
                text.push('%');
                pattern = rest;
                continue;
            }
            let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
            let (Some(rest), Ok(width)) = (
                rest.strip_prefix(['i', 'd', 'u']),
                format!("0{digits}").parse::<u8>(),
            ) else {
                return Err("a `%` must start a counter such as `%05i`, or be doubled".into());
            };
            if counter
                .replace((width.into(), digits.starts_with('0')))
                .is_some()
            {
                return Err("the name can have only one counter".into());
            }
            before = std::mem::take(&mut text);
            pattern = rest;
        }
        Ok(Self {
            before,
            counter,
            after: text + pattern,
        })
    }

    pub(super) fn is_numbered(&self) -> bool {
        self.counter.is_some()
    }

    pub(super) fn path(&self, number: u64) -> PathBuf {
        let Self { before, after, .. } = self;
        match self.counter {
            None => after.into(),
            Some((width, true)) => format!("{before}{number:0width$}{after}").into(),
            Some((width, false)) => format!("{before}{number:width$}{after}").into(),
        }
    }
}
