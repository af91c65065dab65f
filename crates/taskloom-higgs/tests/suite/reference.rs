//! The model's equations as they are written down, site by site in double precision.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use taskloom_higgs::{Settings, Site};

#[derive(Clone, Copy)]
struct Fields {
    phi: Complex64,
    v: Complex64,
    a: [f64; 3],
    e: [f64; 3],
}

pub(crate) struct Reference {
    settings: Settings,
    sites: Vec<Fields>,
}

impl Reference {
    pub(crate) fn new(settings: &Settings, sites: &[Site]) -> Self {
        let complex = |[re, im]: [f32; 2]| Complex64::new(re.into(), im.into());
        let widen = |site: &Site| Fields {
            phi: complex(site.phi),
            v: complex(site.velocity),
            a: site.link.map(f64::from),
            e: site.electric.map(f64::from),
        };
        Self {
            settings: settings.clone(),
            sites: sites.iter().map(widen).collect(),
        }
    }

    pub(crate) fn step(&mut self) {
        let Settings {
            spacing: a,
            dt,
            coupling: g,
            lambda,
            sigma,
            damping,
            global,
            ..
        } = self.settings;
        let mut next = self.sites.clone();
        for (x, new) in next.iter_mut().enumerate() {
            let phi = new.phi;
            let mut force = -lambda * phi * (phi.norm_sqr() - sigma * sigma);
            for i in 0..3 {
                let back = self.back(x, i);
                let from_behind = self.link(back, i).conj() * self.sites[back].phi;
                force += (self.transported(x, i) - 2.0 * phi + from_behind) / (a * a);
            }
            new.v += dt * (force - damping * new.v);
            new.phi += dt * new.v;
            for i in (0..3).filter(|_| !global) {
                let mut force = g * g / (2.0 * a) * (phi.conj() * self.transported(x, i)).im;
                for j in (0..3).filter(|&j| j != i) {
                    force += (self.angle(x, i, j).sin() - self.angle(self.back(x, j), i, j).sin())
                        / a.powi(3);
                }
                new.e[i] -= dt * (force + damping * new.e[i]);
                new.a[i] += dt * new.e[i];
            }
        }
        self.sites = next;
    }

    /// In the order of [`numbers`](crate::support::numbers).
    pub(crate) fn numbers(&self) -> Vec<f64> {
        let numbers =
            |s: &Fields| [&[s.phi.re, s.phi.im][..], &s.a, &[s.v.re, s.v.im], &s.e].concat();
        self.sites.iter().flat_map(numbers).collect()
    }

    /// Magnetic, electric, gradient, kinetic and potential.
    pub(crate) fn energies(&self) -> [f64; 5] {
        let Settings {
            spacing: a,
            coupling: g,
            lambda,
            sigma,
            ..
        } = self.settings;
        let mut sums = [0.0; 5];
        for (x, site) in self.sites.iter().enumerate() {
            for i in 0..3 {
                sums[0] += 2.0 * (1.0 - self.angle(x, i, (i + 1) % 3).cos()) / (a.powi(4) * g * g);
                sums[1] += (site.e[i] / g).powi(2);
                sums[2] += (self.transported(x, i) - site.phi).norm_sqr() / (2.0 * a * a);
            }
            sums[3] += site.v.norm_sqr() / 2.0;
            sums[4] += lambda / 4.0 * (site.phi.norm_sqr() - sigma * sigma).powi(2);
        }
        sums.map(|sum| sum * a.powi(3))
    }

    pub(crate) fn gauss_residuals(&self) -> impl Iterator<Item = f64> {
        let Settings {
            spacing: a,
            coupling: g,
            ..
        } = self.settings;
        self.sites.iter().enumerate().map(move |(x, site)| {
            let divergence: f64 = (0..3)
                .map(|i| site.e[i] - self.sites[self.back(x, i)].e[i])
                .sum();
            divergence + a * g * g / 2.0 * (site.phi.conj() * site.v).im
        })
    }

    pub(crate) fn string_length(&self) -> f64 {
        let turn = |x: usize, i| (self.sites[x].phi.conj() * self.transported(x, i)).arg();
        let winding = |x, i, j| {
            let circuit =
                turn(x, i) + turn(self.ahead(x, i), j) - turn(self.ahead(x, j), i) - turn(x, j);
            ((circuit - Complex64::cis(self.angle(x, i, j)).arg()) / TAU)
                .round()
                .abs()
        };
        let sites = 0..self.sites.len();
        let windings = sites.map(|x| winding(x, 0, 1) + winding(x, 0, 2) + winding(x, 1, 2));
        windings.sum::<f64>() * self.settings.spacing
    }

    fn link(&self, x: usize, i: usize) -> Complex64 {
        Complex64::cis(self.settings.spacing * self.sites[x].a[i])
    }

    fn transported(&self, x: usize, i: usize) -> Complex64 {
        self.link(x, i) * self.sites[self.ahead(x, i)].phi
    }

    fn angle(&self, x: usize, i: usize, j: usize) -> f64 {
        let a = |x: usize, i: usize| self.sites[x].a[i];
        self.settings.spacing
            * (a(x, i) + a(self.ahead(x, i), j) - a(self.ahead(x, j), i) - a(x, j))
    }

    fn ahead(&self, x: usize, axis: usize) -> usize {
        self.shifted(x, axis, 1)
    }

    fn back(&self, x: usize, axis: usize) -> usize {
        self.shifted(x, axis, -1)
    }

    fn shifted(&self, x: usize, axis: usize, by: isize) -> usize {
        let sides @ [_, ny, nz] = self.settings.size.unwrap().sides();
        let mut site = [x / nz / ny, x / nz % ny, x % nz];
        site[axis] = (site[axis] + sides[axis]).strict_add_signed(by) % sides[axis];
        (site[0] * ny + site[1]) * nz + site[2]
    }
}
