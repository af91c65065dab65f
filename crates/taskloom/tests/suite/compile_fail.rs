//! Programs that must not compile.
//!
//! In the files of `tests/compile_fail`, a comment `//~ TEXT` says that its line has an error whose
//! headline contains `TEXT`. No other line may have one. A `compile_fail` doctest would pass with
//! any error at all, and a snapshot of the whole message would change with the compiler.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

const CASES: [&str; 7] = [
    "lifetimes",
    "threads",
    "dynamic_lifetimes",
    "dynamic_threads",
    "parallel_lifetimes",
    "parallel_threads",
    "contexts",
];

/// Checks the cases as the binaries of a scratch package, and returns the compiler's messages.
fn compile(root: &Path) -> String {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile_fail");
    fs::create_dir_all(&package).unwrap();
    let mut manifest = format!(
        "[workspace]\n[package]\nname = \"cases\"\nedition = \"2024\"\n\
         [dependencies]\ntaskloom = {{ path = {root:?} }}\n"
    );
    for case in CASES {
        let path = root.join(format!("tests/compile_fail/{case}.rs"));
        manifest += &format!("[[bin]]\nname = {case:?}\npath = {path:?}\n");
    }
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    // The locked versions are the ones that are sure to be there offline.
    let mut locks = root.ancestors().map(|folder| folder.join("Cargo.lock"));
    if let Some(lock) = locks.find(|lock| lock.exists()) {
        fs::copy(lock, package.join("Cargo.lock")).unwrap();
    }

    let output = Command::new(env!("CARGO"))
        .args(["check", "--offline", "--keep-going", "--target-dir=target"])
        .args(["--message-format=short", "--color=never"])
        .current_dir(package)
        .output()
        .unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn each_marked_line_has_its_error_and_no_other_line_has_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let messages = compile(root);
    println!("{messages}");
    for case in CASES {
        let place = format!("{}{case}.rs:", std::path::MAIN_SEPARATOR);
        let errors = messages.lines().filter_map(|message| {
            let (line, rest) = message.split_once(&place)?.1.split_once(':')?;
            let line: usize = line.parse().ok()?;
            rest.contains(": error").then_some((line, rest))
        });
        let errors: Vec<_> = errors.collect();

        let source =
            fs::read_to_string(root.join(format!("tests/compile_fail/{case}.rs"))).unwrap();
        let mut marked = BTreeSet::new();
        for (line, text) in (1..).zip(source.lines()) {
            if let Some((_, expected)) = text.split_once("//~ ") {
                let found = |&(at, error): &(_, &str)| at == line && error.contains(expected);
                assert!(errors.iter().any(found), "{place}{line}: no `{expected}`");
                marked.insert(line);
            }
        }
        assert!(!marked.is_empty());
        assert_eq!(BTreeSet::from_iter(errors.iter().map(|it| it.0)), marked);
    }
}
