//! The body of an ASCII file, whose variables may have any numbers and come in any order.

use std::collections::HashMap;

use super::super::netlist::{Literal, Netlist};
use super::Result;
use super::cursor::{Cursor, Entry};
use super::header::Header;

pub(super) fn parse(cursor: &mut Cursor<'_>, header: &Header) -> Result<Netlist> {
    let mut sorter = Sorter {
        netlist: Netlist::with_inputs(header.inputs as usize),
        variables: HashMap::from([(
            0,
            Variable {
                state: State::Placed(Literal::FALSE),
                line: 0,
            },
        )]),
    };

    for (index, entry) in Entry::all("input", header.inputs).enumerate() {
        let ([input], line) = cursor.literals(entry, header.max_literal)?;
        sorter.define(input, State::Placed(sorter.netlist.input(index)), line)?;
    }
    let mut outputs = Vec::new();
    for entry in Entry::all("output", header.outputs) {
        outputs.push(cursor.literals(entry, header.max_literal)?);
    }
    let mut gates = Vec::new();
    for entry in Entry::all("gate", header.gates) {
        let ([gate, a, b], line) = cursor.literals(entry, header.max_literal)?;
        sorter.define(gate, State::Waiting([a, b]), line)?;
        gates.push((gate, line));
    }

    for (gate, line) in gates {
        sorter.place(gate, line)?;
    }
    for ([output], line) in outputs {
        let output = sorter.place(output, line)?;
        sorter.netlist.add_output(output);
    }
    Ok(sorter.netlist)
}

/// Moves gates into a netlist, each after its operands.
struct Sorter {
    netlist: Netlist,
    /// A map, because the numbering may have gaps of any size.
    variables: HashMap<u32, Variable>,
}

struct Variable {
    state: State,
    line: usize,
}

#[derive(Clone, Copy)]
enum State {
    /// A gate with these operands, not yet reached.
    Waiting([u32; 2]),
    /// A gate whose operands are being placed; reaching it again closes a cycle.
    Open,
    Placed(Literal),
}

enum Step {
    /// Place the literal that this line uses.
    Reach { code: u32, line: usize },
    /// Add the gate, now that its operands are placed.
    Close { code: u32, operands: [u32; 2] },
}

impl Sorter {
    fn define(&mut self, code: u32, state: State, line: usize) -> Result<()> {
        if code < 2 || code % 2 == 1 {
            return Err(format!(
                "line {line}: an input or a gate needs an even literal above 0, not {code}"
            ));
        }
        match self.variables.insert(code / 2, Variable { state, line }) {
            None => Ok(()),
            Some(first) => Err(format!(
                "line {line}: literal {code} is already defined on line {}",
                first.line
            )),
        }
    }

    /// Places a literal and all it depends on, without recursion: real circuits are very deep.
    fn place(&mut self, code: u32, line: usize) -> Result<Literal> {
        let mut steps = vec![Step::Reach { code, line }];
        while let Some(step) = steps.pop() {
            match step {
                Step::Reach { code, line } => {
                    let variable = self
                        .variables
                        .get_mut(&(code / 2))
                        .ok_or_else(|| format!("line {line}: literal {code} is not defined"))?;
                    match variable.state {
                        State::Placed(_) => {}
                        State::Open => {
                            return Err(format!(
                                "line {line}: the gate is part of a cycle through literal {code}"
                            ));
                        }
                        State::Waiting(operands) => {
                            variable.state = State::Open;
                            let line = variable.line;
                            steps.push(Step::Close { code, operands });
                            steps.extend(operands.map(|code| Step::Reach { code, line }));
                        }
                    }
                }
                Step::Close { code, operands } => {
                    let [a, b] = operands.map(|operand| self.placed(operand));
                    let state = State::Placed(self.netlist.and(a, b));
                    self.variables
                        .entry(code / 2)
                        .and_modify(|gate| gate.state = state);
                }
            }
        }
        Ok(self.placed(code))
    }

    fn placed(&self, code: u32) -> Literal {
        match self.variables[&(code / 2)].state {
            State::Placed(literal) if code % 2 == 1 => !literal,
            State::Placed(literal) => literal,
            _ => unreachable!("literal {code} was placed by an earlier step"),
        }
    }
}
