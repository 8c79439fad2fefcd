//! The one policy for linear solves: which method, with which preconditioner.

use super::{Blocks, Layout};
use crate::{
    Error, LinearMap, Result,
    error::{SolveError, check_length},
    operator::Operator,
    precondition::{Multigrid, Preconditioner, Subgrids},
    ranks::Ranks,
    solve::{
        self, Direct, Report,
        vector::{axpy, dot},
    },
};
use std::sync::Arc;

/// The iterations of GMRES after which the automatic solver tries something stronger.
const PATIENCE: usize = 300;
/// The most unknowns that it then factorises.
const MAX_DIRECT: usize = 12_000;
/// The entries of all the vectors that it otherwise lets GMRES keep.
const KRYLOV_ENTRIES: usize = 1 << 27;

/// The method for linear systems: those of a steady problem, of Newton's steps and of implicit stages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Solver {
    /// Conjugate gradients where the matrix is symmetric and definite, else GMRES. Where that is slow, a
    /// small system is factorised and a large one gets a longer restart.
    #[default]
    Automatic,
    /// Preconditioned conjugate gradients.
    ConjugateGradients,
    /// Preconditioned GMRES.
    Gmres,
    /// Sparse LU of the assembled matrix, for up to some 10⁴ unknowns.
    Direct,
    /// Multigrid cycles on these subgrids, for one equation in `Hat` or `Lagrange` on a grid that is not adapted.
    Multigrid(Subgrids),
}

type Build = Arc<dyn Fn(&Operator) -> Result<Box<dyn LinearMap + Send>> + Send + Sync>;

/// What the user asks of every linear solve.
#[derive(Clone, Default)]
pub(crate) struct Policy {
    pub(crate) solver: Solver,
    /// Makes the preconditioner of a diagonal block.
    pub(crate) preconditioner: Option<Build>,
}

/// The term c·m mᵀ that makes the block of an unknown regular where the equations leave its mean open.
#[derive(Clone)]
pub(crate) struct Border {
    pub(crate) unknown: usize,
    /// c.
    pub(crate) weight: f64,
    /// m, which holds ∫ φᵢ: for the trial functions and for the test functions.
    pub(crate) integrals: [Vec<f64>; 2],
}

/// Blocks with their constraints and borders, prepared for many solves.
pub(crate) struct LinearSystem {
    blocks: Blocks,
    borders: Vec<Border>,
    solver: Solver,
    inverse: Box<dyn LinearMap + Send>,
    /// Whether `inverse` is symmetric and definite.
    suits_conjugate_gradients: bool,
}

impl LinearSystem {
    /// `blocks` are [constrained](Blocks::constrained). They are the matrix, or a close model of it.
    pub(crate) fn new(blocks: Blocks, borders: Vec<Border>, policy: &Policy) -> Result<Self> {
        let (inverse, suits_conjugate_gradients): (Box<dyn LinearMap + Send>, _) = match policy.solver {
            Solver::Direct => (Box::new(factorise(&blocks, &borders)?), false),
            _ => {
                let (diagonal, symmetric) = BlockDiagonal::new(&blocks, policy)?;
                (Box::new(diagonal), symmetric)
            }
        };
        Ok(Self { blocks, borders, solver: policy.solver, inverse, suits_conjugate_gradients })
    }

    #[allow(dead_code)]
    pub(crate) fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// Solves with the blocks and borders, from the `x` given. `load` and `x` are zero on the fixed entries.
    pub(crate) fn solve(&self, load: &[f64], x: &mut [f64], options: &solve::Options) -> Result<Report> {
        self.solve_with(&self.blocks, &|| self.blocks.is_symmetric(), load, x, options)
    }

