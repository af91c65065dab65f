//! Compares the subcommands and flags with their snapshot.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use clap::{Arg, Command, CommandFactory};

use crate::Cli;

/// Adds one line for each thing that a script can rely on, so that an addition changes no line.
fn list(command: &Command, path: &str, lines: &mut BTreeSet<String>) {
    lines.insert(path.into());
    let aliases = command.get_all_aliases();
    lines.extend(aliases.map(|alias| format!("{path}: alias {alias}")));
    for argument in command.get_arguments() {
        let name = match (argument.get_long(), argument.get_short()) {
            (Some(long), _) => format!("{path} --{long}"),
            (None, Some(short)) => format!("{path} -{short}"),
            (None, None) => format!("{path} <{}>", argument.get_index().unwrap()),
        };
        lines.extend(facts(argument).iter().map(|fact| format!("{name}: {fact}")));
    }
    // `help` repeats the whole tree.
    for inner in command
        .get_subcommands()
        .filter(|it| it.get_name() != "help")
    {
        list(inner, &format!("{path} {}", inner.get_name()), lines);
    }
}

fn facts(argument: &Arg) -> Vec<String> {
    let need = match argument.is_required_set() {
        true => "required",
        false => "optional",
    };
    let (action, values) = (argument.get_action(), argument.get_num_args().unwrap());
    let mut facts = vec![format!("{need}, {action:?}, takes {values}")];
    let shorts = argument.get_all_short_aliases().unwrap_or_default();
    let shorts = shorts.into_iter().chain(argument.get_short());
    facts.extend(shorts.map(|short| format!("alias -{short}")));
    let longs = argument.get_all_aliases().unwrap_or_default();
    facts.extend(longs.iter().map(|long| format!("alias --{long}")));
    if action.takes_values() {
        let defaults = argument.get_default_values().iter();
        facts.extend(defaults.map(|value| format!("default {}", value.display())));
        for value in argument.get_possible_values() {
            let names = value.get_name_and_aliases();
            facts.extend(names.map(|name| format!("value {name}")));
        }
    }
    facts
}

#[test]
#[ignore = "needs the repository's api folder"]
fn the_command_matches_its_snapshot() {
    let (mut command, mut lines) = (Cli::command(), BTreeSet::new());
    command.build();
    list(&command, "taskloom", &mut lines);

    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../api/command.txt");
    if env::var_os("TASKLOOM_UPDATE_API").is_some() {
        let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
        fs::write(&path, text).unwrap();
    }
    let snapshot = fs::read_to_string(path).unwrap();
    let snapshot: BTreeSet<_> = snapshot.lines().map(String::from).collect();
    assert!(
        lines == snapshot,
        "The command differs from api/command.txt. Lines may be added, but not removed or \
         changed.\nRecord additions with `sh .ci/checks/api.sh --update`.\n\
         Removed: {:#?}\nAdded: {:#?}",
        Vec::from_iter(snapshot.difference(&lines)),
        Vec::from_iter(lines.difference(&snapshot)),
    );
}
