//! Equations and conditions as they were written.

use super::{
    complex::{Role, real_statements},
    obstacle::Obstacle,
    subject::solve_for_unknown,
};
use crate::{
    Complex,
    error::DeclarationError,
    field::ReIm,
    form::{Checked, Face, Faces, Value, check_axes},
    function::{AxisSet, Expr, FaceSet, Jet, Kind, Measure, Operation, Parts, Symbol, Uses},
};
use std::fmt;

/// The statements of a problem, collected by [`Problem::declare`](super::Problem::declare).
///
/// Two sides may be vectors, which are equated entry by entry. The first mistake is kept, and reported when the
/// problem is used.
#[derive(Clone, Debug)]
pub struct Declaration {
    dim: usize,
    /// All are real: a complex unknown is two of them.
    pub(super) unknowns: Vec<Jet>,
    /// The number of the real part of each complex unknown. Its imaginary part is the next.
    pub(super) real_parts: Vec<usize>,
    /// Each is zero: the side with the derivatives, less the other.
    pub(super) equations: Vec<Expr>,
    /// Those of one equation stand together. The equations are left without them.
    pub(super) obstacles: Vec<Obstacle>,
    pub(super) conditions: Vec<(FaceSet, Expr)>,
    pub(super) initial: Vec<Initial>,
    /// Whether it has the statement `eigenvalue(e)`.
    pub(super) has_eigenvalue: bool,
    error: Option<DeclarationError>,
}

/// The value at the start of an unknown, or of its derivative in time.
#[derive(Clone, Debug)]
pub(crate) struct Initial {
    pub(crate) unknown: usize,
    pub(crate) rate: usize,
    pub(crate) value: Expr,
}

impl Declaration {
    pub(super) fn new(dim: usize, names: &[&str]) -> Self {
        let unknown = |(index, name): (usize, &&str)| Jet::new(index, name).on_axes(AxisSet::all(dim), dim);
        let unknowns = names.iter().enumerate().map(unknown).collect();
        Self {
            dim,
            unknowns,
            real_parts: Vec::new(),
            equations: Vec::new(),
            obstacles: Vec::new(),
            conditions: Vec::new(),
            initial: Vec::new(),
            has_eigenvalue: false,
            error: None,
        }
    }

    /// Makes `unknown` a function of some `axes` only, as `phi(x)` does in a header, and returns it as such. Give
    /// one axis or a list of them, each by its coordinate or its number. Call this before any statement.
    pub fn on_axes(&mut self, unknown: &Value, axes: impl Into<Value>) -> Value {
        let restricted = self.restricted(unknown, &axes.into());
        self.record(restricted.clone());
        Value::checked(restricted)
    }

    fn restricted(&mut self, unknown: &Value, axes: &Value) -> Checked<Value> {
        let axes = axes.axes()?;
        let jets = self.unknowns_in(unknown, "`on_axes`")?;
        if !axes.is_subset(AxisSet::all(self.dim)) {
            return Err(DeclarationError::malformed(format!(
                "`{unknown}` cannot live on the axes {axes:?}: keep them in 0..{}",
                self.dim
            )));
        }
        let mut restricted = unknown.scalar("")?.clone();
        for jet in jets {
            self.unknowns[jet.index] = jet.clone().on_axes(axes, self.dim);
            restricted = restricted.replace(&Expr::unknown(&jet), &Expr::unknown(&self.unknowns[jet.index]));
        }
        Ok(Value::of(restricted))
    }

    /// The real unknown that `value` is, or the parts of the complex one, for a `user` that precedes all statements.
    fn unknowns_in(&self, value: &Value, user: &str) -> Checked<Vec<Jet>> {
        let Parts { re, im } = value.scalar(user)?.parts();
        let is_first = self.equations.is_empty() && self.conditions.is_empty() && self.initial.is_empty();
        let own =
            |part: &Expr| part.as_unknown().filter(|jet| is_first && self.unknowns.contains(jet)).cloned();
        let jets: Option<Vec<Jet>> =
            [&re].into_iter().chain(Some(&im).filter(|im| !im.is_zero())).map(own).collect();
        jets.ok_or_else(|| {
            DeclarationError::malformed(format!(
                "{user} cannot take {value} here: give it an unknown, before any statement"
            ))
        })
    }

