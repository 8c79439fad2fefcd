//! The preconditioner for any operator: exact corrections on the full grids inside a sparse one.

use super::{
    Border,
    factorised::{Draft, Factorised},
    matrix::Matrix,
};
use crate::{
    Error, LinearMap, Result,
    error::check_length,
    precondition::{Restrictor, Subgrid, combination},
    ranks::Ranks,
    solve::vector::{axpby, axpy, zeros},
    threads::share_map,
};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most stages of a cycle: one for each subgrid of a regular grid in two dimensions, up to level 15.
const MOST_STAGES: usize = 16;

/// The stages of a cycle, from one end of a cover to the other, and the one with which it starts.
#[derive(Clone)]
pub(super) struct Stages {
    /// The subgrids of each, with their weights.
    pub(super) members: Vec<Vec<(Subgrid, f64)>>,
    first: usize,
}

impl Stages {
    /// The others in their turn: out to one end and back, then on to the other end.
    pub(super) fn order(&self) -> Vec<usize> {
        let out = self.first + 1..self.members.len();
        out.clone().chain(out.rev().skip(1)).chain((0..self.first).rev()).collect()
    }
}

/// Successive subspace correction (Xu, SIAM Review 34, 1992) on subgrids that cover the grid.
///
/// Each *stage* takes the residual that the stages before it left. That costs an apply of the matrix, so where the
/// subgrids are many, a stage combines the solutions on several. The ranks share out the subgrids of each stage.
pub(super) struct Cycle {
    matrix: Matrix,
    /// The subgrids of each stage that this rank solves on, with their weights.
    stages: Vec<Vec<(Factorised, f64)>>,
    /// The stage with which it starts, and those that follow.
    first: usize,
    order: Vec<usize>,
    /// Whether its one subgrid is the grid.
    pub(super) is_exact: bool,
}

impl Cycle {
    /// Shares out the subgrids of a `cover`.
    pub(super) fn stages(matrix: &Matrix, cover: &[Subgrid]) -> Stages {
        // A composition is weaker on a subgrid than on the grid, so corrections that build on each other overshoot.
        if matrix.is_composed() {
            return Stages {
                members: vec![cover.iter().map(|subgrid| (subgrid.clone(), 1.0)).collect()],
                first: 0,
            };
        }
        // Diffusion on a regular grid converges sooner in one stage, unless the applies between stages are cheap.
        let space = matrix.layout().space(0);
        let is_combined = cover.len() > MOST_STAGES
            && matrix.layout().count() == 1
            && space.grid().is_regular()
            && (space.dim() > 3 || !space.is_orthonormal())
            && matrix.blocks.iter().all(|(.., block)| block.is_symmetric());
        let count = if is_combined { 1 } else { MOST_STAGES };
        let length = cover.len().div_ceil(count);
        // A thin subgrid gets the smooth part of a transport badly wrong, so the cycle starts from the squarest.
        let squarest = (0..cover.len()).min_by_key(|&index| cover[index].shape().iter().sum::<usize>());
        Stages {
            members: cover.chunks(length).map(combination).collect(),
            first: squarest.unwrap_or(0) / length,
        }
    }

    pub(super) fn new(matrix: &Matrix, stages: &Stages) -> Result<Self> {
        let (first, order, stages) = (stages.first, stages.order(), &stages.members);
        let ranks = matrix.layout().ranks();
        let borders = matrix.gathered_borders();
        let all = stages
            .iter()
            .enumerate()
            .flat_map(|(stage, members)| members.iter().map(move |member| (stage, member)));
        let own: Vec<_> = all.skip(ranks.rank()).step_by(ranks.count()).collect();
        let factorise = || {
            let mut restrictor = Restrictor::default();
            let drafts =
                own.iter().map(|(_, (subgrid, _))| Draft::on_subgrid(matrix, subgrid, &mut restrictor));
            let drafts = drafts.collect::<Result<Vec<_>>>()?;
            let admit = matrix.admission();
            let factors = share_map(drafts.len(), |index| drafts[index].factorise(matrix, &borders, &admit));
            factors.into_iter().collect::<Result<Vec<_>>>()
        };
        let is_exact = stages.iter().flatten().count() == 1;
        let mut cycle = Self {
            first,
            order,
            is_exact,
            matrix: matrix.clone(),
            stages: stages.iter().map(|_| Vec::new()).collect(),
        };
        for (factorised, (stage, (_, weight))) in ranks.agree(factorise())?.into_iter().zip(&own) {
            cycle.stages[*stage].push((factorised, *weight));
        }
        Ok(cycle)
    }

