//! C programs, built against an installed copy of the library.

use std::fs;
use std::process::Command;

use taskloom_test_plugin::files;
use tempfile::{TempDir, tempdir};

use crate::CRATE;

const VALGRIND: &str = "valgrind -q --error-exitcode=9 --fair-sched=try --leak-check=full";

/// The output of `script`, in which `folder` is both the current and the home directory.
fn shell(folder: &TempDir, script: &str) -> String {
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder);
    command.env("HOME", folder.path()).env("CRATE", CRATE);
    command.env("LIBRARY", files::built("taskloom_c"));
    command.env("RUST_PLUGIN", files::rust_plugin());
    command.env("TASKLOOM_PLUGIN_PATH", folder.path());
    // Without an OpenCL driver, and without backtraces, valgrind sees only our own memory.
    command.env("OCL_ICD_VENDORS", folder.path());
    let output = command.env("RUST_BACKTRACE", "0").output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{messages}");
    String::from_utf8(output.stdout).unwrap()
}

/// Builds the program `source`, and runs it with `wrapper`.
fn run(folder: &TempDir, source: &str, wrapper: &str, arguments: &str) -> String {
    let script = format!(
        r#""$CRATE/install.sh" "$LIBRARY" 'a prefix' >/dev/null
        cc -std=c11 -g -Wall -Wextra -Wpedantic -Werror "$CRATE/{source}" -o program \
            -I'a prefix/include' -L'a prefix/lib' -ltaskloom -lm -pthread
        LD_LIBRARY_PATH="$PWD/a prefix/lib" {wrapper} ./program {arguments}"#
    );
    shell(folder, &script)
}

fn check_example(wrapper: &str) {
    let output = run(&tempdir().unwrap(), "examples/reconstruct.c", wrapper, "");
    assert_eq!(output, "A disc of density 1.0 and radius 10 at (8, 4)\n");
}

fn check_calls(wrapper: &str) {
    let folder = tempdir().unwrap();
    files::c_plugin(folder.path());
    files::mock(folder.path(), "later", &["-DSPOIL=plugin->version = 2"]);
    let arguments = r#""$RUST_PLUGIN" "$LIBRARY""#;
    let output = run(&folder, "tests/suite/calls.c", wrapper, arguments);
    assert_eq!(output, "passed\n");
}

#[test]
fn the_example_finds_its_disc() {
    check_example("");
}

#[test]
fn every_function_works_and_refuses_bad_arguments() {
    check_calls("");
}

#[test]
fn small_stacks_runs_in_callbacks_and_forks_neither_crash_nor_hang() {
    let output = run(&tempdir().unwrap(), "tests/suite/process.c", "", "");
    assert_eq!(output, "passed\n");
}

#[test]
fn the_library_stays_loaded_for_its_plugins() {
    let script = r#"echo '#include <dlfcn.h>
        int main(int count, char **arguments) {
            dlclose(dlopen(arguments[1], RTLD_NOW));
            return !dlopen(arguments[1], RTLD_NOW | RTLD_NOLOAD);
        }' | cc -xc - -ldl
        ./a.out "$LIBRARY" && echo loaded"#;
    assert_eq!(shell(&tempdir().unwrap(), script), "loaded\n");
}

#[test]
#[ignore = "needs valgrind"]
fn the_example_is_clean_under_valgrind() {
    check_example(VALGRIND);
}

#[test]
#[ignore = "needs valgrind"]
fn every_function_and_both_plugins_are_clean_under_valgrind() {
    check_calls(VALGRIND);
}

#[test]
#[ignore = "needs g++"]
fn the_headers_suit_c99_and_cpp() {
    let script = r#"printf '#include <taskloom.h>\n#include <taskloom_plugin.h>\n' >both.c
        echo 'const TaskloomPlugin *taskloom_plugin(uint32_t) { return nullptr; }' | cat both.c - >both.cpp
        cc -std=c99 -Wall -Wextra -Wpedantic -Werror -I"$CRATE/include" -fsyntax-only both.c
        g++ -Wall -Wextra -Wpedantic -Werror -I"$CRATE/include" -fvisibility=hidden -shared both.cpp
        nm -D --defined-only a.out"#;
    assert!(shell(&tempdir().unwrap(), script).contains(" T taskloom_plugin\n"));
}

#[test]
#[ignore = "needs pkg-config"]
fn the_manuals_commands_install_the_library_and_run_its_program() {
    let folder = tempdir().unwrap();
    let source = &files::snippets("c.md", "c")[0];
    fs::write(folder.path().join("square.c"), source).unwrap();
    // The library that is built already stands in for a release build.
    let checkout = r#"ln -s "$CRATE/.." crates
        cargo() { mkdir -p target/release; cp "$LIBRARY" target/release; }"#;
    let commands = files::snippets("c.md", "sh").concat();
    let output = shell(&folder, &format!("{checkout}\n{commands}"));
    assert!(output.ends_with("\n1 4 9 16\n"), "{output}");
}
