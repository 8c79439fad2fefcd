//! What samples of an expression may miss in a box: its kinks and jumps, its peaks and its waves.

use super::{Extent, patch::Patch, survey::Survey};
use crate::function::{Binary, Expr, Kind, Unary};
use std::cell::RefCell;

/// A function is sharp if its argument spans more than this: a wave then has over one period, and an exponential
/// falls by 3,000.
const WIDE_ARGUMENT: f64 = 8.0;
/// A lower power of a base that is resolved makes no narrow peak.
const HIGH_POWER: i32 = 16;
/// The most features that are searched for their spots.
const MOST_SEARCHES: usize = 64;
/// A spot is at least 2⁻⁴⁰ of the box wide. What is narrower is a singularity.
const FINEST_LEVEL: i32 = 40;
/// An axis crosses a switch if the switch changes along it by at least this share of the most along any axis.
const STEEP_SHARE: f64 = 0.125;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    /// A jump or a kink where the argument is zero.
    Switch,
    /// Jumps wherever a number passes a multiple of another.
    Steps,
    Peak,
    Wave,
}

struct Feature {
    sort: Sort,
    argument: Expr,
    /// A function of the argument that shows the feature.
    shape: Expr,
}

/// The sharp parts of one expression, in one box.
pub(crate) struct Features {
    bounds: Vec<(f64, f64)>,
    all: Vec<Feature>,
}

/// A place where an expression stands out, and how far along each axis it stays like that.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spot {
    pub(crate) centre: Vec<f64>,
    /// At most the side of the box.
    pub(crate) radii: Vec<f64>,
}

impl Expr {
    /// A lower and an upper bound on the box, at time 0, from one pass of interval arithmetic.
    pub(crate) fn bounds(&self, sides: &[(f64, f64)]) -> (f64, f64) {
        let values = Survey::new(self).enclose(&Patch::of(&Extent::at(sides, 0.0)));
        (values.low, values.high)
    }
}

