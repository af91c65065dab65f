//! Opening a shared library.

use std::mem::ManuallyDrop;
use std::path::Path;

use libloading::Library;

use super::import;
use crate::plugin::abi::{TASKLOOM_PLUGIN_VERSION, TaskloomPlugin};
use crate::{TaskResult, TaskType};

const ENTRY: &str = "taskloom_plugin";
const NO_ENTRY: &str = "it is not a Taskloom plugin, as it does not export `taskloom_plugin`";

/// The tasks of the library at the absolute `path`.
///
/// # Safety
/// If it exports `taskloom_plugin`, it keeps to the interface.
pub(super) unsafe fn load(path: &Path) -> TaskResult<Vec<TaskType>> {
    // Opening a named pipe would wait for a writer.
    if !path.is_file() {
        return Err("it is not a regular file".into());
    }
    #[cfg(target_os = "linux")]
    inspect(path)?;
    // SAFETY: the caller's promise.
    unsafe {
        // Never unloaded: frames, threads and thread-local values may point into it for good.
        let library = ManuallyDrop::new(open(path)?);
        let entry = library
            .get::<unsafe extern "C" fn(u32) -> *const TaskloomPlugin>(ENTRY.as_bytes())
            .map_err(|_| NO_ENTRY)?;
        import::plugin(entry(TASKLOOM_PLUGIN_VERSION))
    }
}

/// Binds every symbol at once, so that a missing one is a refusal now and not a crash in a run.
#[cfg(unix)]
unsafe fn open(path: &Path) -> Result<Library, libloading::Error> {
    use libloading::os::unix::{self, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: the caller's promise.
    unsafe { unix::Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Library::from)
}

#[cfg(not(unix))]
unsafe fn open(path: &Path) -> Result<Library, libloading::Error> {
    // SAFETY: the caller's promise.
    unsafe { Library::new(path) }
}

/// Refuses a file from its symbol table. Loading it would run its constructors and those of all that
/// it links, and loading one that is cut short ends the process with a bus error.
#[cfg(target_os = "linux")]
fn inspect(path: &Path) -> TaskResult {
    use elf::abi::{EM_AARCH64, EM_X86_64, STT_FUNC, STT_GNU_IFUNC};
    use elf::{ElfStream, ParseError, endian::AnyEndian};
    use std::env::consts::ARCH;

    const UFO: &str = "it is a GObject plugin for UFO, which Taskloom cannot load; port it, \
        starting from `taskloom new-plugin`";

    let damaged = |error| match error {
        ParseError::BadMagic(_) => "it is not a shared library",
        _ => "it is cut short or damaged",
    };
    let file = std::fs::File::open(path)?;
    let length = file.metadata()?.len();
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(file).map_err(damaged)?;
    let mut segments = elf.segments().iter();
    if segments.any(|segment| segment.p_offset.saturating_add(segment.p_filesz) > length) {
        return Err("it is cut short or damaged".into());
    }
    // The loader would say that there is no such file.
    let machine = match ARCH {
        "x86_64" => Some(EM_X86_64),
        "aarch64" => Some(EM_AARCH64),
        _ => None,
    };
    if machine.is_some_and(|machine| machine != elf.ehdr.e_machine) {
        return Err(format!("it was built for another processor than {ARCH}").into());
    }
    let table = elf.dynamic_symbol_table().map_err(damaged)?;
    let (symbols, names) = table.ok_or("it has no section of dynamic symbols")?;
    let exports = || {
        let defined = symbols.iter().filter(|symbol| !symbol.is_undefined());
        defined.filter_map(|it| Some((names.get(it.st_name as usize).ok()?, it.st_symtype())))
    };
    let is_ufo_task = |name: &str| name.starts_with("ufo_") && name.ends_with("_task_new");
    match exports().find(|&(name, _)| name == ENTRY) {
        Some((_, STT_FUNC | STT_GNU_IFUNC)) => Ok(()),
        Some(_) => Err("its `taskloom_plugin` is data, not a function".into()),
        None if exports().any(|(name, _)| is_ufo_task(name)) => Err(UFO.into()),
        None => Err(NO_ENTRY.into()),
    }
}
