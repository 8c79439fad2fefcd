//! Solving a linear steady problem.

use super::{
    blocks::{BlockDiagonal, Blocks},
    discrete::Discrete,
    nonlinear::NonlinearTerms,
    nullspace::{Bordered, Nullspace},
    options::{Options, Solver},
};
use crate::{
    Error, LinearMap, Result,
    error::{SolveError, check_length},
    operator::Operator,
    precondition::{Multigrid, Preconditioner},
    solve::{
        self, Direct, Report,
        vector::{axpy, zeros},
    },
};

/// The iterations of GMRES after which the automatic solver tries something stronger.
const PATIENCE: usize = 300;
/// The most unknowns that it then factorises.
const MAX_DIRECT: usize = 12_000;
/// The entries of all the vectors that it otherwise lets GMRES keep.
const KRYLOV_ENTRIES: usize = 1 << 27;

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
        let report = self.solve_linear(
            &Bordered { matrix: &matrix, nullspace: &nullspace },
            options,
            &load,
            &mut solution,
        )?;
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

    fn solve_linear(
        &self,
        system: &Bordered<'_>,
        options: &Options,
        load: &[f64],
        x: &mut [f64],
    ) -> Result<Report> {
        let settings = self.solver_options(options);
        if options.solver == Solver::Direct {
            // The iteration refines the solution, and trades the pinned entry for the mean.
            return solve::gmres(system, Some(&self.factorise(system)?), load, x, &settings);
        }
        let (preconditioner, symmetric) = self.preconditioner(system.matrix, options)?;
        let gmres = |x: &mut [f64], settings: &solve::Options| {
            solve::gmres(system, Some(&preconditioner), load, x, settings)
        };
        let cg = |x: &mut [f64]| solve::cg(system, Some(&preconditioner), load, x, &settings);
        match options.solver {
            Solver::ConjugateGradients if !system.matrix.is_symmetric()? => {
                let remedy = "the matrix is not symmetric, so use `Solver::Gmres`";
                return Err(Error::invalid("solver", options.solver, remedy));
            }
            Solver::ConjugateGradients => return cg(x),
            Solver::Multigrid(_) => return solve::stationary(system, &preconditioner, load, x, &settings),
            Solver::Automatic if symmetric && system.matrix.is_symmetric()? => match cg(x) {
                // A negative reaction, as in Helmholtz's equation.
                Err(Error::Solve(SolveError::Indefinite { .. })) => x.fill(0.0),
                outcome => return outcome,
            },
            Solver::Automatic => {}
            _ => return gmres(x, &settings),
        }
        // Flows that turn, and high wave numbers, defeat the preconditioner and a short restart.
        let limit = settings.max_iterations.unwrap_or(solve::MAX_ITERATIONS);
        match gmres(x, &settings.clone().max_iterations(limit.min(PATIENCE))) {
            Err(Error::Solve(SolveError::NotConverged { iterations, .. })) if limit > PATIENCE => {
                let (size, settings) =
                    (self.count() * self.space.dofs(), settings.max_iterations(limit - iterations));
                let report = if size <= MAX_DIRECT && self.space.ranks().count() == 1 {
                    solve::gmres(system, Some(&self.factorise(system)?), load, x, &settings)
                } else {
                    gmres(x, &settings.clone().restart((KRYLOV_ENTRIES / size).clamp(settings.restart, 2000)))
                }?;
                Ok(Report { iterations: iterations + report.iterations, ..report })
            }
            outcome => outcome,
        }
    }

    /// The inverse of the matrix with 1 on the diagonal of fixed entries, and one entry of each floating unknown pinned.
    fn factorise(&self, Bordered { matrix, nullspace }: &Bordered<'_>) -> Result<Direct> {
        let (len, size) = (self.space.len(), matrix.size());
        let mut is_fixed = vec![false; size];
        for (unknown, constraints) in self.constraints.iter().enumerate() {
            constraints.entries().iter().for_each(|entry| is_fixed[unknown * len + entry] = true);
        }
        let mut triplets = sprs::TriMat::new((size, size));
        for (row, column, block) in matrix.iter() {
            for (&value, (i, j)) in &block.to_csr()? {
                if !(is_fixed[row * len + i] || is_fixed[column * len + j]) {
                    triplets.add_triplet(row * len + i, column * len + j, value);
                }
            }
        }
        (0..size).filter(|&entry| is_fixed[entry]).for_each(|entry| triplets.add_triplet(entry, entry, 1.0));
        for floating in &nullspace.floating {
            // The first function of a space is the coarsest, and is part of every constant.
            let (entry, [trial, test]) = (floating.entries.start, &nullspace.integrals);
            triplets.add_triplet(entry, entry, floating.weight * trial[0] * test[0]);
        }
        Direct::new(&triplets.to_csr::<usize>())
    }
}
