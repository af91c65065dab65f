//! Settings that are one of a few words.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Defines an enum that is spelled the same on the command line, in files and in messages.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* #[serde(rename = $word)] $variant,)*
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err($crate::Error::settings(format!(
                        "expected one of {}",
                        [$($word),*].join(", ")
                    ))),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $word,)*
                })
            }
        }
    };
}
pub(crate) use keywords;

keywords! {
    /// How frames of `σ − |φ|` are written.
    #[derive(Default)]
    Format {
        /// `scalarNNN.vti`, listed with their times in `scalar.pvd`, for ParaView.
        #[default]
        Vtk = "vtk",
        /// `scalarNNN.txt`, as the AbelianHiggs program writes them.
        Text = "text",
        /// Not at all.
        None = "none",
    }
}

keywords! {
    /// What a slab of the lattice waits for before its next step. The results are the same.
    #[derive(Default)]
    Schedule {
        /// The slab on either side.
        #[default]
        Neighbours = "neighbours",
        /// Every slab of its rank.
        Barrier = "barrier",
    }
}

/// The CPUs that workers are tied to.
///
/// As text it is `true`, `false` or a list such as `0,2,4-7`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Spelling", into = "Spelling")]
#[non_exhaustive]
pub enum Pinning {
    /// None.
    #[default]
    Off,
    /// The CPUs that the process may use, in order.
    UsableCpus,
    /// These CPUs, in order.
    Cpus(Vec<usize>),
}

#[derive(Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "pin is true, false or a list of CPUs such as [0, 2]"
)]
enum Spelling {
    Switch(bool),
    Cpus(Vec<usize>),
    Text(String),
}

impl From<Pinning> for Spelling {
    fn from(pinning: Pinning) -> Self {
        match pinning {
            Pinning::Cpus(cpus) => Self::Cpus(cpus),
            switch => Self::Switch(switch == Pinning::UsableCpus),
        }
    }
}

impl TryFrom<Spelling> for Pinning {
    type Error = Error;

    fn try_from(spelling: Spelling) -> Result<Self> {
        match spelling {
            Spelling::Switch(false) => Ok(Self::Off),
            Spelling::Switch(true) => Ok(Self::UsableCpus),
            Spelling::Cpus(cpus) => Ok(Self::Cpus(cpus)),
            Spelling::Text(text) => text.parse(),
        }
    }
}

impl FromStr for Pinning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Ok(switch) = text.parse() {
            return Spelling::Switch(switch).try_into();
        }
        let mut cpus = Vec::new();
        for part in text.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            match (first.trim().parse::<u16>(), last.trim().parse()) {
                (Ok(first), Ok(last)) if first <= last => {
                    cpus.extend((first..=last).map(usize::from))
                }
                _ => return Err(Error::settings("expected a list of CPUs such as 0,2,4-7")),
            }
        }
        Ok(Self::Cpus(cpus))
    }
}
