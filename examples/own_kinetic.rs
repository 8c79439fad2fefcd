//! A kinetic equation of one's own, from moments, multipliers and forms: Vlasov-Poisson with collisions,
//!
//! ```text
//! ∂f/∂t + v ∂f/∂x + E ∂f/∂v = ν ∂/∂v ((v − u) f + θ ∂f/∂v),    E = −φ′,    −φ″ = n − mean n,
//! ```
//!
//! where n, u and θ are the density, mean and variance of f in v. The field trades energy with the particles, and
//! the sum stays. The result is also compared with that of `VlasovPoisson`.
//!
//! `cargo run --release --example own_kinetic` takes about a second.

use hypercross::{
    LinearMap, Result,
    field::{Moment, Multiplier},
    kinetic::VlasovPoisson,
    prelude::*,
    solve::Direct,
    time::{self, System},
};
use std::f64::consts::PI;

type Cubic = Alpert<3>;

const FREQUENCY: f64 = 0.1;
const END: f64 = 1.0;

/// The basis is orthonormal, so an operator maps the coefficients of f to those of its term.
struct Kinetic {
    /// ∫ f, ∫ v f and ∫ v² f.
    moments: [Moment<Cubic, 2, 1>; 3],
    multiplier: Multiplier<Cubic, 2, 1>,
    /// −v ∂f/∂x with upwind fluxes, and ν ∂(v f)/∂v.
    linear: Operator,
    /// −∂/∂v with central fluxes.
    convergence: Operator,
    /// ∂²/∂v² with interior penalty.
    diffusion: Operator,
    /// From φ to E, and from n to φ.
    gradient: Operator,
    poisson: Direct,
}

impl Kinetic {
    fn new(space: &Space<Cubic, 2>) -> Result<Self> {
        let moment = |power: i32| Moment::new(space, [0], &function!(|[_x, v]| pow(v, power)));
        let multiplier = Multiplier::new(space, [0])?;
        let linear = form!(|f, g, [_x, v]| {
            volume(v * f * (partial(g, 0) - FREQUENCY * partial(g, 1)))
                - interior((v * avg(f) + abs(v) / 2 * jump(f)[0]) * jump(g)[0])
                + interior(FREQUENCY * v * avg(f) * jump(g)[1])
        });
        let convergence = form!(|f, g, x| volume(f * partial(g, 1)) - interior(avg(f) * jump(g)[1]));
        let penalty = 16.0 / space.mesh_widths()[1];
        let diffusion = form!(|f, g, x| {
            interior(
                avg(partial(f, 1)) * jump(g)[1] + (avg(partial(g, 1)) - penalty * jump(g)[1]) * jump(f)[1],
            ) - volume(partial(f, 1) * partial(g, 1))
        });

        // Local DG. The first function is the constant, on which the Laplacian is zero, so it is pinned.
        let gradient = form!(|phi, w, x| interior(jump(phi)[0] * minus(w)) - volume(partial(phi, 0) * w));
        let gradient = gradient.operator(&multiplier.space())?;
        let mut laplacian = gradient.transpose().compose(&gradient)?.to_csr()?;
        laplacian.insert(0, 0, 1.0);
        Ok(Self {
            moments: [moment(0)?, moment(1)?, moment(2)?],
            linear: linear.operator(space)?,
            convergence: convergence.operator(space)?,
            diffusion: diffusion.operator(space)?,
            poisson: Direct::new(&laplacian)?,
            gradient,
            multiplier,
        })
    }

    fn electric_field(&self, f: &[f64]) -> Result<Field<Cubic, 1>> {
        let mut charge = self.moments[0].apply(f)?.into_coefficients();
        charge[0] = 0.0;
        let (mut potential, mut field) = (vec![0.0; charge.len()], vec![0.0; charge.len()]);
        self.poisson.apply(&charge, &mut potential)?;
        self.gradient.apply(&potential, &mut field)?;
        Field::new(self.multiplier.space(), field)
    }

    /// The mass, and the energies of the particles and of the field.
    fn totals(&self, f: &[f64]) -> Result<[f64; 3]> {
        let integral = |power: usize| self.moments[power].apply(f).map(|moment| moment.integral());
        Ok([integral(0)?, integral(2)? / 2.0, self.electric_field(f)?.norms()?.l2.powi(2) / 2.0])
    }
}

impl System for Kinetic {
    fn rate(&mut self, _t: f64, f: &[f64], rate: &mut [f64]) -> Result<()> {
        let [n, j, w] = self.moments.each_ref().map(|moment| moment.apply(f));
        let (n, j, w, e, line) = (n?, j?, w?, self.electric_field(f)?, self.multiplier.space());
        let force = line.interpolate(&function!(|x| e + FREQUENCY * j / n))?;
        let temperature = line.interpolate(&function!(|x| w / n - pow(j / n, 2)))?;

        let mut product = vec![0.0; f.len()];
        self.linear.apply(f, rate)?;
        self.multiplier.apply(&force, f, &mut product)?;
        self.convergence.apply_add(1.0, &product, rate)?;
        self.multiplier.apply(&temperature, f, &mut product)?;
        self.diffusion.apply_add(FREQUENCY, &product, rate)
    }
}

fn main() -> Result<()> {
    let f0 = function!(|[x, v]| (1 + 0.2 * cos(x / 2)) * exp(-v * v / 2) / sqrt(2 * PI));
    let domain = Domain::new([0.0..4.0 * PI, -7.0..7.0])?.periodic([true, false]);
    let space = Space::new(domain, Levels::sparse(6).max_levels([3, 4]))?;

    let (mut kinetic, mut f) = (Kinetic::new(&space)?, space.project(&f0)?.into_coefficients());
    let before = kinetic.totals(&f)?;
    time::integrate(&mut kinetic, &mut f, 0.0..END, &time::Options::default().tolerance(1e-7))?;
    let after = kinetic.totals(&f)?;
    let [mass, particles, field] = [0, 1, 2].map(|i| after[i] - before[i]);
    println!("changes: mass {mass:.1e}, energy of the particles {particles:.6}, of the field {field:.6}");

    let mut plasma = VlasovPoisson::<1, 2>::new(&f0).collisions(FREQUENCY).start(&space)?;
    plasma.advance(END)?;
    let squares =
        plasma.distribution()?.coefficients().iter().zip(&f).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    println!("L2 distance from `VlasovPoisson`: {:.1e}", squares.sqrt());

    // E = 0.4 sin(x/2) at the start.
    assert!((before[2] / (0.16 * PI) - 1.0).abs() < 1e-4, "Gauss's law fails");
    assert!(mass.abs() < 1e-10 && (particles / field + 1.0).abs() < 1e-3, "mass or energy is lost");
    assert!(squares.sqrt() < 1e-3, "the two schemes disagree");
    Ok(())
}
