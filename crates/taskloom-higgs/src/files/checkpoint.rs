//! The whole state of a run, independent of ranks, slabs and instruction set.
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
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;

use super::atomic::AtomicFile;
use super::folder::CHECKPOINT;
use super::pieces::{self, Sink};
use crate::error::{Error, Result};
use crate::observables::Observables;
use crate::ranks::Ranks;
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
        file.put(&header)?;
        Ok(Self {
            file,
            checksum: Hasher::new(),
        })
    }

    /// Takes what [`encode_sites`] gives.
    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.checksum.update(bytes);
        self.file.put(bytes)
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.file.put(&self.checksum.finalize().to_le_bytes())?;
        self.file.commit_durably()
    }
}

pub(super) fn encode_sites(settings: &Settings, slab: &Slab, sink: Sink<'_>) -> Result<()> {
    let len = bytes_per_site(settings);
    pieces::encode(slab.positions(1), sink, |position, out| {
        out.write_all(&encode(slab.site(position)).as_flattened()[..len])
    })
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

    /// Each rank reads only its own planes. Their checksums are joined on the first.
    pub(crate) fn read_fields(&mut self, ranks: &Ranks, slabs: &mut [Slab]) -> Result<()> {
        let (len, size) = (
            bytes_per_site(&self.settings),
            self.settings.size.unwrap_or_default(),
        );
        let ([nx, ..], planes) = (size.sides(), ranks.planes(size)?);
        let bytes_in = |planes: usize| planes as u64 * (size.area() * len) as u64;
        self.input.skip(bytes_in(planes.start))?;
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
        let own = self.input.checksum.clone().finalize().to_le_bytes();
        self.input.skip(bytes_in(nx - planes.end))?;
        let stored: [u8; 4] = self.input.array()?;
        self.input.require_end()?;

        let computed = ranks.meet(own.into(), |parts| {
            let mut whole = Hasher::new();
            for (rank, part) in parts.iter().enumerate() {
                let part = part[..].try_into().map_err(|_| Error::garbled(rank))?;
                let len = bytes_in(ranks.share(rank, nx).len());
                whole.combine(&Hasher::new_with_initial_len(u32::from_le_bytes(part), len));
            }
            Ok(whole.finalize().to_le_bytes().into())
        })?;
        self.input.require(computed == stored)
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

    fn skip(&mut self, bytes: u64) -> Result<()> {
        let skipped = self.file.seek(io::SeekFrom::Current(bytes.cast_signed()));
        skipped
            .map(drop)
            .map_err(|cause| Error::reading(&self.path, cause))
    }

    fn require_end(&mut self) -> Result<()> {
        let more = self.file.read(&mut [0]);
        self.require(more.map_err(|cause| Error::reading(&self.path, cause))? == 0)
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
