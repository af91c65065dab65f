//! Libraries that are no plugins, or break the rules.

use std::fs;

use super::*;

#[track_caller]
fn assert_refused(path: &Path, reason: &str) {
    let mut registry = Registry::new();
    let error = load(&mut registry, path).unwrap_err();
    let (message, name) = (error.to_string(), path.to_str().unwrap());
    assert!(
        message.contains(name) && message.contains(reason),
        "{message}"
    );
    assert_eq!(error.kind(), ErrorKind::Plugin);
    assert_eq!(registry.types().count(), Registry::new().types().count());
}

#[test]
fn longer_tables_and_unknown_flags_of_a_later_header_are_accepted() {
    let (mut registry, folder) = (loaded(), tempfile::tempdir().unwrap());
    let library = files::mock(folder.path(), "later", &[]);
    load(&mut registry, &library).unwrap();
    load(&mut registry, &library).unwrap();
    let frames = run(&registry, "ramp ! mock first=-1 second=x ! keep").unwrap();
    assert_eq!(values(&frames), [[0.0, 1.0]]);
}

#[test]
fn wrong_tables_are_refused_with_the_reason() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("plugin->version = 2", "built for version 2 of the plugin"),
        ("plugin = NULL", "returned null"),
        ("plugin->error = \"no camera\"", ": no camera"),
        ("plugin->size = 16", "`size` of a TaskloomPlugin is 16"),
        ("plugin->task_count = 0", "declares no task"),
        ("plugin->task_count = 2", "two tasks are named `mock`"),
        ("plugin->task_count = -1", "tasks exceed the limit of 1024"),
        ("plugin->tasks = NULL", "the array of tasks is null"),
        ("task->size = 0", "`size` of a TaskloomTaskType is 0"),
        ("task->size = -8; plugin->task_count = 2", "not its sizeof"),
        ("plugin = (void *)((char *)plugin + 1)", "is not aligned"),
        (
            "plugin->tasks = (void *)((char *)task + 1)",
            "tasks is not aligned",
        ),
        (
            "property->initial = (TaskloomValue){TASKLOOM_FLOATS, .numbers = (void *)task, -1}",
            "`numbers` cannot have",
        ),
        ("task->name = NULL", "a task's name is null"),
        ("task->name = \"a b\"", "not \"a b\""),
        ("task->help = \"\\xff\"", "`help` is not UTF-8"),
        ("task->role = 0", "task `mock`: 0 is not a role"),
        ("task->role = TASKLOOM_SINK", "a sink needs `consume`"),
        ("task->inputs = 0", "a processor cannot have 0 inputs"),
        ("property->name = \"second\"", "two properties are named"),
        ("property->kind = 99", "property `first`: 99 is not a kind"),
        ("property->kind = TASKLOOM_CHOICE", "it has no choices"),
        ("property->initial.kind = TASKLOOM_FLOAT", "`initial` must"),
        ("property->minimum.kind = TASKLOOM_FLOAT", "`minimum` and"),
        (
            "plugin->task_count = 2; tasks[1].known.name = \"copy\"",
            "a task `copy` is built in already",
        ),
    ];
    // One library serves for all: each time that it is loaded, it goes wrong in the next way.
    let spoil = cases.iter().enumerate();
    let spoil = spoil.map(|(index, (spoil, _))| format!("if (CASE == {index}) {{ {spoil}; }}"));
    let spoil = format!(
        "-DSPOIL=static int CASE = -1; CASE++; {}",
        String::from_iter(spoil)
    );
    let library = files::mock(folder.path(), "spoilt", &[&spoil]);
    for (_, reason) in cases {
        assert_refused(&library, reason);
    }
}

#[test]
fn a_task_cannot_take_the_name_of_another_plugins() {
    let (mut registry, folder) = (Registry::new(), tempfile::tempdir().unwrap());
    let (first, second) = (
        files::mock(folder.path(), "a", &[]),
        folder.path().join("b.so"),
    );
    fs::copy(&first, &second).unwrap();
    load(&mut registry, &first).unwrap();
    let message = load(&mut registry, &second).unwrap_err().to_string();
    assert!(message.contains("b.so: a task `mock` is in /"), "{message}");
    assert!(message.ends_with("a.so already"), "{message}");
}

