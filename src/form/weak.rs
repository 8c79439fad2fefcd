//! Weak forms multiplied out: sums of a coefficient times one trial and one test derivative.

use super::{Checked, Face, Mesh, Region, value::malformed};
use crate::{
    basis::Side,
    function::{Binary, Expr, Jet, Kind, Operation, Separator, Symbol, TIME, Trace, Uses},
};
use std::fmt;

/// ∫ coefficient · trial · test over a region. A load has no trial function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) region: Region,
    pub(crate) trial: Option<Jet>,
    pub(crate) test: Jet,
    /// A function of space and time alone.
    pub(crate) coefficient: Expr,
    /// The side from which an interior face takes the coefficient; `None` for the mean.
    pub(crate) limit: Option<Side>,
    /// The arguments of the deltas that multiply it.
    pub(crate) deltas: Vec<Expr>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct WeakForm {
    pub(crate) entries: Vec<Entry>,
}

impl WeakForm {
    /// Adds the integral over `region` of an expression that is linear in the test function, and affine in the
    /// unknowns. The terms with a jump that the families do not have are left out.
    pub(crate) fn add(&mut self, mesh: &Mesh, region: Region, integrand: &Expr) -> Checked<()> {
        let local = localise(&integrand.expand_partials(), mesh, region);
        for (monomial, coefficient) in local.collect(Uses::UNKNOWN | Uses::TEST | Uses::DELTA) {
            // A number that is not finite swallows the functions that it multiplies.
            if let Some(number) = coefficient.as_constant().filter(|number| !number.is_finite()) {
                return malformed(format!(
                    "a term of the integral over {region} is {number}: make it finite"
                ));
            }
            let (trial, test, deltas) = read(&monomial)?;
            let jets = || trial.iter().chain([&test]);
            if let Region::Interior(axis) = region {
                if let Some(jet) = jets().find(|jet| jet.trace.is_none()) {
                    return malformed(format!(
                        "{jet} has two values on a face: wrap it in `jump`, `avg`, `minus` or `plus`"
                    ));
                }
                if mesh.is_continuous(axis)
                    && jets().any(|jet| jet.trace == Some(Trace::Jump) && jet.orders[axis] == 0)
                {
                    continue;
                }
            }
            for (traced, plain) in coefficient.collect(Uses::TRACE) {
                let (traced, limit) = resolve_limits(&traced, mesh, region);
                let coefficient = traced * plain;
                if coefficient.has(Uses::SYMBOLS) {
                    return malformed(format!("{coefficient} has no meaning in an integral over {region}"));
                }
                let (trial, test, deltas) = (trial.clone(), test.clone(), deltas.clone());
                self.entries.push(Entry { region, trial, test, coefficient, limit, deltas });
            }
        }
        Ok(())
    }

    /// ∫ ∂u v − Σ \[u\]{v}: the derivative of `of` along `axis` with the central flux. On the `faces` it takes the
    /// data given in place of the values outside, and on the other faces of the box the values from inside.
    pub(crate) fn central_derivative(
        mesh: &Mesh,
        (of, axis): (&Jet, usize),
        faces: &[(Face, Expr)],
        v: &Expr,
    ) -> Checked<Self> {
        let (u, mut form) = (Expr::unknown(of), Self::default());
        form.add(mesh, Region::Volume, &(u.derivative(axis) * v))?;
        form.add(mesh, Region::Interior(axis), &-(u.jump() * v.average()))?;
        for (face, data) in faces {
            form.add(mesh, Region::Boundary(*face), &((&u - data) * v * -face.normal()))?;
        }
        Ok(form)
    }

    /// The entries for which `change` has a value, changed.
    pub(crate) fn filter_map(&self, change: impl FnMut(Entry) -> Option<Entry>) -> Self {
        Self { entries: self.entries.iter().cloned().filter_map(change).collect() }
    }

