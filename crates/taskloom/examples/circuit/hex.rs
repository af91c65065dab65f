//! Converts between numbers and bits, least significant bit first.

/// Reads a hexadecimal number as the values of `width` inputs.
pub(crate) fn parse(text: &str, width: usize) -> Result<Vec<bool>, String> {
    let text = text.trim();
    let digits = text
        .strip_prefix("0x")
        .or(text.strip_prefix("0X"))
        .unwrap_or(text);
    let mut bits = Vec::new();
    for character in digits.chars().rev().filter(|&character| character != '_') {
        let digit = character
            .to_digit(16)
            .ok_or_else(|| format!("{character:?} is not a hexadecimal digit"))?;
        bits.extend((0..4).map(|bit| (digit >> bit) & 1 == 1));
    }
    if bits.is_empty() {
        return Err("expected a hexadecimal number, such as 0x2a".into());
    }
    let needed = significant(&bits).len();
    if needed > width {
        return Err(format!(
            "the number is {needed} bits wide, but the circuit has only {width} inputs"
        ));
    }
    bits.resize(width, false);
    Ok(bits)
}

/// Writes bits as a lowercase hexadecimal number with no prefix or leading zeros.
pub(crate) fn format(bits: &[bool]) -> String {
    match significant(bits) {
        [] => "0".into(),
        bits => bits
            .chunks(4)
            .rev()
            .map(|digit| format!("{:x}", to_integer(digit)))
            .collect(),
    }
}

pub(crate) fn from_integer(value: u128, width: usize) -> Vec<bool> {
    (0..width).map(|bit| (value >> bit) & 1 == 1).collect()
}

pub(crate) fn to_integer(bits: &[bool]) -> u128 {
    assert!(bits.len() <= 128);
    bits.iter()
        .rev()
        .fold(0, |value, &bit| (value << 1) | u128::from(bit))
}

fn significant(bits: &[bool]) -> &[bool] {
    let length = bits.iter().rposition(|&bit| bit).map_or(0, |top| top + 1);
    &bits[..length]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accepts_prefix_case_underscores_and_leading_zeros() {
        for text in ["1af", "0x1AF", "0X1_aF", "0000_01af", " 1af\n"] {
            assert_eq!(parse(text, 9), Ok(from_integer(0x1af, 9)), "{text:?}");
        }
        assert_eq!(parse("0", 0), Ok(vec![]));
    }

    #[test]
    fn refuses_what_is_not_a_number_that_fits() {
        for (text, cause) in [
            ("", "expected a hexadecimal number"),
            ("0x_", "expected a hexadecimal number"),
            ("12g", "'g' is not"),
            ("-1", "'-' is not"),
            ("1ff", "9 bits wide, but the circuit has only 8 inputs"),
        ] {
            let error = parse(text, 8).unwrap_err();
            assert!(error.contains(cause), "{text:?}: {error}");
        }
    }

    #[test]
    fn formats_numbers_of_any_width() {
        assert_eq!(format(&[]), "0");
        assert_eq!(format(&[false; 9]), "0");
        let wide = format!("5{}c", "0".repeat(70));
        assert_eq!(format(&parse(&wide, 301).unwrap()), wide);
    }
}
