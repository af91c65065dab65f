//! Simulated circuits against the processor's arithmetic.

use std::path::PathBuf;

use taskloom::Executor;

use crate::netlist::Netlist;
use crate::{aiger, hex, multiplier, simulation};

const EDGE_CASES: [u128; 6] = [0, 1, 4, u64::MAX as u128, 1 << 127, u128::MAX];

fn evaluate(netlist: &Netlist, workers: usize, patterns: &[Vec<bool>]) -> Vec<u128> {
    let executor = Executor::builder().workers(workers).build().unwrap();
    let outputs = simulation::evaluate(netlist, &executor, patterns).unwrap();
    assert_eq!(outputs.len(), patterns.len());
    outputs.iter().map(|bits| hex::to_integer(bits)).collect()
}

fn check(netlist: &Netlist, workers: usize, inputs: &[u128], expected: impl Fn(u128) -> u128) {
    let bits = |&input: &u128| hex::from_integer(input, netlist.input_count());
    let patterns: Vec<_> = inputs.iter().map(bits).collect();
    for (&input, output) in inputs.iter().zip(evaluate(netlist, workers, &patterns)) {
        assert_eq!(output, expected(input), "input {input:#x}");
    }
}

/// The edge cases, then random numbers of all sizes.
fn operands(seed: u64) -> Vec<u128> {
    let mut random = fastrand::Rng::with_seed(seed);
    let numbers = (0..200).map(|_| random.u128(..) >> random.u32(..256).saturating_sub(128));
    EDGE_CASES.into_iter().chain(numbers).collect()
}

fn product_of_halves(width: usize) -> impl Fn(u128) -> u128 {
    move |input| (input % (1 << width)) * (input >> width)
}

#[test]
fn small_multipliers_are_right_for_every_input() {
    for (width, workers) in [(1, 1), (2, 2), (5, 1), (5, 4), (6, 16)] {
        let inputs: Vec<_> = (0..1 << (2 * width)).collect();
        check(
            &multiplier::generate(width),
            workers,
            &inputs,
            product_of_halves(width),
        );
    }
}

#[test]
fn the_default_run_checks_its_products() {
    let mut out = Vec::new();
    crate::check_multiplier(&Executor::new(), 2, &mut out).unwrap();
    let out = String::from_utf8(out).unwrap();
    assert!(out.ends_with("all 2048 products are correct\n"), "{out}");
}

#[test]
fn the_last_lines_are_the_outputs() {
    let inputs = ["0x0706".into(), "FF_FF".into()];
    let mut out = Vec::new();
    crate::print_outputs(
        &multiplier::generate(8),
        &Executor::new(),
        &inputs,
        &mut out,
    )
    .unwrap();
    let out = String::from_utf8(out).unwrap();
    assert!(out.ends_with("\n2a\nfe01\n"), "{out}");
}

/// A circuit of the EPFL combinational benchmark suite.
fn epfl(name: &str) -> Netlist {
    let data = std::env::var_os("TASKLOOM_TEST_DATA").expect("TASKLOOM_TEST_DATA is not set");
    aiger::read(&PathBuf::from(data).join("circuits").join(name)).unwrap()
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn epfl_multiplier() {
    check(
        &epfl("multiplier.aig"),
        2,
        &operands(1),
        product_of_halves(64),
    );
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn epfl_square_root() {
    check(&epfl("sqrt.aig"), 2, &operands(2), u128::isqrt);
}

#[test]
#[ignore = "needs TASKLOOM_TEST_DATA"]
fn epfl_hypotenuse() {
    /// `a² + b²` modulo 2^256, high half first so that tuples compare as numbers.
    fn sum_of_squares(a: u128, b: u128) -> (u128, u128) {
        let (b_low, b_high) = b.carrying_mul(b, 0);
        let (low, high) = a.carrying_mul(a, b_low);
        (high.wrapping_add(b_high), low)
    }

    let pairs: Vec<_> = operands(3).into_iter().zip(operands(4)).collect();
    let bits =
        |&(a, b): &(u128, u128)| [hex::from_integer(a, 128), hex::from_integer(b, 128)].concat();
    let patterns: Vec<_> = pairs.iter().map(bits).collect();
    for (&(a, b), root) in pairs.iter().zip(evaluate(&epfl("hyp.aig"), 2, &patterns)) {
        let sum = sum_of_squares(a, b);
        assert!(
            sum_of_squares(root, 0) <= sum,
            "{root:#x} is too large for {a:#x}, {b:#x}"
        );
        let is_largest = root
            .checked_add(1)
            .is_none_or(|next| sum_of_squares(next, 0) > sum);
        assert!(is_largest, "{root:#x} is too small for {a:#x}, {b:#x}");
    }
}
