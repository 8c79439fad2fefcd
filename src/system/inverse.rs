//! The preconditioner of a system: one map for each set of coupled unknowns.

use super::{
    Layout, Policy, Solver,
    cycle::Cycle,
    matrix::Matrix,
    method::{Choice, Method},
};
use crate::{
    Error, LinearMap, Result,
    error::{SolveError, check_length},
    operator::Operator,
    precondition::{Multigrid, Preconditioner},
    ranks::Ranks,
    solve::{
        self, Patience,
        vector::{noise, zeros},
    },
};
use std::sync::Arc;

/// The residual that a random right-hand side may leave, in units of one of its entries. Its part along a null vector
/// is of size 1.
const PROBE_RESIDUAL: f64 = 1e-2;
/// The iterations that it gets.
const PROBE_ITERATIONS: usize = 500;

/// Unknowns that are coupled to each other and to no others.
struct Component {
    unknowns: Vec<usize>,
    matrix: Matrix,
    choice: Choice,
    maps: Maps,
    /// Whether the maps are symmetric and definite.
    is_symmetric: bool,
}

enum Maps {
    /// One for each unknown.
    Diagonal(Vec<Box<dyn LinearMap + Send>>),
    Cycle(Box<Cycle>),
}

impl Component {
    fn new(unknowns: Vec<usize>, matrix: Matrix, choice: Choice, policy: &Policy) -> Result<Self> {
        let cycle = match &choice.method {
            Method::Diagonal => {
                let (maps, is_symmetric) = diagonal(&matrix, policy)?;
                return Ok(Self { unknowns, matrix, choice, maps: Maps::Diagonal(maps), is_symmetric });
            }
            Method::Cycle(stages) => Cycle::new(&matrix, stages)?,
            Method::Whole => Cycle::whole(&matrix)?,
        };
        // An iteration would return some member of a null space. One on a subgrid is only a sign of one on the grid.
        if !cycle.is_regular() {
            if let Some(whole) = Choice::whole(&matrix).filter(|_| !cycle.is_exact) {
                return Self::new(unknowns, matrix, whole, policy);
            }
            if cycle.is_exact || !solves_noise(&matrix, &cycle)? {
                return Err(SolveError::Singular.into());
            }
        }
        Ok(Self { unknowns, matrix, choice, maps: Maps::Cycle(Box::new(cycle)), is_symmetric: false })
    }
}

/// The preconditioners of the diagonal blocks, and whether all are symmetric.
fn diagonal(matrix: &Matrix, policy: &Policy) -> Result<(Vec<Box<dyn LinearMap + Send>>, bool)> {
    let layout = matrix.layout();
    // Only the default says whether it is symmetric.
    let mut is_symmetric = policy.preconditioner.is_none() && !matches!(policy.solver, Solver::Multigrid(_));
    let mut maps: Vec<Box<dyn LinearMap + Send>> = Vec::new();
    for unknown in 0..layout.count() {
        let mass = || Operator::mass(layout.space(unknown)).constrained(layout.constraints(unknown));
        let block = matrix.blocks.get(unknown, unknown).cloned().map_or_else(mass, Ok)?;
        let block = match matrix.blocks.imaginary_part(unknown)? {
            Some(imaginary) => block.plus(&imaginary)?,
            None => block,
        };
        maps.push(match (&policy.preconditioner, policy.solver) {
            (Some(build), _) => build(&block)?,
            (None, Solver::Multigrid(subgrids)) => Box::new(Multigrid::new(&block, subgrids)?),
            (None, _) => {
                let default = Preconditioner::new(&block)?;
                is_symmetric &= default.is_symmetric();
                Box::new(default)
            }
        });
    }
    Ok((maps, is_symmetric))
}

/// Whether a random right-hand side is in the range of `matrix`.
fn solves_noise(matrix: &Matrix, cycle: &Cycle) -> Result<bool> {
    let layout = matrix.layout();
    let mut load = noise(layout.len(), layout.ranks());
    layout.zero_fixed(&mut load)?;
    let options = solve::Options::default()
        .tolerance(PROBE_RESIDUAL / (layout.dofs() as f64).sqrt())
        .max_iterations(PROBE_ITERATIONS);
    match solve::gmres(&matrix.around(&matrix.blocks), Some(cycle), &load, &mut zeros(load.len()), &options) {
        Err(Error::Solve(_)) => Ok(false),
        outcome => outcome.map(|_| true),
    }
}

