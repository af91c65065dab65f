//! The grammar of `taskloom launch`.
//!
//! ```text
//! chain := (task | "[" chain ("," chain)* "]" "!" task) ("!" task)*
//! task  := NAME (KEY "=" VALUE ("," VALUE)*)*
//! ```

use std::ops::Range;

use crate::{Error, ErrorKind, Registry, Task, TaskGraph, ValueKind};

const MAX_NESTING: usize = 64;
const MAX_BYTES: usize = 1 << 20;

#[derive(Clone, PartialEq)]
enum Token {
    Word(String),
    Mark(char),
    End,
}

fn syntax(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message)
}

/// Splits at marks and white space, except between single quotes. The last token is `End`.
fn tokenize(line: &str) -> Result<Vec<(Token, Range<usize>)>, Error> {
    let is_mark = |c: char| "=!,[]".contains(c);
    let mut tokens = Vec::new();
    let mut chars = line.char_indices().peekable();
    while let Some(&(start, first)) = chars.peek() {
        if is_mark(first) {
            tokens.push((Token::Mark(first), start..start + 1));
        }
        if is_mark(first) || first.is_whitespace() {
            chars.next();
            continue;
        }
        let (mut word, mut quote) = (String::new(), None);
        while let Some((at, c)) =
            chars.next_if(|&(_, c)| quote.is_some() || !(is_mark(c) || c.is_whitespace()))
        {
            match c {
                '\'' => quote = quote.xor(Some(at)),
                _ => word.push(c),
            }
        }
        if let Some(at) = quote {
            return Err(syntax("this quote is never closed").at(line, at..at + 1));
        }
        tokens.push((
            Token::Word(word),
            start..chars.peek().map_or(line.len(), |&(at, _)| at),
        ));
    }
    tokens.push((Token::End, line.len()..line.len()));
    Ok(tokens)
}

struct Parser<'a> {
    line: &'a str,
    registry: &'a Registry,
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    graph: TaskGraph,
    /// Where each of the graph's tasks is named.
    places: Vec<Range<usize>>,
}

impl Parser<'_> {
    fn eat(&mut self, mark: char) -> bool {
        let found = self.tokens[self.next].0 == Token::Mark(mark);
        self.next += usize::from(found);
        found
    }

    fn word(&mut self) -> Option<(String, Range<usize>)> {
        let (Token::Word(word), place) = self.tokens[self.next].clone() else {
            return None;
        };
        self.next += 1;
        Some((word, place))
    }

    fn expected(&self, what: &str) -> Error {
        syntax(format!("expected {what}")).at(self.line, self.tokens[self.next].1.clone())
    }

    /// Returns the chain's last task.
    fn chain(&mut self, depth: usize) -> Result<Task, Error> {
        let mut producers = Vec::new();
        if self.eat('[') {
            if depth == MAX_NESTING {
                return Err(self.expected(&format!("at most {MAX_NESTING} levels of brackets")));
            }
            producers.push(self.chain(depth + 1)?);
            while self.eat(',') {
                producers.push(self.chain(depth + 1)?);
            }
            if !self.eat(']') {
                return Err(self.expected("`!`, `,` or `]`"));
            }
            if !self.eat('!') {
                return Err(self.expected("`!` and the task that the bracket feeds"));
            }
        }
        loop {
            let task = self.task(&producers)?;
            if !self.eat('!') {
                return Ok(task);
            }
            producers = vec![task];
        }
    }

    fn task(&mut self, producers: &[Task]) -> Result<Task, Error> {
        let line = self.line;
        let (name, place) = self
            .word()
            .ok_or_else(|| self.expected("the name of a task"))?;
        let here = |error: Error| error.at(line, place.clone());
        let task = self.registry.task(&name).map_err(here)?;
        self.graph.add(&task).map_err(here)?;
        self.places.push(place.clone());
        for (input, producer) in producers.iter().enumerate() {
            self.graph.connect(producer, &task, input).map_err(here)?;
        }
        while let Some((key, place)) = self.word() {
            if !self.eat('=') {
                let message = match self.registry.task(&key) {
                    Ok(_) => format!("expected `!` before the task `{key}`"),
                    Err(_) => format!(
                        "expected `=` after `{key}`; a value with spaces needs single quotes"
                    ),
                };
                return Err(syntax(message).at(line, place));
            }
            let index = task
                .task_type()
                .position(&key)
                .map_err(|error| error.at(line, place))?;
            let (mut value, mut place) = self
                .word()
                .ok_or_else(|| self.expected(&format!("a value for `{key}`")))?;
            if *task.task_type().properties()[index].kind() == ValueKind::Floats {
                self.continue_list(&mut value, &mut place);
            }
            task.set(&key, value)
                .map_err(|error| error.at(line, place))?;
        }
        Ok(task)
    }

    /// A comma before a number continues a list. Before anything else it separates chains.
    fn continue_list(&mut self, value: &mut String, place: &mut Range<usize>) {
        while let [(Token::Mark(','), _), (Token::Word(item), item_place), ..] =
            &self.tokens[self.next..]
            && item.parse::<f64>().is_ok()
        {
            value.extend([",", item]);
            place.end = item_place.end;
            self.next += 2;
        }
    }
}

impl TaskGraph {
    /// Builds and [checks](Self::check) the graph of a pipeline such as
    /// `[read path=a.tif, read path=b.tif] ! subtract ! write filename=c.tif`.
    ///
    /// # Errors
    /// The message points at the place in `line`. A line can have 1 MiB and 64 levels of brackets.
    pub fn parse(line: &str, registry: &Registry) -> Result<Self, Error> {
        if line.len() > MAX_BYTES {
            return Err(syntax("the pipeline is longer than 1 MiB"));
        }
        let tokens = tokenize(line)?;
        let mut parser = Parser {
            line,
            registry,
            tokens,
            next: 0,
            graph: Self::new(),
            places: Vec::new(),
        };
        parser.chain(0)?;
        if parser.tokens[parser.next].0 != Token::End {
            return Err(
                parser.expected("`!` or the end; a value with any of `=!,[]` needs single quotes")
            );
        }
        match parser.graph.order() {
            Ok(_) => Ok(parser.graph),
            Err((error, task)) => Err(error.at(line, parser.places[task].clone())),
        }
    }
}
