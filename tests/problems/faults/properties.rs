//! Seeded random declarations, in each family and scheme.

use super::*;
use fastrand::Rng;
use hypercross::function::Function;

fn between(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + rng.f64() * (range.end - range.start)
}

/// Runs `check` with some seeds in each family and scheme, and fails with all that it finds.
macro_rules! for_all {
    ($check:ident, $seeds:expr) => {{
        let mut faults = Vec::new();
        for seed in $seeds {
            let outcomes = [
                ("Alpert", $check::<A2>(seed, Scheme::Upwind)),
                ("central", $check::<A2>(seed, Scheme::Central)),
                ("Hat", $check::<Hat>(seed, Scheme::Upwind)),
                ("Lagrange", $check::<L2>(seed, Scheme::Upwind)),
            ];
            let describe = |(name, outcome): (&str, Result<Option<String>>)| {
                let fault = outcome.unwrap_or_else(|error| Some(error.to_string()))?;
                Some(format!("seed {seed}, {name}: {fault}"))
            };
            faults.extend(outcomes.into_iter().filter_map(describe));
        }
        assert!(faults.is_empty(), "{}", faults.join("\n"));
    }};
}

/// The units in which a problem is written.
#[derive(Clone, Copy, Debug)]
struct Units {
    lengths: [f64; 2],
    /// In box lengths.
    origins: [f64; 2],
    time: f64,
    unknowns: [f64; 2],
    equations: [f64; 2],
}

impl Units {
    const PLAIN: Self =
        Self { lengths: [1.0; 2], origins: [0.0; 2], time: 1.0, unknowns: [1.0; 2], equations: [1.0; 2] };

    fn random(rng: &mut Rng) -> Self {
        let origins = [(); 2].map(|()| between(rng, -1e4..1e4));
        let mut size = |()| 10f64.powf(between(rng, -20.0..20.0));
        let (lengths, time) = ([(); 2].map(&mut size), size(()));
        Self { lengths, origins, time, unknowns: [(); 2].map(&mut size), equations: [(); 2].map(&mut size) }
    }
}

/// The two unknowns at one point, without their `units`. The bits of the seed say whether they evolve, whether they are
/// coupled and whether they are nonlinear.
fn in_units<B: Basis>(seed: u64, scheme: Scheme, units: Units) -> Result<[f64; 2]> {
    let Units { lengths: [lx, ly], origins: [ox, oy], time, unknowns: [su, sw], equations: [eu, ew] } = units;
    let mut rng = Rng::with_seed(seed);
    let [k, b, r, c, g] = [(); 5].map(|()| between(&mut rng, 0.2..1.0));
    let [evolves, coupling, bend] = [0, 1, 2].map(|bit| (seed >> bit & 1) as f64);
    let problem = pde!(|[u, w], [x, y]| {
        let [s, t] = [x / lx - ox, y / ly - oy];
        let [p, q] = [u / su, w / sw];
        let conductivity = 1 + k * s + bend * c * p * p;
        let spread = lx * lx * partial(conductivity * partial(p, x), x) + ly * ly * partial(partial(p, y), y);
        eu * (evolves * time * dt(p) - spread + b * lx * partial(p, x) + r * p - coupling * q - sin(3 * t))
            == 0;
        let spread = lx * lx * partial(partial(q, x), x) + ly * ly * partial(partial(q, y), y);
        ew * (evolves * time * dt(q) - (1 + g * t) * spread + coupling * p + bend * q * q * q - exp(s)) == 0;
        on(boundary, p == g * s * t);
        on(boundary, q == 0);
        on(upper(y), ly * partial(q, y) == -r * q);
        if evolves > 0 {
            initial(p == g * s * t);
            initial(q == 0);
        }
    });
    let sides = [ox * lx..(ox + 1.0) * lx, oy * ly..(oy + 1.0) * ly];
    let space = on_box::<B, 2>(sides, [false; 2], if B::CONTINUOUS { 3 } else { 1 });
    let problem = problem.scheme(scheme);
    let [u, w] = if evolves > 0.0 { problem.evolve(&space, 0.05 * time)? } else { problem.solve(&space)? };
    let point = [(ox + 0.4) * lx, (oy + 0.7) * ly];
    Ok([u.eval(point)? / su, w.eval(point)? / sw])
}

