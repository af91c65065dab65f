//! What is measured at each frame.

use crate::kernel::Tally;
use crate::settings::Settings;

/// The state of the whole lattice in a few numbers, none of which depends on the gauge.
///
/// Each energy is its density, summed over the sites and multiplied by `a³`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Observables {
    /// `Σ 2·(1 − cos θ) / (a⁴g²)` over the three plaquette angles `θ`: the conserved form.
    pub magnetic: f64,
    /// `Σ E² / g²`.
    pub electric: f64,
    /// `Σ |U·φ(x+i) − φ|² / (2a²)`.
    pub gradient: f64,
    /// `|v|² / 2`.
    pub kinetic: f64,
    /// `λ/4 · (|φ|² − σ²)²`.
    pub potential: f64,
    /// The largest violation of Gauss's law at any site. It is zero with the gauge field locked,
    /// where the law does not apply.
    pub gauss_residual: f64,
    /// `a` times the number of plaquettes that a string pierces, counted by winding number.
    pub string_length: f64,
}

impl Observables {
    pub(crate) const COUNT: usize = 7;

    /// The sum of the five energies.
    pub fn total_energy(&self) -> f64 {
        self.magnetic + self.electric + self.gradient + self.kinetic + self.potential
    }

    pub(crate) fn new(tally: &Tally, settings: &Settings) -> Self {
        let (a, g) = (settings.spacing, settings.coupling);
        let volume = a.powi(3);
        // Without a coupling nothing excites the gauge field.
        let gauge = if g == 0.0 { 0.0 } else { volume / (g * g) };
        let [magnetic, electric, gradient, kinetic, potential, windings] = tally.sums;
        Self {
            magnetic: magnetic * gauge * 4.0 / a.powi(4),
            electric: electric * gauge,
            gradient: gradient * a / 2.0,
            kinetic: kinetic * volume / 2.0,
            potential: potential * volume * settings.lambda / 4.0,
            gauss_residual: tally.gauss_residual.into(),
            string_length: windings * a,
        }
    }

    pub(crate) fn to_array(self) -> [f64; Self::COUNT] {
        [
            self.magnetic,
            self.electric,
            self.gradient,
            self.kinetic,
            self.potential,
            self.gauss_residual,
            self.string_length,
        ]
    }

    pub(crate) fn from_array(values: [f64; Self::COUNT]) -> Self {
        Self {
            magnetic: values[0],
            electric: values[1],
            gradient: values[2],
            kinetic: values[3],
            potential: values[4],
            gauss_residual: values[5],
            string_length: values[6],
        }
    }
}
