//! The least and greatest values of an expression, by branch and bound.

use super::{
    Extent, Witness,
    patch::{NUDGE, Patch, Point},
    survey::Survey,
};
use crate::function::{Expr, Kind, TIME, identities::connected};
use std::{cmp::Ordering, collections::BinaryHeap};

/// The first splits aim at this error relative to the value itself, so that sums of extremes keep their sign.
const FINE: f64 = 1e-9;
const FINE_SPLITS: usize = 48;
/// The later ones aim at the right sign, and at this error relative to the expression's magnitude.
const COARSE: f64 = 1e-3;
/// Enough to close in on a point in ten dimensions, to rounding.
const MOST_SPLITS: usize = 700;
/// A long tape gets fewer splits: at most this many steps in all, for each variable.
const MOST_WORK: usize = 200_000;
/// The samples that stand in for a search that cannot be trusted: of a closure, or one that was cut short.
const SAMPLES: usize = 512;

/// A value, and where it is attained.
pub(super) type Attained = (f64, Point);

impl Expr {
    /// The least and greatest values that it attains, to about 1e-3 of its magnitude and with the right sign. They are
    /// infinite at a pole. Faces count with their limits from inside. NaN is passed over, so an expression that is NaN
    /// everywhere has the extremes ∞ and −∞.
    pub(crate) fn extremes(&self, extent: &Extent) -> [Witness; 2] {
        self.attained(&Patch::of(extent)).map(|(value, point)| Witness::new(value, &point, extent))
    }

    /// The values of its [extremes](Self::extremes) on a box, at time 0.
    pub(crate) fn extreme_values(&self, bounds: &[(f64, f64)]) -> [f64; 2] {
        self.extremes(&Extent::at(bounds, 0.0)).map(|witness| witness.value)
    }

    pub(super) fn attained(&self, patch: &Patch) -> [Attained; 2] {
        if let Some(value) = self.as_constant().filter(|value| !value.is_nan()) {
            return [(value, patch.centre()); 2];
        }
        self.attained_by_parts(patch)
            .unwrap_or_else(|| [1.0, -1.0].map(|sign| Search::new(self, patch, sign).run()))
    }

    /// Terms or factors that share no variable take their extremes independently.
    fn attained_by_parts(&self, patch: &Patch) -> Option<[Attained; 2]> {
        let (start, items, is_sum) = match self.kind() {
            _ if self.uses().variables().count() <= 1 => return None,
            Kind::Sum(constant, terms) => {
                (*constant, terms.iter().map(|(term, scale)| term * *scale).collect(), true)
            }
            Kind::Product(factors) => {
                (1.0, factors.iter().map(|(factor, power)| factor.powi(*power)).collect(), false)
            }
            _ => return None,
        };
        let groups = connected(items);
        let (scale, unscaled) = self.split_scale();
        let (start, is_sum, parts): (f64, bool, Vec<Self>) = match groups.len() {
            1 if scale != 1.0 => (scale, false, vec![unscaled]),
            1 if !is_sum || start == 0.0 || groups[0].len() > 1 => return None,
            _ if is_sum => (start, true, groups.into_iter().map(|group| group.into_iter().sum()).collect()),
            _ => (start, false, groups.into_iter().map(|group| group.into_iter().product()).collect()),
        };
        let mut extremes = [(start, patch.centre()); 2];
        for part in parts {
            let own = part.attained(patch);
            let join = |(mut value, mut point): Attained, (other, place): Attained| {
                part.uses().variables().for_each(|variable| point[variable] = place[variable]);
                value = if is_sum { value + other } else { value * other + 0.0 };
                (!value.is_nan()).then_some((value, point))
            };
            let all = || extremes.iter().flat_map(|&a| own.iter().filter_map(move |&b| join(a, b)));
            let order = |a: &Attained, b: &Attained| a.0.total_cmp(&b.0);
            extremes = [all().min_by(order).filter(|_| own[0].0 <= own[1].0)?, all().max_by(order)?];
        }
        Some(extremes)
    }
}

fn most_splits(expr: &Expr) -> usize {
    (MOST_WORK / expr.tape().steps.len()).clamp(FINE_SPLITS, MOST_SPLITS)
}