fn depends_on_units<B: Basis>(seed: u64, scheme: Scheme) -> Result<Option<String>> {
    let units = Units::random(&mut Rng::with_seed(1000 + seed));
    let (plain, scaled) = (in_units::<B>(seed, scheme, Units::PLAIN)?, in_units::<B>(seed, scheme, units)?);
    let tolerance = if seed & 1 == 1 { 1e-5 } else { 1e-7 };
    let is_same = plain.iter().zip(scaled).all(|(plain, scaled)| (scaled / plain - 1.0).abs() < tolerance);
    Ok((!is_same).then(|| format!("{plain:?} becomes {scaled:?} in {units:?}")))
}

#[test]
fn units_and_origins_do_not_matter() {
    for_all!(depends_on_units, 0..8);
}

/// A source of total 1, narrow in space and in time, in a closed box.
fn loses_a_pulse<B: Basis>(seed: u64, scheme: Scheme) -> Result<Option<String>> {
    let mut rng = Rng::with_seed(seed);
    let [place, moment] = [(); 2].map(|()| between(&mut rng, 0.1..0.9));
    let [width, duration] = [(); 2].map(|()| 10f64.powf(between(&mut rng, -7.0..-2.0)));
    let [is_square, is_switched] = [0, 1].map(|bit| seed >> bit & 1 == 1);
    let problem = pde!(|u, [x], t| {
        let [a, b] = [(x - place) / width, (t - moment) / duration];
        let spot = if is_square { abs(a) < 0.5 } else { exp(-PI * a * a) };
        let pulse = if is_switched { abs(b) < 0.5 } else { exp(-PI * b * b) };
        dt(u) == 0.01 * laplace(u) + spot * pulse / (width * duration);
        on(boundary, flux(u) == 0);
        initial(u == 1);
    });
    let total = problem.scheme(scheme).evolve(&unit::<B, 1>(2), 1.0)?.integral();
    let is_kept = (total - 2.0).abs() <= 1e-4;
    Ok((!is_kept).then(|| format!("the total is {total}, for {width:e} by {duration:e}")))
}

#[test]
fn a_narrow_pulse_keeps_its_integral_wherever_it_is() {
    for_all!(loses_a_pulse, 0..8);
}

/// A problem whose solution is no polynomial. The bits of the seed say whether it is in divergence form, and whether it
/// is nonlinear.
fn manufactured(seed: u64) -> (Problem<2>, Function<2>) {
    let mut rng = Rng::with_seed(seed);
    let [a, b, c, d] = [(); 4].map(|()| between(&mut rng, 0.5..2.0));
    let (is_conservative, bend) = (seed & 1 == 1, (seed >> 1 & 1) as f64);
    let exact = function!(|[x, y]| sin(a * x + 1) * cos(b * y));
    let problem = pde!(|u, [x, y]| {
        let k = 1 + c * x + sin(d * y) / 2;
        if is_conservative {
            div(k * (1 + bend * u * u) * grad(u)) == div(k * (1 + bend * exact * exact) * grad(exact));
        } else {
            k * laplace(u) - bend * u * u * u == k * laplace(exact) - bend * pow(exact, 3);
        }
        on(boundary, u == exact);
    });
    (problem, exact)
}

fn fails_to_converge<B: Basis>(seed: u64, scheme: Scheme) -> Result<Option<String>> {
    let (problem, exact) = manufactured(seed);
    let first = if B::CONTINUOUS { 4 } else { 1 };
    let error =
        |level| problem.scheme(scheme).solve(&unit::<B, 2>(level))?.error(&exact).map(|error| error.l2);
    let order = (error(first)? / error(first + 2)?).log2() / 2.0;
    // The order is one above the degree, less a logarithm; central fluxes may lose one.
    let converges = order >= B::DEGREE as f64;
    Ok((!converges).then(|| format!("the order is {order}")))
}

#[test]
fn manufactured_solutions_converge() {
    for_all!(fails_to_converge, 0..4);
}

fn misses_its_tolerance<B: Basis>(seed: u64, scheme: Scheme) -> Result<Option<String>> {
    let (problem, exact) = manufactured(seed);
    let tolerance = 10f64.powf(between(&mut Rng::with_seed(seed), -4.0..-3.0));
    let error = problem.scheme(scheme).adapt(tolerance).solve(&unit::<B, 2>(1))?.error(&exact)?.l2;
    let is_met = error <= 3.0 * tolerance;
    Ok((!is_met).then(|| format!("the error is {error:e}, for a tolerance of {tolerance:e}")))
}

#[test]
fn adaptation_meets_its_tolerance() {
    for_all!(misses_its_tolerance, 4..8);
}
