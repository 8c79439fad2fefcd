//! Weak forms that are nonlinear in the trial function.

use super::{Lowering, Mesh, Operand, Region, Value, WeakForm, declare::Form, value::malformed};
use crate::{
    LinearMap, Result,
    basis::Basis,
    error::check_length,
    function::{AxisSet, Expr, Jet, Kind, Operation, Uses},
    operator::Operator,
    pointwise::{Evaluation, Linearisation, Place, Pointwise, Quantities, Term},
    ranks::Ranks,
    solve::NonlinearMap,
    space::{RawSpace, Space},
};
use std::{fmt, sync::Arc};

const TRIAL: Operand = Operand { index: 0, rate: 0 };
/// The relative error of the coefficients in an approximate Jacobian, which is rougher than that by its nature.
const APPROXIMATION_TOLERANCE: f64 = 1e-3;

/// A form F(u; v) that is linear in v alone, for any space. Write one with `nonlinear_form!(|u, v, x| ..)`.
///
/// Each nonlinear term is interpolated at points, and its interpolant is integrated exactly. On the faces between
/// cells, apply `avg`, `jump`, `minus` or `plus` to a whole nonlinear term, as in `avg(u * u / 2)`.
///
/// ```
/// use hypercross::{prelude::*, solve};
///
/// // u + u³ − u″ = 10 with no flux through the ends, which u = 2 solves.
/// let form = nonlinear_form!(|u, v, x| volume(dot(grad(u), grad(v)) + (u + u * u * u - 10) * v));
/// let space = Space::<Lagrange<2>, 1>::sparse(3)?;
/// let residual = form.residual(&space)?;
/// let [mut u, mut load, mut step] = [(); 3].map(|()| vec![0.0; space.dofs()]);
/// for _ in 0..12 {
///     residual.apply(&u, &mut load)?;
///     let jacobian = residual.jacobian(&u)?;
///     let inverse = solve::Direct::new(&jacobian.approximation()?.to_csr()?)?;
///     step.fill(0.0);
///     solve::gmres(&jacobian, Some(&inverse), &load, &mut step, &solve::Options::default())?;
///     u.iter_mut().zip(&step).for_each(|(u, step)| *u -= step);
/// }
/// assert!((Field::new(space, u)?.eval([0.3])? - 2.0).abs() < 1e-10);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NonlinearForm<const D: usize>(Form);

impl<const D: usize> NonlinearForm<D> {
    /// The sum of integrals that `body` makes of the trial function, the test function and the position.
    pub fn declare(body: impl FnOnce(Value, Value, Value) -> Value) -> Self {
        let (u, v) = Form::functions();
        Self(Form::new(&body(u, v, Value::position(D)), D))
    }

    /// As [`BilinearForm::coefficient_tolerance`](super::BilinearForm::coefficient_tolerance).
    pub fn coefficient_tolerance(&self, tolerance: f64) -> Self {
        let mut form = self.clone();
        form.0.coefficient_tolerance = Some(tolerance);
        form
    }

    /// The map from the coefficients of u to the vector with entries F(u; vᵢ), for both functions in `space`.
    ///
    /// # Errors
    /// As [`BilinearForm::operator`](super::BilinearForm::operator).
    pub fn residual<B: Basis>(&self, space: &Space<B, D>) -> Result<Residual> {
        Residual::new(&self.0, space.raw())
    }
}

/// A [`NonlinearForm`] on one space. [`newton`](crate::solve::newton) finds its roots.
pub struct Residual {
    space: Arc<RawSpace>,
    pointwise: Pointwise,
}

impl Residual {
    fn new(form: &Form, space: &Arc<RawSpace>) -> Result<Self> {
        let mesh = Mesh::of(space);
        let mut quantities = Quantities::new(&[Jet::new(TRIAL.index, "u")], space.dim());
        quantities.ignores_jumps = true;
        let mut weak = WeakForm::default();
        for (region, integrand) in form.integrands(&mesh)? {
            let place = if let Region::Boundary(face) = region { Place::Face(face) } else { Place::Source };
            weak.add(
                &mesh,
                region,
                &interpolated(&integrand.expand_partials(), place, &mesh, &mut quantities)?,
            )?;
        }
        let terms = [Term { row: TRIAL.index, form: weak, times: None, keeps: None }];
        let pointwise =
            Pointwise::new(&quantities, (&terms, &[]), [space, space], &mesh, form.coefficient_tolerance)?;
        Ok(Self { space: space.clone(), pointwise })
    }

