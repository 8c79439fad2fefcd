//! The values that nonlinear terms take as arguments, at the collocation points.

use crate::{
    Error, Result,
    basis::{Factor, Trace},
    form::Face,
    function::{Expr, Jet, TIME},
    operator::{Collocation, Operator},
    pde::strong::Strong,
    solve::vector::zeros,
    space::{RawSpace, Term},
};
use std::sync::Arc;

/// Up to this many arguments are gathered on the stack.
const FEW: usize = 16;

pub(super) struct Inputs {
    space: Arc<RawSpace>,
    collocation: Collocation,
    /// The unknowns and their derivatives that occur.
    jets: Vec<Jet>,
    /// The weak derivative along each axis, ∫ u′ v − Σ \[u\] {v}.
    derivatives: Vec<Operator>,
}

/// An expression in which unknown j stands for input j.
pub(super) struct Pointwise {
    /// Its name in an error.
    pub(super) name: String,
    pub(super) expr: Expr,
}

/// All inputs at all points, at one time.
pub(super) struct Samples<'a> {
    pub(super) points: &'a RawSpace,
    pub(super) time: f64,
    values: Vec<Vec<f64>>,
}

impl Inputs {
    pub(super) fn new(strong: &Strong, space: &Arc<RawSpace>) -> Result<Self> {
        let mut derivative = Factor::volume(1, 0);
        if !space.family().continuous {
            derivative = derivative - Factor::faces(Trace::jump(0), Trace::avg(0));
        }
        let along = |axis| {
            Operator::uncompiled(space, space, vec![Term::on_axis(space.dim(), axis, derivative.clone())])
        };
        Ok(Self {
            space: space.clone(),
            // A flux is differentiated, which costs its interpolant one order.
            collocation: Collocation::new(space, 1)?,
            jets: arguments(strong)?,
            derivatives: (0..space.dim()).map(along).collect::<Result<_>>()?,
        })
    }

    pub(super) fn jets(&self) -> &[Jet] {
        &self.jets
    }

    pub(super) fn points(&self) -> &Arc<RawSpace> {
        self.collocation.points()
    }

    pub(super) fn pointwise(&self, expr: &Expr) -> Pointwise {
        let input = |node: &Expr| {
            let jet = node.as_unknown()?;
            Some(Expr::unknown(&Jet::new(self.jets.iter().position(|own| own == jet)?, &jet.name)))
        };
        Pointwise { name: format!("the nonlinear term {expr}"), expr: expr.rewrite(&mut |node| input(node)) }
    }

    pub(super) fn sample(&self, time: f64, layers: &[Vec<f64>]) -> Result<Samples<'_>> {
        let len = self.space.len();
        let sample = |jet: &Jet| {
            let (own, mut values) =
                (&layers[jet.rate()][jet.index * len..][..len], zeros(self.points().len()));
            match jet.orders[..TIME].iter().position(|&order| order > 0) {
                None => self.collocation.evaluate(own, &mut values)?,
                Some(axis) => {
                    let mut slope = zeros(len);
                    self.derivatives[axis].apply(own, &mut slope)?;
                    self.space.mass_solve(&mut slope)?;
                    self.collocation.evaluate(&slope, &mut values)?;
                }
            }
            Ok(values)
        };
        Ok(Samples {
            points: self.points(),
            time,
            values: self.jets.iter().map(sample).collect::<Result<_>>()?,
        })
    }
}

impl Samples<'_> {
    /// `f(position, inputs)` at each point. A value that is not finite is an error that names `what`.
    pub(super) fn map(&self, what: &str, f: impl Fn(&[f64], &[f64]) -> f64 + Sync) -> Result<Vec<f64>> {
        let mut values = zeros(self.points.len());
        self.points.fill_at_points(what, &mut values, &|i, x| {
            if self.values.len() > FEW {
                return f(x, &self.values.iter().map(|values| values[i]).collect::<Vec<_>>());
            }
            let mut inputs = [0.0; FEW];
            inputs.iter_mut().zip(&self.values).for_each(|(input, values)| *input = values[i]);
            f(x, &inputs)
        })?;
        Ok(values)
    }

    pub(super) fn values(&self, term: &Pointwise) -> Result<Vec<f64>> {
        self.map(&term.name, |x, inputs| term.expr.eval_with(x, self.time, inputs))
    }

    /// The coefficients of the interpolant of `term`.
    pub(super) fn interpolate(&self, term: &Pointwise) -> Result<Vec<f64>> {
        self.points.hierarchise(&self.values(term)?)
    }
}

/// What the nonlinear terms of a problem take, each once. Refuses terms of second order.
fn arguments(strong: &Strong) -> Result<Vec<Jet>> {
    let mut jets = Vec::new();
    for terms in strong.equations.iter().map(|equation| &equation.nonlinear) {
        for (expr, most) in terms.flux.iter().map(|flux| (flux, 0)).chain([(&terms.source, 1)]) {
            for jet in jets_of(expr) {
                if jet.order() > most {
                    let what = if most == 0 { "the divergence of " } else { "" };
                    return Err(Error::unsupported(
                        format!("{what}{expr}, a nonlinear term of second order,"),
                        "write `div(k(u) * grad(u))` as `laplace(w)`, with a new unknown `w == g(u)` where g′ = k, \
                         and give the boundary conditions for `w`",
                    ));
                }
                // Inflow data is compared with the unknown itself, even if only its derivative occurs.
                let plain = &strong.unknowns[jet.index];
                let is_fed =
                    |face: Face| jet.orders[face.axis] > 0 && strong.weak_value(plain, face).is_some();
                let plain = (jet.rate() == 0 && strong.mesh.boundary().any(is_fed)).then(|| plain.clone());
                for jet in [jet].into_iter().chain(plain) {
                    if !jets.contains(&jet) {
                        jets.push(jet);
                    }
                }
            }
        }
    }
    Ok(jets)
}

/// The unknowns and their derivatives in `expr`.
fn jets_of(expr: &Expr) -> Vec<Jet> {
    let mut jets = Vec::new();
    expr.rewrite(&mut |node| {
        jets.extend(node.as_unknown().cloned());
        None
    });
    jets
}
