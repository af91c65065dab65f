//! `taskloom launch`, and the running of a graph that it shares with `runjson`.

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};
use signal_hook::consts::{SIGINT, SIGTERM};
use taskloom::__private::DraftFile;
use taskloom::Executor;
use taskloom_stream::{Registry, Role, Scheduler, TaskGraph};

use crate::ranks;
use crate::spread::Spread;

#[derive(clap::Args)]
#[command(
    version,
    after_help = "\
Example:
  taskloom launch [read path=a.tif, read path=b.tif] ! subtract ! write filename=c.tif

`taskloom query -l` lists the tasks, and `taskloom launch TASK` describes one."
)]
pub(crate) struct Args {
    /// Tasks and their properties, joined by `!`
    #[arg(required = true)]
    pipeline: Vec<String>,
    /// Save the graph as JSON instead of running it
    #[arg(short, long, value_name = "FILE")]
    dump: Option<PathBuf>,
    #[command(flatten)]
    options: RunOptions,
}

#[derive(clap::Args)]
pub(crate) struct RunOptions {
    /// Write trace.TIME.json, in Chrome's trace format
    #[arg(short, long)]
    trace: bool,
    /// Give each frame the metadata `ts`
    #[arg(long)]
    timestamps: bool,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    /// Show neither progress nor the time taken
    #[arg(long)]
    quieter: bool,
    /// How many tasks run at once in this process [default: one for each CPU]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,
    #[command(flatten)]
    spread: Spread,
}

/// The program's arguments, with the subcommand added if it was started under one of UFO's names.
pub(crate) fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let name = arguments
        .first()
        .and_then(|path| Path::new(path).file_stem()?.to_str()?.strip_prefix("ufo-"));
    if let Some(command) = ["launch", "runjson", "query"]
        .into_iter()
        .find(|&command| name == Some(command))
    {
        arguments.splice(..1, ["taskloom".into(), command.into()]);
    }
    arguments
}

pub(crate) fn registry() -> Registry {
    registry_with(true)
}

#[allow(unsafe_code)]
pub(crate) fn registry_with(kernels: bool) -> Registry {
    let mut registry = taskloom_imaging::registry();
    if kernels {
        // SAFETY: a kernel is code that the user chose to run, as with any interpreter.
        unsafe { taskloom_imaging::add_kernel_tasks(&mut registry) };
    }
    // SAFETY: a plugin on the user's path is code that the user chose to run.
    for refusal in unsafe { registry.load_plugins() } {
        let _ = writeln!(io::stderr(), "warning: {refusal}");
    }
    registry
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let (line, registry) = (args.pipeline.join(" "), registry());
    if let Ok(task) = registry.task(line.trim()) {
        return crate::query::describe(task.task_type(), out);
    }
    let graph = TaskGraph::parse(&line, &registry)?;
    match args.dump {
        Some(path) => {
            ranks::require_one("`--dump` needs only one")?;
            save(&path, |file| file.write_all(graph.to_json().as_bytes()))
        }
        None => execute(&graph, &registry, Scheduler::new, &args.options),
    }
}

pub(crate) fn executor(workers: Option<usize>) -> Result<Executor> {
    Ok(match workers {
        Some(workers) => Executor::builder().workers(workers).build()?,
        None => Executor::new(),
    })
}

/// The first signal lets runs remove their unfinished files, and is stored in the result. A second
/// ends a run that is stuck.
pub(crate) fn abort_on_signals(scheduler: &Scheduler) -> io::Result<Arc<AtomicUsize>> {
    let caught = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        let flag = scheduler.abort_handle().flag();
        signal_hook::flag::register_conditional_default(signal, flag.clone())?;
        signal_hook::flag::register_usize(signal, caught.clone(), signal as usize)?;
        signal_hook::flag::register(signal, flag)?;
    }
    Ok(caught)
}

pub(crate) fn execute(
    graph: &TaskGraph,
    registry: &Registry,
    scheduler: fn(&Executor) -> Scheduler,
    options: &RunOptions,
) -> Result<()> {
    ensure!(
        !(options.trace && options.spread.is_replicated()),
        "`--trace` cannot follow a replicated graph; set TASKLOOM_PROFILE for each process instead"
    );
    let mut scheduler = scheduler(&executor(options.workers)?)
        .tracing(options.trace)
        .timestamps(options.timestamps);
    let shows_progress = !options.quiet && !options.quieter && io::stderr().is_terminal();
    if shows_progress {
        scheduler = with_counter(scheduler);
    }
    let caught = abort_on_signals(&scheduler)?;

    let result = options.spread.run(&scheduler, registry, graph);
    if shows_progress {
        let _ = write!(io::stderr(), "{:48}\r", "");
    }
    if let signal @ 1.. = caught.load(Ordering::SeqCst) {
        if let Err(error) = &result {
            let _ = writeln!(io::stderr(), "error: {error}");
        }
        // The executor saves its profile when it is dropped.
        drop(scheduler);
        // A shell stops its script or loop only if the program dies of the signal.
        signal_hook::low_level::emulate_default_handler(signal as i32)?;
    }
    let Some(report) = result? else {
        return Ok(());
    };
    if options.trace {
        let time = humantime::format_rfc3339_seconds(SystemTime::now())
            .to_string()
            .replace('Z', "+0000");
        save(Path::new(&format!("trace.{time}.json")), |file| {
            report.write_trace(BufWriter::new(file))
        })?;
    }
    if !options.quieter {
        // Standard output may be carrying frames.
        let _ = writeln!(
            io::stderr(),
            "Finished in {:.5}s",
            report.time().as_secs_f64()
        );
    }
    Ok(())
}

/// The frames that have entered and left the graph.
struct Counter {
    entered: AtomicU64,
    left: AtomicU64,
    due: Mutex<Instant>,
}

impl Counter {
    /// Shows the counts, at most ten times a second.
    fn show(&self) {
        if let Ok(mut due) = self.due.try_lock()
            && Instant::now() >= *due
        {
            *due = Instant::now() + Duration::from_millis(100);
            let [entered, left] =
                [&self.entered, &self.left].map(|count| count.load(Ordering::Relaxed));
            let _ = write!(io::stderr(), "{entered} frames in, {left} out\r");
        }
    }
}

fn with_counter(scheduler: Scheduler) -> Scheduler {
    let counter = Arc::new(Counter {
        entered: 0.into(),
        left: 0.into(),
        // A task that prints at once, as `monitor` does, finds the line empty.
        due: Mutex::new(Instant::now() + Duration::from_millis(100)),
    });
    let shared = Arc::clone(&counter);
    scheduler
        .on_generated(move |task| {
            if task.task_type().role() == Role::Generator {
                shared.entered.fetch_add(1, Ordering::Relaxed);
                shared.show();
            }
        })
        .on_processed(move |task| {
            if task.task_type().role() == Role::Sink {
                counter.left.fetch_add(1, Ordering::Relaxed);
                counter.show();
            }
        })
}

fn save(path: &Path, write: impl FnOnce(&mut DraftFile) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut draft = DraftFile::create(path)?;
        write(&mut draft)?;
        draft.commit()
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}
