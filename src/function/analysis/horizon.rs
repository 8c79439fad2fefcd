//! How far an expression stays smooth and resolved along one variable.
//!
//! A narrow feature comes from a function whose argument moves far: the exponent of a Gaussian, the phase of a wave, the
//! denominator of a Lorentzian. So each such argument has a *gauge*, in which the function changes its look once a unit,
//! and which stands still in its tails. An interval is resolved if no gauge moves by more than 1 across it.

use super::{
    Extent,
    enclosure::Enclosure,
    patch::{GRAIN, Patch},
    survey::Survey,
};
use crate::function::{Binary, Expr, TIME, Unary, Uses, tape::Step};

/// A tail below exp(−36), 2e-16 of its peak, is negligible.
const TAIL: f64 = 36.0;
/// Lower powers than this make no narrow peak of a resolved base.
const HIGH_POWER: f64 = 5.0;
/// A step that no switch ends is found to within this factor.
const SLACK: f64 = 1.25;

/// The end of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Horizon {
    pub(crate) time: f64,
    /// Whether an `if`, `abs`, `min`, `max`, `floor` or `%` switches there, in the whole box at once.
    pub(crate) is_switch: bool,
}

/// What happens across an interval, from the mildest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Resolved,
    /// A front enters or leaves the patch.
    Front,
    Switch,
    Unresolved,
}

impl Expr {
    /// The end of the longest step from the start of the span, at most to its end, over which the expression is smooth
    /// in time and resolved. From a switch it moves on. Nothing is known of what a closure does with the time.
    pub(crate) fn horizon(&self, extent: &Extent) -> Horizon {
        let (start, end) = extent.span;
        if !self.depends_on(TIME) || start >= end {
            return Horizon { time: end, is_switch: false };
        }
        let (time, is_switch) = Scout::new(self, Patch::of(extent), TIME).advance(start, end);
        Horizon { time, is_switch }
    }
}

/// Looks ahead along one variable, across the whole patch in the others.
pub(super) struct Scout<'a> {
    patch: Patch,
    variable: usize,
    /// How far a gauge may move.
    stride: f64,
    /// The steps wherever the variable may be, which gives their peaks.
    ever: Survey<'a>,
    first: Survey<'a>,
    last: Survey<'a>,
    across: Survey<'a>,
    matters: Vec<bool>,
}

impl<'a> Scout<'a> {
    pub(super) fn new(expr: &'a Expr, patch: Patch, variable: usize) -> Self {
        let blank = Survey::new(expr);
        let mut ever = blank.clone();
        ever.enclose_formulas(&patch.with(variable, (f64::NEG_INFINITY, f64::INFINITY)));
        let matters = vec![false; blank.values.len()];
        Self {
            patch,
            variable,
            stride: 1.0,
            ever,
            first: blank.clone(),
            last: blank.clone(),
            across: blank,
            matters,
        }
    }

    /// Whether nothing switches between `from` and `to`, and no gauge moves by more than `stride`.
    pub(super) fn is_plain(&mut self, (from, to): (f64, f64), stride: f64) -> bool {
        self.stride = stride;
        self.first.enclose(&self.patch.with(self.variable, (from, from)));
        self.judge(from, to) == Verdict::Resolved
    }

    /// The end of the longest resolved interval from `start`, and whether a switch lies there.
    pub(super) fn advance(&mut self, start: f64, end: f64) -> (f64, bool) {
        // A switch within rounding of either end lies at that end.
        let blur = |at: f64| (10.0 * GRAIN * at.abs()).max(GRAIN * GRAIN * (end - start).min(1e100));
        let from = start + blur(start);
        let mut reached = end;
        if from < end - blur(end) {
            self.first.enclose(&self.patch.with(self.variable, (from, from)));
            let mut obstacle = self.judge(from, end - blur(end));
            if obstacle != Verdict::Resolved {
                let (mut good, mut bad) = (from, end - blur(end));
                while obstacle != Verdict::Unresolved || bad - start > SLACK * (good - start) {
                    let (near, far) = (good - start, bad - start);
                    let middle = if far > 4.0 * near {
                        start + near.sqrt() * far.sqrt()
                    } else {
                        good + (bad - good) / 2.0
                    };
                    if middle <= good || middle >= bad {
                        break;
                    }
                    match self.judge(from, middle) {
                        Verdict::Resolved => good = middle,
                        verdict => (bad, obstacle) = (middle, verdict),
                    }
                }
                reached = good;
            }
        }
        let before = reached - blur(reached);
        self.first.enclose(&self.patch.with(self.variable, (before, before)));
        (reached, self.judge(before, reached + blur(reached)) == Verdict::Switch)
    }

