//! The headers are generated from the Rust source. `TASKLOOM_BLESS=1` writes them anew.

use std::fs;

use cbindgen::{Builder, Config, DocumentationStyle, Language, RenameRule};

use crate::CRATE;

const LIBRARY: &str = "\
/* Taskloom's image streams from C. Generated from the Rust source; do not edit.
 *
 * - A function that can fail returns false, null or 0 if it does. It then stores a new error in
 *   `*error`, for the caller to free, unless `error` is null. On success `*error` is left alone.
 * - Any other null argument is an error, except for `user` and in the `free` functions.
 * - Text is UTF-8, and is copied. Objects can be freed in any order, and used from any thread.
 * - No exception or longjmp may leave a callback. */";

const PLUGIN: &str = "\
/* The interface between Taskloom and a plugin. Generated from the Rust source; do not edit.
 *
 * A plugin is a shared library that defines `taskloom_plugin`. It links nothing of Taskloom's.
 *
 * - A function that returns `const char *` returns null on success, and otherwise a message. The
 *   receiver copies it at once, so a plugin can return a literal, a thread-local buffer or a message
 *   of the host's. That lasts until the next failure in the host on the same thread, or its end.
 * - Text is UTF-8 and ends with a zero byte. Paths are as the system has them.
 * - Each side frees only what it has allocated. A plugin is never unloaded.
 * - No exception, panic or longjmp may leave a function.
 * - Later headers may add fields to a struct that starts with `size`. Leave those that you do not set
 *   zero, and check the `size` of a host's struct before you use such a field.
 * - A later host gives a task no kind of value, layout or rank beyond those of this header. */";

const ENTRY: &str = r#"
/**
 * What a plugin defines. It may be called more than once, on any thread. `host_version` is the newest
 * version of the interface that the host has.
 */
#ifdef __cplusplus
extern "C"
#endif
#ifdef _WIN32
__declspec(dllexport)
#elif defined(__GNUC__)
__attribute__((visibility("default")))
#endif
const TaskloomPlugin *taskloom_plugin(uint32_t host_version);
"#;

fn config(header: &str, includes: &[&str]) -> Config {
    let mut config = Config {
        language: Language::C,
        header: Some(header.into()),
        no_includes: true,
        sys_includes: includes.iter().map(|&name| name.into()).collect(),
        cpp_compat: true,
        usize_is_size_t: true,
        documentation_style: DocumentationStyle::Doxy,
        tab_width: 4,
        ..Config::default()
    };
    config.enumeration.rename_variants = RenameRule::QualifiedScreamingSnakeCase;
    config
}

fn generate(config: Config, sources: &[&str]) -> String {
    let builder = Builder::new().with_config(config);
    let add = |builder: Builder, source| builder.with_src(format!("{CRATE}/{source}.rs"));
    let bindings = sources.iter().fold(builder, add).generate().unwrap();
    let mut text = Vec::new();
    bindings.write(&mut text);
    String::from_utf8(text).unwrap()
}

fn assert_current(name: &str, text: &str) {
    let path = format!("{CRATE}/include/{name}");
    if std::env::var_os("TASKLOOM_BLESS").is_some() {
        fs::write(&path, text).unwrap();
    }
    let is_current = fs::read_to_string(&path).unwrap() == text;
    assert!(
        is_current,
        "{name} is stale; run this test with TASKLOOM_BLESS=1"
    );
}

#[test]
fn the_library_header_is_current() {
    let mut config = config(LIBRARY, &["stdbool.h", "stddef.h", "stdint.h"]);
    config.include_guard = Some("TASKLOOM_H".into());
    assert_current("taskloom.h", &generate(config, &["src/lib"]));
}

#[test]
fn the_plugin_header_is_current() {
    let mut config = config(PLUGIN, &["stddef.h", "stdint.h"]);
    config.include_guard = Some("TASKLOOM_PLUGIN_H".into());
    config.export.include = vec!["TaskloomPlugin".into()];
    // The context and the host's table point to each other.
    config.after_includes = Some("\nstruct TaskloomContext;\nstruct TaskloomHost;".into());
    let mut text = generate(config, &["../taskloom-stream/src/plugin/abi"]);
    let end = text.rfind("\n#endif").unwrap();
    text.insert_str(end, ENTRY);
    assert_current("taskloom_plugin.h", &text);
}

#[test]
fn the_pkg_config_file_has_the_version() {
    let line = format!("\nVersion: {}\n", env!("CARGO_PKG_VERSION"));
    assert!(include_str!("../../taskloom.pc").contains(&line));
}
