//! Properties: their types, and the checking of values against them.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::error::suggestion;
use crate::{Error, ErrorKind, TaskResult, Value};

/// One of the values of an enumerated property.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    name: String,
    number: Option<i32>,
}

impl Choice {
    #[doc(hidden)]
    pub fn new(name: &str, number: Option<i32>) -> Self {
        Self {
            name: name.into(),
            number,
        }
    }

    /// Its name in a pipeline.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number that stands for it in JSON graphs, if any does.
    pub fn number(&self) -> Option<i32> {
        self.number
    }
}

/// What a property accepts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ValueKind {
    /// True or false.
    Bool,
    /// An integer in a range.
    Int(RangeInclusive<i128>),
    /// A real number in a range.
    Float(RangeInclusive<f64>),
    /// A string.
    Text,
    /// A list of real numbers.
    Floats,
    /// One of a few names.
    Choice(Vec<Choice>),
}

impl fmt::Display for ValueKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("true or false"),
            Self::Int(range) => write!(f, "an integer from {} to {}", range.start(), range.end()),
            Self::Float(range) => {
                f.write_str("a number")?;
                let is_limit = |bound: f64| bound.abs() < 1e38;
                match (*range.start(), *range.end()) {
                    (low, high) if is_limit(low) && is_limit(high) => {
                        write!(f, " from {low:?} to {high:?}")
                    }
                    (_, high) if is_limit(high) => write!(f, " of at most {high:?}"),
                    (low, _) if is_limit(low) => write!(f, " of at least {low:?}"),
                    _ => Ok(()),
                }
            }
            Self::Text => f.write_str("text"),
            Self::Floats => f.write_str("a list of numbers"),
            Self::Choice(choices) => {
                let names: Vec<_> = choices.iter().map(Choice::name).collect();
                write!(f, "one of {}", names.join(", "))
            }
        }
    }
}

type Check = dyn Fn(&Value) -> TaskResult + Send + Sync;

/// The declaration of one of a task's properties, from [`settings!`](crate::settings) or a plugin.
#[derive(Clone)]
pub struct Property {
    name: String,
    help: String,
    kind: ValueKind,
    default: Value,
    check: Option<Arc<Check>>,
}

