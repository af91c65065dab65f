//! The declaration of a task's properties as a Rust struct.

use crate::{Property, Value, ValueKind};

/// A task's name, help and properties. Only [`settings!`](crate::settings) may implement it.
pub trait Settings: Sized {
    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const HELP: &'static str;

    #[doc(hidden)]
    fn properties() -> Vec<Property>;

    /// Reads one value for each property, in order. `None` if one has the wrong type.
    #[doc(hidden)]
    fn from_values(values: &[Value]) -> Option<Self>;
}

/// A type that a field of [`settings!`](crate::settings) can have. Only [`choices!`](crate::choices)
/// may add to these.
pub trait PropertyType: Into<Value> {
    /// The values that fit the type.
    #[doc(hidden)]
    fn kind() -> ValueKind;

    /// Reads a value of that kind.
    #[doc(hidden)]
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! property_types {
    ($($($type:ty),+ => $kind:expr, $pattern:pat => $read:expr;)*) => {$($(
        impl PropertyType for $type {
            fn kind() -> ValueKind {
                $kind
            }

            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    $pattern => $read,
                    _ => None,
                }
            }
        }
    )+)*};
}

property_types! {
    bool => ValueKind::Bool, Value::Bool(flag) => Some(*flag);
    i32, i64, u32, u64, usize => ValueKind::Int(Self::MIN as i128..=Self::MAX as i128),
        Value::Int(number) => (*number).try_into().ok();
    // `f32::MAX` as it is printed, which is a little more than it is.
    f32 => ValueKind::Float(-3.402_823_5e38..=3.402_823_5e38),
        Value::Float(number) => Some(*number as f32);
    f64 => ValueKind::Float(f64::MIN..=f64::MAX), Value::Float(number) => Some(*number);
    String => ValueKind::Text, Value::Text(text) => Some(text.clone());
    Vec<f64> => ValueKind::Floats, Value::Floats(numbers) => Some(numbers.clone());
}

impl<T: PropertyType> PropertyType for Option<T> {
    fn kind() -> ValueKind {
        T::kind()
    }

    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Unset => Some(None),
            _ => T::from_value(value).map(Some),
        }
    }
}

/// Declares a task's name, help and properties, and a struct that holds their values.
///
/// Each field is `name: Type = default;`, with `, low..=high` before the semicolon for a range. After
/// that, `=> check` names a `fn(&Type) -> TaskResult<_>` that can refuse a value when it is set. The
/// doc comments are the help. The type is a [`PropertyType`]; an `Option` of one can be left unset,
/// and `None` is not checked.
///
/// ```
/// taskloom_stream::settings! {
///     /// Smooths each frame.
///     struct Smooth: "smooth" {
///         /// The window's side.
///         size: u32 = 3, 1..=99 => |size| match size % 2 {
///             0 => Err("`size` must be odd".into()),
///             _ => Ok(()),
///         };
///         /// The value beyond the edge. Unset, the edge repeats.
///         fill_value: Option<f32> = None;
///     }
/// }
/// ```
#[macro_export]
macro_rules! settings {
    (
        $(#[doc = $help:literal])+
        $visibility:vis struct $settings:ident: $name:literal {$(
            $(#[doc = $field_help:literal])+
            $field:ident: $type:ty = $default:expr $(, $range:expr)? $(=> $check:expr)?;
        )*}
    ) => {
        $(#[doc = $help])+
        #[derive(Clone, Debug)]
        #[allow(dead_code, reason = "a property may exist only to be accepted or published")]
        $visibility struct $settings {$(
            $(#[doc = $field_help])+
            $field: $type,
        )*}

        impl $crate::Settings for $settings {
            const NAME: &'static str = $name;
            const HELP: &'static str = concat!($($help),+);

            fn properties() -> Vec<$crate::Property> {
                vec![$(
                    $crate::Property::new(
                        stringify!($field),
                        concat!($($field_help),+),
                        <$type as $crate::PropertyType>::kind(),
                        <$type as Into<$crate::Value>>::into($default),
                    )$(.within($range))?$(.checked(|value| {
                        let check: fn(&$type) -> $crate::TaskResult<_> = $check;
                        <$type as $crate::PropertyType>::from_value(value)
                            .map_or(Ok(()), |value| check(&value).map(drop))
                    }))?
                ),*]
            }

            fn from_values(values: &[$crate::Value]) -> Option<Self> {
                let [$($field),*] = values else { return None };
                Some(Self {$($field: $crate::PropertyType::from_value($field)?),*})
            }
        }
    };
}

/// Declares an enum for use in [`settings!`](crate::settings).
///
/// Each variant has its name in a pipeline and, optionally, its number in JSON graphs.
///
/// ```
/// taskloom_stream::choices! {
///     /// Which way to flip.
///     enum Direction { Horizontal = "horizontal" / 0, Vertical = "vertical" / 1 }
/// }
/// ```
#[macro_export]
macro_rules! choices {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $enum:ident {$(
            $(#[$variant_attribute:meta])*
            $variant:ident = $name:literal $(/ $number:literal)?
        ),+ $(,)?}
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $enum {$($(#[$variant_attribute])* $variant),+}

        impl From<$enum> for $crate::Value {
            fn from(choice: $enum) -> Self {
                match choice {$($enum::$variant => $name.into()),+}
            }
        }

        impl $crate::PropertyType for $enum {
            fn kind() -> $crate::ValueKind {
                $crate::ValueKind::Choice(vec![$(
                    $crate::Choice::new($name, [$(Some($number),)? None][0])
                ),+])
            }

            fn from_value(value: &$crate::Value) -> Option<Self> {
                match value {
                    $($crate::Value::Text(text) if text == $name => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }
    };
}
