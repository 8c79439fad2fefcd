//! Functions and forms from values of the language.

use super::{Checked, Lowering, Mesh, Region, Value, WeakForm, mesh::axis_out_of_range, value::malformed};
use crate::{
    Result,
    basis::Basis,
    function::{Expr, Function, Jet, Kind, Measure, Operation, Parts, TIME, Uses},
    operator::Operator,
    space::{RawSpace, Space},
};
use std::sync::Arc;

/// Refuses a coordinate, or a derivative, along an axis that the space does not have.
pub(crate) fn check_axes(expr: &Expr, dim: usize) -> Checked<()> {
    let beyond = |node: &Expr| match node.kind() {
        Kind::Operation(Operation::Partial(axis), _) => Some(*axis).filter(|&axis| axis >= dim),
        Kind::Operation(Operation::Integral(Measure::Axes(over)), _) => over.iter().find(|&axis| axis >= dim),
        _ => node.axes().into_iter().find(|&axis| axis >= dim),
    };
    match expr.find(&|node| beyond(node).is_some()).as_ref().and_then(beyond) {
        Some(TIME) => {
            malformed(format!("{expr} has `dt` of a flux, a delta or an integral: apply it to an unknown"))
        }
        Some(axis) => Err(axis_out_of_range(axis, dim)),
        None => Ok(()),
    }
}

/// The scalar that a `what` is, if it uses neither time nor any of `foreign`.
fn scalar(value: &Value, what: &str, dim: usize, foreign: Uses) -> Checked<Expr> {
    let expr = value.real(what)?.with_moduli_squared();
    check_axes(&expr, dim)?;
    if expr.has(foreign) || expr.has_time() {
        return malformed(format!("{expr} has a word that is out of place in {what}"));
    }
    Ok(expr)
}

impl<const D: usize> Function<D> {
    /// The function that `body` makes of the position. `function!` expands to this.
    pub fn declare(body: impl FnOnce(Value) -> Value) -> Self {
        Self::from_expr(function(&body(Value::position(D)), D))
    }
}

fn function(value: &Value, dim: usize) -> Checked<Expr> {
    let part = |part: Value| scalar(&part, "a function", dim, Uses::SYMBOLS);
    Ok(Parts { re: part(value.re())?, im: part(value.im())? }.joined())
}

/// A sum of integrals.
#[derive(Clone, Debug)]
pub(super) struct Form {
    integrals: Checked<Expr>,
    pub(super) coefficient_tolerance: Option<f64>,
}

impl Form {
    pub(super) fn new(value: &Value, dim: usize) -> Self {
        Self { integrals: scalar(value, "a form", dim, Uses::EIGENVALUE), coefficient_tolerance: None }
    }

    pub(super) fn functions() -> (Value, Value) {
        (Value::of(Expr::unknown(&Jet::new(0, "u"))), Value::of(Expr::test(&Jet::new(0, "v"))))
    }

    /// Each integrand with its region.
    pub(super) fn integrands(&self, mesh: &Mesh) -> Checked<Vec<(Region, Expr)>> {
        let mut integrands = Vec::new();
        for (integral, scale) in self.integrals.clone()?.collect(Uses::INTEGRAL) {
            let (Kind::Operation(Operation::Integral(measure), integrand), Some(_)) =
                (integral.kind(), scale.as_constant())
            else {
                return malformed(format!(
                    "{} is not a multiple of an integral: move every factor inside",
                    integral * scale
                ));
            };
            let regions = match *measure {
                Measure::Axes(_) => {
                    return malformed(format!("{integral} belongs in `pde!`: write `volume`"));
                }
                Measure::Volume => vec![Region::Volume],
                Measure::Faces { interior, boundary } => {
                    let interior = (0..mesh.dim()).filter(|_| interior).map(Region::Interior);
                    interior.chain(mesh.faces(boundary)?.into_iter().map(Region::Boundary)).collect()
                }
            };
            integrands.extend(regions.into_iter().map(|region| (region, integrand * &scale)));
        }
        Ok(integrands)
    }

    fn weak(&self, space: &RawSpace, bilinear: bool) -> Checked<WeakForm> {
        let (mesh, mut weak) = (Mesh::of(space), WeakForm::default());
        self.integrands(&mesh)?
            .iter()
            .try_for_each(|(region, integrand)| weak.add(&mesh, *region, integrand))?;
        match weak.entries.iter().find(|entry| entry.trial.is_some() != bilinear) {
            Some(entry) => malformed(format!(
                "the term in {} lacks the trial function: move it to a linear form",
                entry.test
            )),
            None => Ok(weak),
        }
    }

    fn operator(&self, trial: &Arc<RawSpace>, test: &Arc<RawSpace>) -> Result<Operator> {
        Lowering::new(trial, test, self.coefficient_tolerance)?.operator([&self.weak(trial, true)?])
    }

    fn load(&self, space: &Arc<RawSpace>) -> Result<Vec<f64>> {
        Lowering::new(space, space, self.coefficient_tolerance)?.load([&self.weak(space, false)?])
    }
}

/// A bilinear form a(u, v) in `D` dimensions, for any space. Write one with `form!(|u, v, x| ..)`.
#[derive(Clone, Debug)]
#[must_use]
pub struct BilinearForm<const D: usize>(Form);

impl<const D: usize> BilinearForm<D> {
    /// The sum of integrals that `body` makes of the trial function, the test function and the position.
    pub fn declare(body: impl FnOnce(Value, Value, Value) -> Value) -> Self {
        let (u, v) = Form::functions();
        Self(Form::new(&body(u, v, Value::position(D)), D))
    }

    /// The relative error allowed in a coefficient that is not a sum of products. The default is far below
    /// the space's own error.
    pub fn coefficient_tolerance(&self, tolerance: f64) -> Self {
        Self(Form { coefficient_tolerance: Some(tolerance), ..self.0.clone() })
    }

    /// The operator with entries a(uⱼ, vᵢ), for both functions in `space`.
    ///
    /// # Errors
    /// If the declaration has a mistake, or a coefficient is not finite or misses its tolerance.
    pub fn operator<B: Basis>(&self, space: &Space<B, D>) -> Result<Operator> {
        self.0.operator(space.raw(), space.raw())
    }

    /// The same with another basis for the test functions, on the same cells.
    pub fn operator_between<B: Basis, C: Basis>(
        &self,
        trial: &Space<B, D>,
        test: &Space<C, D>,
    ) -> Result<Operator> {
        self.0.operator(trial.raw(), test.raw())
    }
}

/// A linear form ℓ(v) in `D` dimensions, for any space. Write one with `form!(|v, x| ..)`.
#[derive(Clone, Debug)]
#[must_use]
pub struct LinearForm<const D: usize>(Form);

impl<const D: usize> LinearForm<D> {
    /// The sum of integrals that `body` makes of the test function and the position.
    pub fn declare(body: impl FnOnce(Value, Value) -> Value) -> Self {
        Self(Form::new(&body(Form::functions().1, Value::position(D)), D))
    }

    /// As [`BilinearForm::coefficient_tolerance`]. It matters only beside a derivative of v, or on interior
    /// faces: other data goes through sparse quadrature.
    pub fn coefficient_tolerance(&self, tolerance: f64) -> Self {
        Self(Form { coefficient_tolerance: Some(tolerance), ..self.0.clone() })
    }

    /// The vector with entries ℓ(vᵢ).
    ///
    /// # Errors
    /// As [`BilinearForm::operator`].
    pub fn load_vector<B: Basis>(&self, space: &Space<B, D>) -> Result<Vec<f64>> {
        self.0.load(space.raw())
    }
}
