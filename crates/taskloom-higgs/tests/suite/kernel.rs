//! The vector kernel against the plain reference, on every instruction set that this machine has.

use taskloom_higgs::{InstructionSet, Settings};

use crate::reference::Reference;
use crate::support::{assert_close, numbers, random_sites, settings, start_from};

/// Rows shorter than, equal to and longer than each vector; flat lattices; and several slabs.
const SIZES: [[usize; 3]; 11] = [
    [1, 1, 1],
    [2, 2, 2],
    [1, 5, 3],
    [5, 1, 4],
    [6, 4, 1],
    [3, 4, 8],
    [4, 3, 16],
    [3, 3, 17],
    [2, 3, 47],
    [3, 40, 52],
    [19, 11, 32],
];

fn unusual(sides: [usize; 3], global: bool) -> Settings {
    let mut settings = settings(sides);
    (settings.spacing, settings.dt, settings.damping) = (0.6, 0.03, 0.25);
    (settings.coupling, settings.lambda, settings.sigma) = (1.3, 0.7, 1.1);
    settings.global = global;
    settings
}

fn assert_steps_agree(mut settings: Settings, link_scale: f32, steps: u64, tolerance: f64) {
    let sites = random_sites(&settings, link_scale);
    let mut reference = Reference::new(&settings, &sites);
    (0..steps).for_each(|_| reference.step());
    for set in InstructionSet::available() {
        settings.simd = Some(set);
        let mut simulation = start_from(&settings, &sites);
        assert_eq!(simulation.instruction_set(), set);
        simulation.advance(steps).unwrap();
        for (value, expected) in simulation
            .sites()
            .flat_map(numbers)
            .zip(reference.numbers())
        {
            let error = (f64::from(value) - expected).abs() / expected.abs().max(1.0);
            assert!(
                error < tolerance,
                "{value} is not {expected} with {settings:?}"
            );
        }
    }
}

#[test]
fn steps_agree_with_the_reference() {
    for sides in SIZES {
        assert_steps_agree(unusual(sides, false), 0.5, 5, 1e-5);
        assert_steps_agree(unusual(sides, false), 6.0, 5, 1e-5);
        assert_steps_agree(unusual(sides, true), 0.0, 5, 1e-5);
    }
}

#[test]
fn a_step_is_accurate_with_huge_link_angles() {
    // Whole values of `A` and a spacing of 1/2 make the angles exact in single precision.
    let mut settings = settings([3, 4, 21]);
    settings.spacing = 0.5;
    for scale in [1e3, 1e6] {
        let mut sites = random_sites(&settings, scale);
        sites
            .iter_mut()
            .for_each(|site| site.link = site.link.map(f32::round));
        let mut reference = Reference::new(&settings, &sites);
        reference.step();
        for set in InstructionSet::available() {
            settings.simd = Some(set);
            let mut simulation = start_from(&settings, &sites);
            simulation.advance(1).unwrap();
            for (value, expected) in simulation
                .sites()
                .flat_map(numbers)
                .zip(reference.numbers())
            {
                assert_close(value.into(), expected, 3e-7);
            }
        }
    }
}

#[test]
fn observables_agree_with_the_reference() {
    for (sides, global) in SIZES
        .into_iter()
        .flat_map(|sides| [(sides, false), (sides, true)])
    {
        let mut settings = unusual(sides, global);
        let sites = random_sites(&settings, 6.0);
        let reference = Reference::new(&settings, &sites);
        let residual = reference
            .gauss_residuals()
            .map(f64::abs)
            .fold(0.0, f64::max);
        for set in InstructionSet::available() {
            settings.simd = Some(set);
            let found = start_from(&settings, &sites).observe().unwrap();
            let energies = [
                found.magnetic,
                found.electric,
                found.gradient,
                found.kinetic,
                found.potential,
            ];
            for (energy, expected) in energies.into_iter().zip(reference.energies()) {
                assert_close(energy, expected, 1e-5);
            }
            assert_close(
                found.gauss_residual,
                if global { 0.0 } else { residual },
                1e-6,
            );
            assert_close(found.string_length, reference.string_length(), 1e-12);
        }
    }
}