impl Features {
    pub(crate) fn of(expr: &Expr, bounds: &[(f64, f64)]) -> Self {
        let mut survey = Survey::new(expr);
        survey.enclose(&Patch::of(&Extent::at(bounds, 0.0)));
        let ranges = survey.by_subexpression(expr);
        let all = RefCell::new(Vec::new());
        expr.find(&|node| {
            let add = |sort, argument: &Expr, shape: Expr| {
                all.borrow_mut().push(Feature { sort, argument: argument.clone(), shape });
            };
            let switch = |argument: &Expr| add(Sort::Switch, argument, argument.apply(Unary::Sign));
            let power = |base: &Expr, power: f64| {
                let sizes = ranges(base).abs();
                let is_sharp = power < 0.0 || power >= HIGH_POWER.into();
                if is_sharp && power.abs() * (sizes.high / sizes.low).ln() > WIDE_ARGUMENT / 2.0 {
                    add(
                        Sort::Peak,
                        &base.powi(2),
                        base.apply(Unary::Abs).combine(Binary::Pow, &power.into()),
                    );
                }
            };
            match node.kind() {
                Kind::Product(factors) => {
                    factors.iter().for_each(|(base, exponent)| power(base, (*exponent).into()))
                }
                Kind::Unary(Unary::Floor, a) if ranges(node).width() > 0.0 => {
                    add(Sort::Steps, a, node.clone())
                }
                Kind::Unary(function, a) if function.jumps() || *function == Unary::Abs => {
                    (*function != Unary::Floor && ranges(a).straddles()).then(|| switch(a));
                }
                Kind::Unary(function, a) if ranges(a).width() > WIDE_ARGUMENT => match function {
                    Unary::Sin | Unary::Cos | Unary::Tan => add(Sort::Wave, a, node.clone()),
                    Unary::Exp | Unary::Tanh | Unary::Erf | Unary::Atan => add(Sort::Peak, a, node.clone()),
                    _ => {}
                },
                Kind::Binary(Binary::Min | Binary::Max, a, b) if (ranges(a) - ranges(b)).straddles() => {
                    switch(&(a - b))
                }
                Kind::Binary(Binary::Pow, a, b) => {
                    b.as_constant().into_iter().for_each(|exponent| power(a, exponent))
                }
                Kind::Binary(function, a, b) if ranges(a).wraps(*function, ranges(b)) => {
                    add(Sort::Steps, a, node.clone())
                }
                _ => {}
            }
            false
        });
        Self { bounds: bounds.to_vec(), all: all.into_inner() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Whether there is a kink or a jump.
    pub(crate) fn is_rough(&self) -> bool {
        self.switches().next().is_some()
    }

    /// Whether there is one whose place depends on several axes.
    pub(crate) fn has_oblique_kink(&self) -> bool {
        self.switches().any(|feature| feature.argument.axes().len() > 1)
    }

    fn switches(&self) -> impl Iterator<Item = &Feature> {
        self.all.iter().filter(|feature| matches!(feature.sort, Sort::Switch | Sort::Steps))
    }

    /// The sines and cosines that have more than a period in the box.
    pub(crate) fn waves(&self) -> Vec<Expr> {
        self.all
            .iter()
            .filter(|feature| feature.sort == Sort::Wave)
            .map(|feature| feature.shape.clone())
            .collect()
    }

    /// Those without the kinks and jumps.
    pub(crate) fn smooth(mut self) -> Self {
        self.all.retain(|feature| matches!(feature.sort, Sort::Peak | Sort::Wave));
        self
    }

    /// The functions whose zeros are the kinks and jumps, and the best of `axes` along which each of those rises or falls
    /// throughout the box, if there is one. Every line along it crosses each of them at most once.
    pub(crate) fn crossing(&self, axes: &[usize]) -> Option<(usize, Vec<Expr>)> {
        let patch = Patch::of(&Extent::at(&self.bounds, 0.0));
        let mut merits = vec![f64::INFINITY; self.bounds.len()];
        let mut switches = Vec::new();
        for feature in self.switches() {
            let mut survey = Survey::new(&feature.argument);
            survey.enclose(&patch);
            let changes: Vec<_> =
                (0..merits.len()).map(|axis| survey.slope(axis) * patch.width(axis)).collect();
            let most = changes.iter().fold(0.0, |most, change| change.magnitude().max(most));
            for (merit, change) in merits.iter_mut().zip(changes) {
                let is_crossed = feature.sort == Sort::Switch && !change.straddles() && most.is_finite();
                *merit = merit.min(if is_crossed { change.magnitude() / most } else { 0.0 });
            }
            switches.push(feature.argument.clone());
        }
        let best = axes.iter().copied().rev().max_by(|&a, &b| merits[a].total_cmp(&merits[b]))?;
        (merits[best] >= STEEP_SHARE).then_some((best, switches))
    }

    /// The middle of each peak, and the points furthest to either side of each switch.
    pub(crate) fn spots(&self) -> Vec<Spot> {
        let extent = Extent::at(&self.bounds, 0.0);
        let mut spots = Vec::new();
        let located = self.all.iter().filter(|feature| matches!(feature.sort, Sort::Switch | Sort::Peak));
        for feature in located.take(MOST_SEARCHES) {
            let centres = feature.argument.extremes(&extent).map(|witness| witness.point);
            let heights = centres.each_ref().map(|centre| feature.shape.eval(centre).abs());
            for (centre, height) in centres.into_iter().zip(heights) {
                // The foot of a peak is not a spot.
                let spot =
                    (height >= heights[0].max(heights[1]) * 1e-3).then(|| self.spot(&feature.shape, centre));
                spots.extend(spot.flatten().filter(|spot| !spots.contains(spot)));
            }
        }
        spots
    }

    /// The spot on which `shape` stays within half of its value at `centre`.
    fn spot(&self, shape: &Expr, centre: Vec<f64>) -> Option<Spot> {
        let height = Some(shape.eval(&centre)).filter(|height| height.is_finite() && *height != 0.0)?;
        let radius = |(axis, &(lower, upper)): (usize, &(f64, f64))| {
            let mut moved = centre.clone();
            let is_like = |radius: &f64| {
                [-radius, *radius].into_iter().all(|step| {
                    moved[axis] = (centre[axis] + step).clamp(lower, upper);
                    (shape.eval(&moved) - height).abs() <= 0.5 * height.abs()
                })
            };
            (-FINEST_LEVEL..=0).map(|level| (upper - lower) * 2f64.powi(level)).take_while(is_like).last()
        };
        let radii = self.bounds.iter().enumerate().map(radius).collect::<Option<_>>()?;
        Some(Spot { centre, radii })
    }
}
