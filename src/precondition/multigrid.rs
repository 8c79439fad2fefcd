//! Bungartz's multigrid method for sparse grids (ETNA 6, 1997, section 4.2).

use crate::{
    Error, LinearMap, Result, Scalar,
    basis::{Node, Stage, Tabulated, hierarchise},
    error::check_length,
    kernel::{Plan, Planner},
    operator::Operator,
    solve::{spectral_radius, vector::axpy},
    space::{RawSpace, Term},
};
use std::{cmp::Reverse, collections::BTreeSet, sync::Arc};

/// Jacobi steps on each subgrid.
const STEPS: usize = 2;

/// The full grids inside a sparse grid on which [`Multigrid`] corrects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subgrids {
    /// All of them.
    Complete,
    /// The largest ones, and those with one level on every axis.
    #[default]
    Reduced,
}

/// One multigrid cycle from a zero guess, for hats or Lagrange polynomials on a regular grid.
///
/// A damped Jacobi step in the hierarchical basis is followed by corrections on semi-coarsened full subgrids,
/// each two damped Jacobi steps in that grid's nodal basis. The cycle is not symmetric: use it with
/// [`stationary`](crate::solve::stationary) as a solver, or with [`gmres`](crate::solve::gmres).
#[derive(Clone, Debug)]
pub struct Multigrid {
    fine: Arc<Jacobi>,
    subgrids: Arc<[Subgrid]>,
}

/// Damped Jacobi, in the hierarchical basis or in a nodal one.
#[derive(Debug)]
struct Jacobi {
    operator: Operator,
    /// The damping over the diagonal; zero where an unknown is fixed.
    weights: Vec<f64>,
    /// From hierarchical to nodal residuals, and from nodal to hierarchical corrections.
    nodal: Option<[Plan; 2]>,
}

#[derive(Debug)]
struct Subgrid {
    /// The place of each of its unknowns in the sparse grid.
    places: Vec<usize>,
    jacobi: Jacobi,
}

impl Multigrid {
    /// For a square `operator`, with its constraints. Its test functions may be hats under Lagrange polynomials.
    pub fn new(operator: &Operator, subgrids: Subgrids) -> Result<Self> {
        let (trial, test) = (operator.trial(), operator.test());
        trial.ranks().refuse("multigrid")?;
        let has_points = |space: &RawSpace| space.is_interpolatory() && space.block() == 1;
        if !(has_points(trial) && has_points(test) && trial.grid().is_regular())
            || operator.chains().next().is_some()
        {
            let remedy = "it needs Hat or Lagrange, a grid that is not adapted, and no composition; use `Preconditioner`";
            return Err(Error::unsupported(format!("multigrid for {operator:?}"), remedy));
        }
        let fine = Jacobi::new(operator.clone(), operator.diagonal()?, None)?;
        let subgrid = |levels: &Vec<u32>| Subgrid::new(operator, levels, &fine.weights);
        let subgrids = choose(trial, subgrids).iter().map(subgrid).collect::<Result<_>>()?;
        Ok(Self { fine: Arc::new(fine), subgrids })
    }
}

/// The levels of the subgrids, finest first.
fn choose(space: &RawSpace, subgrids: Subgrids) -> Vec<Vec<u32>> {
    let levels = |cell: &[Node]| cell.iter().map(|node| node.level().max(1)).collect();
    let all: BTreeSet<Vec<u32>> = space.grid().cells().map(levels).collect();
    let is_largest = |levels: &Vec<u32>| {
        let finer = |axis: usize| {
            levels
                .iter()
                .enumerate()
                .map(|(other, level)| level + u32::from(other == axis))
                .collect::<Vec<_>>()
        };
        (0..levels.len()).all(|axis| !all.contains(&finer(axis)))
    };
    let wanted = |levels: &&Vec<u32>| {
        subgrids == Subgrids::Complete || is_largest(levels) || levels.iter().all(|&level| level == levels[0])
    };
    let mut chosen: Vec<_> = all.iter().filter(wanted).cloned().collect();
    chosen.sort_by_key(|levels| Reverse(levels.iter().sum::<u32>()));
    chosen
}

