//! The kernel launches that make up each algorithm.

use super::code::{Code, Template, located};
use crate::buffer::View;
use crate::element::{Type, Value};
use crate::error::{Result, ensure};
use crate::graph::{Command, Spares};
use crate::kernel::{Call, Passed};
use crate::{Arg, Device, Program, WorkSize};

/// The elements that one work-item combines: one cache line of `float`s on most GPUs.
const RUN: usize = 32;

/// A multiple of every GPU's SIMD width. It is the same for every length, since some drivers
/// compile a kernel anew for each size of group.
const GROUP: usize = 128;

const INDICES: Template = Template {
    kernels: include_str!("indices.cl"),
    parameters: "const long i",
    returns: "void",
    before: "",
    after: ";",
};

const SINGLE: Template = Template {
    parameters: "long tl_index",
    ..INDICES
};

const EACH: Template = Template {
    kernels: include_str!("each.cl"),
    parameters: "__global tl_in *tl_place, const ulong i",
    returns: "void",
    before: "tl_in x = *tl_place;",
    after: "; *tl_place = x;",
};

const MAP: Template = Template {
    kernels: include_str!("map.cl"),
    parameters: "const tl_in x, const ulong i",
    returns: "tl_out",
    before: "return (",
    after: ");",
};

const COMBINE: Template = Template {
    kernels: include_str!("combine.cl"),
    parameters: "const tl_in a, const tl_in b",
    ..MAP
};

pub(crate) struct Algorithm {
    pub(super) pattern: Pattern,
    pub(crate) code: Code,
}

pub(super) enum Pattern {
    Single,
    Each(View),
    Indices {
        first: i64,
        end: i64,
        step: i64,
    },
    Map {
        input: View,
        output: View,
    },
    Reduce {
        input: View,
        output: View,
        init: Value,
    },
    Scan {
        input: View,
        output: View,
        init: Option<Value>,
        is_exclusive: bool,
    },
}

impl Algorithm {
    pub(crate) fn name(&self) -> &'static str {
        match self.pattern {
            Pattern::Single => "single_task",
            Pattern::Each(_) => "for_each",
            Pattern::Indices { .. } => "for_each_index",
            Pattern::Map { .. } => "map_into",
            Pattern::Reduce { .. } => "reduce",
            Pattern::Scan { .. } => "scan",
        }
    }

    /// Each with whether it is written.
    pub(crate) fn buffers(&self) -> impl Iterator<Item = (&View, bool)> {
        let (input, output) = self.pattern.ends().unzip();
        let own = [input.map(|it| (it, false)), output.map(|it| (it, true))];
        own.into_iter().flatten().chain(self.code.buffers())
    }

    pub(crate) fn commands(&self, device: Device, spares: Spares) -> Result<Vec<Command>> {
        self.pattern.check()?;
        // Allocating these first bounds every length below.
        for (view, _) in self.buffers() {
            view.memory_on(device)?;
        }
        let types = self
            .pattern
            .ends()
            .map(|(input, output)| (input.ty(), output.ty()));
        let (input, output) = types.unwrap_or((Type::of::<u8>(), Type::of::<u8>()));
        let source = self.code.source(self.pattern.template(), input, output)?;
        let mut passes = Passes {
            device,
            program: device.compile(&source)?,
            code: &self.code,
            spares,
            commands: Vec::new(),
        };
        match &self.pattern {
            Pattern::Single => passes.indices(0, 1, 1),
            Pattern::Indices { first, end, step } => passes.indices(*first, *end, *step),
            Pattern::Each(items) => passes.map("tl_each", &[items]),
            Pattern::Map { input, output } => passes.map("tl_map", &[input, output]),
            Pattern::Reduce {
                input,
                output,
                init,
            } => passes.reduce(input, output, init),
            Pattern::Scan {
                input,
                output,
                init,
                is_exclusive,
            } => passes.scan(input, output, init.as_ref(), *is_exclusive),
        }?;
        Ok(passes.commands)
    }
}

impl Pattern {
    /// The input and the output.
    fn ends(&self) -> Option<(&View, &View)> {
        match self {
            Self::Single | Self::Indices { .. } => None,
            Self::Each(items) => Some((items, items)),
            Self::Map { input, output }
            | Self::Reduce { input, output, .. }
            | Self::Scan { input, output, .. } => Some((input, output)),
        }
    }