    /// The form at one time.
    pub(crate) fn at(&self, t: f64) -> Self {
        self.filter_map(|entry| {
            let deltas = entry.deltas.iter().map(|argument| argument.substitute(TIME, t)).collect();
            Some(Entry { coefficient: entry.coefficient.substitute(TIME, t), deltas, ..entry })
        })
    }

    /// The form as a sum of steady forms, each times a function of time; `None` goes with what is left.
    pub(crate) fn split_time(&self, separator: &mut Separator) -> Vec<(Option<Expr>, Self)> {
        let mut groups: Vec<(Option<Expr>, Self)> = Vec::new();
        for entry in &self.entries {
            let (pairs, rest) = match entry.deltas.iter().any(|argument| argument.has(Uses::TIME)) {
                true => (Vec::new(), entry.coefficient.clone()),
                false => separator.split_time(&entry.coefficient),
            };
            let parts = pairs.into_iter().map(|(time, space)| (Some(time), space)).chain([(None, rest)]);
            for (time, coefficient) in parts.filter(|(_, coefficient)| !coefficient.is_zero()) {
                let entry = Entry { coefficient, ..entry.clone() };
                match groups.iter_mut().find(|(known, _)| *known == time) {
                    Some((_, form)) => form.entries.push(entry),
                    None => groups.push((time, Self { entries: vec![entry] })),
                }
            }
        }
        groups
    }

    /// The form with the trial and test functions exchanged; a load has no transpose.
    pub(crate) fn transpose(&self) -> Self {
        self.filter_map(|entry| {
            Some(Entry { test: entry.trial.clone()?, trial: Some(entry.test.clone()), ..entry })
        })
    }

    /// The load a(1, v), with no entry that is zero for a constant.
    pub(crate) fn of_constant(&self) -> Self {
        let keeps_constants = |jet: &Jet| jet.order() == 0 && jet.trace != Some(Trace::Jump);
        self.filter_map(|entry| {
            entry.trial.as_ref().is_some_and(keeps_constants).then_some(Entry { trial: None, ..entry })
        })
    }
}

/// The trial function, the test function and the deltas of a monomial.
fn read(monomial: &Expr) -> Checked<(Option<Jet>, Jet, Vec<Expr>)> {
    let (mut trial, mut test, mut deltas) = (None, None, Vec::new());
    for (factor, power) in monomial.factors() {
        match (factor.kind(), power) {
            (Kind::Symbol(Symbol::Unknown(jet)), 1) if trial.is_none() => trial = Some(jet.clone()),
            (Kind::Symbol(Symbol::Test(jet)), 1) if test.is_none() => test = Some(jet.clone()),
            (Kind::Operation(Operation::Delta, argument), 1) => deltas.push(argument.clone()),
            _ => {
                return malformed(format!(
                    "the term {monomial} is not linear, or has a word that is out of place there"
                ));
            }
        }
    }
    match test {
        Some(_) if trial.is_some() && !deltas.is_empty() => {
            malformed("`delta` multiplies an unknown: it can stand in sources only")
        }
        Some(test) => Ok((trial, test, deltas)),
        None => malformed(format!("the term {monomial} lacks the test function: multiply it by that")),
    }
}

/// Gives the normal, `h` and the traces their meaning on `region`.
fn localise(expr: &Expr, mesh: &Mesh, region: Region) -> Expr {
    let (axis, direction) = match region {
        Region::Volume => {
            let width = mesh.widths.iter().copied().fold(0.0, f64::max);
            return expr.replace(&Expr::symbol(Symbol::Width), &width.into());
        }
        Region::Interior(axis) => (axis, 1.0),
        Region::Boundary(face) => (face.axis, face.normal()),
    };
    expr.rewrite(&mut |node| match node.kind() {
        _ if !node.has(Uses::SYMBOLS) => Some(node.clone()),
        Kind::Symbol(Symbol::Width) => Some(mesh.widths[axis].into()),
        Kind::Symbol(Symbol::Normal(component)) => {
            Some(if *component == axis { direction } else { 0.0 }.into())
        }
        Kind::Operation(Operation::Trace(trace), inner) => {
            let inner = localise(inner, mesh, region);
            let side = |trace| one_side(&inner, trace, axis, mesh.periodic[axis]);
            Some(match (region, trace) {
                (Region::Boundary(_), Trace::Plus) if inner.has(Uses::UNKNOWN | Uses::TEST) => 0.0.into(),
                (Region::Boundary(_), _) => inner,
                (_, Trace::Average) => (side(Trace::Minus) + side(Trace::Plus)) * 0.5,
                (_, Trace::Jump) => side(Trace::Minus) - side(Trace::Plus),
                (_, one) => side(*one),
            })
        }
        _ => None,
    })
}