#[test]
#[cfg(target_os = "linux")]
fn other_files_are_refused_without_running_them() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // These abort the process if they are opened.
    let other = files::mock(folder, "other", &["-DOTHER=something"]);
    assert_refused(&other, "does not export `taskloom_plugin`");
    let ufo = files::mock(folder, "libufofilterblur", &["-DOTHER=ufo_blur_task_new"]);
    assert_refused(&ufo, "a GObject plugin for UFO");
    for class in ["-DAS_DATA=const", "-DAS_DATA=_Thread_local"] {
        let data = files::mock(folder, "data", &["-DOTHER=something", class]);
        assert_refused(&data, "is data, not a function");
    }

    let unlinked = files::mock(
        folder,
        "unlinked",
        &["-DPROCESS=missing_function(); return 0"],
    );
    assert_refused(&unlinked, "missing_function");

    let (path, whole) = (folder.join("bad.so"), fs::read(&unlinked).unwrap());
    assert_refused(&path, "No such file");
    for length in (0..whole.len()).step_by(509) {
        fs::write(&path, &whole[..length]).unwrap();
        assert_refused(&path, "cut short");
    }
    if cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        // Bytes 18 and 19 name the processor.
        fs::write(&path, [&whole[..18], &[243, 0], &whole[20..]].concat()).unwrap();
        assert_refused(&path, "built for another processor");
    }
    fs::write(&path, "INPUT(libsomething.so.1)\n").unwrap();
    assert_refused(&path, "not a shared library");

    let pipe = folder.join("pipe.so");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    assert_refused(&pipe, "not a regular file");
    assert_refused(folder, "not a regular file");
}

#[test]
fn misuse_of_the_host_fails_the_run() {
    let cases = [
        ("return NULL", "gave neither a frame nor an error"),
        ("*output = (void *)inputs[0]; return NULL", "`share_frame`"),
        (
            "return cx->host->new_frame(cx, NULL, output)",
            "shape is null",
        ),
        (
            "return cx->host->share_frame(*inputs, NULL)",
            "result is null",
        ),
        ("return cx->host->for_each(cx, 1, 0, 0)", "body is null"),
        ("return cx->host->for_each(cx, -1, search, 0)", "found it"),
        (
            "return cx->host->new_frame(cx, (void *)((char *)*inputs + 1), output)",
            "shape is not aligned",
        ),
        (
            "return cx->host->wrap_frame(&inputs[0]->shape, (void *)2, 0, 0, output)",
            "wrap is not aligned",
        ),
        (
            "return cx->host->new_frame(cx, &(TaskloomShape){1, 2, 3}, output)",
            "2x3x0 is not a shape of rank 1",
        ),
        (
            "return cx->host->new_frame(cx, &(TaskloomShape){2, -1, 3}, output)",
            "exceeds the limit",
        ),
        (
            "cx->host->share_frame(*inputs, output); (*output)->layout = 9; return NULL",
            "9 is not a layout",
        ),
        (
            "return cx->host->publish(cx, \"third\", cx->properties)",
            "no property `third`",
        ),
    ];
    let bodies = cases.iter().enumerate();
    let bodies = bodies.map(|(index, (body, _))| format!("case {index}: {{ {body}; }}"));
    let bodies = String::from_iter(bodies);
    let flag = format!("-DPROCESS=switch (cx->properties->integer) {{ {bodies} }} abort()");
    let (mut registry, folder) = (loaded(), tempfile::tempdir().unwrap());
    load(&mut registry, &files::mock(folder.path(), "rude", &[&flag])).unwrap();
    for (index, (_, reason)) in cases.iter().enumerate() {
        let message = run(&registry, &format!("ramp ! mock first={index} ! keep")).unwrap_err();
        assert!(
            message.starts_with("mock: ") && message.contains(reason),
            "{message}"
        );
    }
}

#[test]
fn a_check_is_never_given_an_unset_value() {
    let (mut registry, folder) = (Registry::new(), tempfile::tempdir().unwrap());
    load(&mut registry, &files::mock(folder.path(), "checks", &[])).unwrap();
    let task = registry.task("mock").unwrap();
    assert_eq!(
        task.set("second", "").unwrap_err().to_string(),
        "it is empty"
    );
    task.set("second", "x").unwrap();
    task.set("second", Value::Unset).unwrap();
    assert_eq!(task.get("second").unwrap(), Value::Unset);
}

#[test]
fn text_that_c_would_cut_short_is_an_error() {
    let message = run(&loaded(), "c-ramp label='a\0b' ! keep").unwrap_err();
    assert!(message.contains("holds a zero byte"), "{message}");
}