/// The least and greatest slope along each variable, on the patch that `survey` has enclosed.
fn slopes(expr: &Expr, survey: &mut Survey<'_>, patch: &Patch) -> [(f64, f64); TIME + 1] {
    let mut slopes = [(0.0, 0.0); TIME + 1];
    for variable in expr.uses().variables().filter(|&variable| patch.width(variable) > 0.0) {
        let slope = survey.slope(variable);
        slopes[variable] = (slope.low, slope.high);
    }
    slopes
}

/// The variable along which the values can change most, and among equals the one that was split least.
fn steepest(expr: &Expr, patch: &Patch, whole: &Patch, slopes: &[(f64, f64); TIME + 1]) -> Option<usize> {
    let key = |&variable: &usize| {
        let change = slopes[variable].1.max(-slopes[variable].0).abs() * patch.width(variable);
        (change.to_bits(), (patch.width(variable) / whole.width(variable)).to_bits())
    };
    let matters = |&variable: &usize| patch.can_split(variable, whole) && slopes[variable] != (0.0, 0.0);
    let change = |variable: usize| f64::from_bits(key(&variable).0);
    let chosen = expr.uses().variables().filter(matters).max_by_key(key)?;
    // Once a jump or a pole is pinned down to rounding, the other variables no longer tell the patches apart.
    let is_pinned = expr.uses().variables().any(|variable| change(variable).is_infinite());
    (change(chosen).is_infinite() || !is_pinned).then_some(chosen)
}

/// The infinite limit at `point`, if the values grow towards it at least as a logarithm does.
fn pole(expr: &Expr, point: &Point, whole: &Patch) -> Option<f64> {
    let centre = whole.sample(0);
    let away = |distance: f64| {
        expr.at(&whole.nearest(&std::array::from_fn(|variable| {
            let direction = (centre[variable] - point[variable]).signum() * (1.0 + 0.1 * variable as f64);
            point[variable] + direction * distance * whole.reach(variable)
        })))
    };
    let [near, middle, far] = [1e1, 1e3, 1e5].map(|nudges| away(nudges * NUDGE));
    let grows = near.abs() > 1.05 * middle.abs() && (near - middle).abs() > 0.9 * (middle - far).abs();
    (grows && middle.abs() > 1.05 * far.abs()).then_some(near * f64::INFINITY)
}

/// A patch that may hold a lower value than the best so far.
struct Candidate {
    bound: f64,
    /// Among equal bounds the newest goes first, so that the search dives.
    age: usize,
    patch: Patch,
    split: Option<usize>,
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.age.cmp(&other.age))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// The search for the least value of `sign · expr`, with the monotonicity test and the mean-value form of Hansen and
/// Walster, *Global Optimization Using Interval Analysis*, 2004.
struct Search<'a> {
    expr: &'a Expr,
    sign: f64,
    closed: Patch,
    /// Without the faces, whose values need not be the limits from inside.
    open: Patch,
    survey: Survey<'a>,
    best: Attained,
    magnitude: f64,
    candidates: BinaryHeap<Candidate>,
}

impl<'a> Search<'a> {
    fn new(expr: &'a Expr, patch: &Patch, sign: f64) -> Self {
        let (open, survey) = (patch.inside(NUDGE), Survey::new(expr));
        let best = (f64::INFINITY, patch.centre());
        Self { expr, sign, closed: *patch, open, survey, best, magnitude: 0.0, candidates: BinaryHeap::new() }
    }

    fn run(mut self) -> Attained {
        self.offer(self.open, 0);
        let mut is_sure = !self.survey.tape.has_calls;
        let mut splits = 0;
        while let Some(Candidate { bound, patch, split, .. }) = self.candidates.pop() {
            let best = self.best.0;
            let is_fine = best - bound <= FINE * best.abs() && best.is_finite();
            let keeps_sign = bound > 0.0 || best < 0.0;
            let is_coarse = splits >= FINE_SPLITS && keeps_sign && best - bound <= COARSE * self.magnitude;
            if bound >= best || is_fine || is_coarse {
                break;
            }
            splits += 1;
            if splits > most_splits(self.expr) {
                is_sure = false;
                break;
            }
            match split {
                Some(variable) => {
                    patch.halves(variable).into_iter().for_each(|half| self.offer(half, splits))
                }
                None => self.settle(&patch, bound),
            }
        }
        for index in 0..if is_sure { 0 } else { SAMPLES } {
            self.visit(&self.open.sample(index));
        }
        let (value, point) = self.on_face().unwrap_or(self.best);
        (self.sign * value + 0.0, point)
    }

