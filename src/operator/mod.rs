//! Linear operators between spaces: sums of Kronecker products, applied without a matrix.

mod assemble;
mod central;
mod collocation;
mod compile;
mod constraints;
mod inverse;
mod mass;
mod program;
mod quadrature;
mod symmetry;
#[cfg(test)]
mod tests;

pub use constraints::Constraints;

pub(crate) use collocation::Collocation;
pub(crate) use inverse::ProductInverse;

use crate::{
    Error, LinearMap, Result, Scalar,
    basis::{Basis, Factor},
    error::check_length,
    kernel::{Plan, Write},
    ranks::Ranks,
    space::{RawSpace, Space, Term},
};
use program::Program;
use std::{
    fmt,
    sync::{Arc, OnceLock},
};

/// A bilinear form on a trial and a test space, as the linear map `yᵢ = Σⱼ a(uⱼ, vᵢ) xⱼ`. Cloning is cheap.
///
/// It is a sum of Kronecker products of one-dimensional [`Factor`]s, restricted to the grid. `form!` and
/// `pde!` build one; so does [`Operator::new`].
///
/// ```
/// use hypercross::{basis::Factor, prelude::*, space::Term};
///
/// // ∫ ∇u·∇v
/// let space = Space::<Hat, 3>::sparse(4)?;
/// let laplacian = Operator::new(&space, (0..3).map(|axis| Term::on_axis(3, axis, Factor::volume(1, 1))))?;
/// let u = space.interpolate(&Function::from_fn(|[x, y, _]| x + 2.0 * y))?;
/// let mut image = vec![0.0; space.dofs()];
/// laplacian.apply(u.coefficients(), &mut image)?;
/// let energy: f64 = image.iter().zip(u.coefficients()).map(|(a, b)| a * b).sum();
/// assert!((energy - 5.0).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone)]
pub struct Operator {
    definition: Arc<Definition>,
    program: Arc<OnceLock<Program>>,
    symmetric: Arc<OnceLock<bool>>,
}

/// `P (Σ terms + Σ chains) P`, with `P` the projection onto the unknowns that the constraints leave free.
#[derive(Clone)]
struct Definition {
    trial: Arc<RawSpace>,
    test: Arc<RawSpace>,
    terms: Vec<Term>,
    chains: Vec<Chain>,
    constraints: Option<Constraints>,
}

/// `scale · outer · inner`, each restricted to its grid before they are multiplied.
#[derive(Clone)]
struct Chain {
    scale: f64,
    outer: Operator,
    inner: Operator,
}

impl Operator {
    /// The sum of `terms`, with `space` for both the trial and the test functions.
    pub fn new<B: Basis, const D: usize>(
        space: &Space<B, D>,
        terms: impl IntoIterator<Item = Term>,
    ) -> Result<Self> {
        Self::between(space, space, terms)
    }

    /// The sum of `terms` between two spaces with the same box and cells; see [`Space::with_basis`].
    pub fn between<B: Basis, C: Basis, const D: usize>(
        trial: &Space<B, D>,
        test: &Space<C, D>,
        terms: impl IntoIterator<Item = Term>,
    ) -> Result<Self> {
        Self::from_raw(trial.raw(), test.raw(), terms.into_iter().collect())
    }

    pub(crate) fn from_raw(trial: &Arc<RawSpace>, test: &Arc<RawSpace>, terms: Vec<Term>) -> Result<Self> {
        let operator = Self::uncompiled(trial, test, terms)?;
        // Data that is not finite is reported here, not by the first apply.
        operator.program()?;
        Ok(operator)
    }

    /// As `from_raw`, but nothing is integrated until the first use.
    pub(crate) fn uncompiled(trial: &Arc<RawSpace>, test: &Arc<RawSpace>, terms: Vec<Term>) -> Result<Self> {
        if !trial.shares_grid(test) {
            return Err(Error::mismatch(format!(
                "the trial {trial:?} and the test {test:?} need the same box and cells; use `with_basis`"
            )));
        }
        terms.iter().try_for_each(|term| term.check(trial.dim()))?;
        let (trial, test, terms) = (trial.clone(), test.clone(), Term::merged(terms));
        Ok(Self::of(Definition { trial, test, terms, chains: Vec::new(), constraints: None }))
    }