    /// The inverse on the whole grid, as a cycle of one stage.
    pub(super) fn whole(matrix: &Matrix) -> Result<Self> {
        let factorised =
            Draft::whole(matrix).factorise(matrix, &matrix.gathered_borders(), &matrix.admission())?;
        Ok(Self {
            matrix: matrix.clone(),
            stages: vec![vec![(factorised, 1.0)]],
            first: 0,
            order: Vec::new(),
            is_exact: true,
        })
    }

    /// Whether the matrix is regular on every subgrid.
    pub(super) fn is_regular(&self) -> bool {
        !self.ranks().any(self.stages.iter().flatten().any(|(factorised, _)| !factorised.is_regular))
    }

    /// The correction of the first stage alone: the smooth part of the error, for a share of the cost.
    pub(super) fn first_stage(&self, residual: &[f64], correction: &mut [f64]) {
        correction.fill(0.0);
        self.correct(&self.stages[self.first], residual, correction);
    }

    /// Adds to `x` the correction of one stage for `residual`.
    fn correct(&self, stage: &[(Factorised, f64)], residual: &[f64], x: &mut [f64]) {
        let add = |residual: &[f64], sum: &mut [f64]| {
            let solutions = share_map(stage.len(), |index| stage[index].0.solve(residual));
            stage
                .iter()
                .zip(solutions)
                .for_each(|((factorised, weight), solution)| factorised.add(*weight, &solution, sum));
        };
        let layout = self.matrix.layout();
        if layout.ranks().count() == 1 {
            return add(residual, x);
        }
        let mut sum = zeros(layout.dofs());
        let mut gathered = zeros(layout.dofs());
        for unknown in 0..layout.count() {
            gathered[layout.gathered_range(unknown)].copy_from_slice(&residual[layout.range(unknown)]);
        }
        layout.ranks().sum_each_for("residual", &mut gathered);
        add(&gathered, &mut sum);
        layout.ranks().sum_each_for("correction", &mut sum);
        for unknown in 0..layout.count() {
            axpy(1.0, &sum[layout.gathered_range(unknown)], &mut x[layout.range(unknown)]);
        }
    }
}

impl Matrix {
    /// Adds up the entries of factors that are about to be computed, and refuses those beyond the memory limit.
    fn admission(&self) -> impl Fn(usize) -> Result<()> + Sync {
        let total = AtomicUsize::new(0);
        let unknowns = self.layout().dofs() as u128;
        let limit = self.layout().space(0).limit().bytes();
        move |entries| {
            let bytes = ((total.fetch_add(entries, Relaxed) + entries) * size_of::<f64>()) as u128;
            if bytes > u128::from(limit) {
                return Err(Error::TooLarge { what: "the factorised system", unknowns, bytes, limit });
            }
            Ok(())
        }
    }

    /// The borders, with the entries of all ranks in their integrals.
    fn gathered_borders(&self) -> Vec<Border> {
        let gather = |border: &Border| {
            let integrals = border.integrals.each_ref().map(|own| {
                let mut all = zeros(self.layout().dofs());
                all[self.layout().gathered_range(border.unknown)].copy_from_slice(own);
                self.layout().ranks().sum_each_for("integrals", &mut all);
                all
            });
            Border { integrals, ..*border }
        };
        self.borders.iter().map(gather).collect()
    }
}

impl LinearMap for Cycle {
    fn size(&self) -> usize {
        self.matrix.layout().len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        let mut residual = Vec::new();
        self.first_stage(input, output);
        for stage in self.order.iter().map(|&stage| &self.stages[stage]) {
            residual.resize(input.len(), 0.0);
            self.matrix.around(&self.matrix.blocks).apply(output, &mut residual)?;
            axpby(1.0, input, -1.0, &mut residual);
            self.correct(stage, &residual, output);
        }
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.matrix.layout().ranks().clone()
    }
}
