//! The expressions of `calculate`: C's arithmetic over a value `v` and its index `x`.
//!
//! An expression becomes a postfix program, each step of which works on a block of pixels. Integers
//! and floats are both held as `f64`, and a float is rounded to `f32` after every step.

mod operations;
mod parse;

use operations::Operation;

const BLOCK: usize = 256;

#[derive(Clone, Copy)]
enum Step {
    Value,
    Index,
    Constant(f64),
    Apply(Operation),
}

pub(crate) struct Expression {
    steps: Vec<Step>,
}

impl Expression {
    pub(crate) fn evaluate(&self, input: &[f32], output: &mut [f32]) {
        let mut stack: Vec<[f64; BLOCK]> = Vec::new();
        for (block, (input, output)) in input
            .chunks(BLOCK)
            .zip(output.chunks_mut(BLOCK))
            .enumerate()
        {
            stack.clear();
            for step in &self.steps {
                match *step {
                    Step::Value => stack.push(std::array::from_fn(|at| {
                        input.get(at).map_or(0.0, |&value| value.into())
                    })),
                    Step::Index => {
                        stack.push(std::array::from_fn(|at| (block * BLOCK + at) as f64))
                    }
                    Step::Constant(value) => stack.push([value; BLOCK]),
                    Step::Apply(operation) => {
                        let first = stack.len() - operation.operands;
                        (operation.apply)(&mut stack[first..]);
                        stack.truncate(first + 1);
                    }
                }
            }
            output
                .iter_mut()
                .zip(&stack[0])
                .for_each(|(output, &value)| *output = value as f32);
        }
    }
}