    /// `∫ u v`.
    pub(crate) fn mass(space: &Arc<RawSpace>) -> Self {
        Self::mass_between(space, space)
    }

    /// The same for two spaces on one grid.
    pub(crate) fn mass_between(trial: &Arc<RawSpace>, test: &Arc<RawSpace>) -> Self {
        let terms = vec![Term::new(1.0, vec![Factor::mass(); trial.dim()])];
        Self::of(Definition {
            trial: trial.clone(),
            test: test.clone(),
            terms,
            chains: Vec::new(),
            constraints: None,
        })
    }

    fn of(definition: Definition) -> Self {
        Self { definition: Arc::new(definition), program: Arc::default(), symmetric: Arc::default() }
    }

    fn program(&self) -> Result<&Program> {
        match self.program.get() {
            Some(program) => Ok(program),
            None => Program::new(&self.definition).map(|program| self.program.get_or_init(|| program)),
        }
    }

    /// The number of rows and of columns: the unknowns of the test space and of the trial space.
    pub fn shape(&self) -> (usize, usize) {
        (self.test().dofs(), self.trial().dofs())
    }

    /// The Kronecker products that it sums, after merging. Compositions are not among them.
    pub fn terms(&self) -> &[Term] {
        &self.definition.terms
    }

    /// Overwrites `output` with the operator times `input`, in `f64` or `f32`.
    pub fn apply<T: Scalar>(&self, input: &[T], output: &mut [T]) -> Result<()> {
        self.program()?.apply(input, output, Write::SET)
    }

    /// Adds `scale` times the operator times `input` to `output`.
    pub fn apply_add<T: Scalar>(&self, scale: f64, input: &[T], output: &mut [T]) -> Result<()> {
        self.program()?.apply(input, output, Write::add(scale))
    }

    /// Overwrites `output` with `scale` times the operator times `input`.
    pub(crate) fn apply_scaled(&self, scale: f64, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.program()?.apply(input, output, Write { scale, add: false })
    }

    /// What one apply takes.
    pub fn cost(&self) -> Result<Cost> {
        self.program()?.cost()
    }

