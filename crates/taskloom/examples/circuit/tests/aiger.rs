//! The AIGER reader, on good files and bad.

use taskloom::Executor;

use crate::aiger::parse;
use crate::netlist::{Literal, Netlist};
use crate::{hex, multiplier, simulation};

const HALF_ADDER: &str = "aag 7 2 0 2 3\n2\n4\n6\n12\n6 13 15\n12 2 4\n14 3 5\n";

/// The outputs for every input in turn.
fn truth_table(netlist: &Netlist) -> Vec<u128> {
    let width = netlist.input_count();
    let patterns: Vec<_> = (0..1 << width)
        .map(|input| hex::from_integer(input, width))
        .collect();
    let outputs = simulation::evaluate(netlist, &Executor::new(), &patterns).unwrap();
    outputs.iter().map(|bits| hex::to_integer(bits)).collect()
}

fn code(literal: Literal) -> usize {
    2 * literal.signal() + usize::from(literal.is_inverted())
}

fn header(format: &str, netlist: &Netlist, variables: usize) -> String {
    let (inputs, outputs) = (netlist.input_count(), netlist.outputs().len());
    format!(
        "{format} {variables} {inputs} 0 {outputs} {}\n",
        netlist.gates().len()
    )
}

fn to_binary(netlist: &Netlist) -> Vec<u8> {
    let mut bytes = header("aig", netlist, netlist.signal_count() - 1).into_bytes();
    for &output in netlist.outputs() {
        bytes.extend(format!("{}\n", code(output)).bytes());
    }
    for (signal, &[a, b]) in (netlist.first_gate()..).zip(netlist.gates()) {
        let (high, low) = (code(a).max(code(b)), code(a).min(code(b)));
        for mut distance in [2 * signal - high, high - low] {
            while distance >= 0x80 {
                bytes.push(distance as u8 | 0x80);
                distance >>= 7;
            }
            bytes.push(distance as u8);
        }
    }
    bytes
}

/// Renumbers the variables, with gaps, and shuffles the gates.
fn to_scrambled_ascii(netlist: &Netlist, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut variables: Vec<_> = (0..2 * netlist.signal_count()).collect();
    random.shuffle(&mut variables[1..]);
    let code =
        |literal: Literal| 2 * variables[literal.signal()] + usize::from(literal.is_inverted());

    let mut gates: Vec<_> = (netlist.first_gate()..)
        .zip(netlist.gates())
        .map(|(signal, &[a, b])| format!("{} {} {}\n", 2 * variables[signal], code(a), code(b)))
        .collect();
    random.shuffle(&mut gates);

    let mut text = header("aag", netlist, variables.len() - 1);
    let inputs = (0..netlist.input_count()).map(|index| netlist.input(index));
    let ports = inputs.chain(netlist.outputs().iter().copied());
    text.extend(ports.map(|port| format!("{}\n", code(port))));
    text.extend(gates);
    text.into_bytes()
}

#[test]
fn both_formats_give_back_the_circuit() {
    let netlist = multiplier::generate(4);
    let products: Vec<_> = (0..256).map(|input| (input % 16) * (input / 16)).collect();
    assert_eq!(truth_table(&parse(&to_binary(&netlist)).unwrap()), products);
    for seed in 0..10 {
        let scrambled = parse(&to_scrambled_ascii(&netlist, seed)).unwrap();
        assert_eq!(truth_table(&scrambled), products, "seed {seed}");
    }
}

#[test]
fn reads_degenerate_circuits() {
    for (file, table) in [
        ("aag 0 0 0 0 0\n", &[0][..]),
        ("aag 0 0 0 2 0\n0\n1\n", &[2]),
        ("aig 1 1 0 2 0\n2\n3\n", &[2, 1]),
        ("aag 3 1 0 2 2\n2\n4\n6\n4 2 2\n6 3 1\n", &[2, 1]),
        ("aag 2147483647 1 0 1 0\n4294967294\n4294967295\n", &[1, 0]),
    ] {
        assert_eq!(
            truth_table(&parse(file.as_bytes()).unwrap()),
            table,
            "{file:?}"
        );
    }
}