    /// The survey `first` must be that of `from`.
    fn judge(&mut self, from: f64, to: f64) -> Verdict {
        let variable = self.variable;
        self.last.enclose(&self.patch.with(variable, (to, to)));
        self.across.enclose_between(
            &self.patch.with(variable, (from, to)),
            variable,
            [&self.first, &self.last],
        );
        let tape = self.across.tape;
        self.matters.fill(false);
        self.matters[tape.steps.len() - 1] = true;
        let mut verdict = Verdict::Resolved;
        for index in (0..tape.steps.len()).rev() {
            if !self.matters[index] || !tape.uses[index].meets(Uses::variable(variable)) {
                continue;
            }
            verdict = verdict.max(self.judge_step(index));
            // An untaken branch does not matter, and nor does what is multiplied by nothing.
            let step = &tape.steps[index];
            let decisive = match *step {
                Step::Select(condition, then, otherwise) => {
                    self.across.branch(condition, then, otherwise).map(|taken| [condition, taken])
                }
                Step::Product { ref factors, .. } => factors
                    .iter()
                    .find(|&&(a, power)| power > 0 && self.is_negligible(a))
                    .map(|&(a, _)| [a; 2]),
                _ => None,
            };
            match decisive {
                Some(operands) => operands.into_iter().for_each(|a| self.matters[a] = true),
                None => step.for_each_operand(|a| self.matters[a] = true),
            }
        }
        verdict
    }

    fn is_negligible(&self, index: usize) -> bool {
        let peak = match self.ever.values[index].magnitude() {
            peak if peak.is_finite() => peak,
            _ => f64::from(matches!(self.ever.tape.steps[index], Step::Unary(Unary::Exp, _))),
        };
        self.across.values[index].magnitude() <= (-TAIL).exp() * peak
    }

    /// The values of a step at both ends and across.
    fn views(&self, index: usize) -> [Enclosure; 3] {
        [&self.first, &self.last, &self.across].map(|survey| survey.values[index])
    }

    fn judge_step(&self, index: usize) -> Verdict {
        let moves = |views, gauge: &dyn Fn(f64) -> f64| moves(views, |a| gauge(a) / self.stride);
        match self.across.tape.steps[index] {
            Step::Call(ref callee, ref arguments) => {
                let range = |a: usize| (self.across.values[a].low, self.across.values[a].high);
                let is_plain = callee.as_weight().is_none_or(|weight| weight.is_plain(range(arguments[0])));
                if is_plain { Verdict::Resolved } else { Verdict::Front }
            }
            Step::Product { ref factors, .. } => {
                let verdicts = factors.iter().map(|&(a, power)| self.judge_power(a, power.into()));
                verdicts.max().unwrap_or(Verdict::Resolved)
            }
            Step::Unary(function, a) => {
                let (views, peak) = (self.views(a), self.ever.values[a].high);
                match function {
                    // A radian is a third of the period of sin².
                    Unary::Sin | Unary::Cos | Unary::Tan => moves(views, &|a| a),
                    Unary::Exp => moves(views, &|a| exponent_gauge(a, peak)),
                    Unary::Sinh | Unary::Cosh | Unary::Tanh | Unary::Erf => {
                        moves(views, &|a| a.clamp(-TAIL / 2.0, TAIL / 2.0).asinh())
                    }
                    Unary::Atan => moves(views, &|a| a.clamp(-TAIL.exp(), TAIL.exp()).asinh()),
                    Unary::Asin | Unary::Acos | Unary::Ln | Unary::Sqrt => Verdict::Resolved,
                    Unary::Floor => crosses_whole_number(views),
                    Unary::Abs | Unary::Sign | Unary::Positive | Unary::NotNegative | Unary::Zero => {
                        crosses_zero(views)
                    }
                }
            }
            Step::Binary(function, a, b) => {
                let (first, second) = (self.views(a), self.views(b));
                match function {
                    Binary::Pow => {
                        self.judge_power(a, second[2].low).max(self.judge_power(a, second[2].high))
                    }
                    Binary::Min | Binary::Max => {
                        let mut gaps = [0, 1, 2].map(|view| first[view] - second[view]);
                        if !(self.across.slopes[a] - self.across.slopes[b]).straddles() {
                            gaps[2] = gaps[0].hull(gaps[1]);
                        }
                        crosses_zero(gaps)
                    }
                    Binary::Rem => {
                        crosses_whole_number([0, 1, 2].map(|view| first[view] * second[view].powi(-1)))
                    }
                    Binary::Atan2 => crosses_zero(first),
                }
            }
            _ => Verdict::Resolved,
        }
    }

