//! The conditions of a linear first-order system on a face.
//!
//! Let A be its Jacobian along the outward normal, and P the projector on the waves that come in, whose speeds are
//! negative. The conditions B u = g may change those waves alone: the state on the face is u − P (B P)⁺ (B u − g). They
//! are enough if B P has the rank of P. Data for every unknown gives the upwind state, u − P B⁻¹ (B u − g).

use super::{conditions::Relation, equations::Strong, waves::Waves};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::Face,
    function::{Callee, Expr, Extent, Jet, Symbol, TIME, Uses},
};
use faer::{Mat, linalg::solvers::DenseSolveCore};
use std::sync::Arc;

/// A wave or a mode within this share of the fastest counts as standing still.
const STILL: f64 = 1e-6;
/// Newton's iteration for the sign of a matrix converges in far fewer steps, unless an eigenvalue is imaginary.
const MOST_STEPS: usize = 100;
/// The regularisation of a pseudo-inverse, for a matrix with rows of length 1.
const RIDGE: f64 = 1e-12;
/// The places and times at which a matrix that varies is judged, besides those where an entry is extreme.
const SAMPLES: usize = 64;

/// The waves of one system on one face, with the conditions that are given for them.
#[derive(Clone)]
pub(crate) struct Inflow {
    /// A.
    outward: Vec<Vec<Expr>>,
    /// B, with a row for each condition.
    relations: Vec<Vec<Expr>>,
    /// B u − g.
    excesses: Vec<Expr>,
}

/// What holds at one place.
struct Solved {
    incoming: usize,
    /// The rank of B P.
    determined: usize,
    /// `[row][condition]`: what the outward flux gains for each excess.
    weights: Mat<f64>,
}

impl Strong {
    /// `None` unless the waves are those of a hyperbolic system whose conditions on `face` are all values.
    pub(crate) fn inflow(&self, waves: &Waves, face: Face) -> Option<Inflow> {
        let is_plain = |&row: &usize| {
            self.diffused(row, face.axis).is_none()
                && self.equations[row].nonlinear.flux[face.axis].is_zero()
                && !self.is_fixed(row, face)
                && !matches!(self.conditions.get(row, face), Some(Relation::Flux(..)))
        };
        if !(waves.evolves && waves.members.iter().all(is_plain)) {
            return None;
        }
        let jets = || waves.members.iter().map(|&member| &self.unknowns[member]);
        let excesses: Vec<Expr> =
            jets().filter_map(|jet| Some(Expr::unknown(jet) - self.conditions.value(jet, face)?)).collect();
        let slope =
            |excess: &Expr, jet: &Jet| self.typical(&excess.derivative_by(&Symbol::Unknown(jet.clone())));
        let on_face = |entry: &Expr| self.mesh.limit(entry, face) * face.normal();
        Some(Inflow {
            outward: waves.jacobian.iter().map(|row| row.iter().map(on_face).collect()).collect(),
            relations: excesses.iter().map(|excess| jets().map(|jet| slope(excess, jet)).collect()).collect(),
            excesses,
        })
    }

    /// Refuses conditions that leave an incoming wave open, or a relation that no incoming wave can meet.
    pub(super) fn check_inflow(&self, waves: &Waves, inflow: &Inflow, face: Face) -> Result<()> {
        let names: Vec<String> =
            waves.members.iter().map(|&member| format!("`{}`", self.unknowns[member])).collect();
        let is_given = |&member: &usize| self.conditions.get(member, face).is_some();
        let relates =
            inflow.relations.iter().any(|row| row.iter().filter(|entry| !entry.is_zero()).count() > 1);
        let mut most_incoming = 0;
        for (x, t) in places(inflow.entries(), &self.mesh.analysis.extent) {
            let Some(Solved { incoming, determined, .. }) = inflow.solve(&x, t) else { continue };
            most_incoming = most_incoming.max(incoming);
            if determined < incoming {
                let open = waves.members.iter().find(|member| !is_given(member)).unwrap_or(&waves.members[0]);
                let unknown = self.unknowns[*open].to_string();
                let remedy = format!(
                    "{incoming} wave(s) of {} come in there, and the conditions give {determined}: add \
                     `on({face}, {unknown} == ..)`, or another condition on these unknowns",
                    names.join(", ")
                );
                return Err(
                    DeclarationError::MissingCondition { unknown, face: face.to_string(), remedy }.into()
                );
            }
        }
        if relates && inflow.excesses.len() > most_incoming {
            return Err(Error::unsupported(
                format!(
                    "{} condition(s) on `{face}` for {most_incoming} incoming wave(s) of {}",
                    inflow.excesses.len(),
                    names.join(", ")
                ),
                "give one for each. A relation replaces an earlier condition on the unknown that it names first",
            ));
        }
        Ok(())
    }
}

impl Inflow {
    fn entries(&self) -> impl Iterator<Item = &Expr> + Clone {
        self.outward.iter().chain(&self.relations).flatten()
    }

