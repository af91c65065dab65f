//! Users' pieces of OpenCL C, and the programs made around them.

use std::fmt::Write;

use crate::Arg;
use crate::buffer::View;
use crate::element::Type;
use crate::error::{Error, Result, ensure};
use crate::kernel::Passed;

/// The statements or expression of an algorithm such as [`for_each`](crate::DeviceGraph::for_each),
/// with the values and buffers that it can name. A string converts into one.
///
/// Values are arguments and not part of the source, so
/// [changing one](crate::DeviceGraph::set_arg) compiles nothing.
///
/// ```
/// use taskloom_device::Code;
///
/// let code = Code::new("square(x) + offset")
///     .with("offset", 0.5f32)
///     .prelude("float square(float v) { return v * v; }");
/// ```
#[derive(Clone, Debug)]
pub struct Code {
    text: String,
    prelude: String,
    args: Vec<(String, Arg)>,
}

/// The source around a piece of code.
pub(super) struct Template {
    /// The kernels, which call `tl_code`.
    pub(super) kernels: &'static str,
    /// The parameters of `tl_code` before the user's, of which there is at least one.
    pub(super) parameters: &'static str,
    /// The rest is in terms of `tl_in` and `tl_out`, the types of the elements.
    pub(super) returns: &'static str,
    pub(super) before: &'static str,
    pub(super) after: &'static str,
}

impl Code {
    /// Code that names only what its algorithm provides.
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            prelude: String::new(),
            args: Vec::new(),
        }
    }

    /// Lets the code name a value, or a pointer to the start of a buffer or slice. The pointer is
    /// to `const` if the buffer is only [read](crate::Buffer::read).
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, arg: impl Into<Arg>) -> Self {
        self.args.push((name.into(), arg.into()));
        self
    }

    /// Adds functions, types or macros for the code to use.
    #[must_use]
    pub fn prelude(mut self, source: &str) -> Self {
        self.prelude.extend([source, "\n"]);
        self
    }

    pub(crate) fn args_mut(&mut self) -> impl Iterator<Item = (&str, &mut Arg)> {
        self.args.iter_mut().map(|(name, arg)| (name.as_str(), arg))
    }

    pub(super) fn buffers(&self) -> impl Iterator<Item = (&View, bool)> {
        self.args.iter().filter_map(|(_, arg)| arg.as_buffer())
    }

    /// Appends what the kernels of [`source`](Self::source) take after their own arguments.
    pub(super) fn append_args(&self, args: &mut Vec<Arg>) {
        for (_, arg) in &self.args {
            match arg.as_buffer() {
                Some((view, _)) => args.extend(located(view)),
                None => args.push(arg.clone()),
            }
        }
    }

    pub(super) fn source(&self, template: &Template, input: Type, output: Type) -> Result<String> {
        // The user's parameters of `tl_code`, those of a kernel, and how a kernel passes them on.
        let (mut inner, mut outer, mut passed) = (String::new(), String::new(), String::new());
        for (name, arg) in &self.args {
            ensure!(
                is_identifier(name),
                "the name {name:?} is not an identifier"
            );
            ensure!(
                !name.starts_with("tl_"),
                "the name {name:?} has the reserved prefix `tl_`"
            );
            let ty = match &arg.0 {
                Passed::Value(value) => value.ty.to_string(),
                Passed::Buffer { view, writes: true } => format!("__global {} *", view.ty()),
                Passed::Buffer { view, .. } => format!("__global const {} *", view.ty()),
                Passed::Local { .. } => {
                    return Err(Error::invalid(format!(
                        "`{name}` is local memory, which only a kernel node can use"
                    )));
                }
            };
            // Writing to a string cannot fail.
            let _ = write!(inner, ", {ty} {name}");
            let _ = write!(outer, ", {ty} arg_{name}");
            let _ = write!(passed, ", arg_{name}");
            if arg.as_buffer().is_some() {
                let _ = write!(outer, ", ulong at_{name}");
                let _ = write!(passed, " + at_{name}");
            }
        }
        let Self { text, prelude, .. } = self;
        let Template {
            kernels,
            parameters,
            returns,
            before,
            after,
        } = template;
        // The user's text comes last, so that its macros cannot rewrite the kernels. The `#line`s
        // make a build log point into it.
        let head = format!("#line 1 \"arguments\"\n{returns} tl_code({parameters}{inner})");
        Ok(format!(
            "#ifdef cl_khr_fp64\n#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n#endif\n\
             typedef {input} tl_in;\ntypedef {output} tl_out;\n{head};\n\
             #define TL_PARAMETERS {outer}\n#define TL_ARGUMENTS {passed}\n\
             #line 1 \"algorithm\"\n{kernels}\n\
             #line 1 \"prelude\"\n{prelude}\n{head} {{ {before}\n\
             #line 1 \"code\"\n{text}\n{after} }}\n"
        ))
    }
}

/// A slice as a buffer and an offset, which unlike a sub-buffer need no alignment.
pub(super) fn located(view: &View) -> [Arg; 2] {
    [
        Arg::buffer(view.whole(), true),
        (view.range.start as u64).into(),
    ]
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

impl From<&str> for Code {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for Code {
    fn from(text: String) -> Self {
        Self::new(text)
    }
}
