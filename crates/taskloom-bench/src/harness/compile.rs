//! Compiles the C++ peers under `peers/`. This happens at run time, so that building the
//! workspace needs neither a C++ compiler nor their libraries.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};

use anyhow::{Context, Result, bail};

use super::peer::Peer;

/// The level of x86-64 that this program is compiled for, and so the peers too: no row should be
/// won by a flag. On other architectures both compilers keep their baseline.
pub(super) const INSTRUCTION_SET: Option<&str> = if !cfg!(target_arch = "x86_64") {
    None
} else if cfg!(target_feature = "avx512f") {
    Some("x86-64-v4")
} else if cfg!(target_feature = "avx2") {
    Some("x86-64-v3")
} else if cfg!(target_feature = "sse4.2") {
    Some("x86-64-v2")
} else {
    Some("x86-64")
};

/// Rust never fuses a multiplication with an addition, so neither may C++.
const FLAGS: [&str; 5] = [
    "-std=c++17",
    "-O3",
    "-ffp-contract=off",
    "-DNDEBUG",
    "-pthread",
];
const HEADERS: &[(&str, &str)] = &[
    ("algorithms.hpp", include_str!("../../peers/algorithms.hpp")),
    ("forkjoin.hpp", include_str!("../../peers/forkjoin.hpp")),
    ("protocol.hpp", include_str!("../../peers/protocol.hpp")),
];

#[derive(Hash)]
struct Source {
    name: &'static str,
    code: &'static str,
    flags: &'static [&'static str],
    /// What to install if it does not compile.
    needs: &'static str,
}

const SOURCES: &[Source] = &[
    Source {
        name: "tbb",
        code: include_str!("../../peers/tbb.cpp"),
        flags: &["-ltbb"],
        needs: "a C++ compiler and oneTBB (on Debian: g++ and libtbb-dev)",
    },
    Source {
        name: "openmp",
        code: include_str!("../../peers/openmp.cpp"),
        flags: &["-fopenmp"],
        needs: "a C++ compiler with OpenMP and libstdc++ (on Debian: g++)",
    },
];

/// The peers that compile here. The others are skipped with a message.
pub(super) fn own_peers() -> Vec<Peer> {
    let mut peers = Vec::new();
    for source in SOURCES {
        match source.program() {
            Ok(program) => peers.push(Peer {
                name: source.name.into(),
                program,
            }),
            Err(error) => eprintln!(
                "skipping {}, which needs {}: {error:#}",
                source.name, source.needs
            ),
        }
    }
    peers
}

impl Source {
    /// The compiled program, kept beside this executable until its source changes.
    fn program(&self) -> Result<PathBuf> {
        let compiler = env::var("CXX")
            .ok()
            .filter(|name| !name.is_empty())
            .unwrap_or("c++".into());
        let mut hasher = DefaultHasher::new();
        (self, HEADERS, FLAGS, INSTRUCTION_SET, &compiler).hash(&mut hasher);
        let cache = env::current_exe()?.with_file_name("peers");
        let program = cache.join(format!("{}-{:016x}", self.name, hasher.finish()));
        if program.exists() {
            return Ok(program);
        }

        // A folder of our own, so that another benchmark never starts a half-written program.
        let scratch = cache.join(format!("scratch-{}", process::id()));
        fs::create_dir_all(&scratch)
            .with_context(|| format!("cannot create {}", scratch.display()))?;
        let outcome = self.compile(&compiler, &scratch, &program);
        fs::remove_dir_all(&scratch)?;
        outcome.map(|()| program)
    }

    fn compile(&self, compiler: &str, scratch: &Path, program: &Path) -> Result<()> {
        eprintln!("compiling the {} peer", self.name);
        let (source, built) = (scratch.join("peer.cpp"), scratch.join("peer.out"));
        for (name, code) in HEADERS {
            fs::write(scratch.join(name), code)?;
        }
        fs::write(&source, self.code)?;
        let output = Command::new(compiler)
            .args(FLAGS)
            .args(INSTRUCTION_SET.map(|level| format!("-march={level}")))
            .arg(&source)
            .arg("-o")
            .arg(&built)
            .args(self.flags)
            .output()
            .with_context(|| format!("cannot run {compiler}"))?;
        if !output.status.success() {
            bail!(
                "{compiler} failed\n{}",
                String::from_utf8_lossy(&output.stderr).trim_end()
            );
        }
        Ok(fs::rename(built, program)?)
    }
}
