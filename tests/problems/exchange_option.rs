//! The option to exchange one asset for another, with t the time to go:
//!
//! ```text
//! ∂V/∂t = ½ Σ ρᵢⱼ σᵢ σⱼ Sᵢ Sⱼ ∂ᵢ∂ⱼV + r S·∇V − r V,    V(0) = max(S₀ − S₁, 0).
//! ```
//!
//! Margrabe's formula is V = S₀ N(d) − S₁ N(d − w), with d = ln(S₀/S₁)/w + w/2 and w² = (σ₀² + σ₁² − 2ρσ₀σ₁) t.

use crate::assert_small;
use hypercross::{Result, prelude::*};

const SIGMA: [f64; 2] = [0.3, 0.2];
const RHO: f64 = 0.4;
const RATE: f64 = 0.05;

/// The largest relative error of the price, near the money and a year before expiry.
fn error<B: Basis>(level: u32) -> Result<f64> {
    let option = pde!(|v, s| {
        let payoff = max(s[0] - s[1], 0);
        let covariance = matrix(|i, j| SIGMA[i] * SIGMA[j] * if i == j { 1 } else { RHO });
        dt(v)
            == sum(|i, j| covariance[i][j] / 2 * s[i] * s[j] * partial(partial(v, i), j))
                + RATE * dot(s, grad(v))
                - RATE * v;
        // At a price of 0 the equation degenerates, and needs no condition.
        on(upper(0) | upper(1), v == payoff);
        initial(v == payoff);
    });
    let v = option
        .evolve(&Space::<B, 2>::new(Domain::new([0.0..400.0, 0.0..400.0])?, Levels::sparse(level))?, 1.0)?;

    let w = (SIGMA[0].powi(2) + SIGMA[1].powi(2) - 2.0 * RHO * SIGMA[0] * SIGMA[1]).sqrt();
    let margrabe = function!(|[a, b]| {
        let d = ln(a / b) / w + w / 2;
        a * (1 + erf(d / sqrt(2))) / 2 - b * (1 + erf((d - w) / sqrt(2))) / 2
    });
    let points = [[110.0, 95.0], [105.0, 105.0], [140.0, 120.0]];
    points
        .into_iter()
        .try_fold(0.0, |worst: f64, s| Ok(worst.max((v.eval(s)? / margrabe.eval(s)? - 1.0).abs())))
}

#[test]
fn the_price_is_margrabes() -> Result<()> {
    assert_small("exchange option, Alpert<3>", error::<Alpert<3>>(5)?, 1e-2);
    assert_small("exchange option, Lagrange<2>", error::<Lagrange<2>>(7)?, 1e-2);
    Ok(())
}

/// On the unit square the payoff has the integral 1/6, which a projection keeps. A closure hides the kink, and so
/// gets the quadrature of smooth data.
#[test]
fn a_declared_kink_is_integrated_far_better_than_a_hidden_one() -> Result<()> {
    let space = Space::<Alpert<2>, 2>::sparse(3)?;
    let error = |payoff: Function<2>| space.project(&payoff).map(|u| (u.integral() - 1.0 / 6.0).abs());
    let declared = error(function!(|[a, b]| max(a - b, 0)))?;
    let hidden = error(Function::from_fn(|[a, b]| f64::max(a - b, 0.0)))?;
    assert_small("payoff, declared over hidden", declared / hidden, 0.1);
    Ok(())
}

#[test]
fn the_textbooks_forms_are_refused_with_a_remedy() -> Result<()> {
    let space = Space::<Alpert<2>, 1>::sparse(2)?;
    let message = |problem: Problem<1>| problem.evolve(&space, 1.0).unwrap_err().to_string();
    let backward = pde!(|v, [s]| {
        dt(v) + s * s * laplace(v) == 0;
        on(upper(s), partial(v, s) == 1);
        initial(v == s);
    });
    let linear_far_out = pde!(|v, [s]| {
        dt(v) == s * s * laplace(v);
        on(upper(s), laplace(v) == 0);
        initial(v == s);
    });
    assert!(message(backward).contains("time to go"));
    assert!(message(linear_far_out).contains("give its slope"));
    Ok(())
}
