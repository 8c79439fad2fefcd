//! Finds the terms of an equation that are collisions: those that hold integrals of its unknown over some axes, the
//! velocities, and that keep its mass at each position, and perhaps its momentum and energy.
//!
//! No rule of algebra sees that a Maxwellian has the moments it was made from. So the terms are applied to a few narrow
//! distributions, and their moments are taken by quadrature.

use super::probe::{Probe, Quadrature};
use crate::{
    form::Mesh,
    function::{AxisSet, Expr, Jet, Kind, Measure, Operation, TIME, Uses},
    pointwise::{Invariants, jets_of},
    scalar::dot,
};

/// The quadrature is a full grid, so there are at most this many velocities.
const MOST_VELOCITIES: usize = 3;
/// The probes, times the moments that each has besides the mass.
const EQUATIONS: usize = 12;
/// A moment is kept if it is below this share of the moment of the absolute values.
const KEPT: f64 = 1e-7;

/// The collisions of one equation.
pub(crate) struct Collisions {
    pub(crate) terms: Expr,
    /// The other terms.
    pub(crate) rest: Expr,
    pub(crate) invariants: Invariants,
}

/// A summand `outside · inside`, where `outside` has the known factors that do not vary with the velocities.
struct Summand {
    outside: Expr,
    inside: Expr,
    /// `[probe][moment]`: the moment of `inside`, and that of its absolute value.
    moments: Vec<Vec<[f64; 2]>>,
}

fn integrated_axes(node: &Expr) -> Option<AxisSet> {
    let Kind::Operation(Operation::Integral(Measure::Axes(axes)), _) = node.kind() else { return None };
    node.has(Uses::UNKNOWN).then_some(*axes)
}

impl Collisions {
    /// Those in the `residual` of `unknown`. Unless they `may_differentiate`, they have no derivatives.
    pub(crate) fn find(
        residual: &Expr,
        unknown: &Jet,
        mesh: &Mesh,
        may_differentiate: &dyn Fn(AxisSet) -> bool,
    ) -> Option<Self> {
        let is_own = |node: &Expr| jets_of(node).iter().all(|jet| jet.index == unknown.index);
        let velocities =
            integrated_axes(&residual.find(&|node| integrated_axes(node).is_some() && is_own(node))?)?;
        if velocities.len() > MOST_VELOCITIES {
            return None;
        }
        let positions = AxisSet::all(mesh.dim()).without(velocities);
        let may_differentiate = may_differentiate(velocities);
        let is_local = |term: &Expr| {
            let is_along_velocities = |jet: &Jet| {
                jet.rate() == 0
                    && positions.iter().all(|axis| jet.orders[axis] == 0)
                    && (may_differentiate || jet.order() == 0)
            };
            term.has(Uses::UNKNOWN)
                && is_own(term)
                && jets_of(&term.expand_partials()).iter().all(is_along_velocities)
                && term.find(&|node| integrated_axes(node).is_some_and(|axes| axes != velocities)).is_none()
        };
        let (mut rest, mut summands) = (Vec::new(), Vec::new());
        for (monomial, coefficient) in residual.collect(Uses::UNKNOWN) {
            if !is_local(&monomial) {
                rest.push(monomial * coefficient);
                continue;
            }
            for (known, scale) in coefficient.terms() {
                let is_outside =
                    |(factor, _): &(Expr, i32)| !velocities.iter().any(|axis| factor.depends_on(axis));
                let (outside, inside): (Vec<_>, Vec<_>) = known.factors().into_iter().partition(is_outside);
                let inside = Expr::product_of_powers(inside) * &monomial * scale;
                summands.push(Summand {
                    outside: Expr::product_of_powers(outside),
                    inside,
                    moments: Vec::new(),
                });
            }
        }
        let quadrature = Quadrature::new(mesh, velocities);
        for number in 0..EQUATIONS / (velocities.len() + 1) {
            let mut probe = Probe::new(&quadrature, mesh, number);
            summands.iter_mut().for_each(|summand| summand.moments.push(probe.moments(&summand.inside)));
        }
        let choices = [(true, true), (true, false), (false, true), (false, false)];
        choices.into_iter().find_map(|(momentum, energy)| {
            let invariants = Invariants { velocities, momentum, energy };
            let shares = conserving_shares(&summands, invariants, positions);
            let sum = |share: &dyn Fn(f64) -> f64| -> Expr {
                summands.iter().zip(&shares).map(|(own, &c)| &own.outside * &own.inside * share(c)).sum()
            };
            let terms = sum(&|share| share);
            let rest = rest.iter().cloned().sum::<Expr>() + sum(&|share| 1.0 - share);
            terms.has(Uses::INTEGRAL).then_some(Self { terms, rest, invariants })
        })
    }
}

