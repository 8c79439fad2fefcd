//! A nonlinear balance as a problem for Newton's method, with its true Jacobian.
//!
//! The unknowns and the equations of a system have units of their own. So a step is measured against the size of each
//! unknown, and a residual against the size of the terms of each equation.

use super::{
    balance::{Balance, Jacobian},
    systems::Systems,
};
use crate::{
    LinearMap, Result,
    form::Operand,
    operator::Operator,
    ranks::Ranks,
    solve::{
        self, Report, Root,
        vector::{axpy, combine, noise, norm, zeros},
    },
    system::{Blocks, Layout},
};

/// An unknown counts as at least this share of what its coupling to the others would make it. Else one that is zero but
/// for rounding would never settle.
const COUPLED_SHARE: f64 = 1e-3;
/// The least relative residual that is asked of a linear solve.
const LEAST_FORCING: f64 = 1e-10;

/// S x + N(x) + σM (x − anchor) − load.
pub(super) struct Nonlinear<'a> {
    balance: Balance<'a>,
    terms: Vec<usize>,
    load: &'a [f64],
    systems: &'a mut Systems,
    /// Whether the start is near the root, and the model of the Jacobian is kept.
    is_warm: bool,
    /// σ, σM and the anchor.
    shift: Option<(f64, Blocks, Vec<f64>)>,
    /// The Dirichlet values, which count for the size of the solution.
    lift: Vec<f64>,
    /// The size of each unknown, and that of the terms of each equation.
    sizes: [Vec<f64>; 2],
}

impl<'a> Nonlinear<'a> {
    pub(super) fn new(
        balance: Balance<'a>,
        load: &'a [f64],
        systems: &'a mut Systems,
        is_warm: bool,
    ) -> Result<Self> {
        let Balance { discrete, group, .. } = balance;
        let mut lift = group.layout.zeros();
        for (&index, part) in group.unknowns.iter().zip(group.layout.parts_mut(&mut lift)) {
            let sought = (0..=discrete.orders[index])
                .map(|rate| Operand { index, rate })
                .find(|&operand| balance.weight(operand) == 1.0);
            sought.map_or(Ok(()), |operand| discrete.lift.add(operand, balance.time, 1.0, part))?;
        }
        let ones = vec![1.0; group.unknowns.len()];
        Ok(Self {
            terms: balance.pointwise_terms(true),
            balance,
            load,
            systems,
            is_warm,
            shift: None,
            lift,
            sizes: [ones.clone(), ones],
        })
    }

    /// Makes it one implicit step in a pseudo-time, of the length 1/`rate`, from `anchor`.
    pub(super) fn shift(&mut self, rate: f64, anchor: &[f64]) -> Result<()> {
        let Balance { discrete, group, .. } = self.balance;
        let mass = |(place, &row): (usize, &usize)| {
            let mass = Operator::mass_between(discrete.layout.space(row), &discrete.tests[row]).scaled(rate);
            (0..group.unknowns.len()).map(|other| (other == place).then(|| mass.clone())).collect()
        };
        let masses = Blocks::new(&group.layout, group.unknowns.iter().enumerate().map(mass).collect());
        self.shift = Some((rate, masses.constrained()?, anchor.to_vec()));
        Ok(())
    }

    fn layout(&self) -> &Layout {
        &self.balance.group.layout
    }

    /// The norm of a vector whose parts are divided by these `sizes`.
    fn relative(&self, vector: &[f64], sizes: &[f64]) -> f64 {
        self.layout().norms(vector).iter().zip(sizes).fold(0.0, |sum, (part, size)| (part / size).hypot(sum))
    }