    fn judge_power(&self, base: usize, power: f64) -> Verdict {
        let (views, ever) = (self.views(base).map(Enclosure::abs), self.ever.values[base].abs());
        match power {
            // Towards a pole or a peak, and away from it, the steps change geometrically.
            _ if power < 0.0 && power.is_finite() => {
                let tail = if ever.low > 0.0 { ever.low.ln() - TAIL / power } else { f64::INFINITY };
                moves(views, |a| a.ln().min(tail) * (-power).sqrt().max(1.0) / (1.4 * self.stride))
            }
            _ if power >= HIGH_POWER && power.is_finite() => {
                moves(views, |a| exponent_gauge(power * a.ln(), power * ever.high.ln()) / self.stride)
            }
            _ => Verdict::Resolved,
        }
    }
}

/// The distance from the peak of a Gaussian with this exponent, in widths. An exponent with no peak is measured from 0.
fn exponent_gauge(exponent: f64, peak: f64) -> f64 {
    let offset = if peak.is_finite() { exponent - peak } else { exponent };
    offset.abs().min(TAIL).sqrt().copysign(offset)
}

/// Whether either end of an argument's range moves by more than 1 in a rising gauge.
fn moves([first, last, across]: [Enclosure; 3], gauge: impl Fn(f64) -> f64) -> Verdict {
    let is_far = |ends: [f64; 3]| {
        let [first, last, across] = ends.map(&gauge);
        // From a pole there is no scale to keep to.
        first.is_finite() && ((across - first).abs() > 1.0 || (across - last).abs() > 1.0)
    };
    let is_defined = !first.is_empty() && !last.is_empty();
    if is_defined
        && (is_far([first.low, last.low, across.low]) || is_far([first.high, last.high, across.high]))
    {
        Verdict::Unresolved
    } else {
        Verdict::Resolved
    }
}

fn crosses_zero([first, last, across]: [Enclosure; 3]) -> Verdict {
    let has_front = |view: Enclosure| view.contains(0.0) && view.width() > 0.0;
    match () {
        _ if !across.straddles() || first.is_empty() => Verdict::Resolved,
        _ if (first.high <= 0.0 && last.low >= 0.0) || (first.low >= 0.0 && last.high <= 0.0) => {
            Verdict::Switch
        }
        _ if has_front(first) && has_front(last) => Verdict::Resolved,
        _ => Verdict::Front,
    }
}

fn crosses_whole_number(views: [Enclosure; 3]) -> Verdict {
    let [first, _, across] = views;
    if first.width() > 0.0 && moves(views, |a| 3.0 * a) == Verdict::Unresolved {
        return Verdict::Unresolved;
    }
    let nearest = [first.low.floor(), first.high.floor() + 1.0, across.low.floor() + 1.0];
    let verdicts = nearest.map(|whole| crosses_zero(views.map(|view| view - Enclosure::point(whole))));
    verdicts.into_iter().max().unwrap_or(Verdict::Resolved)
}
