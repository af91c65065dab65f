//! The whole state of a run, independent of slabs and instruction set.
//!
//! | Little-endian | |
//! |---|---|
//! | 8 bytes, `u32` | `TLHIGGS\n` and the version |
//! | `u32`, bytes | the length of the settings, and the settings as TOML |
//! | `u64` | the step |
//! | 7 `f64` a frame | the [`Observables`] so far |
//! | `u32` | the CRC-32 of the above |
//! | 10 `f32` a site | `φ`, `v`, `A`, `E`, with `z` varying fastest; only `φ` and `v` in a global run |
//! | `u32` | the CRC-32 of the sites |

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;

use super::atomic::AtomicFile;
use super::folder::CHECKPOINT;
use crate::error::{Error, Result};
use crate::observables::Observables;
use crate::settings::{MAX_FRAMES, Settings};
use crate::simulation::{Site, Slab};

const MAGIC: [u8; 8] = *b"TLHIGGS\n";
const VERSION: u32 = 1;
const SITES_AT_ONCE: usize = 1024;

fn bytes_per_site(settings: &Settings) -> usize {
    size_of::<f32>() * if settings.global { 4 } else { 10 }
}

#[derive(Debug)]
pub(super) struct CheckpointWriter {
    file: AtomicFile,
    checksum: Hasher,
    bytes_per_site: usize,
}

impl CheckpointWriter {
    pub(super) fn create(
        folder: &Path,
        settings: &Settings,
        step: u64,
        history: &[Observables],
    ) -> Result<Self> {
        let text = settings.to_toml()?;
        let mut header = MAGIC.to_vec();
        header.extend(VERSION.to_le_bytes());
        header.extend((text.len() as u32).to_le_bytes());
        header.extend(text.bytes());
        header.extend(step.to_le_bytes());
        header.extend(
            history
                .iter()
                .flat_map(|frame| frame.to_array())
                .flat_map(f64::to_le_bytes),
        );
        header.extend(crc32fast::hash(&header).to_le_bytes());

        let mut file = AtomicFile::create(&folder.join(CHECKPOINT))?;
        file.append(|out| out.write_all(&header))?;
        Ok(Self {
            file,
            checksum: Hasher::new(),
            bytes_per_site: bytes_per_site(settings),
        })
    }

    pub(super) fn add(&mut self, slab: &Slab) -> Result<()> {
        let (mut positions, mut bytes) = (slab.positions(1), Vec::new());
        loop {
            bytes.clear();
            positions.by_ref().take(SITES_AT_ONCE).for_each(|position| {
                bytes.extend_from_slice(
                    &encode(slab.site(position)).as_flattened()[..self.bytes_per_site],
                );
            });
            if bytes.is_empty() {
                return Ok(());
            }
            self.checksum.update(&bytes);
            self.file.append(|out| out.write_all(&bytes))?;
        }
    }

    pub(super) fn commit(mut self) -> Result<()> {
        let checksum = self.checksum.finalize();
        self.file
            .append(|out| out.write_all(&checksum.to_le_bytes()))?;
        self.file.commit_durably()
    }
}

/// A checkpoint whose fields are still to be read.
#[derive(Debug)]
pub(crate) struct Checkpoint {
    pub(crate) settings: Settings,
    pub(crate) step: u64,
    pub(crate) history: Vec<Observables>,
    input: Input,
}

impl Checkpoint {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(CHECKPOINT);
        let file = File::open(&path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => {
                Error::input(folder, "there is no checkpoint to resume from")
            }
            _ => Error::reading(&path, cause),
        })?;
        let mut input = Input {
            file: io::BufReader::new(file),
            path,
            checksum: Hasher::new(),
        };
        if input.array()? != MAGIC {
            return Err(Error::input(&input.path, "this is not a checkpoint"));
        }
        let version = u32::from_le_bytes(input.array()?);
        if version != VERSION {
            let problem =
                format!("the checkpoint has version {version}; this program reads {VERSION}");
            return Err(Error::input(&input.path, problem));
        }

        let len = u32::from_le_bytes(input.array()?);
        input.require(u64::from(len) <= Settings::MAX_BYTES)?;
        let mut text = vec![0; len as usize];
        input.fill(&mut text)?;
        let mut settings = Settings::default();
        let merged = settings.merge(&String::from_utf8_lossy(&text), Path::new(""));
        input.require(merged.and_then(|()| settings.check()).is_ok())?;

        let step = u64::from_le_bytes(input.array()?);
        let frames = step / settings.steps_per_frame;
        input.require(frames <= MAX_FRAMES)?;
        let mut history = Vec::new();
        for _ in 0..frames {
            let mut values = [[0; 8]; Observables::COUNT];
            input.fill(values.as_flattened_mut())?;
            history.push(Observables::from_array(values.map(f64::from_le_bytes)));
        }
        input.verify()?;
        Ok(Self {
            settings,
            step,
            history,
            input,
        })
    }

    pub(crate) fn read_fields(&mut self, slabs: &mut [Slab]) -> Result<()> {
        let len = bytes_per_site(&self.settings);
        let mut bytes = Vec::new();
        for slab in slabs {
            let mut positions = slab.positions(1).peekable();
            while positions.peek().is_some() {
                let batch: Vec<_> = positions.by_ref().take(SITES_AT_ONCE).collect();
                bytes.resize(batch.len() * len, 0);
                self.input.fill(&mut bytes)?;
                for (position, bytes) in batch.into_iter().zip(bytes.chunks_exact(len)) {
                    slab.set_site(position, decode(bytes));
                }
            }
        }
        self.input.verify()
    }
}

fn encode(site: Site) -> [[u8; 4]; 10] {
    let ([re, im], [v_re, v_im]) = (site.phi, site.velocity);
    let ([a_x, a_y, a_z], [e_x, e_y, e_z]) = (site.link, site.electric);
    [re, im, v_re, v_im, a_x, a_y, a_z, e_x, e_y, e_z].map(f32::to_le_bytes)
}

fn decode(bytes: &[u8]) -> Site {
    let mut values = [[0; 4]; 10];
    values.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
    let [re, im, v_re, v_im, a_x, a_y, a_z, electric @ ..] = values.map(f32::from_le_bytes);
    Site {
        phi: [re, im],
        velocity: [v_re, v_im],
        link: [a_x, a_y, a_z],
        electric,
    }
}

#[derive(Debug)]
struct Input {
    file: io::BufReader<File>,
    path: PathBuf,
    checksum: Hasher,
}

impl Input {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.file
            .read_exact(bytes)
            .map_err(|cause| Error::reading(&self.path, cause))?;
        self.checksum.update(bytes);
        Ok(())
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    /// Compares the checksum of the section just read with the one that follows it.
    fn verify(&mut self) -> Result<()> {
        let computed = self.checksum.clone().finalize();
        let stored = u32::from_le_bytes(self.array()?);
        self.checksum.reset();
        self.require(computed == stored)
    }

    fn require(&self, intact: bool) -> Result<()> {
        match intact {
            true => Ok(()),
            false => Err(Error::input(&self.path, "the checkpoint is damaged")),
        }
    }
}
