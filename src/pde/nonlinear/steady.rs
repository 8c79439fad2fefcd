//! Solving a nonlinear steady problem by Newton's method.

use super::NonlinearTerms;
use crate::{
    Error, LinearMap, Result,
    error::check_length,
    form::Face,
    pde::{
        blocks::BlockDiagonal,
        discrete::Discrete,
        nullspace::{Bordered, Nullspace},
        options::Options,
    },
    ranks::Ranks,
    solve::{
        self, NonlinearMap, Report,
        vector::{axpy, combine, zeros},
    },
};

/// A x + N(x) − b, on the free entries. x holds the Dirichlet values too, so that Newton's steps are measured
/// against the whole solution.
struct Residual<'a> {
    discrete: &'a Discrete,
    terms: &'a NonlinearTerms,
    linear: FreeColumns<'a>,
    preconditioner: BlockDiagonal,
    load: Vec<f64>,
    lift: Vec<f64>,
}

/// A without the columns of the fixed entries, whose part is in b. Only its diagonal blocks lack them already.
struct FreeColumns<'a> {
    discrete: &'a Discrete,
    map: Bordered<'a>,
}

impl LinearMap for FreeColumns<'_> {
    fn size(&self) -> usize {
        self.map.size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        let mut free = input.to_vec();
        self.discrete.zero_fixed(&mut free)?;
        self.map.apply(&free, output)
    }

    fn ranks(&self) -> Ranks {
        self.map.ranks()
    }
}

impl Residual<'_> {
    /// `x` with the Dirichlet values in its fixed entries.
    fn lifted(&self, mut x: Vec<f64>) -> Result<Vec<f64>> {
        self.discrete.zero_fixed(&mut x)?;
        axpy(1.0, &self.lift, &mut x);
        Ok(x)
    }
}

impl NonlinearMap for Residual<'_> {
    fn apply(&self, x: &[f64], output: &mut [f64]) -> Result<()> {
        let u = self.lifted(x.to_vec())?;
        combine(&[(-1.0, &self.load)], output);
        self.terms.add(1.0, 0.0, &[u], output)?;
        self.discrete.zero_fixed(output)
    }

    fn linear_part(&self) -> Option<&dyn LinearMap> {
        Some(&self.linear)
    }

    fn preconditioner(&self) -> Option<&dyn LinearMap> {
        Some(&self.preconditioner)
    }
}

impl NonlinearTerms {
    /// The steady solution from a `guess`. Without one it starts from 0, and then from 1, since a root, a
    /// logarithm or a power may be singular at 0.
    pub(in crate::pde) fn solve(
        &self,
        discrete: &Discrete,
        options: &Options,
        guess: Option<Vec<f64>>,
    ) -> Result<(Vec<f64>, Report)> {
        let free = discrete.blocks(&discrete.parts, 0.0)?;
        let (mut load, lift) = discrete.lifted_load(&free)?;
        let matrix = free.constrained(&discrete.constraints)?;
        let mut nullspace = Nullspace::new(discrete)?;
        nullspace.floating.retain(|floating| conserves(discrete, floating.unknown));
        let mean = nullspace.mean(options)?;
        let sizes = nullspace.prepare(discrete, &mut load, mean)?;
        let residual = Residual {
            discrete,
            terms: self,
            linear: FreeColumns { discrete, map: Bordered { matrix: &matrix, nullspace: &nullspace } },
            preconditioner: discrete.preconditioner(&matrix, options)?.0,
            lift: lift.unwrap_or_else(|| zeros(load.len())),
            load,
        };
        let from = |x: Vec<f64>| {
            check_length("the initial guess", residual.load.len(), x.len())?;
            let mut x = residual.lifted(x)?;
            let report = solve::newton(&residual, &mut x, &discrete.solver_options(options))?;
            Ok((residual.lifted(x)?, report))
        };
        let (mut solution, report) = match guess {
            Some(guess) => from(guess)?,
            None => from(zeros(residual.load.len())).or_else(|first| match first {
                Error::Solve(_) | Error::NotFinite { .. } => {
                    let ones = discrete.space.project(&1.0.into())?.repeat(discrete.count());
                    from(ones)
                        .map_err(|second| if matches!(second, Error::Cancelled) { second } else { first })
                }
                _ => Err(first),
            })?,
        };
        nullspace.finish(discrete, &mut solution, mean, &sizes)?;
        Ok((solution, report))
    }
}

/// Whether the nonlinear terms of an equation integrate to zero, and so leave a mean open.
fn conserves(discrete: &Discrete, row: usize) -> bool {
    let (strong, terms) = (&discrete.strong, &discrete.strong.equations[row].nonlinear);
    let is_closed =
        |face: Face| terms.flux[face.axis].is_zero() || strong.conditions.has_total_flux(row, face);
    terms.source.is_zero() && strong.mesh.boundary().all(is_closed)
}