    /// The same with the `matrix` that the blocks stand for in their place. The borders are added to it.
    pub(crate) fn solve_with(
        &self,
        matrix: &dyn LinearMap,
        is_symmetric: &dyn Fn() -> Result<bool>,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        let layout = self.blocks.layout();
        let system = Bordered { matrix, layout, borders: &self.borders };
        let inverse: &dyn LinearMap = &self.inverse;
        let gmres =
            |x: &mut [f64], options: &solve::Options| solve::gmres(&system, Some(inverse), load, x, options);
        let cg = |x: &mut [f64]| solve::cg(&system, Some(inverse), load, x, options);
        match self.solver {
            Solver::ConjugateGradients if !is_symmetric()? => {
                let remedy = "the matrix is not symmetric, so use `Solver::Gmres`";
                return Err(Error::invalid("solver", self.solver, remedy));
            }
            Solver::ConjugateGradients => return cg(x),
            Solver::Multigrid(_) => return solve::stationary(&system, inverse, load, x, options),
            Solver::Automatic if self.suits_conjugate_gradients && is_symmetric()? => match cg(x) {
                // A negative reaction, as in Helmholtz's equation.
                Err(Error::Solve(SolveError::Indefinite { .. })) => x.fill(0.0),
                outcome => return outcome,
            },
            Solver::Automatic => {}
            // After a factorisation the iteration refines the solution, and trades the pinned entry for the mean.
            Solver::Gmres | Solver::Direct => return gmres(x, options),
        }
        // Flows that turn, and high wave numbers, defeat the preconditioner and a short restart.
        let limit = options.max_iterations.unwrap_or(solve::MAX_ITERATIONS);
        match gmres(x, &options.clone().max_iterations(limit.min(PATIENCE))) {
            Err(Error::Solve(SolveError::NotConverged { iterations, .. })) if limit > PATIENCE => {
                let options = options.clone().max_iterations(limit - iterations);
                let report = if layout.dofs() <= MAX_DIRECT && layout.ranks().count() == 1 {
                    solve::gmres(&system, Some(&factorise(&self.blocks, &self.borders)?), load, x, &options)
                } else {
                    let restart = (KRYLOV_ENTRIES / layout.dofs()).clamp(options.restart, 2000);
                    gmres(x, &options.restart(restart))
                }?;
                Ok(Report { iterations: iterations + report.iterations, ..report })
            }
            outcome => outcome,
        }
    }
}

/// The inverse of the matrix with 1 on the diagonal of fixed entries, and one entry of each bordered unknown pinned.
fn factorise(blocks: &Blocks, borders: &[Border]) -> Result<Direct> {
    let layout = blocks.layout();
    let mut is_free = vec![1.0; layout.len()];
    layout.zero_fixed(&mut is_free)?;
    let mut triplets = sprs::TriMat::new((layout.len(), layout.len()));
    for (row, column, block) in blocks.iter() {
        for (&value, (i, j)) in &block.to_csr()? {
            let (i, j) = (layout.range(row).start + i, layout.range(column).start + j);
            if is_free[i] * is_free[j] != 0.0 {
                triplets.add_triplet(i, j, value);
            }
        }
    }
    (0..layout.len())
        .filter(|&entry| is_free[entry] == 0.0)
        .for_each(|entry| triplets.add_triplet(entry, entry, 1.0));
    for Border { unknown, weight, integrals: [trial, test] } in borders {
        // The first function of a space is the coarsest, and is part of every constant.
        let entry = layout.range(*unknown).start;
        triplets.add_triplet(entry, entry, weight * trial[0] * test[0]);
    }
    Direct::new(&triplets.to_csr::<usize>())
}

/// A + Σ c·m mᵀ.
struct Bordered<'a> {
    matrix: &'a dyn LinearMap,
    layout: &'a Layout,
    borders: &'a [Border],
}

impl LinearMap for Bordered<'_> {
    fn size(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.matrix.apply(input, output)?;
        for Border { unknown, weight, integrals: [trial, test] } in self.borders {
            let range = self.layout.range(*unknown);
            let integral = dot(&input[range.clone()], trial, self.layout.space(*unknown).ranks());
            axpy(weight * integral, test, &mut output[range]);
        }
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.layout.ranks().clone()
    }
}

/// One map for each unknown.
struct BlockDiagonal {
    layout: Arc<Layout>,
    maps: Vec<Box<dyn LinearMap + Send>>,
}

impl BlockDiagonal {
    /// The preconditioners of the diagonal blocks, and whether all are symmetric.
    fn new(blocks: &Blocks, policy: &Policy) -> Result<(Self, bool)> {
        let layout = blocks.layout().clone();
        // Only the default says whether it is symmetric.
        let mut symmetric = policy.preconditioner.is_none() && !matches!(policy.solver, Solver::Multigrid(_));
        let mut maps: Vec<Box<dyn LinearMap + Send>> = Vec::new();
        for unknown in 0..layout.count() {
            let mass = || Operator::mass(layout.space(unknown)).constrained(layout.constraints(unknown));
            let block = blocks.get(unknown, unknown).cloned().map_or_else(mass, Ok)?;
            maps.push(match (&policy.preconditioner, policy.solver) {
                (Some(build), _) => build(&block)?,
                (None, Solver::Multigrid(subgrids)) => Box::new(Multigrid::new(&block, subgrids)?),
                (None, _) => {
                    let default = Preconditioner::new(&block)?;
                    symmetric &= default.is_symmetric();
                    Box::new(default)
                }
            });
        }
        Ok((Self { layout, maps }, symmetric))
    }
}

impl LinearMap for BlockDiagonal {
    fn size(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        self.maps.iter().enumerate().try_for_each(|(unknown, map)| {
            let range = self.layout.range(unknown);
            map.apply(&input[range.clone()], &mut output[range])
        })
    }

    fn ranks(&self) -> Ranks {
        self.layout.ranks().clone()
    }
}
