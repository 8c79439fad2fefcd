//! Dirichlet data of a continuous basis, as a function ℓ(t) of the space.
//!
//! The solution is u = y + ℓ, where the state y is zero on the fixed entries. ℓ is orthogonal to all such
//! functions, so y is the L2 projection of u on them. Its equation then has no dt(ℓ), and data may jump in time.

use crate::{
    Error, Result,
    form::Face,
    function::{Expr, Separator, TIME},
    operator::Operator,
    pde::discrete::Discrete,
    solve::vector::{axpy, zeros},
};

/// The data of an unknown on a face, in the order of declaration: on a shared edge the later one wins.
type Data = Vec<(usize, Face, Expr)>;

/// ℓ(t) = Σ gₖ(t) ℓₖ + the lift of the data that has no such form.
pub(super) struct Lift {
    /// The pairs (gₖ, ℓₖ), with the unknowns one after another.
    pub(super) products: Vec<(Expr, Vec<f64>)>,
    rest: Data,
}

/// The derivative of order `rate` in time.
pub(super) fn differentiated(expr: &Expr, rate: usize) -> Expr {
    (0..rate).fold(expr.clone(), |expr, _| expr.derivative(TIME))
}

/// The value of a function of time alone.
pub(super) fn value_at(factor: &Expr, t: f64) -> Result<f64> {
    let value = factor.eval_with(&[], t, &[]);
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::not_finite(format!("the factor {factor} at t = {t}"), &[]))
    }
}

impl Lift {
    pub(super) fn new(discrete: &Discrete) -> Result<Self> {
        let mut separator = Separator::new(&discrete.space.all_bounds());
        let split: Vec<_> = discrete
            .essential()
            .map(|(unknown, face, data)| (unknown, face, separator.split_time(data)))
            .collect();
        let mut products: Vec<(Expr, Vec<f64>)> = Vec::new();
        for (factor, _) in split.iter().flat_map(|(_, _, (pairs, _))| pairs) {
            if products.iter().all(|(known, _)| known != factor) {
                let share = |pairs: &[(Expr, Expr)]| {
                    pairs.iter().filter(|(own, _)| own == factor).map(|(_, f)| f.clone()).sum()
                };
                let data = split.iter().map(|(unknown, face, (pairs, _))| (*unknown, *face, share(pairs)));
                products.push((factor.clone(), lifted(discrete, &data.collect())?));
            }
        }
        let rest: Data = split.into_iter().map(|(unknown, face, (_, rest))| (unknown, face, rest)).collect();
        let has_rest = rest.iter().any(|(_, _, data)| !data.is_zero());
        Ok(Self { products, rest: if has_rest { rest } else { Vec::new() } })
    }

    pub(super) fn is_zero(&self) -> bool {
        self.products.is_empty() && !self.has_rest()
    }

    pub(super) fn has_rest(&self) -> bool {
        !self.rest.is_empty()
    }

    /// The derivative of order `rate` at `t` of what is no product.
    pub(super) fn rest(&self, discrete: &Discrete, t: f64, rate: usize) -> Result<Vec<f64>> {
        let at = |(unknown, face, data): &(usize, Face, Expr)| {
            (*unknown, *face, differentiated(data, rate).substitute(TIME, t))
        };
        lifted(discrete, &self.rest.iter().map(at).collect())
    }

    /// Adds `scale` times the derivative of order `rate` of ℓ at `t` to `vector`.
    pub(super) fn add(
        &self,
        discrete: &Discrete,
        (t, rate): (f64, usize),
        scale: f64,
        vector: &mut [f64],
    ) -> Result<()> {
        for (factor, lift) in &self.products {
            axpy(scale * value_at(&differentiated(factor, rate), t)?, lift, vector);
        }
        if self.has_rest() {
            axpy(scale, &self.rest(discrete, t, rate)?, vector);
        }
        Ok(())
    }
}

/// g − M⁻¹ P M g, where g has the fixed entries of `data` and P keeps the free ones.
fn lifted(discrete: &Discrete, data: &Data) -> Result<Vec<f64>> {
    let (len, mass) = (discrete.space.len(), Operator::mass(&discrete.space));
    let (mut all, mut projection) = (zeros(discrete.count() * len), zeros(len));
    for (unknown, constraints) in discrete.constraints.iter().enumerate() {
        let (lift, own) = (&mut all[unknown * len..][..len], data.iter().filter(|(of, ..)| *of == unknown));
        if own.clone().all(|(_, _, data)| data.is_zero()) {
            continue;
        }
        for (_, face, data) in own {
            constraints.lift(lift, face.axis, face.side, &|x| data.eval(x))?;
        }
        mass.apply(lift, &mut projection)?;
        constraints.mass_solve(&mut projection)?;
        axpy(-1.0, &projection, lift);
    }
    Ok(all)
}
