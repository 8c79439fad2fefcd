//! Steady problems.

use super::{
    discrete::{
        assembly::Discrete,
        balance::{Balance, Sought},
        group::Group,
        solve::{Solves, Start},
    },
    model::Model,
    settings::Amount,
};
use crate::{
    Error, Result, error::check_length, form::Operand, operator::Operator, solve::Report, time::Share,
};

/// The default tolerance is this share of the error that the space can reach in the gradient, within these bounds.
const TOLERANCE_SHARE: f64 = 1e-2;
const TOLERANCES: (f64, f64) = (1e-15, 1e-12);

/// A problem without time on one space, with all its unknowns in one group.
pub(crate) struct Steady {
    pub(crate) discrete: Discrete,
    group: Group,
}

impl Steady {
    pub(super) fn new(mut discrete: Discrete, mean: Option<Amount>) -> Result<Self> {
        let unknowns: Vec<usize> = (0..discrete.count()).collect();
        discrete.prepare(&unknowns, Share::Total, 0.0)?;
        let group = Group::new(&mut discrete, unknowns, mean)?;
        Ok(Self { discrete, group })
    }

    fn balance(&self) -> Balance<'_> {
        Balance {
            discrete: &self.discrete,
            group: &self.group,
            share: Share::Total,
            time: 0.0,
            sought: Sought::Highest,
            known: &[],
        }
    }

    /// The coefficients of each unknown, with the options of `model`: from a `guess` of some kind, or from zero.
    pub(super) fn solve(
        &self,
        model: &Model,
        guess: Option<(Vec<f64>, Start)>,
    ) -> Result<(Vec<Vec<f64>>, Report)> {
        let (solving, tolerance) = (&model.solving, model.tolerance);
        let Discrete { layout, lift, formulation, .. } = &self.discrete;
        solving.mean.map(|mean| mean.check(self.group.has_open_mean())).transpose()?;
        let (mut x, start) = guess.unwrap_or_else(|| (layout.zeros(), Start::Blank));
        check_length("the initial guess", layout.len(), x.len())?;
        let add_lift = |scale: f64, x: &mut [f64]| {
            layout
                .parts_mut(x)
                .enumerate()
                .try_for_each(|(index, part)| lift.add(Operand { index, rate: 0 }, 0.0, scale, part))
        };
        if start != Start::Blank {
            add_lift(-1.0, &mut x)?;
            layout.zero_fixed(&mut x)?;
        }
        let mesh = &formulation.strong.mesh;
        let default =
            (TOLERANCE_SHARE * mesh.accuracy() * mesh.resolution()).clamp(TOLERANCES.0, TOLERANCES.1);
        let mut options = solving.iteration(tolerance.unwrap_or(default), model.watch.clone());
        options.follows_grid = tolerance.is_none() && self.balance().is_linear();
        let report = Solves::new(solving, 1.0).solve(self.balance(), &mut x, start, &options)?;
        add_lift(1.0, &mut x)?;
        let unknowns = self.group.parts(&x).map(|(index, part)| (Operand { index, rate: 0 }, part.into()));
        self.discrete.check_guards(unknowns.collect(), 0.0, false)?;
        Ok((layout.split(x), report))
    }

    fn check_linear(&self) -> Result<()> {
        match self.discrete.pointwise {
            Some(_) => Err(Error::unsupported(
                "the operator or load of a problem that is nonlinear or has an integral",
                "declare its linear terms alone",
            )),
            None => Ok(()),
        }
    }

    /// The matrix of a linear problem with one unknown.
    pub(super) fn operator(&self) -> Result<Operator> {
        self.check_linear()?;
        let Discrete { layout, tests, .. } = &self.discrete;
        let mut blocks = self.discrete.terms(0, Share::Total).flat_map(|(terms, _)| terms.blocks());
        let zero =
            || Operator::from_raw(layout.space(0), &tests[0], Vec::new())?.constrained(layout.constraints(0));
        blocks.next().map_or_else(zero, |(_, operator)| Ok(operator.clone()))
    }

    /// Its right-hand side.
    pub(super) fn load(&self) -> Result<Vec<f64>> {
        self.check_linear()?;
        self.balance().load()
    }
}