impl Subgrid {
    /// `free` is zero at the sparse grid's fixed unknowns.
    fn new(operator: &Operator, levels: &[u32], free: &[f64]) -> Result<Self> {
        let grid = operator.trial().grid();
        let within =
            |&cell: &usize| grid.cell(cell).iter().zip(levels).all(|(node, &level)| node.level() <= level);
        let places: Vec<usize> = (0..grid.len()).filter(within).collect();
        let trial = operator
            .trial()
            .with_cells(&places.iter().flat_map(|&cell| grid.cell(cell)).copied().collect::<Vec<_>>())?;
        let test = trial.with_families(operator.test().families().to_vec())?;
        let restrictions = test.per_line(|axis| Ok(hierarchise(test.line(axis)).transposed()))?;
        let prolongations = trial.per_line(|axis| Ok(hierarchise(trial.line(axis))))?;

        // On a full grid the nodal matrix is a sum of Kronecker products, and so is its diagonal.
        let nodal_diagonals = |term: &Term| {
            let of_axis = |(axis, factor): (usize, _)| {
                let (nodes, factor) =
                    (&trial.line(axis).nodes, Tabulated::new(factor, trial.line(axis), test.line(axis))?);
                let nodal = prolongations[axis]
                    .circuit(nodes)?
                    .then(&factor.whole(nodes))
                    .then(&*restrictions[axis].circuit(nodes)?);
                let on_diagonal = |(i, row): (u32, Vec<(u32, f64)>)| {
                    row.iter().find(|(j, _)| *j == i).map_or(0.0, |(_, entry)| *entry)
                };
                Ok((0..).zip(nodal.matrix()).map(on_diagonal).collect::<Arc<[f64]>>())
            };
            Ok((term.scale(), term.factors().iter().enumerate().map(of_axis).collect::<Result<_>>()?))
        };
        let mut diagonal =
            trial.outer_products(&operator.terms().iter().map(nodal_diagonals).collect::<Result<Vec<_>>>()?);
        diagonal
            .iter_mut()
            .zip(&places)
            .filter(|(_, place)| free[**place] == 0.0)
            .for_each(|(entry, _)| *entry = 0.0);

        let plan = |stages: &[Stage]| {
            let mut planner = Planner::new(trial.fibres(), [trial.modes(); 2]);
            planner
                .add_sequence(1.0, &stages.iter().cloned().enumerate().collect::<Vec<_>>())
                .map(|()| planner.finish())
        };
        let nodal = [plan(&restrictions)?, plan(&prolongations)?];
        let operator = Operator::from_raw(&trial, &test, operator.terms().to_vec())?;
        Ok(Self { places, jacobi: Jacobi::new(operator, diagonal, Some(nodal))? })
    }
}

impl Jacobi {
    /// The damping is `4/(3ρ)`, for the spectral radius `ρ` of the undamped step, and at most 1.
    fn new(operator: Operator, diagonal: Vec<f64>, nodal: Option<[Plan; 2]>) -> Result<Self> {
        let weights = diagonal.iter().map(|&entry| if entry > 0.0 { entry.recip() } else { 0.0 }).collect();
        let mut jacobi = Self { operator, weights, nodal };
        let damping = (4.0 / (3.0 * spectral_radius::<f64>(&jacobi)?)).min(1.0);
        jacobi.weights.iter_mut().for_each(|weight| *weight *= damping);
        Ok(jacobi)
    }

    fn correction(&self, residual: &[f64]) -> Result<Vec<f64>> {
        let weighted = |residual: &[f64]| {
            residual.iter().zip(&self.weights).map(|(entry, weight)| entry * weight).collect::<Vec<_>>()
        };
        match &self.nodal {
            Some([restriction, prolongation]) => prolongation.map(&weighted(&restriction.map(residual)?)),
            None => Ok(weighted(residual)),
        }
    }
}

/// The correction of an error: what a step takes away from it.
impl LinearMap for Jacobi {
    fn size(&self) -> usize {
        self.weights.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.operator.apply(input, output)?;
        let correction = self.correction(output)?;
        output.copy_from_slice(&correction);
        Ok(())
    }
}

/// The cycle itself runs in `f64`.
impl<T: Scalar> LinearMap<T> for Multigrid {
    fn size(&self) -> usize {
        self.fine.weights.len()
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        check_length("the input", self.fine.weights.len(), input.len())?;
        check_length("the output", input.len(), output.len())?;
        let input: Vec<f64> = input.iter().map(|entry| entry.widen()).collect();
        let mut sum = self.fine.correction(&input)?;
        let mut image = vec![0.0; input.len()];
        for Subgrid { places, jacobi } in &*self.subgrids {
            self.fine.operator.apply(&sum, &mut image)?;
            let mut residual: Vec<f64> = places.iter().map(|&place| input[place] - image[place]).collect();
            let mut total = vec![0.0; places.len()];
            for _ in 0..STEPS {
                let correction = jacobi.correction(&residual)?;
                jacobi.operator.apply_add(-1.0, &correction, &mut residual)?;
                axpy(1.0, &correction, &mut total);
            }
            places.iter().zip(total).for_each(|(&place, change)| sum[place] += change);
        }
        output.iter_mut().zip(sum).for_each(|(entry, sum)| *entry = T::of(sum));
        Ok(())
    }
}
