//! Building programs, and the kernel objects in them.

use std::ffi::CString;
use std::ptr;
use std::sync::Arc;

use opencl3::error_codes as codes;
use opencl3::kernel::{self as cl, Kernel};
use opencl3::program::{Program, build_program};
use opencl3::types::{cl_device_id, cl_kernel};

use super::{Context, Doing, Memory, Owned, failure};
use crate::element::{Value, parse_type};
use crate::error::{Error, Result, ensure};

/// A built program.
pub(crate) struct Binary {
    raw: Owned<Program>,
    pub(crate) log: String,
    pub(crate) kernels: Vec<Signature>,
}

/// What a kernel asks of its callers.
pub(crate) struct Signature {
    pub(crate) name: String,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) max_group_size: usize,
    pub(crate) required_group: Option<[usize; 3]>,
    /// The local memory that it takes before any argument.
    pub(crate) local_bytes: u64,
}

pub(crate) struct Parameter {
    pub(crate) name: String,
    /// As declared, without qualifiers, such as `float*`.
    pub(crate) type_name: String,
    pub(crate) space: Space,
    /// The size of a value whose type the program defines, if that could be measured.
    pub(crate) bytes: Option<usize>,
}

/// Where a parameter points. One that is passed by value is private.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Space {
    Global,
    Constant,
    Local,
    Private,
}

impl Binary {
    pub(crate) fn build(context: &Context, source: &str, options: &str) -> Result<Self> {
        let mut binary = Self::compile(context, source, options)?;
        binary.measure_own_types(context, source, options);
        Ok(binary)
    }

    /// Not every driver checks the size of a structure or `typedef` that is passed by value, and
    /// no query gives it. So a second build states each as the work-group size of an empty kernel.
    fn measure_own_types(&mut self, context: &Context, source: &str, options: &str) {
        let parameters = self.kernels.iter_mut().flat_map(|it| &mut it.parameters);
        let own: Vec<_> = parameters
            .filter(|it| it.is_plain_value() && parse_type(&it.type_name).is_none())
            .collect();
        if own.is_empty() {
            return;
        }
        let mut source = source.to_owned();
        for (index, Parameter { type_name, .. }) in own.iter().enumerate() {
            source += &format!(
                "\n__kernel __attribute__((reqd_work_group_size(sizeof({type_name}), 1, 1))) \
                 void tl_size_{index}(void) {{}}"
            );
        }
        // A driver that will not have it is left to check the sizes itself.
        let Ok(probe) = Self::compile(context, &source, options) else {
            return;
        };
        for (index, parameter) in own.into_iter().enumerate() {
            let name = format!("tl_size_{index}");
            let kernel = probe.kernels.iter().find(|it| it.name == name);
            parameter.bytes = kernel.and_then(|it| Some(it.required_group?[0]));
        }
    }

    fn compile(context: &Context, source: &str, options: &str) -> Result<Self> {
        ensure!(
            !source.contains('\0'),
            "the source contains a NUL character"
        );
        let options = CString::new(format!("-cl-kernel-arg-info {options}"))
            .map_err(|_| Error::invalid("the options contain a NUL character"))?;
        // A length of zero would tell the driver to look for a terminator.
        let source = format!("{source}\n");
        let raw = Program::create_from_source(&context.raw, &source);
        let raw = Owned::new(raw.doing("create a program")?);
        let device = context.raw.default_device();
        let built = build_program(raw.get(), &[device], &options, None, ptr::null_mut());
        let log = raw.get_build_log(device).unwrap_or_default();
        let log = log.trim().to_owned();
        match built {
            Ok(()) => {}
            Err(code @ (codes::CL_BUILD_PROGRAM_FAILURE | codes::CL_INVALID_BUILD_OPTIONS)) => {
                return Err(Error::build(codes::error_text(code), &log));
            }
            Err(code) => return Err(failure(code, "build the program")),
        }
        // Asked for the names of no kernels, PoCL leaves the answer uninitialised.
        let names = match raw.get_num_kernels().doing("count the kernels")? {
            0 => String::new(),
            _ => raw.get_kernel_names().doing("list the kernels")?,
        };
        let names = names.split_terminator(';');
        let kernels =
            names.map(|name| Signature::query(&raw, name, device).doing("query a kernel"));
        let kernels = kernels.collect::<Result<_>>()?;
        Ok(Self { raw, log, kernels })
    }
}

impl Parameter {
    /// Whether it is passed by value, and the driver will not take its bytes for a handle.
    pub(crate) fn is_plain_value(&self) -> bool {
        self.space == Space::Private && !matches!(&*self.type_name, "sampler_t" | "queue_t")
    }
}

impl Signature {
    fn query(program: &Program, name: &str, device: cl_device_id) -> opencl3::Result<Self> {
        let kernel = Owned::new(Kernel::create(program, name)?);
        let parameter = |index| {
            Ok(Parameter {
                name: kernel.get_arg_name(index)?,
                bytes: None,
                type_name: kernel.get_arg_type_name(index)?,
                space: match kernel.get_arg_address_qualifier(index)? {
                    cl::CL_KERNEL_ARG_ADDRESS_GLOBAL => Space::Global,
                    cl::CL_KERNEL_ARG_ADDRESS_CONSTANT => Space::Constant,
                    cl::CL_KERNEL_ARG_ADDRESS_LOCAL => Space::Local,
                    _ => Space::Private,
                },
            })
        };
        let required = kernel.get_compile_work_group_size(device)?.try_into().ok();
        Ok(Self {
            name: name.to_owned(),
            parameters: (0..kernel.num_args()?)
                .map(parameter)
                .collect::<opencl3::Result<_>>()?,
            max_group_size: kernel.get_work_group_size(device)?,
            required_group: required.filter(|sides| *sides != [0; 3]),
            local_bytes: kernel.get_local_mem_size(device)?,
        })
    }
}

/// A kernel with its arguments. Each setter's caller has checked the parameter's [`Space`].
pub(crate) struct KernelObject {
    raw: Owned<Kernel>,
    /// By parameter. The driver does not retain these.
    memory: Vec<Option<Arc<Memory>>>,
}

impl KernelObject {
    pub(crate) fn new(binary: &Binary, signature: &Signature) -> Result<Self> {
        let kernel = Kernel::create(&binary.raw, &signature.name).doing("create the kernel")?;
        Ok(Self {
            raw: Owned::new(kernel),
            memory: vec![None; signature.parameters.len()],
        })
    }

    pub(super) fn raw(&self) -> cl_kernel {
        self.raw.get()
    }

    pub(crate) fn set_value(&mut self, index: usize, value: &Value) -> Result<()> {
        let (size, bytes) = (value.bytes().len(), value.bytes().as_ptr().cast());
        // SAFETY: the object is not shared. The driver copies `size` bytes, and does not take them
        // for a handle, since the parameter is private and no sampler or queue.
        unsafe { cl::set_kernel_arg(self.raw(), index as u32, size, bytes) }.doing("pass the value")
    }

    pub(crate) fn set_memory(&mut self, index: usize, memory: Arc<Memory>) -> Result<()> {
        // SAFETY: the object is not shared, and keeps the memory alive from here on.
        unsafe { self.raw.set_arg(index as u32, &memory.raw()) }.doing("pass the buffer")?;
        self.memory[index] = Some(memory);
        Ok(())
    }

    pub(crate) fn set_local(&mut self, index: usize, bytes: usize) -> Result<()> {
        // SAFETY: the object is not shared, and no pointer is passed.
        unsafe { self.raw.set_arg_local_buffer(index as u32, bytes) }.doing("reserve local memory")
    }
}