    fn measure(&mut self, norms: &[Vec<f64>], x: &[f64], step: &[f64]) {
        let mut whole = x.to_vec();
        axpy(1.0, &self.lift, &mut whole);
        let own: Vec<f64> = self
            .layout()
            .norms(&whole)
            .into_iter()
            .zip(self.layout().norms(step))
            .map(|(x, step)| x.max(step))
            .collect();
        let all = 0..own.len();
        let terms = |row: usize, sizes: &[f64]| {
            all.clone().map(|column| norms[row][column] * sizes[column]).sum::<f64>()
        };
        // The size at which an unknown would matter in the equation that it matters to soonest.
        let coupled = |unknown: usize| {
            let shares = all.clone().map(|row| terms(row, &own) / norms[row][unknown]);
            shares.filter(|share| share.is_normal()).reduce(f64::min).unwrap_or(0.0)
        };
        let or_one = |size: f64| if size.is_normal() { size } else { 1.0 };
        let unknowns: Vec<f64> =
            all.clone().map(|unknown| own[unknown].max(COUPLED_SHARE * coupled(unknown))).collect();
        let rows = all.clone().map(|row| or_one(terms(row, &unknowns))).collect();
        self.sizes = [unknowns.into_iter().map(or_one).collect(), rows];
    }
}

/// `[row][column]`: by how much each block of `matrix` stretches a random vector.
fn block_norms(matrix: &dyn LinearMap, layout: &Layout) -> Result<Vec<Vec<f64>>> {
    let mut norms = vec![Vec::new(); layout.count()];
    for column in 0..layout.count() {
        let (space, mut probe, mut image) = (layout.space(column), layout.zeros(), layout.zeros());
        probe[layout.range(column)].copy_from_slice(&noise(space.len(), space.ranks()));
        layout.zero_fixed(&mut probe)?;
        matrix.apply(&probe, &mut image)?;
        let size = norm(&probe[layout.range(column)], space.ranks()).max(f64::MIN_POSITIVE);
        norms.iter_mut().zip(layout.norms(&image)).for_each(|(row, image)| row.push(image / size));
    }
    Ok(norms)
}

impl Root<f64> for Nonlinear<'_> {
    fn ranks(&self) -> Ranks {
        self.layout().ranks().clone()
    }

    fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> Result<()> {
        self.balance.apply(&self.terms, x, residual)?;
        axpy(-1.0, self.load, residual);
        self.balance.group.nullspace.add_borders(self.layout(), x, residual);
        let Some((_, masses, anchor)) = &self.shift else { return Ok(()) };
        let mut moved = zeros(x.len());
        combine(&[(1.0, x), (-1.0, anchor)], &mut moved);
        masses.apply_add(1.0, &moved, residual)
    }

    fn correction(
        &mut self,
        x: &[f64],
        residual: &[f64],
        options: &solve::Options,
        step: &mut [f64],
    ) -> Result<Report> {
        let balance = self.balance;
        let Some(pointwise) = &balance.discrete.pointwise else { return Ok(Report::default()) };
        if !self.is_warm {
            self.systems.begin_epoch();
        }
        let evaluation = pointwise.at(balance.operands(&self.terms, Some(x), true)?);
        let jacobian = Jacobian {
            balance,
            terms: &self.terms,
            linearisation: evaluation.linearise(&self.terms, &|operand| balance.varies(operand))?,
            shift: self.shift.as_ref().map(|(_, masses, _)| masses as &dyn LinearMap),
        };
        let prepared = self.systems.prepare(
            &jacobian,
            Some(&evaluation),
            self.shift.as_ref().map_or(0.0, |(rate, ..)| *rate),
        )?;
        let outcome = prepared.solve(&jacobian, residual, step, options);
        if balance.group.unknowns.len() > 1 {
            let norms =
                prepared.norms.take().map_or_else(|| block_norms(&jacobian, &balance.group.layout), Ok)?;
            prepared.norms = Some(norms.clone());
            self.measure(&norms, x, step);
        }
        outcome
    }

    fn residual_norm(&self, residual: &[f64]) -> f64 {
        self.relative(residual, &self.sizes[1])
    }

    fn step_norm(&self, step: &[f64]) -> f64 {
        self.relative(step, &self.sizes[0])
    }

    fn solution_norm(&self, x: &[f64]) -> f64 {
        let mut whole = x.to_vec();
        axpy(1.0, &self.lift, &mut whole);
        self.step_norm(&whole)
    }

    fn least_forcing(&self) -> f64 {
        LEAST_FORCING
    }

    fn is_warm(&self) -> bool {
        self.is_warm
    }
}
