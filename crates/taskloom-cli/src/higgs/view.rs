//! `taskloom higgs view`.

use std::io::Write;
use std::path::PathBuf;

use taskloom::Executor;
use taskloom_higgs::View;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Args {
    /// A folder with scalarNNN.vti or scalarNNN.txt
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The page to write [default: DIR/view.html]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The value of sigma - |phi| on the surface; larger gives thinner strings [default: sigma/2]
    #[arg(long, value_name = "VALUE")]
    threshold: Option<f32>,
    /// Use only every Rth site of the frames along each axis
    #[arg(long, value_name = "R", default_value_t = 1)]
    grid_reduction: usize,
    /// Also write surfaceNNN.ply for each frame, to FOLDER [default: DIR]
    #[arg(long, value_name = "FOLDER")]
    ply: Option<Option<PathBuf>>,
    /// How many tasks run at once [default: one for each CPU]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,
}

pub(super) fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut builder = Executor::builder();
    if let Some(workers) = args.workers {
        builder = builder.workers(workers);
    }
    let executor = builder.build()?;
    let mut view = View::open(&args.folder)?.grid_reduction(args.grid_reduction);
    if let Some(threshold) = args.threshold {
        view = view.threshold(threshold);
    }

    let page = args.out.unwrap_or_else(|| args.folder.join("view.html"));
    let summary = view.write_page(&page, &executor)?;
    let (frames, triangles) = (summary.frames, summary.triangles);
    writeln!(
        out,
        "Wrote {} (frames: {frames}, triangles: {triangles})",
        page.display()
    )?;
    if summary.coarsened > 0 {
        writeln!(
            out,
            "To keep the page small, {} of the frames use fewer sites",
            summary.coarsened
        )?;
    }
    if triangles == 0 {
        writeln!(
            out,
            "No frame crosses the threshold; try another --threshold or a longer run"
        )?;
    }
    if let Some(folder) = args.ply {
        let folder = folder.unwrap_or(args.folder);
        let triangles = view.write_meshes(&folder, &executor)?.triangles;
        let names = folder.join("surfaceNNN.ply");
        writeln!(
            out,
            "Wrote {} (frames: {frames}, triangles: {triangles})",
            names.display()
        )?;
    }
    Ok(())
}
