//! `taskloom completions`.

use std::process::Command;

const TASKLOOM: &str = env!("CARGO_BIN_EXE_taskloom");

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_script_has_the_subcommands_and_their_flags() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = output_of(Command::new(TASKLOOM).args(["completions", shell]));
        for word in ["new-plugin", "runjson", "timestamps"] {
            assert!(script.contains(word), "{shell} lacks {word}");
        }
    }
}

#[test]
fn an_unknown_shell_gets_the_list_of_known_ones() {
    let output = Command::new(TASKLOOM).args(["completions", "csh"]).output();
    let output = output.unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&output.stderr).contains("bash, elvish, fish"));
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs bash"]
fn bash_completes_subcommands_flags_and_values() {
    let script = r#"eval "$("$0" completions bash)"
        COMP_WORDS=(taskloom "$@") COMP_CWORD=$#
        _taskloom taskloom "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        echo "${COMPREPLY[@]}""#;
    for (typed, expected) in [
        ("pro", "profile"),
        ("higgs vi", "view"),
        ("launch --time", "--timestamps"),
        ("new-plugin --so", "--source"),
        ("runjson --scheduler dy", "dynamic"),
    ] {
        let mut bash = Command::new("bash");
        bash.args(["-c", script, TASKLOOM]).args(typed.split(' '));
        assert_eq!(output_of(&mut bash).trim(), expected, "after `{typed}`");
    }
}