    /// The complex unknown with these `parts`, as `psi: Complex` is in a header. Call this before any statement.
    ///
    /// ```
    /// use hypercross::{Complex, field::ReIm, form::Value, prelude::*};
    ///
    /// let problem = Problem::<1, Complex>::declare(ReIm { re: "a", im: "b" }, |problem, parts, x| {
    ///     let psi = problem.complex(parts);
    ///     problem.equation(Value::from(Complex::I) * psi, x.at(0));
    /// });
    /// let psi = problem.solve(&Space::<Hat, 1>::sparse(1)?)?;
    /// assert!((psi.eval([0.5])? - Complex::new(0.0, -0.5)).norm() < 1e-10);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn complex(&mut self, parts: ReIm<Value>) -> Value {
        let unknown = parts.re + Value::from(Complex::I) * parts.im;
        let first = self.unknowns_in(&unknown, "`complex`").and_then(|jets| match &jets[..] {
            [re, im] if im.index == re.index + 1 => Ok(re.index),
            _ => Err(DeclarationError::malformed(format!(
                "the parts of {unknown} must be unknowns, one after the other"
            ))),
        });
        let first = self.record(first);
        self.real_parts.extend(first);
        unknown
    }

    /// Makes this an eigenvalue problem, and returns the eigenvalue for use in its statements.
    pub fn eigenvalue(&mut self) -> Value {
        self.has_eigenvalue = true;
        Value::of(Expr::symbol(Symbol::Eigenvalue))
    }

    /// Adds the equation `left == right`.
    pub fn equation(&mut self, left: impl Into<Value>, right: impl Into<Value>) {
        self.add_equation(&left.into(), &right.into());
    }

    fn add_equation(&mut self, left: &Value, right: &Value) {
        let differentiates =
            |side: &Value| side.flat().is_ok_and(|entries| entries.iter().any(Expr::has_partial));
        let difference =
            if differentiates(right) && !differentiates(left) { right - left } else { left - right };
        let residuals = self.residuals(&difference, Role::Equation, "an equation", Uses::FACE);
        for residual in residuals {
            let (free, obstacles) = Obstacle::peel(residual, self.equations.len());
            self.equations.push(free);
            self.obstacles.extend(obstacles);
        }
    }

    /// Adds the condition `left == right` on `faces`. There it replaces any earlier one for the same unknown.
    pub fn on(&mut self, faces: Faces, left: impl Into<Value>, right: impl Into<Value>) {
        self.add_condition(faces, &(left.into() - right));
    }

    fn add_condition(&mut self, faces: Faces, difference: &Value) {
        let residuals = self.residuals(difference, Role::Condition, "a boundary condition", Uses::default());
        if let Some(faces) = self.record(faces.set()) {
            self.conditions.extend(residuals.into_iter().map(|residual| (faces, residual)));
        }
    }

    /// Adds the initial condition `left == right`, for an unknown or its `dt`. It replaces any earlier one.
    pub fn initial(&mut self, left: impl Into<Value>, right: impl Into<Value>) {
        self.add_initial(&(left.into() - right));
    }

    fn add_initial(&mut self, difference: &Value) {
        for residual in self.residuals(
            difference,
            Role::Condition,
            "an initial condition",
            Uses::FACE | Uses::INTEGRAL | Uses::EIGENVALUE,
        ) {
            let initial = solve_for_unknown(&residual).ok_or_else(|| {
                let remedy = match residual.has(Uses::DELTA) {
                    true => {
                        "a point mass is no function, so start from the narrow Gaussian that it soon becomes"
                    }
                    false => "write `initial(u == ..)`",
                };
                DeclarationError::malformed(format!("`{residual} == 0` gives no initial value: {remedy}"))
            });
            if let Some((jet, value)) = self.record(initial) {
                let (unknown, rate) = (jet.index, jet.rate());
                self.initial.retain(|earlier| (earlier.unknown, earlier.rate) != (unknown, rate));
                self.initial.push(Initial { unknown, rate, value });
            }
        }
    }

    /// The whole numbers in `start..end`, for a loop over statements.
    pub fn range(&mut self, start: impl Into<Value>, end: impl Into<Value>) -> Vec<Value> {
        self.record(Value::range(&start.into(), &end.into())).unwrap_or_default()
    }

    /// Whether a constant condition holds, for a choice between statements.
    pub fn holds(&mut self, condition: impl Into<Value>) -> bool {
        self.record(constant_truth(&condition.into())).unwrap_or(false)
    }

    fn record<T>(&mut self, outcome: Checked<T>) -> Option<T> {
        outcome.map_err(|error| self.error.get_or_insert(error)).ok()
    }

    fn residuals(&mut self, difference: &Value, role: Role, what: &str, foreign: Uses) -> Vec<Expr> {
        let is_foreign = |node: &Expr| node.as_unknown().is_some_and(|jet| jet.index >= self.unknowns.len());
        let is_stale =
            |node: &Expr| node.as_unknown().is_some_and(|jet| jet.axes != self.unknowns[jet.index].axes);
        let is_weak = |node: &Expr| {
            matches!(
                node.kind(),
                Kind::Operation(Operation::Integral(Measure::Volume | Measure::Faces { .. }), _)
            )
        };
        let check = |residual: Expr| {
            check_axes(&residual, self.dim)?;
            let fault =
                if residual.has(foreign | Uses::TEST | Uses::TRACE) || residual.find(&is_weak).is_some() {
                    "has a word that is out of place"
                } else if residual.find(&is_foreign).is_some() {
                    "has an unknown of another problem"
                } else if residual.find(&is_stale).is_some() {
                    "has an unknown on other axes than its own: use the value that `on_axes` returns"
                } else if !residual.has(Uses::UNKNOWN) {
                    "needs an unknown with a finite coefficient that is not zero"
                } else {
                    return Ok(residual);
                };
            Err(DeclarationError::malformed(format!("`{residual} == 0`, as {what}, {fault}")))
        };
        let residuals = difference.flat().and_then(|entries| {
            let mut all = Vec::new();
            for entry in entries {
                let parts = real_statements(&entry, role, &self.real_parts, self.equations.len() + all.len());
                if parts.len() > 1
                    && (self.real_parts.is_empty() || !parts.iter().all(|part| part.has(Uses::UNKNOWN)))
                {
                    return Err(DeclarationError::malformed(format!(
                        "`{entry} == 0`, as {what}, is complex, but its unknown is real: declare that as in \
                         `|u: Complex, x|`, or take `re(..)`"
                    )));
                }
                all.extend(parts);
            }
            all.into_iter().map(check).collect()
        });
        self.record(residuals).unwrap_or_default()
    }

    /// The first mistake, if there was one.
    pub(super) fn check(&self) -> Checked<()> {
        let (equations, unknowns) = (self.equations.len(), self.unknowns.len());
        match &self.error {
            Some(error) => Err(error.clone()),
            None if self.has_eigenvalue => {
                Err(DeclarationError::malformed("this is an eigenvalue problem: call `eigenpairs`"))
            }
            None if equations == unknowns && unknowns > 0 => Ok(()),
            None => Err(DeclarationError::malformed(format!(
                "{equations} equation(s) for {unknowns} unknown(s): write one for each unknown{}",
                if self.real_parts.is_empty() { "" } else { ". A complex one of either counts as two" }
            ))),
        }
    }

    /// The equations, the boundary conditions and the heights of the obstacles.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let conditions = self.conditions.iter().map(|(_, residual)| residual);
        let heights = self.obstacles.iter().map(|obstacle| &obstacle.height);
        self.equations.iter().chain(conditions).chain(heights)
    }

    /// Whether one of those has `t` or `dt`.
    pub(super) fn has_time(&self) -> bool {
        self.expressions().any(Expr::has_time)
    }
}

