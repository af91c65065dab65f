//! Loops, reductions and scans from short pieces of OpenCL C.
//!
//! Here `unsafe` only marks the functions.
#![allow(unsafe_code)]

mod code;
mod passes;

use taskloom::Scan;

pub use code::Code;
pub(crate) use passes::Algorithm;
use passes::Pattern;

use crate::element::Value;
use crate::graph::Operation;
use crate::{Buffer, DeviceGraph, Element, Node};

impl DeviceGraph {
    /// Adds a node that runs the statements of `code` once.
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    pub unsafe fn single_task(&mut self, code: impl Into<Code>) -> Node {
        self.add_algorithm(Pattern::Single, code.into())
    }

    /// Adds a node that runs the statements of `code` for each element `x` at index `i`, and stores
    /// `x` back unless they `return`.
    ///
    /// ```no_run
    /// # use taskloom_device::*;
    /// # let device = Device::preferred()?;
    /// # let mut graph = DeviceGraph::new(device);
    /// let (y, v) = (device.buffer::<f32>(100), device.buffer::<f32>(100));
    /// let step = Code::new("x += dt * v[i]").with("dt", 0.1f32).with("v", v.read());
    /// // SAFETY: `v` is as long as `y`.
    /// unsafe { graph.for_each(&y, step) };
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    pub unsafe fn for_each<T: Element>(
        &mut self,
        items: &Buffer<T>,
        code: impl Into<Code>,
    ) -> Node {
        self.add_algorithm(Pattern::Each(items.view.clone()), code.into())
    }

    /// Adds a node that runs the statements of `code` for each `long i` from `first` in steps of
    /// `step`, up or down to but excluding `end`. A step of zero is an error.
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    pub unsafe fn for_each_index(
        &mut self,
        first: i64,
        end: i64,
        step: i64,
        code: impl Into<Code>,
    ) -> Node {
        self.add_algorithm(Pattern::Indices { first, end, step }, code.into())
    }

    /// Adds a node that sets each element of `output` to the expression `code` of the element `x`
    /// of `input` at index `i`. The two are equally long, and either the same or disjoint.
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    #[doc(alias = "transform")]
    pub unsafe fn map_into<T: Element, U: Element>(
        &mut self,
        input: &Buffer<T>,
        output: &Buffer<U>,
        code: impl Into<Code>,
    ) -> Node {
        let (input, output) = (input.view.clone(), output.view.clone());
        self.add_algorithm(Pattern::Map { input, output }, code.into())
    }

    /// Adds a node that combines `init` and the elements of `input` into the one element of
    /// `output`, with the expression `code` of `a` and `b`.
    ///
    /// The expression must be associative. The order of the operands is kept, and their grouping
    /// depends only on the length, so a floating-point result is the same at every launch.
    ///
    /// ```no_run
    /// # use taskloom_device::*;
    /// # let device = Device::preferred()?;
    /// # let mut graph = DeviceGraph::new(device);
    /// let (heights, peak) = (device.buffer::<f32>(100), device.buffer(1));
    /// // SAFETY: the code touches no memory.
    /// unsafe { graph.reduce(&heights, &peak, f32::MIN, "fmax(a, b)") };
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    pub unsafe fn reduce<T: Element>(
        &mut self,
        input: &Buffer<T>,
        output: &Buffer<T>,
        init: T,
        code: impl Into<Code>,
    ) -> Node {
        let (input, output, init) = (input.view.clone(), output.view.clone(), Value::new(init));
        self.add_algorithm(
            Pattern::Reduce {
                input,
                output,
                init,
            },
            code.into(),
        )
    }

    /// Adds a node that writes the running totals of `input` to `output`. The two are equally
    /// long, and either the same or disjoint. `code` is as for [`reduce`](Self::reduce).
    ///
    /// # Safety
    /// As for [`kernel`](Self::kernel).
    #[doc(alias("inclusive_scan", "exclusive_scan", "prefix_sum"))]
    pub unsafe fn scan<T: Element>(
        &mut self,
        kind: Scan<T>,
        input: &Buffer<T>,
        output: &Buffer<T>,
        code: impl Into<Code>,
    ) -> Node {
        let (init, is_exclusive) = match kind {
            Scan::Inclusive => (None, false),
            Scan::InclusiveFrom(init) => (Some(Value::new(init)), false),
            Scan::Exclusive(init) => (Some(Value::new(init)), true),
        };
        let (input, output) = (input.view.clone(), output.view.clone());
        self.add_algorithm(
            Pattern::Scan {
                input,
                output,
                init,
                is_exclusive,
            },
            code.into(),
        )
    }

    fn add_algorithm(&mut self, pattern: Pattern, code: Code) -> Node {
        self.add(Operation::Algorithm(Algorithm { pattern, code }))
    }
}
