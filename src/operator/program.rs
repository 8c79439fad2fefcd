//! An operator, compiled: one kernel plan, and the few parts that do not fit in one.

use super::{Chain, Constraints, Cost, Definition, Operator, compile::Compiler};
use crate::{
    Result, Scalar,
    basis::{Side, Stage},
    error::check_length,
    kernel::{Plan, Pool, Write},
    ranks::Ranks,
    solve::vector::axpy,
    space::{RawSpace, Term},
};
use std::sync::Arc;

pub(super) struct Program {
    plan: Plan,
    detours: Vec<Detour>,
    constraints: Option<Constraints>,
    pool: Pool,
    ranks: Ranks,
}

/// A part that passes through vectors of its own.
enum Detour {
    Chain(Chain),
    /// A term on a wider grid, and the place there of each of the operator's cells.
    Widened {
        plan: Plan,
        cells: Vec<usize>,
        blocks: [usize; 2],
    },
}

impl Program {
    pub(super) fn new(definition: &Definition) -> Result<Self> {
        let Definition { trial, test, terms, chains, constraints } = definition;
        let mut compiler = Compiler::new(trial, test, constraints.as_ref());
        let (mut planner, mut detours) = (compiler.planner(), Vec::new());
        let mut inside = Vec::new();
        for term in terms {
            term.check(trial.dim())?;
            let leaves = |&axis: &usize| compiler.leaves(axis, &term.factors[axis]);
            match &(0..trial.dim()).filter(leaves).collect::<Vec<_>>()[..] {
                [] | [_] => inside.push(term),
                axes => detours.push(Detour::widened(trial, test, term, axes)?),
            }
        }
        compiler.add_sum(&mut planner, &inside)?;
        for chain in chains {
            match chain.as_one_sweep(&mut compiler, definition)? {
                Some((scale, axis, stage)) => planner.add_sequence(scale, &[(axis, stage)])?,
                None => detours.push(Detour::Chain(chain.clone())),
            }
        }
        Ok(Self {
            plan: planner.finish(),
            detours,
            constraints: constraints.clone(),
            pool: Pool::default(),
            ranks: trial.ranks().clone(),
        })
    }

    pub(super) fn apply<T: Scalar>(&self, input: &[T], output: &mut [T], write: Write) -> Result<()> {
        self.ranks.check_running()?;
        self.plan.apply(input, output, write)?;
        for detour in &self.detours {
            let inner = detour.lengths();
            self.pool.with(
                &[input.len(), inner[0], inner[1], output.len()],
                |vectors: &mut [Vec<T>]| {
                    let [free, first, second, result] = vectors else { return Ok(()) };
                    let (free, result) = (&mut free[..input.len()], &mut result[..output.len()]);
                    free.copy_from_slice(input);
                    self.constraints.iter().try_for_each(|constraints| constraints.zero(free))?;
                    detour.apply(free, [&mut first[..inner[0]], &mut second[..inner[1]]], result)?;
                    self.constraints.iter().try_for_each(|constraints| constraints.zero(result))?;
                    axpy(write.scale, result, output);
                    Ok::<_, crate::Error>(())
                },
            )?;
        }
        Ok(())
    }

    pub(super) fn cost(&self) -> Result<Cost> {
        let mut costs = vec![Cost::of(&self.plan)];
        for detour in &self.detours {
            match detour {
                Detour::Chain(chain) => costs.extend([chain.inner.cost()?, chain.outer.cost()?]),
                Detour::Widened { plan, .. } => costs.push(Cost::of(plan)),
            }
        }
        Ok(Cost {
            sweeps: costs.iter().map(|cost| cost.sweeps).sum(),
            multiply_adds: costs.iter().map(|cost| cost.multiply_adds).sum(),
        })
    }
}

impl Chain {
    /// Two sweeps along one axis compose fibre by fibre, with no vector between them.
    fn as_one_sweep(
        &self,
        compiler: &mut Compiler,
        whole: &Definition,
    ) -> Result<Option<(f64, usize, Stage)>> {
        let mut sweep = |operator: &Operator| match &*operator.definition {
            Definition { trial, test, terms, chains, constraints: None }
                if terms.len() == 1
                    && chains.is_empty()
                    && whole.constraints.is_none()
                    && (trial, test) == (&whole.trial, &whole.test) =>
            {
                compiler.single_sweep(&terms[0])
            }
            _ => Ok(None),
        };
        let both = sweep(&self.inner)?.zip(sweep(&self.outer)?).filter(|(inner, outer)| inner.1 == outer.1);
        Ok(both.map(|(inner, outer)| (self.scale * inner.0 * outer.0, inner.1, inner.2.then(&outer.2))))
    }
}

impl Detour {
    /// On the grid with each cell's neighbours along `axes`, every cell that a sweep passes through exists.
    fn widened(trial: &Arc<RawSpace>, test: &Arc<RawSpace>, term: &Term, axes: &[usize]) -> Result<Self> {
        trial.ranks().refuse("face terms on two axes of one term, on an adapted grid,")?;
        let mut wide = trial.clone();
        for &axis in axes {
            let mut cells = Vec::new();
            for cell in wide.grid().cells() {
                let neighbours = Side::BOTH
                    .into_iter()
                    .filter_map(|side| cell[axis].neighbour(side, trial.is_periodic(axis)));
                for node in neighbours.chain([cell[axis]]) {
                    cells.extend(
                        cell.iter().enumerate().map(|(other, &own)| if other == axis { node } else { own }),
                    );
                }
            }
            wide = wide.with_cells(&cells)?;
        }
        let wide_test = wide.with_families(test.families().to_vec())?;
        let mut compiler = Compiler::new(&wide, &wide_test, None);
        let mut planner = compiler.planner();
        compiler.add(&mut planner, term)?;
        let cells = trial.grid().cells().filter_map(|cell| wide.grid().find(cell)).collect();
        Ok(Self::Widened { plan: planner.finish(), cells, blocks: [trial.block(), test.block()] })
    }

    /// Of the vectors that it passes through.
    fn lengths(&self) -> [usize; 2] {
        match self {
            Self::Chain(chain) => [chain.inner.test().len(), 0],
            Self::Widened { plan, .. } => plan.lengths().into(),
        }
    }

    fn apply<T: Scalar>(&self, input: &[T], [first, second]: [&mut [T]; 2], output: &mut [T]) -> Result<()> {
        match self {
            Self::Chain(Chain { scale, outer, inner }) => {
                inner.apply(input, first)?;
                outer.program()?.apply(first, output, Write { scale: *scale, add: false })
            }
            Self::Widened { plan, cells, blocks: [from, to] } => {
                check_length("the input", cells.len() * from, input.len())?;
                first.fill(T::zero());
                input
                    .chunks(*from)
                    .zip(cells)
                    .for_each(|(block, cell)| first[cell * from..][..*from].copy_from_slice(block));
                plan.apply(first, second, Write::SET)?;
                output
                    .chunks_mut(*to)
                    .zip(cells)
                    .for_each(|(block, cell)| block.copy_from_slice(&second[cell * to..][..*to]));
                Ok(())
            }
        }
    }
}