/// Joins the lines of a doc comment.
pub(super) fn unwrap_lines(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Property {
    /// For `settings!`. Underscores in `name` become dashes.
    #[doc(hidden)]
    pub fn new(name: &str, help: &str, kind: ValueKind, default: Value) -> Self {
        let name = name.trim_start_matches("r#").replace('_', "-");
        Self {
            name,
            help: unwrap_lines(help),
            kind,
            default,
            check: None,
        }
    }

    /// Narrows the range of a numeric property.
    ///
    /// # Panics
    /// If the property is not numeric, or the bounds are of another type.
    #[doc(hidden)]
    #[track_caller]
    pub fn within<T: Into<Value>>(mut self, range: RangeInclusive<T>) -> Self {
        let (low, high) = range.into_inner();
        match (&mut self.kind, low.into(), high.into()) {
            (ValueKind::Int(range), Value::Int(low), Value::Int(high)) => *range = low..=high,
            (ValueKind::Float(range), Value::Float(low), Value::Float(high)) => *range = low..=high,
            _ => panic!("the range of `{}` does not fit its type", self.name),
        }
        self
    }

    /// Refuses the values for which `check` fails. It gets only those of the right type and range,
    /// and never an unset one.
    #[doc(hidden)]
    pub fn checked(mut self, check: impl Fn(&Value) -> TaskResult + Send + Sync + 'static) -> Self {
        self.check = Some(Arc::new(check));
        self
    }

    /// The name, with dashes between words.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the property does.
    pub fn help(&self) -> &str {
        &self.help
    }

    /// Its type and range.
    pub fn kind(&self) -> &ValueKind {
        &self.kind
    }

    /// Its value until one is set.
    pub fn default_value(&self) -> &Value {
        &self.default
    }

    /// Brings `value` to this property's type. Text is parsed.
    pub(crate) fn accept(&self, value: Value) -> Result<Value, Error> {
        let value = self.convert(&value).ok_or_else(|| {
            let hint = match &self.kind {
                ValueKind::Choice(choices) => {
                    suggestion(&value.to_string(), choices.iter().map(Choice::name))
                }
                ValueKind::Bool => suggestion(&value.to_string(), ["true", "false"]),
                _ => String::new(),
            };
            let message = format!("`{}` must be {}, not `{value}`{hint}", self.name, self.kind);
            Error::new(ErrorKind::Value, message)
        })?;
        self.check(&value)
            .map_err(|cause| Error::new(ErrorKind::Value, cause.to_string()))?;
        Ok(value)
    }

    pub(crate) fn check(&self, value: &Value) -> TaskResult {
        match &self.check {
            Some(check) if *value != Value::Unset => check(value),
            _ => Ok(()),
        }
    }

    fn convert(&self, value: &Value) -> Option<Value> {
        use {Value as V, ValueKind as K};
        match (&self.kind, value) {
            (_, V::Unset) => (self.default == V::Unset).then_some(V::Unset),
            (K::Bool, V::Bool(_)) | (K::Text, V::Text(_)) => Some(value.clone()),
            (K::Bool, V::Int(number @ (0 | 1))) => Some(V::Bool(*number == 1)),
            (K::Bool, V::Text(text)) => match text.to_lowercase().as_str() {
                "true" | "1" => Some(V::Bool(true)),
                "false" | "0" => Some(V::Bool(false)),
                _ => None,
            },
            (K::Int(range), V::Int(number)) => range.contains(number).then(|| value.clone()),
            (K::Int(_), V::Float(number)) if number.fract() == 0.0 => {
                self.convert(&V::Int(*number as i128))
            }
            (K::Int(_), V::Text(text)) => {
                let number = text
                    .parse()
                    .map(V::Int)
                    .or_else(|_| text.parse().map(V::Float));
                self.convert(&number.ok()?)
            }
            (K::Float(_), V::Text(text)) => self.convert(&V::Float(text.parse().ok()?)),
            (K::Float(range), _) => value
                .as_f64()
                .filter(|number| range.contains(number))
                .map(V::Float),
            (K::Floats, V::Floats(numbers)) => numbers
                .iter()
                .all(|number| number.is_finite())
                .then(|| value.clone()),
            (K::Floats, V::Text(text)) => {
                let numbers = text.split(',').map(|number| number.trim().parse().ok());
                self.convert(&V::Floats(numbers.collect::<Option<_>>()?))
            }
            (K::Floats, _) => self.convert(&V::Floats(vec![value.as_f64()?])),
            (K::Choice(choices), V::Int(number)) => {
                let number = Some(i32::try_from(*number).ok()?);
                Some(
                    choices
                        .iter()
                        .find(|choice| choice.number == number)?
                        .name()
                        .into(),
                )
            }
            (K::Choice(choices), V::Text(text)) => Some(choose(choices, text)?.name().into()),
            _ => None,
        }
    }
}

impl fmt::Debug for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Property")
            .field("name", &self.name)
            .field("kind", &self.kind)
            .field("default", &self.default)
            .finish_non_exhaustive()
    }
}

/// Finds a choice by its name, or by a C name such as `FILTER_RAMP_FROMREAL`.
fn choose<'a>(choices: &'a [Choice], text: &str) -> Option<&'a Choice> {
    let plain = |name: &str| name.to_lowercase().replace('_', "-");
    let find = |name: &str| {
        choices
            .iter()
            .find(|choice| plain(&choice.name) == plain(name))
    };
    let is_c_name = !text.contains(char::is_lowercase);
    let exact = choices.iter().find(|choice| choice.name == text);
    (exact.or_else(|| find(text))).or_else(|| find(text.split_once('_').filter(|_| is_c_name)?.1))
}
