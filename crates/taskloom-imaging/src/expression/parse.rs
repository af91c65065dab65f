//! From text to steps, by precedence climbing.

use std::f32::consts::{E, PI};

use taskloom::BoxError;
use taskloom_stream::TaskResult;

use super::operations::{self, Type};
use super::{Expression, Step};

const MAX_NESTING: usize = 100;
const MAX_BYTES: usize = 1 << 16;

/// With their precedence. One that starts another comes after it.
const OPERATORS: [(&str, u8); 18] = [
    ("||", 1),
    ("&&", 2),
    ("|", 3),
    ("^", 4),
    ("&", 5),
    ("==", 6),
    ("!=", 6),
    ("<<", 8),
    (">>", 8),
    ("<=", 7),
    (">=", 7),
    ("<", 7),
    (">", 7),
    ("+", 9),
    ("-", 9),
    ("*", 10),
    ("/", 10),
    ("%", 10),
];

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    steps: Vec<Step>,
}

impl<'a> Parser<'a> {
    fn error(&self, message: &str) -> BoxError {
        let place = self.text[..self.text.len() - self.rest.len()]
            .chars()
            .count()
            + 1;
        let text: String = self.text.chars().take(200).collect();
        format!("{message} at character {place} of `{text}`").into()
    }

    fn take(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest.starts_with(mark) && self.take(mark.len()) == mark
    }

    fn expect(&mut self, mark: &str) -> TaskResult {
        if self.eat(mark) {
            Ok(())
        } else {
            Err(self.error(&format!("expected `{mark}`")))
        }
    }

    fn apply(&mut self, name: &str, operands: &[Type]) -> TaskResult<Type> {
        let common = if operands.contains(&Type::Float) {
            Type::Float
        } else {
            Type::Int
        };
        let operation = operations::find(name, common).ok_or_else(|| {
            self.error(&format!("`{name}` needs integers (a power is `pow(a, b)`)"))
        })?;
        if operation.operands != operands.len() {
            return Err(self.error(&format!("`{name}` takes {} arguments", operation.operands)));
        }
        self.steps.push(Step::Apply(operation));
        Ok(operation.result)
    }

    fn conditional(&mut self, depth: usize) -> TaskResult<Type> {
        let condition = self.binary(1, depth)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let yes = self.conditional(depth + 1)?;
        self.expect(":")?;
        let no = self.conditional(depth + 1)?;
        // The condition's type has no bearing on the result's.
        self.apply("?:", &[Type::Int, yes, no])
    }

    fn binary(&mut self, weakest: u8, depth: usize) -> TaskResult<Type> {
        let mut left = self.operand(depth)?;
        while let Some(&(mark, precedence)) = OPERATORS
            .iter()
            .find(|(mark, _)| self.rest.starts_with(mark))
            && precedence >= weakest
        {
            self.take(mark.len());
            let right = self.binary(precedence + 1, depth + 1)?;
            left = self.apply(mark, &[left, right])?;
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> TaskResult<Type> {
        if depth > MAX_NESTING {
            return Err(self.error(&format!("more than {MAX_NESTING} levels of nesting")));
        }
        let prefixes = [
            ("-", "unary -"),
            ("+", "unary +"),
            ("!", "unary !"),
            ("(int)", "(int)"),
            ("(float)", "(float)"),
        ];
        if let Some((_, name)) = prefixes.into_iter().find(|(mark, _)| self.eat(mark)) {
            let operand = self.operand(depth + 1)?;
            return self.apply(name, &[operand]);
        }
        if self.eat("(") {
            let inner = self.conditional(depth + 1)?;
            return self.expect(")").map(|()| inner);
        }
        if self
            .rest
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            return self.number();
        }
        let len = self
            .rest
            .bytes()
            .take_while(|&c| c.is_ascii_alphanumeric() || c == b'_')
            .count();
        let (step, kind) = match &self.rest[..len] {
            "" => return Err(self.error("expected a value")),
            "v" => (Step::Value, Type::Float),
            "x" => (Step::Index, Type::Int),
            "M_PI" | "M_PI_F" => (Step::Constant(PI.into()), Type::Float),
            "M_E" | "M_E_F" => (Step::Constant(E.into()), Type::Float),
            "NAN" => (Step::Constant(f64::NAN), Type::Float),
            "INFINITY" => (Step::Constant(f64::INFINITY), Type::Float),
            _ => return self.call(len, depth),
        };
        self.take(len);
        self.steps.push(step);
        Ok(kind)
    }

    fn call(&mut self, len: usize, depth: usize) -> TaskResult<Type> {
        let name = self.rest[..len].trim_start_matches("native_");
        if operations::find(name, Type::Float).is_none() {
            return Err(self.error(&format!("`{name}` is not `v`, `x` or a known function")));
        }
        self.take(len);
        self.expect("(")?;
        let mut arguments = vec![self.conditional(depth + 1)?];
        while self.eat(",") {
            arguments.push(self.conditional(depth + 1)?);
        }
        self.expect(")")?;
        self.apply(name, &arguments)
    }

    fn number(&mut self) -> TaskResult<Type> {
        let bytes = self.rest.as_bytes();
        let continues = |&at: &usize| match bytes[at] {
            b'+' | b'-' => bytes[at - 1].eq_ignore_ascii_case(&b'e'),
            c => c.is_ascii_alphanumeric() || c == b'.',
        };
        let text = &self.rest[..(0..bytes.len()).take_while(continues).count()];
        let (value, kind) = match (
            text.parse::<i64>(),
            text.strip_suffix(['f', 'F']).unwrap_or(text).parse::<f32>(),
        ) {
            (Ok(1..), _) if text.starts_with('0') => {
                return Err(self.error("a leading zero would mean octal"));
            }
            (Ok(value), _) => (value as f64, Type::Int),
            (_, Ok(value)) => (value.into(), Type::Float),
            _ => return Err(self.error("expected a decimal number")),
        };
        self.take(text.len());
        self.steps.push(Step::Constant(value));
        Ok(kind)
    }
}

impl Expression {
    pub(crate) fn parse(text: &str) -> TaskResult<Self> {
        if text.len() > MAX_BYTES {
            return Err("the expression is longer than 64 KiB".into());
        }
        let mut parser = Parser {
            text,
            rest: text.trim_start(),
            steps: Vec::new(),
        };
        parser.conditional(0)?;
        if !parser.rest.is_empty() {
            return Err(parser.error("expected an operator"));
        }
        Ok(Self {
            steps: parser.steps,
        })
    }
}
