//! The types that host and device have in common.

use std::fmt;

/// A type with the same layout in Rust and OpenCL C. The trait is sealed.
///
/// | Rust | OpenCL C |
/// |---|---|
/// | `i8`, `i16`, `i32`, `i64` | `char`, `short`, `int`, `long` |
/// | `u8`, `u16`, `u32`, `u64` | `uchar`, `ushort`, `uint`, `ulong` |
/// | `f32`, `f64` | `float`, `double` |
/// | an array of 2, 4, 8 or 16 of those | `float2`, `int4` and so on |
pub trait Element: sealed::Sealed + Copy + Send + Sync + 'static {}

mod sealed {
    pub trait Sealed: bytemuck::Pod {
        const SCALAR: &'static str;
        const WIDTH: usize;
    }
}

macro_rules! elements {
    ($($rust:ty => $name:literal),*) => {
        const SCALARS: &[&str] = &[$($name),*];
        $(elements!($name: $rust, 1; [$rust; 2], 2; [$rust; 4], 4; [$rust; 8], 8; [$rust; 16], 16);)*
    };
    ($name:literal: $($rust:ty, $width:literal);*) => {$(
        impl Element for $rust {}

        impl sealed::Sealed for $rust {
            const SCALAR: &'static str = $name;
            const WIDTH: usize = $width;
        }
    )*};
}

elements!(
    i8 => "char", i16 => "short", i32 => "int", i64 => "long",
    u8 => "uchar", u16 => "ushort", u32 => "uint", u64 => "ulong",
    f32 => "float", f64 => "double"
);

/// An [`Element`] type at run time. It displays as in OpenCL C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub(crate) scalar: &'static str,
    pub(crate) width: usize,
    pub(crate) bytes: usize,
}

impl Type {
    pub(crate) fn of<T: Element>() -> Self {
        Self {
            scalar: T::SCALAR,
            width: T::WIDTH,
            bytes: size_of::<T>(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.width {
            1 => f.write_str(self.scalar),
            width => write!(f, "{}{width}", self.scalar),
        }
    }
}

/// The scalar and the number of stored components of a built-in type, such as `float4`.
pub(crate) fn parse_type(name: &str) -> Option<(&str, usize)> {
    let scalar = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let width = match &name[scalar.len()..] {
        "" => 1,
        "2" => 2,
        "3" | "4" => 4,
        "8" => 8,
        "16" => 16,
        _ => return None,
    };
    SCALARS.contains(&scalar).then_some((scalar, width))
}

/// One element of any type.
#[derive(Clone, Debug)]
pub(crate) struct Value {
    pub(crate) ty: Type,
    storage: Box<Storage>,
}

/// As large and as aligned as `double16`, since a driver may read a value as its OpenCL type.
#[derive(Clone, Debug)]
#[repr(align(128))]
struct Storage([u8; 128]);

impl Value {
    pub(crate) fn new<T: Element>(value: T) -> Self {
        let mut this = Self::zero(Type::of::<T>());
        this.storage.0[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
        this
    }

    pub(crate) fn zero(ty: Type) -> Self {
        let storage = Box::new(Storage([0; 128]));
        Self { ty, storage }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.storage.0[..self.ty.bytes]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_built_in_types_are_recognised() {
        assert_eq!(parse_type("uint"), Some(("uint", 1)));
        assert_eq!(parse_type("float3"), Some(("float", 4)));
        assert_eq!(parse_type("double16"), Some(("double", 16)));
        for name in ["", "4", "int32", "real", "float4x4", "half"] {
            assert_eq!(parse_type(name), None, "{name}");
        }
    }

    #[test]
    fn a_value_keeps_its_type_and_bytes() {
        let value = Value::new([1u8, 2, 3, 4]);
        assert_eq!(value.ty.to_string(), "uchar4");
        assert_eq!(value.bytes(), [1, 2, 3, 4]);
        assert_eq!(Value::new([0.0f64; 16]).bytes().len(), 128);
    }
}
