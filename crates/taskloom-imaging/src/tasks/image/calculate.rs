//! `calculate`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use crate::expression::Expression;

settings! {
    /// Evaluates an expression for every pixel.
    struct Calculate: "calculate" {
        /// C's operators and OpenCL's common functions, over the value `v` and its integer index `x`
        /// in the frame. Empty, frames pass unchanged.
        expression: String = String::new() => |text| parse(text);
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |settings: Calculate, _| parse(&settings.expression)).confined()
}

fn parse(text: &str) -> TaskResult<Expression> {
    match text.trim() {
        "" => Expression::parse("v"),
        text => Expression::parse(text),
    }
}

impl Processor for Expression {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let mut output = cx.frame_like(&inputs[0])?;
        self.evaluate(inputs[0].data(), &mut output);
        Ok(output.into())
    }
}
