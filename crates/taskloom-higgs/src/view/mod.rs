//! Isosurfaces of a run's frames, as a web page or as meshes.

mod curves;
mod frames;
mod isosurface;
mod page;
mod ply;

use std::fs;
use std::path::{Path, PathBuf};

use taskloom::Executor;

use frames::{Field, FrameFile};
use isosurface::Surface;
use page::{PackedFrame, Page};

use crate::error::{Error, Result};
use crate::files::{self, SETTINGS};
use crate::settings::{Settings, Size, within};

/// What a browser draws smoothly in one frame, and what it loads in one page.
const MAX_FRAME_VERTICES: usize = 1_000_000;
const MAX_PAGE_VERTICES: usize = 12_000_000;

/// The surfaces on which `σ − |φ|` equals a threshold, in each frame of a run.
///
/// ```no_run
/// let executor = taskloom::Executor::new();
/// let view = taskloom_higgs::View::open("run")?.threshold(0.4);
/// view.write_page("run/view.html", &executor)?;
/// # Ok::<(), taskloom_higgs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct View {
    folder: PathBuf,
    frames: Vec<FrameFile>,
    spacing: f64,
    threshold: f32,
    grid_reduction: usize,
}

/// What a [`View`] wrote.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ViewSummary {
    /// The frames.
    pub frames: usize,
    /// The triangles in all of them.
    pub triangles: usize,
    /// The frames that were drawn from fewer sites, to keep the page small.
    pub coarsened: usize,
}

impl View {
    /// Finds the frames in a folder that this crate or the AbelianHiggs program has written.
    ///
    /// # Errors
    /// The folder cannot be read, has no frames, or has a `run.toml` that is not valid.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let frames = FrameFile::list(folder)?;
        let mut settings = Settings::default();
        if folder.join(SETTINGS).exists() {
            settings.merge_file(folder.join(SETTINGS))?;
            settings.check()?;
        }
        Ok(Self {
            folder: folder.into(),
            frames,
            spacing: settings.spacing,
            threshold: settings.sigma as f32 / 2.0,
            grid_reduction: 1,
        })
    }

    /// Sets the threshold, which is `σ/2` by default. A larger one gives thinner strings.
    #[must_use]
    pub fn threshold(self, threshold: f32) -> Self {
        Self { threshold, ..self }
    }

    /// Uses only every so many of a frame's sites along each axis.
    #[must_use]
    pub fn grid_reduction(self, grid_reduction: usize) -> Self {
        Self {
            grid_reduction,
            ..self
        }
    }

    /// Writes one page that needs no other file. A frame whose surface is too large for a browser
    /// is drawn from fewer sites, and the page says so.
    ///
    /// # Errors
    /// A setting is out of range, a frame or the energy file is not valid, or writing fails.
    pub fn write_page(&self, path: impl AsRef<Path>, executor: &Executor) -> Result<ViewSummary> {
        self.check()?;
        let folder = self.folder.canonicalize().unwrap_or_default();
        let mut page = Page {
            title: &folder.file_name().unwrap_or_default().to_string_lossy(),
            threshold: self.threshold,
            extent: [0.0; 3],
            curves: &curves::read(&self.folder)?,
            frames: Vec::new(),
        };
        let (mut summary, mut room) = (ViewSummary::default(), MAX_PAGE_VERTICES);
        for frame in &self.frames {
            let budget = MAX_FRAME_VERTICES.min(room / (self.frames.len() - summary.frames));
            let mut field = self.read(frame)?;
            page.extent = field.extent();
            let mut stride = 1;
            // A single site has no surface, so this ends.
            let mesh = loop {
                let surface = Surface::find(executor, &field, self.threshold)?;
                if surface.vertices() <= budget {
                    break surface.mesh(executor)?;
                }
                (field, stride) = (field.reduced(2), stride * 2);
            };
            room -= mesh.vertices.len();
            summary.frames += 1;
            summary.triangles += mesh.triangles.len();
            summary.coarsened += usize::from(stride > 1);
            page.frames
                .push(PackedFrame::new(frame.number, stride, field.spacing, &mesh));
        }
        files::write(path.as_ref(), |out| page.write(out))?;
        Ok(summary)
    }

    /// Writes `surfaceNNN.ply` for each frame to `folder`, which is created if need be.
    ///
    /// # Errors
    /// A setting is out of range, a frame is not valid, or writing fails.
    pub fn write_meshes(
        &self,
        folder: impl AsRef<Path>,
        executor: &Executor,
    ) -> Result<ViewSummary> {
        self.check()?;
        let (folder, mut summary) = (folder.as_ref(), ViewSummary::default());
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        for frame in &self.frames {
            let mesh =
                Surface::find(executor, &self.read(frame)?, self.threshold)?.mesh(executor)?;
            let path = folder.join(files::frame_name("surface", frame.number, "ply"));
            files::write(&path, |out| ply::write(out, &mesh))?;
            summary.frames += 1;
            summary.triangles += mesh.triangles.len();
        }
        Ok(summary)
    }

    fn check(&self) -> Result<()> {
        within("threshold", self.threshold, -1e6..=1e6)?;
        within("grid-reduction", self.grid_reduction, 1..=Size::MAX_SIDE)
    }

    fn read(&self, frame: &FrameFile) -> Result<Field> {
        let field = frame.read(self.spacing)?;
        Ok(match self.grid_reduction {
            1 => field,
            stride => field.reduced(stride),
        })
    }
}
