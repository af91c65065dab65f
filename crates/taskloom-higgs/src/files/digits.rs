//! Numbers as C's `%g` prints them, which is how the AbelianHiggs program's files have them.

use std::fmt;
use std::io::{Cursor, Write};

/// A number and how many significant digits to show, from 1 to 17.
pub(crate) struct Digits(pub(crate) f64, pub(crate) usize);

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, digits) = *self;
        let mut buffer = Cursor::new([0; 32]);
        write!(buffer, "{:.*e}", digits - 1, value.abs()).map_err(|_| fmt::Error)?;
        let text = &buffer.get_ref()[..buffer.position() as usize];
        let text = str::from_utf8(text).map_err(|_| fmt::Error)?;
        if value.is_sign_negative() {
            f.write_str("-")?;
        }
        let Some((mantissa, exponent)) = text.split_once('e') else {
            return f.write_str(text);
        };
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        let first = &mantissa[..1];
        let rest = mantissa.get(2..).unwrap_or("").trim_end_matches('0');
        let point = |fraction: &str| if fraction.is_empty() { "" } else { "." };
        let places = exponent.unsigned_abs() as usize;
        if exponent < -4 || exponent >= digits as i32 {
            write!(f, "{first}{}{rest}e{exponent:+03}", point(rest))
        } else if exponent < 0 {
            [&"0.000"[..1 + places], first, rest]
                .iter()
                .try_for_each(|part| f.write_str(part))
        } else {
            let (whole, fraction) = rest.split_at(places.min(rest.len()));
            write!(f, "{first}{whole:0<places$}{}{fraction}", point(fraction))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_as_in_c() {
        for (value, text) in [
            (0.0, "0"),
            (0.93441, "0.9344"),
            (-0.059312, "-0.05931"),
            (0.99996, "1"),
            (0.00012, "0.00012"),
            (0.000012346, "1.235e-05"),
            (12.5, "12.5"),
            (1200.0, "1200"),
            (99999.0, "1e+05"),
            (f64::NEG_INFINITY, "-inf"),
        ] {
            assert_eq!(Digits(value, 4).to_string(), text);
        }
    }
}
