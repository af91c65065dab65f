//! `calculate`.

use crate::*;

#[test]
fn expressions_follow_c() {
    type Model = fn(f32, i32) -> f32;
    let input = noise(30, 20, 3);
    let cases: [(&str, Model); 9] = [
        ("", |v, _| v),
        ("1 - v * 2.5f - -3e-1", |v, _| 1.0 - v * 2.5 + 0.3),
        ("x / 7 + x % 7 / 2.", |_, x| {
            (x / 7) as f32 + (x % 7) as f32 / 2.0
        }),
        ("(float) x / 8 - (int) (v * 4)", |v, x| {
            x as f32 / 8.0 - (v * 4.0).trunc()
        }),
        ("v < .5 && x >= 3 || !x ? 1 : x > 9 ? v : 7 / 2", |v, x| {
            if v < 0.5 && x >= 3 || x == 0 {
                1.0
            } else if x > 9 {
                v
            } else {
                3.0
            }
        }),
        ("x << 1 & 12 | x >> 8 ^ 1", |_, x| {
            ((x << 1) & 12 | (x >> 8) ^ 1) as f32
        }),
        ("sin(v * M_PI) + pow(v, 2) - log(v + 1)", |v, _| {
            (v * std::f32::consts::PI).sin() + v * v - v.ln_1p()
        }),
        ("clamp(v, .2, .6) + max(x, 5) / 2", |v, x| {
            v.clamp(0.2, 0.6) + (x.max(5) / 2) as f32
        }),
        ("isnan(sqrt(v - .5))", |v, _| f32::from(v < 0.5)),
    ];
    for (text, model) in cases {
        let expected = image(30, 20, |x, y| {
            model(input.data()[y * 30 + x], (y * 30 + x) as i32).into()
        });
        assert_close(
            &apply(&format!("calculate expression='{text}'"), &input),
            &expected,
            1e-5,
        );
    }
}

#[test]
fn mistakes_are_placed() {
    for (text, message) in [
        ("v +", "expected a value at character 4"),
        (
            "2 * y",
            "`y` is not `v`, `x` or a known function at character 5",
        ),
        ("v ^ 2", "needs integers"),
        ("pow(v)", "takes 2 arguments"),
        ("(v", "expected `)`"),
        ("v v", "expected an operator"),
        ("010", "octal"),
        (&"(".repeat(9000), "levels of nesting"),
        (&"1?1:".repeat(9000), "levels of nesting"),
    ] {
        assert_refused(
            &format!("given ! calculate expression='{text}' ! keep"),
            &[&[]],
            message,
        );
    }
}

#[test]
fn bad_expressions_and_depths_are_underlined_in_the_line() {
    for (line, value) in [
        ("given ! calculate expression=v+ ! keep", "v+"),
        ("given ! write bits=12", "12"),
        ("stdin bitdepth=12 ! keep", "12"),
        ("memory-in bitdepth=12 ! keep", "12"),
        ("read raw-bitdepth=12 ! keep", "12"),
    ] {
        let indent = " ".repeat(line.find(value).unwrap());
        assert_refused(line, &[], &format!("\n  {line}\n  {indent}^^"));
    }
}

#[test]
fn random_text_is_evaluated_or_refused() {
    let operands = [
        "v",
        "x",
        "0",
        "9223372036854775807",
        "1e",
        "-1",
        "(x",
        "v)",
        "min(x,1)",
        "é",
        "(int)v",
        "1e99",
    ];
    let operators = ["+", "/", "%", "<<", ">>", "&", "?", ":", ",", "*-", "", " "];
    let (mut random, mut evaluated) = (fastrand::Rng::with_seed(4), 0);
    for _ in 0..1500 {
        let text: String = (0..2 * random.usize(..4) + 1)
            .map(|at| [operands, operators][at % 2][random.usize(..12)])
            .collect();
        match run_on(
            &host(),
            &format!("given ! calculate expression='{text}' ! keep"),
            &[&[ramp(3, 1)]],
        ) {
            Ok(_) => evaluated += 1,
            Err(error) => assert!(error.contains("at character"), "{error}"),
        }
    }
    assert!(evaluated > 200);
}
