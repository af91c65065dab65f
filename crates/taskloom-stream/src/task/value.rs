//! The values of properties and metadata.

use std::fmt;

/// The value of a property or of an entry of metadata.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value: the task works one out.
    Unset,
    /// True or false.
    Bool(bool),
    /// An integer, wide enough for `i64` and `u64`.
    Int(i128),
    /// A real number.
    Float(f64),
    /// A string, or the name of a [`Choice`](crate::Choice).
    Text(String),
    /// A list of real numbers.
    Floats(Vec<f64>),
}

macro_rules! convert {
    ($($variant:ident: $($source:ty),*;)*) => {$($(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

convert! {
    Bool: bool;
    Int: i32, u32, i64, u64;
    Float: f64;
    Text: String, &str;
    Floats: Vec<f64>;
}

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        Self::Int(value as i128)
    }
}

impl From<f32> for Value {
    /// Goes by the shortest decimal, so that `0.1_f32` still prints as 0.1.
    fn from(value: f32) -> Self {
        Self::Float(value.to_string().parse().unwrap_or(value.into()))
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unset, Into::into)
    }
}

impl Value {
    /// The value of an integer or a real number.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unset => f.write_str("unset"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(value) => f.write_str(value),
            Self::Floats(values) => {
                let values: Vec<_> = values.iter().map(|value| format!("{value:?}")).collect();
                f.write_str(&values.join(","))
            }
        }
    }
}