    /// What the conditions add to the outward flux of the member at this `place`, over its inertia.
    pub(crate) fn flux(&self, place: usize) -> Expr {
        let variables: Vec<usize> =
            self.entries().fold(Uses::default(), |uses, entry| uses | entry.uses()).variables().collect();
        let shared = Arc::new((self.clone(), variables.clone()));
        let term = |(condition, excess): (usize, &Expr)| {
            let shared = shared.clone();
            let weight = move |arguments: &[f64]| {
                let (inflow, variables) = &*shared;
                let mut x = [0.0; TIME + 1];
                variables.iter().zip(arguments).for_each(|(&variable, &value)| x[variable] = value);
                inflow.solve(&x, x[TIME]).map_or(f64::NAN, |solved| solved.weights[(place, condition)])
            };
            Expr::call(Callee::new("inflow", weight), variables.iter().copied().map(Expr::variable).collect())
                * excess
        };
        self.excesses.iter().enumerate().map(term).sum()
    }

    /// `None` if the speeds are not real.
    fn solve(&self, x: &[f64], t: f64) -> Option<Solved> {
        let (count, given) = (self.outward.len(), self.relations.len());
        let (outward, units) =
            balanced(Mat::from_fn(count, count, |i, j| self.outward[i][j].eval_with(x, t, &[])));
        let incoming = negative_part(&outward)?;
        let raw = Mat::from_fn(given, count, |i, j| self.relations[i][j].eval_with(x, t, &[]) * units[j]);
        let lengths: Vec<f64> = (0..given).map(|i| raw.row(i).norm_l2()).collect();
        let relations = Mat::from_fn(given, count, |i, j| raw[(i, j)] / lengths[i]);
        let seen = &relations * &incoming;
        let fit = pseudo_inverse(&seen);
        let change = &incoming * if given == count { pseudo_inverse(&relations) } else { fit.clone() };
        let flux = outward * change;
        Some(Solved {
            incoming: rank_of_projector(&incoming),
            determined: rank_of_projector(&(fit * seen)),
            weights: Mat::from_fn(count, given, |i, j| -flux[(i, j)] * units[i] / lengths[j]),
        })
    }
}

/// Where to judge a matrix with these `entries`: where each is extreme, and at samples of the box and the span.
pub(crate) fn places<'a>(entries: impl Iterator<Item = &'a Expr>, extent: &Extent) -> Vec<(Vec<f64>, f64)> {
    let varying = entries.filter(|entry| entry.as_constant().is_none());
    let mut places: Vec<_> = varying
        .flat_map(|entry| entry.extremes(extent))
        .map(|witness| (witness.point, witness.time))
        .collect();
    let count = if places.is_empty() { 1 } else { SAMPLES };
    places.extend(extent.samples(count));
    places
}

/// The number of eigenvalues of `matrix` whose real part is clearly negative.
pub(super) fn count_negative(matrix: Mat<f64>) -> usize {
    negative_part(&balanced(matrix).0).map_or(0, |projector| rank_of_projector(&projector))
}

/// D⁻¹ A D with rows and columns of like sizes, and the diagonal of D: the unknowns in units that suit each other.
fn balanced(mut matrix: Mat<f64>) -> (Mat<f64>, Vec<f64>) {
    let all = 0..matrix.nrows();
    let mut units = vec![1.0; all.len()];
    for i in std::iter::repeat_n(all.clone(), 4 * all.len()).flatten() {
        let others = || all.clone().filter(|&j| j != i);
        let (row, column) = others()
            .fold((0.0, 0.0), |(row, column), j| (row + matrix[(i, j)].abs(), column + matrix[(j, i)].abs()));
        let factor = f64::sqrt(row / column);
        if factor.is_normal() {
            units[i] *= factor;
            for j in others() {
                matrix[(i, j)] /= factor;
                matrix[(j, i)] *= factor;
            }
        }
    }
    (matrix, units)
}

/// The projector on the eigenvalues with a negative real part, (1 − sign A)/2, by Newton's iteration for the sign.
fn negative_part(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let (count, size) = (matrix.nrows(), matrix.norm_max().max(f64::MIN_POSITIVE));
    let mut sign = Mat::from_fn(count, count, |i, j| matrix[(i, j)] / size + STILL * f64::from(i == j));
    for _ in 0..MOST_STEPS {
        let next = (&sign + sign.partial_piv_lu().inverse()) * 0.5;
        let change = (&next - &sign).norm_max();
        sign = next;
        if change <= 1e-10 * sign.norm_max() {
            return Some((Mat::<f64>::identity(count, count) - sign) * 0.5);
        }
    }
    None
}

fn pseudo_inverse(matrix: &Mat<f64>) -> Mat<f64> {
    let gram = matrix * matrix.transpose() + Mat::<f64>::identity(matrix.nrows(), matrix.nrows()) * RIDGE;
    matrix.transpose() * gram.partial_piv_lu().inverse()
}

fn rank_of_projector(projector: &Mat<f64>) -> usize {
    (0..projector.nrows()).map(|i| projector[(i, i)]).sum::<f64>().round() as usize
}
