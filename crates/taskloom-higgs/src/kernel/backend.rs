//! Choosing vector instructions at run time.

use fearless_simd::{Fallback, Simd, SimdBase};

use crate::error::{Error, Result};
use crate::settings::{Settings, keywords};

keywords! {
    /// The vector instructions that the kernel uses.
    ///
    /// All but `Portable` fuse multiplications with additions, and give the same fields bit for bit.
    InstructionSet {
        /// 16 sites at once, on x86-64 from Ice Lake and Zen 4 on.
        Avx512 = "avx512",
        /// 8 sites at once, on x86-64.
        Avx2 = "avx2",
        /// 4 sites at once, on 64-bit ARM.
        Neon = "neon",
        /// Plain Rust, for any processor.
        Portable = "portable",
    }
}

impl InstructionSet {
    /// Those that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let backends = Backend::available();
        backends.into_iter().map(Backend::instruction_set).collect()
    }

    /// The one that the settings ask for, or else all that are available.
    pub(crate) fn allowed_by(settings: &Settings) -> Result<Vec<Self>> {
        let available = Self::available();
        match settings.simd {
            None => Ok(available),
            Some(wanted) if available.contains(&wanted) => Ok(vec![wanted]),
            Some(wanted) => {
                let names: Vec<_> = available.iter().map(ToString::to_string).collect();
                let message = format!("this processor lacks {wanted}; it has {}", names.join(", "));
                Err(Error::settings(message))
            }
        }
    }
}

/// An instruction set, with the proof that this processor has it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Backend {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Portable(Fallback),
}

impl Backend {
    pub(super) fn available() -> Vec<Self> {
        let backends = [
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::new().as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::new().as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::new().as_neon().map(Self::Neon),
            Some(Self::Portable(Fallback::new())),
        ];
        backends.into_iter().flatten().collect()
    }

    pub(super) fn new(set: InstructionSet) -> Self {
        let mut backends = Self::available().into_iter();
        let backend = backends.find(|backend| backend.instruction_set() == set);
        backend.expect("the set is one of those allowed")
    }

    pub(super) fn instruction_set(self) -> InstructionSet {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => InstructionSet::Avx512,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => InstructionSet::Avx2,
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => InstructionSet::Neon,
            Self::Portable(_) => InstructionSet::Portable,
        }
    }

    pub(super) fn lanes(self) -> usize {
        fn of<S: Simd>(_: S) -> usize {
            S::f32s::LEN
        }
        dispatch!(self, simd => of(simd))
    }
}
