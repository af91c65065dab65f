//! `taskloom new-plugin`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to create. Its last part is the name of the task
    name: PathBuf,
    /// A checkout of Taskloom to build against [default: what this program was built from]
    #[arg(long, value_name = "FOLDER")]
    source: Option<PathBuf>,
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let (folder, shown) = (&args.name, args.name.display());
    let name = task_name(folder)?;
    let library = stream_crate(args.source)?;
    let exists = folder.symlink_metadata().is_ok();
    ensure!(!exists, "{shown} exists already");

    let fill = |template: &str| {
        let text = template.replace("@NAME@", name);
        let text = text.replace("@TYPE@", &type_name(name));
        text.replace("@SOURCE@", &library)
    };
    let files = [
        ("Cargo.toml", fill(include_str!("Cargo.toml.in"))),
        ("src/lib.rs", fill(include_str!("lib.rs.in"))),
        (".gitignore", "/target\n".into()),
    ];
    write_project(folder, &files).with_context(|| format!("cannot create {shown}"))?;
    writeln!(
        out,
        "Created {shown}. To try its task, in that folder:\n\n  cargo build --release\n  \
         export TASKLOOM_PLUGIN_PATH=\"$PWD/target/release\"\n  \
         taskloom launch dummy-data ! {name} factor=2 ! null"
    )?;
    Ok(())
}

/// A name that suits a task, a crate and a type.
fn task_name(folder: &Path) -> Result<&str> {
    let name = folder.file_name().and_then(|name| name.to_str());
    let is_plain = |name: &&str| {
        name.len() <= 64
            && name.starts_with(|c: char| c.is_ascii_lowercase())
            && (name.chars()).all(|c| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_'))
    };
    let name = name.filter(is_plain).with_context(|| {
        let rule = "up to 64 lower-case letters, digits, dashes or underscores, a letter first";
        format!("`{}` must end in a name of {rule}", folder.display())
    })?;
    let registry = crate::launch::registry();
    let is_taken = (registry.types()).any(|task| task.name() == name && task.plugin().is_none());
    ensure!(!is_taken, "a task `{name}` is built in already");
    Ok(name)
}

/// Where Cargo is to find `taskloom-stream`, as a value in TOML.
fn stream_crate(source: Option<PathBuf>) -> Result<String> {
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    let built_in = Path::new(env!("CARGO_MANIFEST_DIR"));
    let source = match source {
        Some(source) => source,
        // That is how Cargo names the folder of a package from a registry.
        None if built_in.ends_with(format!("taskloom-cli-{VERSION}")) => {
            return Ok(format!("\"{VERSION}\""));
        }
        None => built_in.ancestors().nth(2).unwrap_or(built_in).into(),
    };
    let folder = source.join("crates/taskloom-stream");
    ensure!(
        folder.join("Cargo.toml").is_file(),
        "{} is not a checkout of Taskloom; name one with --source",
        source.display()
    );
    let folder = folder.canonicalize()?.into_os_string().into_string().ok();
    let folder = folder.context("Cargo needs the path of Taskloom's source to be UTF-8")?;
    Ok(format!("{{ path = \"{}\" }}", escape_for_toml(&folder)))
}

fn type_name(task: &str) -> String {
    let words = task
        .split(['-', '_'])
        .filter_map(|word| word.split_at_checked(1));
    let words = words.map(|(first, rest)| first.to_uppercase() + rest);
    words.collect::<String>() + "Task"
}

fn escape_for_toml(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}

/// Fills a folder under another name first.
fn write_project(folder: &Path, files: &[(&str, String)]) -> io::Result<()> {
    let parent = folder.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(parent)?;
    let scratch = tempfile::tempdir_in(parent)?;
    let project = scratch.path().join("project");
    fs::create_dir_all(project.join("src"))?;
    for (name, text) in files {
        fs::write(project.join(name), text)?;
    }
    fs::rename(project, folder)
}
