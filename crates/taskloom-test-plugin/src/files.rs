//! The plugins and the manual as files, for the tests of this crate and of those that depend on it.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

/// The shared library of the crate `name`, which Cargo has built beside the running test.
pub fn built(name: &str) -> PathBuf {
    let test = std::env::current_exe().unwrap();
    test.with_file_name(format!("{DLL_PREFIX}{name}{DLL_SUFFIX}"))
}

/// This crate as a plugin.
pub fn rust_plugin() -> PathBuf {
    built("taskloom_test_plugin")
}

/// Builds `v1/plugin.c` as `folder/v1.so`.
pub fn c_plugin(folder: &Path) -> PathBuf {
    compile("v1/plugin.c", folder.join("v1.so"), &[])
}

/// Builds `mock.c` with the `flags` as `folder/NAME.so`.
pub fn mock(folder: &Path, name: &str, flags: &[&str]) -> PathBuf {
    compile("mock.c", folder.join(format!("{name}.so")), flags)
}

fn compile(source: &str, library: PathBuf, flags: &[&str]) -> PathBuf {
    let mut cc = Command::new("cc");
    cc.args(["-std=c11", "-shared", "-fPIC", source, "-o"]);
    let output = cc.arg(&library).args(flags).current_dir(CRATE).output();
    let output = output.expect("the tests need a C compiler");
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{messages}");
    library
}

/// The code blocks of the manual's `page` whose opening line is three backticks and `language`.
pub fn snippets(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(format!("{CRATE}/../../docs/{page}")).unwrap();
    let blocks = text.split("```").skip(1).step_by(2);
    let blocks = blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    blocks.map(String::from).collect()
}