    fn template(&self) -> &'static Template {
        match self {
            Self::Single => &SINGLE,
            Self::Indices { .. } => &INDICES,
            Self::Each(_) => &EACH,
            Self::Map { .. } => &MAP,
            Self::Reduce { .. } | Self::Scan { .. } => &COMBINE,
        }
    }

    fn check(&self) -> Result<()> {
        match self {
            Self::Single | Self::Each(_) => {}
            Self::Indices { step, .. } => ensure!(*step != 0, "the step is zero"),
            Self::Reduce { output, .. } => output.expect_len(&"the result", 1)?,
            Self::Map { input, output } | Self::Scan { input, output, .. } => {
                output.expect_len(input, input.len())?;
                let is_shifted = input.overlaps(output) && input.range != output.range;
                ensure!(!is_shifted, "{input} partly overlaps {output}");
            }
        }
        Ok(())
    }
}

struct Passes<'a> {
    device: Device,
    program: Program,
    code: &'a Code,
    spares: Spares,
    commands: Vec<Command>,
}

impl Passes<'_> {
    /// Launches at least `items` work-items. The kernel ignores the surplus.
    fn launch(&mut self, name: &str, items: usize, mut args: Vec<Arg>) -> Result<()> {
        let kernel = self.program.kernel(name)?;
        let side = self.device.info().max_group_sides[0];
        let group = GROUP.min(kernel.max_group_size()).min(side);
        let size = WorkSize::grouped(
            [items.checked_next_multiple_of(group).unwrap_or(items)],
            [group],
        );
        self.code.append_args(&mut args);
        let call = Call::new(self.device, &kernel, size, &args, self.spares.take())?;
        self.commands.push(Command::Launch(call));
        Ok(())
    }

    fn indices(&mut self, first: i64, end: i64, step: i64) -> Result<()> {
        let count = index_count(first, end, step);
        let args = [count, first.cast_unsigned(), step.cast_unsigned()].map(Arg::from);
        self.launch(
            "tl_indices",
            count.try_into().unwrap_or(usize::MAX),
            args.into(),
        )
    }

    fn map(&mut self, kernel: &str, buffers: &[&View]) -> Result<()> {
        let len = buffers[0].len();
        let mut args = vec![Arg::from(len as u64)];
        args.extend(buffers.iter().flat_map(|view| located(view)));
        self.launch(kernel, len, args)
    }

    fn reduce(&mut self, input: &View, output: &View, init: &Value) -> Result<()> {
        match input.len() {
            0 => {
                self.commands
                    .push(Command::fill(self.device, output, init.clone())?);
                Ok(())
            }
            1..=RUN => self.launch("tl_fold", 1, combining(input, output, Some(init))),
            _ => {
                let totals = self.fold(input)?;
                self.reduce(&totals, output, init)
            }
        }
    }

    fn scan(
        &mut self,
        input: &View,
        output: &View,
        init: Option<&Value>,
        is_exclusive: bool,
    ) -> Result<()> {
        // A single run reads no carry, but the parameter needs some buffer.
        let mut carries = input.whole();
        if input.len() > RUN {
            carries = self.fold(input)?;
            self.scan(&carries, &carries, None, false)?;
        }
        let mut args = combining(input, output, init);
        args.extend([u32::from(is_exclusive).into(), Arg::buffer(carries, false)]);
        self.launch("tl_scan", input.len().div_ceil(RUN), args)
    }

    /// Returns the totals of the runs.
    fn fold(&mut self, input: &View) -> Result<View> {
        let totals = View::scratch(self.device, input.ty(), input.len().div_ceil(RUN));
        self.launch("tl_fold", totals.len(), combining(input, &totals, None))?;
        Ok(totals)
    }
}

/// The arguments that `tl_fold` and `tl_scan` share.
fn combining(input: &View, output: &View, init: Option<&Value>) -> Vec<Arg> {
    let mut args = vec![Arg::from(input.len() as u64), Arg::from(RUN as u64)];
    args.extend([input, output].into_iter().flat_map(located));
    let value = init.cloned().unwrap_or_else(|| Value::zero(input.ty()));
    args.extend([u32::from(init.is_some()).into(), Arg(Passed::Value(value))]);
    args
}

fn index_count(first: i64, end: i64, step: i64) -> u64 {
    if (first < end) == (step > 0) {
        first.abs_diff(end).div_ceil(step.unsigned_abs())
    } else {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_are_counted_without_overflow() {
        assert_eq!(index_count(0, 10, 3), 4);
        assert_eq!(index_count(10, 0, -5), 2);
        assert_eq!(index_count(i64::MIN, i64::MAX, 1), u64::MAX);
        assert_eq!(index_count(i64::MAX, i64::MIN, i64::MIN), 2);
        for (first, end, step) in [(3, 3, 1), (3, 3, -1), (0, 10, -1), (10, 0, 1)] {
            assert_eq!(index_count(first, end, step), 0);
        }
    }
}
