//! What must hold whatever the implementation.

use rustfft::num_complex::Complex32;
use taskloom_higgs::{Observables, Site};

use crate::support::{assert_close, positions, random_sites, settings, start, start_from};

fn turned([re, im]: [f32; 2], angle: f32) -> [f32; 2] {
    let product = Complex32::new(re, im) * Complex32::cis(angle);
    [product.re, product.im]
}

#[test]
fn gauss_law_holds_to_rounding_while_strings_form() {
    for damping in [0.0, 0.4] {
        let mut settings = settings([18, 14, 19]);
        (settings.spacing, settings.dt, settings.damping) = (1.0, 0.05, damping);
        (settings.frames, settings.steps_per_frame) = (10, 40);
        let mut simulation = start(&settings);
        simulation.run().unwrap();
        for frame in simulation.history() {
            assert!(frame.gauss_residual < 5e-6, "{frame:?}");
        }
        let formed = simulation.history()[5];
        assert!(
            formed.electric > 0.1 && formed.string_length > 0.0,
            "{formed:?}"
        );
    }
}

#[test]
fn without_damping_the_energy_drift_shrinks_with_dt() {
    for global in [false, true] {
        let drifts = [10, 20, 40].map(|steps| {
            let mut settings = settings([8, 9, 10]);
            (settings.damping, settings.global, settings.coupling) = (0.0, global, 1.4);
            (settings.frames, settings.steps_per_frame) = (20, steps);
            settings.dt = 0.2 / steps as f64;
            let mut simulation = start_from(&settings, &random_sites(&settings, 2.0));
            let energy = simulation.observe().unwrap().total_energy();
            simulation.run().unwrap();
            let drift = |frame: &Observables| (frame.total_energy() / energy - 1.0).abs();
            simulation.history().iter().map(drift).fold(0.0, f64::max)
        });
        assert!(
            drifts[1] < 0.6 * drifts[0] && drifts[2] < 0.6 * drifts[1],
            "{drifts:?}"
        );
        assert!(drifts[2] < 0.02, "{drifts:?}");
    }
}

#[test]
fn a_gauge_transformation_changes_no_observable() {
    let sides @ [_, ny, nz] = [7, 6, 19];
    let settings = settings(sides);
    let sites = random_sites(&settings, 1.0);
    let mut random = fastrand::Rng::with_seed(3);
    let angles: Vec<f32> = sites.iter().map(|_| random.f32() * 20.0).collect();
    let angle = |[x, y, z]: [usize; 3]| angles[(x * ny + y) * nz + z];
    let transform = |(position, site): ([usize; 3], &Site)| Site {
        phi: turned(site.phi, angle(position)),
        velocity: turned(site.velocity, angle(position)),
        link: [0, 1, 2].map(|axis| {
            let mut next = position;
            next[axis] = (next[axis] + 1) % sides[axis];
            site.link[axis] - (angle(next) - angle(position)) / settings.spacing as f32
        }),
        ..*site
    };
    let transformed: Vec<_> = positions(sides).zip(&sites).map(transform).collect();

    let [plain, other] = [&sites, &transformed].map(|sites| {
        let mut simulation = start_from(&settings, sites);
        simulation.run().unwrap();
        simulation
    });
    for (a, b) in plain.history().iter().zip(other.history()) {
        let terms = |o: &Observables| {
            [
                o.magnetic,
                o.electric,
                o.gradient,
                o.kinetic,
                o.potential,
                o.gauss_residual,
            ]
        };
        terms(a)
            .into_iter()
            .zip(terms(b))
            .for_each(|(a, b)| assert_close(a, b, 2e-5));
        assert!(a.string_length > 0.0);
        assert_eq!(a.string_length, b.string_length);
    }
    for (a, b) in plain.sites().zip(other.sites()) {
        let modulus = |site: Site| site.phi[0].hypot(site.phi[1]).into();
        assert_close(modulus(a), modulus(b), 1e-4);
    }
}

#[test]
fn a_vortex_pair_is_twice_as_long_as_the_box() {
    let sides = [24, 22, 26];
    for (axis, global) in [(0, false), (1, false), (2, false), (2, true)] {
        let mut settings = settings(sides);
        settings.global = global;
        let mut simulation = start(&settings);
        simulation.set_sites(|position| {
            let [u, v] = [1, 2].map(|shift| position[(axis + shift) % 3] as f32);
            let phase = (v - 10.5).atan2(u - 7.5) - (v - 10.5).atan2(u - 14.5);
            Site {
                phi: turned([1.0, 0.0], phase),
                ..Site::default()
            }
        });
        let length = 2.0 * sides[axis] as f64 * settings.spacing;
        assert_close(simulation.observe().unwrap().string_length, length, 1e-12);
        simulation.run().unwrap();
        assert_close(simulation.history()[3].string_length, length, 1e-12);
    }
}

#[test]
fn without_a_coupling_the_strings_are_global() {
    let [uncoupled, global] = [false, true].map(|global| {
        let mut settings = settings([5, 6, 7]);
        (settings.global, settings.coupling) = (global, 0.0);
        let mut simulation = start(&settings);
        simulation.run().unwrap();
        simulation.history().to_vec()
    });
    assert_eq!(uncoupled, global);
}
