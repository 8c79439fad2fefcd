//! A declaration with its options.

use super::{
    declaration::Declaration,
    model::{Functions, Model},
    unknowns::{Single, Unknowns},
};
use crate::{
    Result,
    basis::Basis,
    field::Field,
    form::{Value, expansion::Fits},
    function::Expr,
    operator::Operator,
    solve::Report,
    space::Space,
};
use std::{fmt, marker::PhantomData};

/// Equations and their conditions in `D` dimensions, for any box and basis. Write one with `pde!`.
///
/// The same by hand:
///
/// ```
/// use hypercross::{form::Faces, prelude::*};
///
/// let problem = Problem::<2>::declare("u", |problem, u, x| {
///     problem.equation(-u.laplace(&x), 0);
///     problem.on(Faces::boundary(), &u, x.at(0) * x.at(1));
/// });
/// let u = problem.solve(&Space::<Hat, 2>::sparse(3)?)?;
/// assert!((u.eval([0.5, 0.3])? - 0.15).abs() < 1e-10);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[must_use]
pub struct Problem<const D: usize, U: Unknowns = Single> {
    pub(crate) model: Model,
    unknowns: PhantomData<fn() -> U>,
}

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The problem that `body` states, given the unknowns of these `names` and the position. `pde!` expands to this.
    pub fn declare(names: U::Of<&str>, body: impl FnOnce(&mut Declaration, U::Of<Value>, Value)) -> Self {
        let mut declaration = Declaration::new(D, &U::into_vec(names));
        let unknowns = U::from_fn(|index| Value::of(Expr::unknown(&declaration.unknowns[index])));
        body(&mut declaration, unknowns, Value::position(D));
        Self { model: Model::new(declaration), unknowns: PhantomData }
    }

    /// The steady solution in `space`: a field, or an array of them for a system.
    ///
    /// # Errors
    /// [`Error::Declaration`](crate::Error::Declaration) if the equations and conditions define no problem on this box;
    /// [`Error::Unsupported`](crate::Error::Unsupported) if they have `t`, `dt` or a term with no discretisation; [`Error::NotFinite`](crate::Error::NotFinite) or
    /// [`Error::Approximation`](crate::Error::Approximation) for bad coefficients or data; [`Error::Solve`](crate::Error::Solve) if the iteration fails.
    pub fn solve<B: Basis>(&self, space: &Space<B, D>) -> Result<U::Of<Field<B, D>>> {
        Ok(self.solve_with_report(space)?.0)
    }

    /// The steady solution, and what it took.
    pub fn solve_with_report<B: Basis>(&self, space: &Space<B, D>) -> Result<(U::Of<Field<B, D>>, Report)> {
        let (solution, report) = self.model.solve(space.raw(), None)?;
        Ok((Self::fields(self.model.functions(space.raw(), solution)?)?, report))
    }

    /// The weak form in `space` and the Kronecker terms that it becomes, at the start time, as text for people: its
    /// layout may change.
    pub fn describe<B: Basis>(&self, space: &Space<B, D>) -> Result<String> {
        let start = self.model.running.start;
        self.model.discretise(space.raw(), (start, start))?.describe()
    }

    /// The fields of a solution.
    pub(crate) fn fields<B: Basis>(mut functions: Functions) -> Result<U::Of<Field<B, D>>> {
        U::transpose(U::from_fn(|unknown| {
            let (space, coefficients) = &mut functions[unknown];
            Field::new(Space::from_raw(space.clone()), std::mem::take(coefficients))
        }))
    }

    pub(crate) fn with(&self, change: impl FnOnce(&mut Model)) -> Self {
        let mut problem = self.clone();
        change(&mut problem.model);
        problem
    }
}

impl<const D: usize> Problem<D> {
    /// The matrix A of the steady system A u = f, signed so that diffusion is positive. In a continuous basis
    /// its rows and columns for Dirichlet faces are zero. An equation with a pole is first multiplied by a weight, so
    /// take the mass matrix that goes with A from [`mass`](Self::mass).
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if the problem is nonlinear.
    pub fn operator<B: Basis>(&self, space: &Space<B, D>) -> Result<Operator> {
        if self.model.declaration.has_eigenvalue {
            return Ok(self.model.pencil(space.raw())?.0);
        }
        self.model.unloaded(space.raw())?.operator()
    }

    /// The right-hand side f that goes with [`operator`](Self::operator).
    pub fn load_vector<B: Basis>(&self, space: &Space<B, D>) -> Result<Vec<f64>> {
        self.model.steady(space.raw())?.load()
    }
}

impl<const D: usize, U: Unknowns> Fits<D> for Problem<D, U> {}

impl<const D: usize, U: Unknowns> Clone for Problem<D, U> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), unknowns: PhantomData }
    }
}

/// The equations and conditions, one a line.
impl<const D: usize, U: Unknowns> fmt::Display for Problem<D, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model.declaration.fmt(f)
    }
}

impl<const D: usize, U: Unknowns> fmt::Debug for Problem<D, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Problem<{D}> {{\n{self}}}")
    }
}
