//! From weak forms to Kronecker terms and load vectors.

use super::{Mesh, Region, WeakForm, value::malformed, weak::Entry};
use crate::{
    Error, Result,
    basis::{self, Factor},
    field::Effort,
    function::{Expr, Features, Jet, Separator, Trace},
    operator::Operator,
    space::{RawSpace, Term},
};
use std::sync::Arc;

/// Discretises steady forms on one pair of spaces. Forms lowered by one `Lowering` share their weights and the
/// approximations of their coefficients.
pub(crate) struct Lowering {
    trial: Arc<RawSpace>,
    test: Arc<RawSpace>,
    mesh: Mesh,
    separator: Separator,
    tolerance: f64,
    /// Whether a coefficient has been approximated, or a load has needed sparse quadrature.
    pub(crate) inexact: bool,
}

impl Lowering {
    /// `tolerance` is for coefficients that do not separate; by default it follows the discretisation.
    pub(crate) fn new(trial: &Arc<RawSpace>, test: &Arc<RawSpace>, tolerance: Option<f64>) -> Result<Self> {
        let mesh = Mesh::of(trial);
        let tolerance = tolerance.unwrap_or((0.02 * mesh.accuracy()).clamp(1e-12, 1e-4));
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::invalid("coefficient_tolerance", tolerance, "give a number between 0 and 1"));
        }
        let separator = Separator::new(&mesh.bounds);
        Ok(Self { trial: trial.clone(), test: test.clone(), mesh, separator, tolerance, inexact: false })
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(crate) fn operator<'a>(&mut self, forms: impl IntoIterator<Item = &'a WeakForm>) -> Result<Operator> {
        let terms = self.kronecker_terms(&Vec::from_iter(forms))?;
        Operator::from_raw(&self.trial, &self.test, terms)
    }

    /// The same, but nothing is integrated until its first use.
    pub(crate) fn uncompiled<'a>(
        &mut self,
        forms: impl IntoIterator<Item = &'a WeakForm>,
    ) -> Result<Operator> {
        let terms = self.kronecker_terms(&Vec::from_iter(forms))?;
        Operator::uncompiled(&self.trial, &self.test, terms)
    }

    fn kronecker_terms(&mut self, forms: &[&WeakForm]) -> Result<Vec<Term>> {
        let entries = forms.iter().flat_map(|form| &form.entries);
        // A boundary term takes up the approximation that the volume needs, and so merges with its term.
        let (boundary, inside): (Vec<_>, Vec<_>) =
            entries.partition(|entry| matches!(entry.region, Region::Boundary(_)));
        let mut terms = Vec::new();
        for entry in inside.into_iter().chain(boundary) {
            let (scale, coefficient) = entry.coefficient.split_scale();
            let expanded = self.expand(&coefficient, entry.region)?;
            terms.extend(self.terms(entry, scale, &expanded, &[]));
        }
        Ok(terms)
    }

    pub(crate) fn load<'a>(&mut self, forms: impl IntoIterator<Item = &'a WeakForm>) -> Result<Vec<f64>> {
        self.load_of_list(&Vec::from_iter(forms))
    }

    fn load_of_list(&mut self, forms: &[&WeakForm]) -> Result<Vec<f64>> {
        let mut terms = Vec::new();
        // Each datum that does not separate, with its region and the terms that it weights.
        let mut unseparated: Vec<(Expr, Region, Vec<Term>)> = Vec::new();
        for entry in forms.iter().flat_map(|form| &form.entries) {
            let (points, coefficient) = sift(entry)?;
            let (scale, coefficient) = coefficient.split_scale();
            let expanded = match self.separator.recall(&coefficient) {
                Some(expanded) => expanded,
                None if self.is_fitted(entry, &coefficient) => self.expand(&coefficient, entry.region)?,
                None => {
                    let (separable, rest) = self.separator.split(&self.restrict(&coefficient, entry.region));
                    let (size, data) = rest.split_scale();
                    let term = Term::new(
                        scale * size,
                        (0..self.mesh.dim()).map(|axis| factor(entry, axis, &points, true)),
                    );
                    match unseparated
                        .iter_mut()
                        .find(|(known, region, _)| *known == data && *region == entry.region)
                    {
                        Some((.., terms)) => terms.push(term),
                        None => unseparated.extend((size != 0.0).then(|| (data, entry.region, vec![term]))),
                    }
                    separable
                }
            };
            terms.extend(self.terms(entry, scale, &expanded, &points));
        }
        let mut load = self.test.load(&terms)?;
        for (data, region, terms) in unseparated {
            self.inexact = true;
            let added = self.test.add_unseparated(&data, &terms, Effort::Within(self.tolerance), &mut load);
            added.map_err(|error| match (error, region) {
                (Error::NotFinite { mut point, .. }, Region::Boundary(face)) if face.axis < point.len() => {
                    point[face.axis] = self.mesh.end(face);
                    Error::not_finite("the boundary data", &point)
                }
                (other, _) => other,
            })?;
        }
        Ok(load)
    }

    /// Whether data is approximated as a coefficient is. A flux inside the box is, if it is smooth: it then has the same
    /// values in the cells and on their faces. A kink has no short sum of products.
    fn is_fitted(&self, entry: &Entry, data: &Expr) -> bool {
        let is_flux = match entry.region {
            Region::Volume => entry.test.order() > 0,
            Region::Interior(_) => true,
            Region::Boundary(_) => false,
        };
        is_flux && !Features::of(data, &self.mesh.bounds).has_oblique_kink()
    }

    fn restrict(&self, coefficient: &Expr, region: Region) -> Expr {
        match region {
            Region::Boundary(face) => self.mesh.limit(coefficient, face),
            _ => coefficient.clone(),
        }
    }

    fn expand(&mut self, coefficient: &Expr, region: Region) -> Result<Expr> {
        if let Some(expanded) = self.separator.recall(coefficient) {
            return Ok(expanded);
        }
        let coefficient = self.restrict(coefficient, region);
        // A coefficient of one sign must be close where it is small too.
        let [low, high] = coefficient.extreme_values(&self.mesh.bounds);
        let contrast = if low > 0.0 || high < 0.0 { (low / high).min(high / low).max(1e-3) } else { 1.0 };
        self.inexact = true;
        self.separator.approximate(&coefficient, (self.tolerance * contrast).max(1e-13)).map_err(|error| {
            match error {
                Error::NotFinite { point, .. } => {
                    Error::not_finite(format!("the coefficient {coefficient}"), &point)
                }
                other => other,
            }
        })
    }

    /// The entry with `scale · expanded` for its coefficient.
    fn terms(&mut self, entry: &Entry, scale: f64, expanded: &Expr, points: &[(usize, f64)]) -> Vec<Term> {
        let factor = |axis: usize| factor(entry, axis, points, false);
        let weighted = |(axis, weight)| match (weight, entry.limit) {
            (Some(weight), Some(side)) => factor(axis).weighted_from(side, weight),
            (Some(weight), None) => factor(axis).weighted(weight),
            (None, _) => factor(axis),
        };
        let products = self.separator.products(expanded).into_iter();
        products
            .map(|product| {
                Term::new(scale * product.scale, product.factors.into_iter().enumerate().map(weighted))
            })
            .collect()
    }
}