    fn visit(&mut self, point: &Point) -> f64 {
        let value = self.sign * self.expr.at(point);
        if value < self.best.0 {
            self.best = (value, *point);
        }
        if value.is_finite() {
            self.magnitude = self.magnitude.max(value.abs());
        }
        value
    }

    fn offer(&mut self, mut patch: Patch, age: usize) {
        loop {
            let values = self.survey.enclose(&patch) * self.sign;
            if values.low >= self.best.0 {
                return;
            }
            let slopes = slopes(self.expr, &mut self.survey, &patch);
            // Along a variable in which it is monotone, the least value lies at one end.
            let mut has_shrunk = false;
            for variable in self.expr.uses().variables().filter(|_| !values.has_gaps) {
                let ((low, high), (lower, upper)) = (slopes[variable], patch.0[variable]);
                if lower < upper && (low >= 0.0 || high <= 0.0) {
                    let end = if (low >= 0.0) == (self.sign > 0.0) { lower } else { upper };
                    patch = patch.with(variable, (end, end));
                    has_shrunk = true;
                }
            }
            if has_shrunk {
                continue;
            }
            let change =
                |variable: usize| slopes[variable].1.max(-slopes[variable].0) * patch.width(variable) / 2.0;
            let by_slopes =
                self.visit(&patch.centre()) - self.expr.uses().variables().map(change).sum::<f64>();
            let bound = if values.has_gaps { values.low } else { values.low.max(by_slopes) };
            let split = steepest(self.expr, &patch, &self.open, &slopes);
            return self.candidates.push(Candidate { bound, age, patch, split });
        }
    }

    /// A patch as narrow as rounding may hold a pole or a zero that no floating-point number hits.
    fn settle(&mut self, patch: &Patch, bound: f64) {
        let centre = patch.centre();
        let ends = [0.0, 1.0].map(|share| self.visit(&patch.at(|_| share)));
        let is_pole = bound.is_infinite() && pole(self.expr, &centre, &self.open).is_some();
        if is_pole && ends[0].min(ends[1]) < 0.0 {
            self.best = (bound, centre);
        } else if bound == 0.0 && self.best.0 > 0.0 && self.best.0 < NUDGE * self.magnitude {
            self.best = (0.0, centre);
        }
    }

    /// The limit on the faces beside which the best point lies.
    fn on_face(&mut self) -> Option<Attained> {
        let (inner, point) = self.best;
        let face: Point = std::array::from_fn(|variable| {
            let ((lower, upper), rim) = (self.closed.0[variable], 2.0 * NUDGE * self.closed.reach(variable));
            [lower, upper]
                .into_iter()
                .find(|end| (point[variable] - end).abs() <= rim)
                .unwrap_or(point[variable])
        });
        if face == point || !inner.is_finite() {
            return None;
        }
        if inner < 0.0 && pole(self.expr, &face, &self.closed).is_some() {
            return Some((f64::NEG_INFINITY, face));
        }
        let gap = Patch::between(&point, &face);
        self.survey.enclose(&gap);
        let may_jump =
            slopes(self.expr, &mut self.survey, &gap).contains(&(f64::NEG_INFINITY, f64::INFINITY));
        let outer = self.sign * self.expr.at(&face);
        let change = (outer - inner).abs();
        let is_limit = outer.is_finite() && (!may_jump || change <= FINE * self.magnitude);
        // What is left of a zero, as of sin(πx) at 1, is far less than the change over a nudge.
        is_limit.then_some((if outer.abs() < 0.01 * change { 0.0 } else { outer }, face))
    }
}
