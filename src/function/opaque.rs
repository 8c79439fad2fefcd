//! Functions known only by their values: closures and fields.

use crate::basis::Weight;
use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

/// A function of a few numbers. It returns NaN where it is not defined.
pub(crate) trait Opaque: Send + Sync {
    fn eval(&self, arguments: &[f64]) -> f64;

    /// The derivative by one argument, if there is a better way to it than differences.
    fn slope(&self, _arguments: &[f64], _by: usize) -> Option<f64> {
        None
    }

    /// The function as a weight, if it is one of a single argument whose features are known.
    fn as_weight(&self) -> Option<&Weight> {
        None
    }
}

impl Opaque for Weight {
    fn eval(&self, arguments: &[f64]) -> f64 {
        self.eval(arguments[0])
    }

    fn as_weight(&self) -> Option<&Weight> {
        Some(self).filter(|weight| weight.is_known())
    }
}

impl<F: Fn(&[f64]) -> f64 + Send + Sync> Opaque for F {
    fn eval(&self, arguments: &[f64]) -> f64 {
        self(arguments)
    }
}

/// An opaque function, or a partial derivative of one. Clones are equal to each other and to nothing else.
#[derive(Clone)]
pub(crate) struct Callee {
    function: Arc<dyn Opaque>,
    pub(super) name: Arc<str>,
    /// The arguments by which it is differentiated, rising.
    pub(super) by: Vec<usize>,
}

impl Callee {
    pub(crate) fn new(name: &str, function: impl Opaque + 'static) -> Self {
        Self { function: Arc::new(function), name: name.into(), by: Vec::new() }
    }

    pub(crate) fn named(&self, name: &str) -> Self {
        Self { name: name.into(), ..self.clone() }
    }

    pub(super) fn as_weight(&self) -> Option<&Weight> {
        self.function.as_weight()
    }

    pub(super) fn derivative(&self, argument: usize) -> Self {
        let mut callee = self.clone();
        callee.by.push(argument);
        callee.by.sort_unstable();
        callee
    }

    pub(crate) fn eval(&self, arguments: &[f64]) -> f64 {
        self.differentiate(arguments, &self.by)
    }

    fn differentiate(&self, arguments: &[f64], by: &[usize]) -> f64 {
        let Some((&last, rest)) = by.split_last() else { return self.function.eval(arguments) };
        if rest.is_empty()
            && let Some(slope) = self.function.slope(arguments, last)
        {
            return slope;
        }
        let mut moved = arguments.to_vec();
        let along = |x| {
            moved[last] = x;
            self.differentiate(&moved, rest)
        };
        difference(along, arguments[last])
    }
}

/// The step falls eightfold at most this often, to 1e-30.
const MOST_CUTS: i32 = 32;
/// Steps in ratios of 2 may all span whole periods of a wave. One in this ratio to them, the golden one, does not.
const ODD_RATIO: f64 = 0.618_033_988_749_895;

/// f′(x) by extrapolated central differences, with the step cut until two estimates agree. At the edge of the
/// set where `f` is finite, by one-sided differences.
fn difference(mut f: impl FnMut(f64) -> f64, x: f64) -> f64 {
    // Near zero the steps go on falling, for a box that is tiny.
    let all = (0..MOST_CUTS).map(|cuts| x.abs().max(1.0) / 128.0 / 8f64.powi(cuts));
    let steps = all.take_while(|&step| step > 1e-9 * x.abs());
    let centre = f(x);
    for (up, down) in [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0)] {
        // Halving the step divides the leading error by `ratio`, and the next by its square.
        let ratio = if up == down { 4.0 } else { 2.0 };
        let mut estimate = f64::NAN;
        for step in steps.clone() {
            let mut size = 0.0f64;
            let mut quotient = |h: f64| {
                let (upper, lower) = (x + up * h, x - down * h);
                let (above, below) = (f(upper), f(lower));
                size = size.max(above.abs()).max(below.abs());
                ((above - below) / (upper - lower), (above + below - 2.0 * centre).abs())
            };
            let [(wide, _), (middle, middle_bend), (narrow, narrow_bend), (odd, _)] =
                [1.0, 0.5, 0.25, 0.25 * ODD_RATIO].map(|share| quotient(share * step));
            let coarse = middle + (middle - wide) / (ratio - 1.0);
            let fine = narrow + (narrow - middle) / (ratio - 1.0);
            estimate = fine + (fine - coarse) / (ratio * ratio - 1.0);
            // Steps that pass over a narrow peak agree on a wrong slope, but their bend does not fall.
            let passes_over = up == down && narrow_bend > 0.6 * middle_bend + 1e-6 * size;
            let slack = 1e-7 * fine.abs() + 1e-11 * size / step;
            let is_aliased = (odd - estimate).abs() > (narrow - estimate).abs() + slack;
            if !passes_over && !is_aliased && (fine - coarse).abs() <= slack {
                break;
            }
        }
        if estimate.is_finite() {
            return estimate;
        }
    }
    f64::NAN
}

impl PartialEq for Callee {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function) && self.by == other.by
    }
}

impl Hash for Callee {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (Arc::as_ptr(&self.function).cast::<()>(), &self.by).hash(state);
    }
}
