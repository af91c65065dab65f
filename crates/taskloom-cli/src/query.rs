//! `taskloom query`.

use std::io::Write;

use anyhow::Result;
use taskloom_stream::{DeviceUse, Property, Registry, TaskType};

#[derive(clap::Args)]
#[command(version, arg_required_else_help = true)]
pub(crate) struct Args {
    /// List the tasks
    #[arg(short, long)]
    list: bool,
    /// List the properties of a task
    #[arg(short, long, value_name = "TASK", conflicts_with = "list")]
    props: Option<String>,
    /// Add types, ranges, defaults and help
    #[arg(short, long)]
    verbose: bool,
    /// Print the reference of all tasks in Markdown
    #[arg(long, exclusive = true)]
    markdown: bool,
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let registry = crate::launch::registry();
    if args.markdown {
        return reference(&registry, out);
    }
    if let Some(name) = args.props {
        return properties(registry.task(&name)?.task_type(), args.verbose, out);
    }
    for task in registry.types() {
        writeln!(out, "{}", task.name())?;
        if args.verbose {
            writeln!(out, "  type: {}\n  help: {}", nature(task), task.help())?;
            if let Some(library) = task.plugin() {
                writeln!(out, "  plugin: {}", library.display())?;
            }
        }
    }
    Ok(())
}

pub(crate) fn describe(task: &TaskType, out: &mut dyn Write) -> Result<()> {
    writeln!(
        out,
        "{}, a {}. {}\n",
        task.name(),
        nature(task),
        task.help()
    )?;
    properties(task, true, out)
}

fn nature(task: &TaskType) -> String {
    let inputs = match task.inputs().into_inner() {
        (0 | 1, 0 | 1) => String::new(),
        (least, most) if least == most => format!(" with {least} inputs"),
        (least, most) => format!(" with {least} to {most} inputs"),
    };
    let device = match task.device_use() {
        DeviceUse::Optional => " that uses GPUs if there are any",
        DeviceUse::Required => " that needs an OpenCL device",
        _ => "",
    };
    format!("{}{inputs}{device}", task.role())
}

fn default(property: &Property) -> String {
    let text = property.default_value().to_string();
    if text.is_empty() { "''".into() } else { text }
}

fn properties(task: &TaskType, verbose: bool, out: &mut dyn Write) -> Result<()> {
    for property in task.properties() {
        writeln!(out, "{}", property.name())?;
        if verbose {
            writeln!(out, "  type: {}", property.kind())?;
            writeln!(out, "  default: {}", default(property))?;
            writeln!(out, "  help: {}", property.help())?;
        }
    }
    Ok(())
}

fn reference(registry: &Registry, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "# Stream tasks\n")?;
    writeln!(
        out,
        "The tasks of the [stream engine](streams.md). `taskloom query --markdown` writes this page."
    )?;
    for task in registry.types() {
        writeln!(
            out,
            "\n## {}\n\nA {}. {}",
            task.name(),
            nature(task),
            task.help()
        )?;
        if !task.properties().is_empty() {
            writeln!(
                out,
                "\n| Property | Values | Default | Meaning |\n|---|---|---|---|"
            )?;
        }
        for property in task.properties() {
            let (name, kind, help) = (property.name(), property.kind(), property.help());
            writeln!(
                out,
                "| `{name}` | {kind} | `{}` | {help} |",
                default(property)
            )?;
        }
    }
    Ok(())
}