/// What `entry` does along `axis`, without its coefficient. If that is `interpolated`, it stands where the trial
/// function would, and an interior face takes its limit.
fn factor(entry: &Entry, axis: usize, points: &[(usize, f64)], interpolated: bool) -> Factor {
    let order = |jet: Option<&Jet>| jet.map_or(0, |jet| usize::from(jet.orders[axis]));
    let trace = |jet: Option<&Jet>| match jet.and_then(|jet| jet.trace) {
        Some(Trace::Jump) => basis::Trace::jump(order(jet)),
        _ => basis::Trace::avg(order(jet)),
    };
    let (trial, test) = (entry.trial.as_ref(), Some(&entry.test));
    match (entry.region, points.iter().find(|(own, _)| *own == axis)) {
        (_, Some(&(_, x))) => Factor::point(x, order(test)),
        (Region::Interior(own), _) if own == axis => {
            let mean = Factor::faces(trace(trial), trace(test));
            match entry.limit.filter(|_| interpolated) {
                Some(side) => mean + Factor::faces(basis::Trace::jump(0), trace(test)) * (0.5 - side.end()),
                None => mean,
            }
        }
        (Region::Boundary(face), _) if face.axis == axis => {
            Factor::boundary(face.side, order(trial), order(test))
        }
        _ => Factor::volume(order(trial), order(test)),
    }
}

/// Where the deltas of an entry sit, as (axis, coordinate), and its coefficient there.
fn sift(entry: &Entry) -> Result<(Vec<(usize, f64)>, Expr)> {
    let (mut points, mut coefficient) = (Vec::new(), entry.coefficient.clone());
    let across = match entry.region {
        Region::Volume => None,
        Region::Interior(axis) => Some(axis),
        Region::Boundary(face) => Some(face.axis),
    };
    for argument in &entry.deltas {
        let is_free = |axis: usize| Some(axis) != across && points.iter().all(|(known, _)| *known != axis);
        let line = match argument.axes()[..] {
            [axis] if is_free(axis) => argument.derivative(axis).as_constant().map(|slope| (axis, slope)),
            _ => None,
        };
        let Some((axis, slope)) = line.filter(|(_, slope)| *slope != 0.0) else {
            return Ok(malformed(format!(
                "`delta({argument})` has no meaning here: write `delta(x[i] - p)`, once an axis"
            ))?);
        };
        let x = -argument.substitute(axis, 0.0).eval(&[]) / slope;
        coefficient = coefficient.substitute(axis, x) / slope.abs();
        points.push((axis, x));
    }
    Ok((points, coefficient))
}
