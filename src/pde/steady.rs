//! Solving a linear steady problem.

use super::{
    blocks::{BlockDiagonal, Blocks},
    discrete::Discrete,
    nonlinear::NonlinearTerms,
    nullspace::Nullspace,
    options::Options,
};
use crate::{
    LinearMap, Result,
    error::check_length,
    operator::Operator,
    precondition::{Multigrid, Preconditioner},
    solve::{
        self, Report,
        vector::{axpy, zeros},
    },
    system::{Border, Layout, LinearSystem, Policy, Solver},
};

impl Discrete {
    /// The solution, from a `guess` or from zero.
    pub(crate) fn solve(&self, options: &Options, guess: Option<Vec<f64>>) -> Result<(Vec<f64>, Report)> {
        if let Some(terms) = NonlinearTerms::new(self, options)? {
            return terms.solve(self, options, guess);
        }
        let free = self.blocks(&self.parts, 0.0)?;
        let (mut load, lifted) = self.lifted_load(&free)?;
        let matrix = free.constrained(&self.constraints)?;
        drop(free);

        let nullspace = Nullspace::new(self)?;
        let mean = nullspace.mean(options)?;
        let sizes = nullspace.prepare(self, &mut load, mean)?;
        let mut solution = guess.unwrap_or_else(|| zeros(load.len()));
        check_length("the initial guess", load.len(), solution.len())?;
        self.zero_fixed(&mut solution)?;
        let layout =
            Layout::new(self.constraints.iter().map(|constraints| (self.space.clone(), constraints.clone())));
        let all = 0..self.count();
        let blocks =
            all.clone().map(|row| all.clone().map(|column| matrix.get(row, column).cloned()).collect());
        let blocks = crate::system::Blocks::new(&layout, blocks.collect()).constrained()?;
        let borders = nullspace.floating.iter().map(|floating| Border {
            unknown: floating.unknown,
            weight: floating.weight,
            integrals: nullspace.integrals.clone(),
        });
        let policy = Policy { solver: options.solver, preconditioner: options.preconditioner.clone() };
        let system = LinearSystem::new(blocks, borders.collect(), &policy)?;
        let report = system.solve(&load, &mut solution, &self.solver_options(options))?;
        nullspace.finish(self, &mut solution, mean, &sizes)?;
        lifted.iter().for_each(|lifted| axpy(1.0, lifted, &mut solution));
        Ok((solution, report))
    }

    /// The right-hand side for the free entries, and the values of the fixed ones unless all are zero.
    pub(super) fn lifted_load(&self, free: &Blocks) -> Result<(Vec<f64>, Option<Vec<f64>>)> {
        let mut load = self.load(&self.parts, 0.0)?;
        let mut lifted = self.essential().any(|(_, _, data)| !data.is_zero()).then(|| zeros(load.len()));
        if let Some(lifted) = &mut lifted {
            self.lift(0.0, 0, lifted)?;
            free.apply_add(-1.0, lifted, &mut load)?;
        }
        self.zero_fixed(&mut load)?;
        Ok((load, lifted))
    }

    /// The settings of the iteration. The default tolerance falls with the error that the space can reach.
    pub(crate) fn solver_options(&self, options: &Options) -> solve::Options {
        let mesh = &self.strong.mesh;
        let default = (1e-2 * mesh.accuracy() * mesh.resolution()).clamp(1e-15, 1e-12);
        options.solve.clone().tolerance(options.tolerance.unwrap_or(default))
    }

    /// One preconditioner for each unknown, from the diagonal of constrained blocks; and whether all are symmetric.
    pub(crate) fn preconditioner(&self, matrix: &Blocks, options: &Options) -> Result<(BlockDiagonal, bool)> {
        let (mut maps, mut symmetric) = (Vec::<Box<dyn LinearMap + Send>>::new(), true);
        for (row, constraints) in self.constraints.iter().enumerate() {
            let block = matrix
                .get(row, row)
                .cloned()
                .map_or_else(|| Operator::mass(&self.space).constrained(constraints), Ok)?;
            // Only the default says whether it is symmetric.
            symmetric &= options.preconditioner.is_none() && !matches!(options.solver, Solver::Multigrid(_));
            maps.push(match (&options.preconditioner, options.solver) {
                (Some(build), _) => build(&block)?,
                (None, Solver::Multigrid(subgrids)) => Box::new(Multigrid::new(&block, subgrids)?),
                (None, _) => {
                    let default = Preconditioner::new(&block)?;
                    symmetric &= default.is_symmetric();
                    Box::new(default)
                }
            });
        }
        Ok((BlockDiagonal { maps, ranks: self.space.ranks().clone() }, symmetric))
    }
}