type RunCycle<'a> = &'a dyn Fn(&Cycle, &[f64], &mut [f64]) -> Result<()>;

/// A map close to the inverse of a matrix.
pub(super) struct Inverse {
    layout: Arc<Layout>,
    components: Vec<Component>,
}

impl Inverse {
    pub(super) fn new(matrix: &Matrix, policy: &Policy) -> Result<Self> {
        let component = |(unknowns, matrix)| {
            let choice = Choice::first(&matrix, policy);
            Component::new(unknowns, matrix, choice, policy)
        };
        let components = matrix.components()?.into_iter().map(component).collect::<Result<_>>()?;
        Ok(Self { layout: matrix.layout().clone(), components })
    }

    /// Whether it is symmetric and definite.
    pub(super) fn is_symmetric(&self) -> bool {
        self.components.iter().all(|component| component.is_symmetric)
    }

    /// Whether it is the inverse itself, but for rounding.
    pub(super) fn is_exact(&self) -> bool {
        self.components
            .iter()
            .all(|component| matches!(&component.maps, Maps::Cycle(cycle) if cycle.is_exact))
    }

    /// Whether it holds factors, so that an apply costs far more than storing a vector.
    pub(super) fn has_factors(&self) -> bool {
        self.components.iter().any(|component| matches!(component.maps, Maps::Cycle(_)))
    }

    /// When [`Self::strengthen`] is worth trying.
    pub(super) fn patience(&self) -> Option<Patience> {
        self.components
            .iter()
            .filter_map(|component| component.choice.patience)
            .max_by_key(|patience| patience.most)
    }

    /// The sets of unknowns that no block joins to others.
    pub(super) fn components(&self) -> impl Iterator<Item = &[usize]> {
        self.components.iter().map(|component| &component.unknowns[..])
    }

    /// About the error that leaves `residual`.
    pub(super) fn estimate(&self, residual: &[f64], error: &mut [f64]) -> Result<()> {
        self.apply_with(residual, error, &|cycle, residual, error| {
            cycle.first_stage(residual, error);
            Ok(())
        })
    }

    /// Applies the maps, each cycle by `run`.
    fn apply_with(&self, input: &[f64], output: &mut [f64], run: RunCycle) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        for Component { unknowns, maps, .. } in &self.components {
            let ranges = || unknowns.iter().map(|&unknown| self.layout.range(unknown));
            match maps {
                Maps::Diagonal(maps) => ranges()
                    .zip(maps)
                    .try_for_each(|(range, map)| map.apply(&input[range.clone()], &mut output[range]))?,
                Maps::Cycle(cycle) if self.components.len() == 1 => run(cycle, input, output)?,
                Maps::Cycle(cycle) => {
                    let joined = ranges().map(|range| &input[range]).collect::<Vec<_>>().concat();
                    let mut image = zeros(joined.len());
                    run(cycle, &joined, &mut image)?;
                    ranges().flatten().zip(image).for_each(|(entry, value)| output[entry] = value);
                }
            }
        }
        Ok(())
    }

    /// Gives each component its next method, if it has one that fits.
    pub(super) fn strengthen(&mut self) -> Result<()> {
        for component in &mut self.components {
            let Component { unknowns, matrix, choice, .. } = component;
            let next = choice.next(matrix);
            choice.patience = None;
            match next.map(|next| Component::new(unknowns.clone(), matrix.clone(), next, &Policy::default()))
            {
                None | Some(Err(Error::TooLarge { .. })) => {}
                Some(stronger) => *component = stronger?,
            }
        }
        Ok(())
    }
}

impl LinearMap for Inverse {
    fn size(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.apply_with(input, output, &|cycle, input, output| cycle.apply(input, output))
    }

    fn ranks(&self) -> Ranks {
        self.layout.ranks().clone()
    }
}