    /// The sum of two operators between the same spaces, with the same constraints.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        let (own, others) = (&*self.definition, &*other.definition);
        if (&own.trial, &own.test) != (&others.trial, &others.test) {
            return Err(Error::mismatch(format!(
                "operators on {:?} and on {:?} cannot be added",
                own.trial, others.trial
            )));
        }
        if own.constraints != others.constraints {
            return Err(Error::mismatch(
                "the operators have different constraints; add them first, then constrain the sum".into(),
            ));
        }
        let terms = Term::merged(own.terms.iter().chain(&others.terms).cloned().collect());
        Ok(Self::of(Definition { terms, chains: [&own.chains[..], &others.chains].concat(), ..own.clone() }))
    }

    /// The operator times a number.
    #[must_use]
    pub fn scaled(&self, scale: f64) -> Self {
        let mut definition = Definition::clone(&self.definition);
        definition.terms.iter_mut().for_each(|term| term.scale *= scale);
        definition.chains.iter_mut().for_each(|chain| chain.scale *= scale);
        Self::of(definition)
    }

    /// The matrix product `self · inner`: `inner` is applied first. No mass inverse goes between them, so this
    /// composes the differential operators only in an orthonormal basis.
    pub fn compose(&self, inner: &Self) -> Result<Self> {
        if self.trial() != inner.test() {
            return Err(Error::mismatch(format!(
                "an operator on {:?} cannot follow one into {:?}",
                self.trial(),
                inner.test()
            )));
        }
        let chains = vec![Chain { scale: 1.0, outer: self.clone(), inner: inner.clone() }];
        Ok(Self::of(Definition {
            trial: inner.trial().clone(),
            test: self.test().clone(),
            terms: Vec::new(),
            chains,
            constraints: None,
        }))
    }

    /// The transposed matrix.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let Definition { trial, test, terms, chains, constraints } = &*self.definition;
        let term = |term: &Term| Term::new(term.scale, term.factors.iter().map(Factor::transpose));
        let chain = |chain: &Chain| Chain {
            scale: chain.scale,
            outer: chain.inner.transpose(),
            inner: chain.outer.transpose(),
        };
        let (terms, chains) = (terms.iter().map(term).collect(), chains.iter().map(chain).collect());
        Self::of(Definition {
            trial: test.clone(),
            test: trial.clone(),
            terms,
            chains,
            constraints: constraints.clone(),
        })
    }

    /// The operator with zeros in the rows and columns of the unknowns that `constraints` fix, in place of any
    /// that it had. Iterative solvers then leave those unknowns alone, given a right-hand side that is zero there.
    pub fn constrained(&self, constraints: &Constraints) -> Result<Self> {
        constraints.check_fits(self.trial())?;
        constraints.check_fits(self.test())?;
        let constraints = Some(constraints.clone()).filter(|constraints| !constraints.is_empty());
        if constraints == self.definition.constraints {
            return Ok(self.clone());
        }
        Ok(Self::of(Definition { constraints, ..Definition::clone(&self.definition) }))
    }

    pub(crate) fn trial(&self) -> &Arc<RawSpace> {
        &self.definition.trial
    }

    pub(crate) fn test(&self) -> &Arc<RawSpace> {
        &self.definition.test
    }

    /// The constraints that fix some of its unknowns, if any do. A matrix that is used beside it, such as the mass
    /// matrix of an eigenvalue problem, needs the same.
    pub fn constraints(&self) -> Option<&Constraints> {
        self.definition.constraints.as_ref()
    }

    /// Each composition, as `(scale, outer, inner)`.
    pub(crate) fn chains(&self) -> impl Iterator<Item = (f64, &Operator, &Operator)> {
        self.definition.chains.iter().map(|chain| (chain.scale, &chain.outer, &chain.inner))
    }

    pub(crate) fn check_square(&self, what: &str) -> Result<()> {
        let (rows, columns) = self.shape();
        if rows == columns {
            Ok(())
        } else {
            Err(Error::mismatch(format!("{what} needs a square operator, not {rows} by {columns}")))
        }
    }
}

/// What one apply of an [`Operator`] takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Passes over a vector, each along one axis. Those that are taken together still count apart.
    pub sweeps: usize,
    /// Multiply-adds, on this process.
    pub multiply_adds: usize,
}

impl Cost {
    pub(crate) fn of(plan: &Plan) -> Self {
        Self { sweeps: plan.sweeps(), multiply_adds: plan.multiply_adds() }
    }
}

impl<T: Scalar> LinearMap<T> for Operator {
    fn size(&self) -> usize {
        self.trial().len()
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        Operator::apply(self, input, output)
    }

    fn ranks(&self) -> Ranks {
        self.trial().ranks().clone()
    }

    fn check_solvable(&self, b: &[T]) -> Result<()> {
        check_length("the right-hand side", self.test().len(), b.len())?;
        let fixed = self.constraints().map_or(&[][..], Constraints::entries);
        let outcome = fixed.iter().find(|&&entry| b[entry] != T::zero()).map_or(Ok(()), |&entry| {
            Err(Error::invalid(
                "the right-hand side at an unknown that a boundary condition fixes",
                b[entry].widen(),
                "the matrix has a row of zeros there, so clear such entries with `zero` of `Operator::constraints`",
            ))
        });
        self.test().ranks().agree(outcome)
    }
}

/// One Kronecker term a line.
impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.terms().iter().try_for_each(|term| writeln!(f, "{term}"))?;
        self.chains().try_for_each(|(scale, outer, inner)| writeln!(f, "{scale} · [\n{outer}] ∘ [\n{inner}]"))
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (terms, chains) = (self.terms().len(), self.definition.chains.len());
        write!(
            f,
            "Operator({terms} terms and {chains} compositions, from {:?} to {:?})",
            self.trial(),
            self.test()
        )
    }
}
