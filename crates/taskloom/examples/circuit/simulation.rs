//! Runs a netlist as a task graph: a slot for each signal, a task for each gate.

use taskloom::{Executor, Graph, Slot};

use crate::netlist::{Literal, Netlist};

/// Simulates `64 * WORDS` input patterns at once, one in each bit of a signal's words.
pub(crate) struct Simulation<'a, const WORDS: usize> {
    netlist: &'a Netlist,
    graph: Graph<'static>,
    signals: Vec<Slot<[u64; WORDS]>>,
}

impl<'a, const WORDS: usize> Simulation<'a, WORDS> {
    pub(crate) const PATTERNS: usize = 64 * WORDS;

    pub(crate) fn new(netlist: &'a Netlist) -> Self {
        let mut graph = Graph::new();
        let signals: Vec<_> = (0..netlist.signal_count())
            .map(|_| graph.slot([0u64; WORDS]))
            .collect();

        // No edge is spelled out: a gate waits for whichever tasks write the slots it reads.
        for (&[a, b], out) in netlist.gates().iter().zip(&signals[netlist.first_gate()..]) {
            let (flip_a, flip_b) = (flip_mask(a), flip_mask(b));
            let (a, b) = (signals[a.signal()], signals[b.signal()]);
            graph.task_with((a.read(), b.read(), out.write()), move |(a, b, out)| {
                *out = std::array::from_fn(|word| (a[word] ^ flip_a) & (b[word] ^ flip_b));
            });
        }
        Self {
            netlist,
            graph,
            signals,
        }
    }

    pub(crate) fn tasks(&self) -> usize {
        self.graph.len()
    }

    /// Sets the inputs of one pattern, first input first.
    pub(crate) fn set_inputs(&mut self, pattern: usize, bits: &[bool]) {
        assert_eq!(bits.len(), self.netlist.input_count());
        let shift = pattern % 64;
        for (index, &bit) in bits.iter().enumerate() {
            let slot = self.signals[self.netlist.input(index).signal()];
            let word = &mut self.graph[slot][pattern / 64];
            *word = (*word & !(1 << shift)) | (u64::from(bit) << shift);
        }
    }

    /// Evaluates every gate for every pattern.
    pub(crate) fn run(&mut self, executor: &Executor) -> Result<(), taskloom::Error> {
        executor.run(&mut self.graph)
    }

    /// The outputs of one pattern after a run, first output first.
    pub(crate) fn outputs(&self, pattern: usize) -> Vec<bool> {
        let value = |&output: &Literal| {
            let word = self.graph[self.signals[output.signal()]][pattern / 64];
            ((word ^ flip_mask(output)) >> (pattern % 64)) & 1 == 1
        };
        self.netlist.outputs().iter().map(value).collect()
    }
}

fn flip_mask(literal: Literal) -> u64 {
    if literal.is_inverted() { u64::MAX } else { 0 }
}

/// The circuit's outputs for each of any number of input patterns.
pub(crate) fn evaluate(
    netlist: &Netlist,
    executor: &Executor,
    patterns: &[Vec<bool>],
) -> Result<Vec<Vec<bool>>, taskloom::Error> {
    let mut simulation = Simulation::<1>::new(netlist);
    let mut outputs = Vec::with_capacity(patterns.len());
    for batch in patterns.chunks(Simulation::<1>::PATTERNS) {
        for (pattern, bits) in batch.iter().enumerate() {
            simulation.set_inputs(pattern, bits);
        }
        simulation.run(executor)?;
        outputs.extend((0..batch.len()).map(|pattern| simulation.outputs(pattern)));
    }
    Ok(outputs)
}