/// The share of each summand that belongs to a sum with these `invariants`. In ν (M − f) − σ f, that of f is ν/(ν + σ).
fn conserving_shares(summands: &[Summand], invariants: Invariants, positions: AxisSet) -> Vec<f64> {
    let count = invariants.velocities.len();
    let is_asked =
        |moment: usize| moment == 0 || if moment <= count { invariants.momentum } else { invariants.energy };
    let column = |index: usize, which: usize| -> Vec<f64> {
        let moments = summands[index].moments.iter().flat_map(|moments| moments.iter().enumerate());
        moments.filter(|(moment, _)| is_asked(*moment)).map(|(_, pair)| pair[which]).collect()
    };
    let is_fit = |&index: &usize| {
        let (inside, sizes) = (&summands[index].inside, column(index, 1));
        // Every divergence keeps the mass. And a plain term that varies with position may hide from the probes.
        let is_divergence = jets_of(&inside.expand_partials()).iter().any(|jet| jet.order() > 0);
        let varies = positions.iter().chain([TIME]).any(|variable| inside.depends_on(variable));
        sizes.iter().all(|size| size.is_finite())
            && sizes.iter().any(|&size| size > 0.0)
            && (invariants.momentum || invariants.energy || !is_divergence)
            && (inside.has(Uses::INTEGRAL) || !varies)
    };
    let fit: Vec<usize> = (0..summands.len()).filter(is_fit).collect();
    let (mut shares, mut done) = (vec![0.0; summands.len()], Vec::new());
    for &anchor in fit.iter().filter(|&&index| summands[index].inside.has(Uses::INTEGRAL)) {
        let outside = &summands[anchor].outside;
        if done.contains(&outside) {
            continue;
        }
        let others =
            fit.iter().copied().filter(|&index| index != anchor && summands[index].outside == *outside);
        let group: Vec<usize> = [anchor].into_iter().chain(others).collect();
        let columns: Vec<_> = group.iter().map(|&index| [column(index, 0), column(index, 1)]).collect();
        if let Some(found) = cancelling(&columns) {
            group.into_iter().zip(found).for_each(|(index, share)| shares[index] = share);
            done.push(outside);
        }
    }
    shares
}

/// Multiples that make `columns` add up to zero: 1 for the first, and for any other that need not change. Each column
/// comes with the sizes against which its entries are measured.
fn cancelling(columns: &[[Vec<f64>; 2]]) -> Option<Vec<f64>> {
    let rows = 0..columns[0][0].len();
    let sizes: Vec<f64> = rows.clone().map(|row| columns.iter().map(|[_, sizes]| sizes[row]).sum()).collect();
    let scaled = |column: &[f64]| -> Vec<f64> {
        column.iter().zip(&sizes).map(|(entry, size)| entry / size.max(f64::MIN_POSITIVE)).collect()
    };
    // Gram-Schmidt on pairs of a sum of columns and its multiples.
    type Sum = [Vec<f64>; 2];
    let reduce = |sum: &mut Sum, by: &Sum| {
        let share = dot(&sum[0], &by[0]) / dot(&by[0], &by[0]);
        sum.iter_mut().flatten().zip(by.iter().flatten()).for_each(|(own, other)| *own -= share * other);
    };
    let is_zero = |sum: &Sum| sum[0].iter().all(|entry| entry.abs() <= KEPT);
    let total: Vec<f64> =
        rows.clone().map(|row| columns.iter().map(|[entries, _]| entries[row]).sum()).collect();
    let (mut sum, mut basis) = ([scaled(&total), vec![1.0; columns.len()]], Vec::<Sum>::new());
    for (index, [entries, _]) in columns.iter().enumerate().skip(1) {
        let mut next = [scaled(entries), (0..columns.len()).map(|other| f64::from(other == index)).collect()];
        basis.iter().for_each(|earlier| reduce(&mut next, earlier));
        // As many columns as rows would cancel anything.
        if !is_zero(&sum) && !is_zero(&next) && basis.len() + 2 < rows.len() {
            reduce(&mut sum, &next);
            basis.push(next);
        }
    }
    let snapped = |&share: &f64| if (share - share.round()).abs() <= KEPT { share.round() } else { share };
    // A first column that is lost beside the others has not been tested.
    let is_seen = rows.clone().any(|row| columns[0][1][row] > KEPT.sqrt() * sizes[row]);
    // Nor has any other, such as a sink in the tails.
    let is_hidden = |index: usize| rows.clone().all(|row| columns[index][1][row] <= KEPT * sizes[row]);
    let share = |(index, share): (usize, &f64)| if is_hidden(index) { 0.0 } else { snapped(share) };
    (is_zero(&sum) && is_seen).then(|| sum[1].iter().enumerate().map(share).collect())
}
