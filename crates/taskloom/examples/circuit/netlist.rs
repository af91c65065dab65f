//! And-inverter graphs: circuits made of two-input AND gates and inverted wires.

use std::ops::Not;

/// A signal or its inverse.
///
/// Signal 0 is constant false; the inputs follow, then the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Literal(u32);

impl Literal {
    pub(crate) const FALSE: Self = Self(0);

    /// Takes AIGER's encoding: twice the signal, plus one if inverted.
    pub(crate) fn from_code(code: u32) -> Self {
        Self(code)
    }

    fn of_signal(signal: usize) -> Self {
        Self(u32::try_from(2 * signal).expect("a netlist has fewer than 2^31 signals"))
    }

    pub(crate) fn signal(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A combinational circuit in which every gate comes after the gates it reads.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Netlist {
    inputs: usize,
    gates: Vec<[Literal; 2]>,
    outputs: Vec<Literal>,
}

impl Netlist {
    pub(crate) fn with_inputs(inputs: usize) -> Self {
        Self {
            inputs,
            gates: Vec::new(),
            outputs: Vec::new(),
        }
    }

    pub(crate) fn input(&self, index: usize) -> Literal {
        assert!(index < self.inputs);
        Literal::of_signal(1 + index)
    }

    /// Adds a gate and returns its output.
    pub(crate) fn and(&mut self, a: Literal, b: Literal) -> Literal {
        let signal = self.signal_count();
        assert!(a.signal() < signal && b.signal() < signal);
        self.gates.push([a, b]);
        Literal::of_signal(signal)
    }

    pub(crate) fn add_output(&mut self, output: Literal) {
        assert!(output.signal() < self.signal_count());
        self.outputs.push(output);
    }

    pub(crate) fn input_count(&self) -> usize {
        self.inputs
    }

    /// The signal that the first gate drives.
    pub(crate) fn first_gate(&self) -> usize {
        1 + self.inputs
    }

    pub(crate) fn signal_count(&self) -> usize {
        self.first_gate() + self.gates.len()
    }

    /// The two operands of each gate.
    pub(crate) fn gates(&self) -> &[[Literal; 2]] {
        &self.gates
    }

    pub(crate) fn outputs(&self) -> &[Literal] {
        &self.outputs
    }

    /// The number of gates on the longest path.
    pub(crate) fn depth(&self) -> u32 {
        let mut depths = vec![0; self.first_gate()];
        for [a, b] in &self.gates {
            depths.push(1 + depths[a.signal()].max(depths[b.signal()]));
        }
        depths.into_iter().max().unwrap_or(0)
    }
}
