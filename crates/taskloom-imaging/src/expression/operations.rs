//! The operators and functions of expressions.

use super::BLOCK;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Int,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub(super) operands: usize,
    pub(super) result: Type,
    /// Leaves the result in the first operand.
    pub(super) apply: fn(&mut [[f64; BLOCK]]),
}

macro_rules! operation {
    ($result:ident, |$first:ident $(, $other:ident)*| $body:expr) => {
        Operation {
            operands: [stringify!($first) $(, stringify!($other))*].len(),
            result: Type::$result,
            apply: |operands| {
                let [results $(, $other)*] = operands else { return };
                for at in 0..BLOCK {
                    let $first = results[at];
                    $(let $other = $other[at];)*
                    let value: f64 = $body;
                    results[at] = if Type::$result == Type::Float { f64::from(value as f32) } else { value };
                }
            },
        }
    };
}

/// An operation whose result is an integer if its operands are.
macro_rules! either {
    ($type:expr, $($closure:tt)*) => {
        match $type {
            Type::Int => operation!(Int, $($closure)*),
            Type::Float => operation!(Float, $($closure)*),
        }
    };
}

fn truth(condition: bool) -> f64 {
    u8::from(condition).into()
}

/// The operator or function `name`, for operands whose common type is `common`.
pub(super) fn find(name: &str, common: Type) -> Option<Operation> {
    let is_int = common == Type::Int;
    Some(match name {
        "+" => either!(common, |a, b| a + b),
        "-" => either!(common, |a, b| a - b),
        "*" => either!(common, |a, b| a * b),
        "/" if is_int => operation!(Int, |a, b| (a / b).trunc()),
        "/" => operation!(Float, |a, b| a / b),
        "%" if is_int => operation!(Int, |a, b| (a as i64)
            .checked_rem(b as i64)
            .map_or(f64::NAN, |rest| rest as f64)),
        "%" | "fmod" => operation!(Float, |a, b| a % b),
        "&" if is_int => operation!(Int, |a, b| (a as i64 & b as i64) as f64),
        "|" if is_int => operation!(Int, |a, b| (a as i64 | b as i64) as f64),
        "^" if is_int => operation!(Int, |a, b| (a as i64 ^ b as i64) as f64),
        "<<" if is_int => operation!(Int, |a, b| (a as i64).wrapping_shl(b as u32) as f64),
        ">>" if is_int => operation!(Int, |a, b| (a as i64).wrapping_shr(b as u32) as f64),
        "<" => operation!(Int, |a, b| truth(a < b)),
        ">" => operation!(Int, |a, b| truth(a > b)),
        "<=" => operation!(Int, |a, b| truth(a <= b)),
        ">=" => operation!(Int, |a, b| truth(a >= b)),
        "==" => operation!(Int, |a, b| truth(a == b)),
        "!=" => operation!(Int, |a, b| truth(a != b)),
        "&&" => operation!(Int, |a, b| truth(a != 0.0 && b != 0.0)),
        "||" => operation!(Int, |a, b| truth(a != 0.0 || b != 0.0)),
        "?:" => either!(common, |condition, a, b| if condition != 0.0 {
            a
        } else {
            b
        }),
        "unary -" => either!(common, |a| -a),
        "unary +" => either!(common, |a| a),
        "unary !" => operation!(Int, |a| truth(a == 0.0)),
        "(int)" => operation!(Int, |a| a.trunc()),
        "(float)" => operation!(Float, |a| a),
        "abs" => either!(common, |a| a.abs()),
        "min" => either!(common, |a, b| a.min(b)),
        "max" => either!(common, |a, b| a.max(b)),
        "clamp" => either!(common, |a, low, high| a.max(low).min(high)),
        "isnan" => operation!(Int, |a| truth(a.is_nan())),
        "isinf" => operation!(Int, |a| truth(a.is_infinite())),
        "isfinite" => operation!(Int, |a| truth(a.is_finite())),
        "fabs" => operation!(Float, |a| a.abs()),
        "fmin" => operation!(Float, |a, b| a.min(b)),
        "fmax" => operation!(Float, |a, b| a.max(b)),
        "sign" => operation!(Float, |a| truth(a > 0.0) - truth(a < 0.0)),
        "floor" => operation!(Float, |a| a.floor()),
        "ceil" => operation!(Float, |a| a.ceil()),
        "round" => operation!(Float, |a| a.round()),
        "rint" => operation!(Float, |a| a.round_ties_even()),
        "trunc" => operation!(Float, |a| a.trunc()),
        "sqrt" => operation!(Float, |a| a.sqrt()),
        "rsqrt" => operation!(Float, |a| a.sqrt().recip()),
        "cbrt" => operation!(Float, |a| a.cbrt()),
        "pow" | "pown" | "powr" => operation!(Float, |a, b| a.powf(b)),
        "hypot" => operation!(Float, |a, b| a.hypot(b)),
        "exp" => operation!(Float, |a| a.exp()),
        "exp2" => operation!(Float, |a| a.exp2()),
        "exp10" => operation!(Float, |a| 10f64.powf(a)),
        "expm1" => operation!(Float, |a| a.exp_m1()),
        "log" => operation!(Float, |a| a.ln()),
        "log2" => operation!(Float, |a| a.log2()),
        "log10" => operation!(Float, |a| a.log10()),
        "log1p" => operation!(Float, |a| a.ln_1p()),
        "sin" => operation!(Float, |a| a.sin()),
        "cos" => operation!(Float, |a| a.cos()),
        "tan" => operation!(Float, |a| a.tan()),
        "asin" => operation!(Float, |a| a.asin()),
        "acos" => operation!(Float, |a| a.acos()),
        "atan" => operation!(Float, |a| a.atan()),
        "atan2" => operation!(Float, |a, b| a.atan2(b)),
        "sinh" => operation!(Float, |a| a.sinh()),
        "cosh" => operation!(Float, |a| a.cosh()),
        "tanh" => operation!(Float, |a| a.tanh()),
        "step" => operation!(Float, |edge, a| truth(a >= edge)),
        "mix" => operation!(Float, |a, b, share| a + (b - a) * share),
        "fma" | "mad" => operation!(Float, |a, b, c| a * b + c),
        _ => return None,
    })
}
