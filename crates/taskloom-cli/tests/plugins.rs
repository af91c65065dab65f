//! `TASKLOOM_PLUGIN_PATH` and `taskloom new-plugin`, as a user meets them.

#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;
use std::process::Command;

use taskloom_test_plugin::files;
use tempfile::{TempDir, tempdir};

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");
const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// Runs `script` in `folder` until a command fails. Gives its success, output and messages.
fn shell(folder: &TempDir, script: &str) -> (bool, String, String) {
    let programs = Path::new(TASKLOOM).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder);
    command.env("PATH", path).env_remove("TASKLOOM_PLUGIN_PATH");
    // A new project shares what is built already, and downloads nothing.
    command.env("CARGO_BUILD_BUILD_DIR", programs.parent().unwrap());
    command.env("CARGO_NET_OFFLINE", "true");
    let output = command.env_remove("CARGO_TARGET_DIR").output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.success(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn succeed(folder: &TempDir, script: &str) -> (String, String) {
    let (success, output, messages) = shell(folder, script);
    assert!(success, "{messages}");
    (output, messages)
}

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

#[test]
fn plugins_in_rust_and_c_are_listed_and_run() {
    let folder = tempdir().unwrap();
    fs::create_dir(folder.path().join("rust")).unwrap();
    fs::copy(files::rust_plugin(), folder.path().join("rust/rust.so")).unwrap();
    files::c_plugin(folder.path());
    let with_plugins = |script: &str| {
        let path = r#"export TASKLOOM_PLUGIN_PATH="$PWD:$PWD/rust::$PWD/rust/../rust""#;
        let (output, messages) = succeed(&folder, &format!("{path}; {script}"));
        assert_eq!(messages, "");
        output
    };

    let list = with_plugins("taskloom query -l");
    for task in ["c-gain", "gain", "read"] {
        assert!(words(&list).contains(&task), "{list}");
    }
    assert!(with_plugins("taskloom query -lv").contains("/rust/rust.so\n"));
    let expected = "factor\n  type: a number from -100.0 to 100.0\n  default: 1.0\n  help: What to multiply by.\n";
    assert_eq!(with_plugins("taskloom query -v -p gain"), expected);
    assert_eq!(with_plugins("taskloom query -v -p c-gain"), expected);

    let line = "c-ramp number=2 memory=own ! gain factor=3 ! c-gain factor=-1 ! average ! write";
    for script in [
        format!("taskloom launch --quieter {line}"),
        format!("taskloom launch -d g.json {line}; taskloom runjson --quieter g.json"),
    ] {
        let values = with_plugins(&format!("{script} | od -An -f"));
        assert_eq!(words(&values), ["-3", "-6"]);
    }
}

#[test]
fn bad_libraries_are_named_and_break_nothing_else() {
    let folder = tempdir().unwrap();
    files::c_plugin(folder.path());
    files::mock(folder.path(), "later", &["-DSPOIL=plugin->version = 2"]);
    files::mock(
        folder.path(),
        "libufofilterblur",
        &["-DOTHER=ufo_blur_task_new"],
    );
    let script = r#"echo text | tee notes.so notes.txt .hidden.so >/dev/null
        export TASKLOOM_PLUGIN_PATH="$PWD:$PWD/none:$PWD/v1.so"
        taskloom launch --quieter c-ramp ! write | od -An -f"#;
    let (output, messages) = succeed(&folder, script);
    assert_eq!(words(&output), ["0", "1"]);
    let expected = [
        "/later.so: it was built for version 2",
        "/libufofilterblur.so: it is a GObject plugin for UFO",
        "/notes.so: it is ",
        "/none` in TASKLOOM_PLUGIN_PATH: No such file",
        "/v1.so` in TASKLOOM_PLUGIN_PATH: it is a file",
    ];
    assert_eq!(messages.lines().count(), expected.len(), "{messages}");
    for (line, part) in messages.lines().zip(expected) {
        assert!(
            line.starts_with("warning: ") && line.contains(part),
            "{line}"
        );
    }
}

#[test]
fn the_current_directory_is_not_searched() {
    let folder = tempdir().unwrap();
    let library = files::c_plugin(folder.path());
    fs::create_dir(folder.path().join("below")).unwrap();
    fs::copy(library, folder.path().join("below/v1.so")).unwrap();
    let (plain, _) = succeed(&folder, "taskloom query -l");
    assert!(!plain.contains("c-ramp"));
    for (path, warnings) in [
        ("", 0),
        (":", 0),
        (".", 1),
        (" ", 1),
        (":below:./below/..", 2),
    ] {
        let script = format!("TASKLOOM_PLUGIN_PATH='{path}' taskloom query -l");
        let (list, messages) = succeed(&folder, &script);
        assert_eq!(list, plain, "{path}");
        assert_eq!(messages.matches("not an absolute path").count(), warnings);
    }
}

#[test]
fn new_plugin_refuses_what_could_not_work_and_leaves_nothing_behind() {
    let folder = tempdir().unwrap();
    succeed(&folder, "mkdir taken");
    for (arguments, reason) in [
        ("'a\"b'", "must end in a name of"),
        ("2d", "a letter first"),
        ("..", "must end in a name of"),
        ("blur", "a task `blur` is built in already"),
        ("taken", "taken exists already"),
        ("fine --source taken", "taken is not a checkout of Taskloom"),
    ] {
        let (success, _, messages) = shell(&folder, &format!("taskloom new-plugin {arguments}"));
        assert!(!success && messages.contains(reason), "{messages}");
    }
    assert_eq!(succeed(&folder, "ls -A").0, "taken\n");
}

#[test]
fn new_plugin_quotes_the_path_of_the_source() {
    let script = r#"mkdir -p 'a"\b/crates/taskloom-stream'; touch 'a"\b/crates/taskloom-stream/Cargo.toml'
        taskloom new-plugin deep/my_own-2 --source 'a"\b'; cd deep/my_own-2; cat Cargo.toml src/lib.rs"#;
    let (output, _) = succeed(&tempdir().unwrap(), script);
    assert!(
        output.contains(r#"/a\"\\b/crates/taskloom-stream" }"#),
        "{output}"
    );
    assert!(
        output.contains(r#"struct MyOwn2Task: "my_own-2""#),
        "{output}"
    );
}

#[test]
#[ignore = "needs half a minute, to build a new project with Cargo"]
fn the_manuals_new_plugin_builds_and_runs() {
    let script = &files::snippets("plugins.md", "sh")[0];
    let (output, _) = succeed(&tempdir().unwrap(), script);
    assert!(words(&output).ends_with(&["0", "3", "6", "9"]), "{output}");
}

#[test]
fn the_manuals_c_plugin_builds_and_runs() {
    let folder = tempdir().unwrap();
    let source = &files::snippets("plugins.md", "c")[0];
    fs::write(folder.path().join("offset.c"), source).unwrap();
    let script = &files::snippets("plugins.md", "sh")[1];
    let (output, _) = succeed(&folder, &format!("TASKLOOM='{ROOT}'\n{script}"));
    assert_eq!(words(&output), ["0.5", "1.5", "2.5", "3.5"]);
}