    fn at<'a>(&'a self, u: &'a [f64]) -> Result<Evaluation<'a>> {
        check_length("the coefficients", self.space.len(), u.len())?;
        Ok(self.pointwise.at(vec![(TRIAL, u.into())]))
    }

    fn write(&self, evaluation: &Evaluation<'_>, output: &mut [f64]) -> Result<()> {
        check_length("the output", self.space.len(), output.len())?;
        output.fill(0.0);
        evaluation.add(0, 1.0, output)
    }

    /// Overwrites `output` with the entries F(u; vᵢ).
    ///
    /// # Errors
    /// If a length is not that of the space, or a term is not finite at `u`.
    pub fn apply(&self, u: &[f64], output: &mut [f64]) -> Result<()> {
        self.write(&self.at(u)?, output)
    }

    /// The exact derivative of the residual at `u`.
    ///
    /// # Errors
    /// As [`apply`](Self::apply).
    pub fn jacobian<'a>(&'a self, u: &[f64]) -> Result<Jacobian<'a>> {
        let linearisation = self.at(u)?.linearise(&[0], &|_| true)?;
        Ok(Jacobian { residual: self, at: u.to_vec(), linearisation })
    }
}

/// `expr` with an interpolant in place of each nonlinear term, also within its traces.
fn interpolated(expr: &Expr, place: Place, mesh: &Mesh, quantities: &mut Quantities) -> Result<Expr> {
    let mut summands = Vec::new();
    for (outside, inside) in expr.collect(Uses::TEST | Uses::TRACE | Uses::FACE | Uses::DELTA) {
        let mut product = quantities.linear(&inside, AxisSet::all(mesh.dim()), place, mesh)?;
        let mut has_trial = product.has(Uses::UNKNOWN);
        for (factor, power) in outside.factors() {
            let factor = match factor.kind() {
                _ if !factor.has(Uses::UNKNOWN) => factor,
                Kind::Operation(trace @ Operation::Trace(_), inner) if power == 1 && !has_trial => {
                    has_trial = true;
                    interpolated(inner, place, mesh, quantities)?.operation(*trace)
                }
                _ => malformed(format!(
                    "{outside} is not linear in the values on a face: apply `avg`, `jump`, `minus` or `plus` to a \
                     whole nonlinear term, as in `avg(u * u)`"
                ))?,
            };
            product = product * factor.powi(power);
        }
        summands.push(product);
    }
    Ok(summands.into_iter().sum())
}

impl NonlinearMap for Residual {
    fn apply(&self, x: &[f64], output: &mut [f64]) -> Result<()> {
        Self::apply(self, x, output)
    }

    fn ranks(&self) -> Ranks {
        self.space.ranks().clone()
    }
}

/// The derivative of a [`Residual`] at one function, as a matrix-free map.
pub struct Jacobian<'a> {
    residual: &'a Residual,
    at: Vec<f64>,
    linearisation: Linearisation,
}

impl Jacobian<'_> {
    /// A sum of Kronecker products near it, from which to build a preconditioner. Each coefficient that depends on the
    /// function is replaced by a product of profiles along the axes.
    pub fn approximation(&self) -> Result<Operator> {
        let (space, model) = (&self.residual.space, self.residual.at(&self.at)?.model(0, &|_| true)?);
        Lowering::new(space, space, Some(APPROXIMATION_TOLERANCE))?.operator([&model])
    }
}

impl LinearMap for Jacobian<'_> {
    fn size(&self) -> usize {
        self.residual.space.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        self.residual
            .write(&self.residual.pointwise.along(&self.linearisation, vec![(TRIAL, input.into())]), output)
    }

    fn ranks(&self) -> Ranks {
        self.residual.space.ranks().clone()
    }
}

impl fmt::Debug for Residual {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Residual({:?})", self.space)
    }
}

impl fmt::Debug for Jacobian<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Jacobian({:?})", self.residual.space)
    }
}