/// The `Minus` or `Plus` limit on an interior face. Functions become average ± jump/2, and only the
/// coefficients that may jump keep the trace.
fn one_side(expr: &Expr, side: Trace, axis: usize, periodic: bool) -> Expr {
    let limit = |jet: &Jet, symbol: fn(Jet) -> Symbol| {
        let traced = |trace| Expr::symbol(symbol(Jet { trace: Some(trace), ..jet.clone() }));
        traced(Trace::Average) + traced(Trace::Jump) * if side == Trace::Minus { 0.5 } else { -0.5 }
    };
    expr.rewrite(&mut |node| match node.kind() {
        Kind::Symbol(Symbol::Unknown(jet)) if jet.trace.is_none() => Some(limit(jet, Symbol::Unknown)),
        Kind::Symbol(Symbol::Test(jet)) if jet.trace.is_none() => Some(limit(jet, Symbol::Test)),
        Kind::Operation(..) => Some(node.clone()),
        _ if node.has(Uses::SYMBOLS) => None,
        _ if node.depends_on(axis) && (periodic || !node.is_continuous_along(axis)) => {
            let (scale, rest) = node.split_scale();
            Some(rest.operation(Operation::Trace(side)) * scale)
        }
        _ => Some(node.clone()),
    })
}

/// A coefficient without its traces, and the side that they take. If they take both, each is moved just off
/// the face.
fn resolve_limits(traced: &Expr, mesh: &Mesh, region: Region) -> (Expr, Option<Side>) {
    let Region::Interior(axis) = region else { return (traced.clone(), None) };
    let takes = |side| {
        traced.find(&|node| matches!(node.kind(), Kind::Operation(Operation::Trace(own), _) if *own == side))
    };
    let (minus, plus) = (takes(Trace::Minus).is_some(), takes(Trace::Plus).is_some());
    let (x, lower) = (Expr::variable(axis), mesh.bounds[axis].0);
    let resolved = traced.rewrite(&mut |node| match node.kind() {
        Kind::Operation(Operation::Trace(side), inner) if minus && plus => {
            let moved = &x + mesh.nudge(axis) * if *side == Trace::Minus { -1.0 } else { 1.0 };
            Some(
                inner.replace(&x, &((moved - lower).combine(Binary::Rem, &mesh.length(axis).into()) + lower)),
            )
        }
        Kind::Operation(Operation::Trace(_), inner) => Some(inner.clone()),
        _ => None,
    });
    (resolved, (minus != plus).then_some(if minus { Side::Lower } else { Side::Upper }))
}

/// One integral a line. `{u}` is the average on a face, and `[u]` the value below less the value above.
impl fmt::Display for WeakForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Entry { region, trial, test, coefficient, limit, deltas } in &self.entries {
            let side = limit.map_or("", |side| if side == Side::Lower { "⁻" } else { "⁺" });
            write!(f, "∫ {region}: ({coefficient}){side}")?;
            deltas.iter().try_for_each(|argument| write!(f, " · δ({argument})"))?;
            trial.iter().try_for_each(|trial| write!(f, " · {trial}"))?;
            writeln!(f, " · {test}")?;
        }
        Ok(())
    }
}