#[test]
fn the_spelling_of_a_text_file_does_not_matter() {
    let expected = parse(HALF_ADDER.as_bytes()).unwrap();
    assert_eq!(truth_table(&expected), [0, 1, 1, 2]);

    let marked = format!("\u{feff}{HALF_ADDER}");
    let spellings: [Vec<u8>; _] = [
        format!("{HALF_ADDER}i0 x\ni1 größe\no1 carry out\nc\n1 2 3\n").into(),
        format!("{HALF_ADDER}o0 sum").into(),
        HALF_ADDER.replacen('\n', " 0 0 0 0\n", 1).into(),
        HALF_ADDER.replace('\n', "\r\n").into(),
        HALF_ADDER.replace('\n', "\r").into(),
        HALF_ADDER.replace('\n', " \n\n").replace(' ', " \t").into(),
        HALF_ADDER.trim_end().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ];
    for file in spellings {
        assert_eq!(
            parse(&file).as_ref(),
            Ok(&expected),
            "{}",
            file.escape_ascii()
        );
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let netlist = multiplier::generate(3);
    let (binary, ascii) = (to_binary(&netlist), to_scrambled_ascii(&netlist, 1));
    // The ASCII file is whole without its final line break.
    for (file, whole) in [(&binary, binary.len()), (&ascii, ascii.len() - 1)] {
        for length in "aig".len()..whole {
            let error = parse(&file[..length]).unwrap_err();
            assert!(error.contains("truncated"), "{length} bytes: {error}");
        }
    }
}

#[test]
fn errors_name_the_cause() {
    let cases: [(&[u8], &str); _] = [
        (b"", "empty"),
        (b"module adder;\n", "not an AIGER file"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"aag 1 1 0 1\n", "5 to 9 counts"),
        (b"aag 0 0 0 0 0 0 0 0 0 0\n", "5 to 9 counts"),
        (b"aag 99999999999 0 0 0 0\n", "below 2^32"),
        (b"aag 1 0 1 1 0\n2 3\n2\n", "latches (1)"),
        (b"aig 1 1 0 0 0 1\n2\n", "bad-state properties (1)"),
        (
            b"aig 2000000000 2000000000 0 0 0\n",
            "inputs; the limit is 4194304",
        ),
        (
            b"aig 2000000000 0 0 0 2000000000\n",
            "gates; the limit is 67108864",
        ),
        (
            b"aig 60000000 0 0 0 60000000\n",
            "before gate 1 of 60000000",
        ),
        (b"aig 5 1 0 0 1\n", "1 inputs and 1 gates make 2"),
        (b"aig 1 1 0 1 0\r\n2\r\n", "line endings"),
        (b"aig 1 1 0 1 0\n4\n", "line 2: literal 4 is above 3"),
        (b"aig 2 1 0 0 1\n\x00\x00", "cycle"),
        (b"aig 2 1 0 0 1\n\x01\x04", "out of range"),
        (b"aig 2 1 0 0 1\n\x80\x80\x80\x80\x80\x01", "out of range"),
        (b"aig 2 1 0 0 1\n\x01\x01\x01\x01", "after the 1 gates"),
        (b"aig 1 1 0 0 0\ni0 na", "truncated"),
        (
            b"aag 1 1 0 0 0\n3\n",
            "line 2: an input or a gate needs an even literal",
        ),
        (b"aag 1 0 0 0 1\n0 1 1\n", "even literal above 0, not 0"),
        (
            b"aag 2 1 0 0 1\n2\n2 1 1\n",
            "line 3: literal 2 is already defined on line 2",
        ),
        (b"aag 2 1 0 1 0\n2\n5\n", "line 3: literal 5 is not defined"),
        (
            b"aag 3 1 0 0 1\n2\n4 2 6\n",
            "line 3: literal 6 is not defined",
        ),
        (
            b"aag 3 1 0 0 2\n2\n4 2 6\n6 2 5\n",
            "line 4: the gate is part of a cycle",
        ),
        (
            b"aag 2 1 0 0 1\n2\n4 2 x\n",
            "line 3: expected 3 literals for gate 1 of 1",
        ),
        (b"aag 2 1 0 0 0\n2\n4 2 2\n", "after the 0 gates"),
        (b"aag 1 1 0 0 0\n2\ni1 x\n", "input 1, which does not exist"),
    ];
    for (file, cause) in cases {
        let error = parse(file).unwrap_err();
        assert!(error.contains(cause), "{}: {error}", file.escape_ascii());
    }
}

#[test]
fn a_deep_circuit_listed_backwards_does_not_overflow_the_stack() {
    const GATES: u32 = 50_000;
    let mut text = format!("aag {} 1 0 0 {GATES}\n2\n", GATES + 1);
    text.extend(
        (1..=GATES)
            .rev()
            .map(|operand| format!("{} {} 1\n", 2 * operand + 2, 2 * operand)),
    );
    assert_eq!(parse(text.as_bytes()).unwrap().depth(), GATES);
}

#[test]
fn a_damaged_file_is_read_or_refused_without_a_panic() {
    let netlist = multiplier::generate(2);
    let mut random = fastrand::Rng::with_seed(1);
    for file in [to_binary(&netlist), to_scrambled_ascii(&netlist, 1)] {
        let refused = (0..2000).filter(|_| {
            let mut damaged = file.clone();
            let byte = if random.bool() {
                random.u8(..)
            } else {
                random.u8(b'0'..=b'9')
            };
            damaged[random.usize(..file.len())] = byte;
            parse(&damaged).is_err()
        });
        // Some damage only rewires the circuit.
        assert!((1..2000).contains(&refused.count()));
    }
}
