//! A declaration with its options.

use super::{Declaration, Single, Unknowns, blocks::Blocks, discrete::Discrete, options::Options};
use crate::{
    Error, Result,
    basis::Basis,
    field::Field,
    form::{Value, expansion::Fits},
    function::Expr,
    operator::Operator,
    solve::Report,
    space::{RawSpace, Space},
};
use std::{fmt, marker::PhantomData, sync::Arc};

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

/// A problem without its dimension and unknowns in the type: all the work is compiled once, on this.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) declaration: Arc<Declaration>,
    pub(crate) options: Options,
}

impl Model {
    pub(crate) fn discretise(&self, space: &Arc<RawSpace>) -> Result<Discrete> {
        Discrete::new(&self.declaration, &self.options, space)
    }

    fn steady(&self, space: &Arc<RawSpace>) -> Result<Discrete> {
        if self.declaration.has_time() {
            return Err(Error::unsupported(
                "a steady solve or operator of a problem with `t` or `dt`",
                "call `evolve`, or remove them",
            ));
        }
        self.discretise(space)
    }

    /// The steady solution, with the unknowns one after another. A `guess` replaces that of the options.
    pub(crate) fn solve(&self, space: &Arc<RawSpace>, guess: Option<Vec<f64>>) -> Result<(Vec<f64>, Report)> {
        let guess = guess.map(Ok).or_else(|| Some(self.options.guess.as_ref()?.on(space))).transpose()?;
        self.steady(space)?.solve(&self.options, guess)
    }

    fn linear(&self, space: &Arc<RawSpace>) -> Result<(Discrete, Blocks)> {
        let discrete = self.steady(space)?;
        if !discrete.is_linear() {
            return Err(Error::unsupported(
                "the operator or load of a nonlinear problem",
                "declare its linear terms alone",
            ));
        }
        let blocks = discrete.blocks(&discrete.parts, 0.0)?;
        Ok((discrete, blocks))
    }

    fn operator(&self, space: &Arc<RawSpace>) -> Result<Operator> {
        let (discrete, blocks) = self.linear(space)?;
        let zero = || Operator::from_raw(space, &discrete.test, Vec::new());
        blocks.get(0, 0).cloned().map_or_else(zero, Ok)?.constrained(&discrete.constraints[0])
    }

    fn load(&self, space: &Arc<RawSpace>) -> Result<Vec<f64>> {
        let (discrete, blocks) = self.linear(space)?;
        Ok(discrete.lifted_load(&blocks)?.0)
    }
}

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The problem that `body` states, given the unknowns of these `names` and the position. `pde!` expands to this.
    pub fn declare(names: U::Of<&str>, body: impl FnOnce(&mut Declaration, U::Of<Value>, Value)) -> Self {
        let mut declaration = Declaration::new(D, &U::into_vec(names));
        let unknowns = U::from_fn(|index| Value::of(Expr::unknown(&declaration.unknowns[index])));
        body(&mut declaration, unknowns, Value::position(D));
        Self {
            model: Model { declaration: Arc::new(declaration), options: Options::default() },
            unknowns: PhantomData,
        }
    }

    /// The steady solution in `space`: a field, or an array of them for a system.
    ///
    /// # Errors
    /// [`Error::Declaration`] if the equations and conditions define no problem on this box;
    /// [`Error::Unsupported`] if they have `t`, `dt` or a term with no discretisation; [`Error::NotFinite`] or
    /// [`Error::Approximation`] for bad coefficients or data; [`Error::Solve`] if the iteration fails.
    pub fn solve<B: Basis>(&self, space: &Space<B, D>) -> Result<U::Of<Field<B, D>>> {
        Ok(self.solve_with_report(space)?.0)
    }

    /// The steady solution, and what it took.
    pub fn solve_with_report<B: Basis>(&self, space: &Space<B, D>) -> Result<(U::Of<Field<B, D>>, Report)> {
        let (solution, report) = self.model.solve(space.raw(), None)?;
        Ok((Self::fields(space, solution)?, report))
    }

    /// The weak form in `space` and the Kronecker terms that it becomes, at time 0, as text for people: its
    /// layout may change.
    pub fn describe<B: Basis>(&self, space: &Space<B, D>) -> Result<String> {
        self.model.discretise(space.raw())?.describe()
    }

    /// The fields of a vector that holds the unknowns one after another.
    pub(crate) fn fields<B: Basis>(space: &Space<B, D>, mut state: Vec<f64>) -> Result<U::Of<Field<B, D>>> {
        U::transpose(U::from_fn(|_| {
            let rest = state.split_off(space.raw().len().min(state.len()));
            state.shrink_to_fit();
            Field::new(space.clone(), std::mem::replace(&mut state, rest))
        }))
    }

    pub(crate) fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut problem = self.clone();
        change(&mut problem.model.options);
        problem
    }
}

impl<const D: usize> Problem<D> {
    /// The matrix A of the steady system A u = f, signed so that diffusion is positive. In a continuous basis
    /// its rows and columns for Dirichlet faces are zero.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if the problem is nonlinear.
    pub fn operator<B: Basis>(&self, space: &Space<B, D>) -> Result<Operator> {
        self.model.operator(space.raw())
    }

    /// The right-hand side f that goes with [`operator`](Self::operator).
    pub fn load_vector<B: Basis>(&self, space: &Space<B, D>) -> Result<Vec<f64>> {
        self.model.load(space.raw())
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