fn constant_truth(condition: &Value) -> Checked<bool> {
    let condition = condition.real("`if`")?;
    let fault = match condition.as_constant() {
        Some(value) if value.is_nan() => "is not a number: compare finite values",
        Some(value) => return Ok(value != 0.0),
        None => "varies: move the `if` inside the equation",
    };
    Err(DeclarationError::malformed(format!("the choice {condition} between statements {fault}")))
}

impl fmt::Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, free) in self.equations.iter().enumerate() {
            let own = self.obstacles.iter().filter(|obstacle| obstacle.equation == index);
            writeln!(f, "{} == 0", own.fold(free.clone(), |inner, obstacle| obstacle.around(&inner)))?;
        }
        for (faces, residual) in &self.conditions {
            let named = faces.named().map(|(axis, side)| Face { axis, side }.to_string());
            let faces: Vec<String> = faces.all.then(|| "boundary".into()).into_iter().chain(named).collect();
            writeln!(f, "on({}, {residual} == 0)", faces.join(" | "))?;
        }
        for Initial { unknown, rate, value } in &self.initial {
            writeln!(f, "initial({}{} == {value})", "∂t ".repeat(*rate), self.unknowns[*unknown])?;
        }
        self.error.iter().try_for_each(|error| writeln!(f, "<{error}>"))
    }
}
