//! The command, on a slice of seeds that is short enough without optimisation.

use std::process::Command;

/// Returns the exit status, and all that was printed.
fn soak(arguments: &str) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_taskloom-soak"));
    let output = command.args(arguments.split(' ')).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code(), text)
}

#[test]
fn random_graphs_match_the_interpreter_and_runs_end_in_every_way() {
    let (status, text) = soak("--graphs 3000 --seed 1 --patience 120");
    assert_eq!(status, Some(0), "{text}");
    let summary = text.lines().last().unwrap();
    assert!(summary.contains(": 3000 graphs"), "{summary}");
    assert!(!summary.contains(" 0 "), "{summary}");
}

#[test]
fn a_seed_stands_for_the_same_graph_runs_and_setting_each_time() {
    let describe = |seed| {
        let (status, text) = soak(&format!(
            "--graphs 1 --seed {seed} --verbose --patience 120"
        ));
        assert_eq!(status, Some(0), "{text}");
        let stable = |line: &&str| {
            ["seeds", "Level", "Script", "Manner"]
                .iter()
                .any(|it| line.starts_with(it))
        };
        Vec::from_iter(text.lines().filter(stable).map(String::from))
    };
    assert_eq!(describe(7), describe(7));
    assert_ne!(describe(7)[1..], describe(8)[1..]);
}

#[test]
fn wrong_arguments_are_refused() {
    for (arguments, cause) in [
        ("--graphs 0", "--graphs must be at least 1"),
        ("--graphs many", "many"),
        ("--seed 18446744073709551615", "below 2^64"),
        ("--workers 2", "--workers"),
    ] {
        let (status, text) = soak(arguments);
        assert_eq!(status, Some(2));
        assert!(text.contains(cause), "{text}");
    }
}
