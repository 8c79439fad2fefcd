//! A shared function of one coordinate.

use std::{fmt, sync::Arc};

type IsPlain = Arc<dyn Fn((f64, f64)) -> bool + Send + Sync>;

/// A function of one physical coordinate, with a label for printing.
///
/// Clones are equal to each other and to nothing else, which is how an operator finds the factors that
/// its terms share.
#[derive(Clone)]
pub struct Weight {
    function: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    label: Arc<str>,
    /// Whether an interval is free of the jumps, kinks and narrow peaks that are known.
    is_plain: Option<IsPlain>,
    /// Whether it has no others.
    is_known: bool,
}

impl Weight {
    /// Wraps a closure.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), label: "w".into(), is_plain: None, is_known: false }
    }

    /// Sets the text that stands for the function when a factor is printed.
    #[must_use]
    pub fn labelled(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// The value at `x`.
    pub fn eval(&self, x: f64) -> f64 {
        (self.function)(x)
    }

    /// Adds what is known of its features: a test for intervals without any, and whether that sees them all.
    pub(crate) fn with_features(
        self,
        is_plain: impl Fn((f64, f64)) -> bool + Send + Sync + 'static,
        is_known: bool,
    ) -> Self {
        Self { is_plain: Some(Arc::new(is_plain)), is_known, ..self }
    }

    /// Whether `interval` is free of the features that are known, so that a Gauss rule on it overlooks none of them.
    pub(crate) fn is_plain(&self, interval: (f64, f64)) -> bool {
        self.is_plain.as_ref().is_none_or(|is_plain| is_plain(interval))
    }

    /// Whether all its features are known. Those of a closure must be found by samples.
    pub(crate) fn is_known(&self) -> bool {
        self.is_known
    }

    /// The product, with the features of both.
    pub(crate) fn times(self, other: Self) -> Self {
        let (label, is_known) = (format!("{self:?}·{other:?}"), self.is_known && other.is_known);
        let factors = [self.clone(), other.clone()];
        let is_plain = move |interval| factors.iter().all(|factor| factor.is_plain(interval));
        Self::new(move |x| self.eval(x) * other.eval(x)).labelled(&label).with_features(is_plain, is_known)
    }
}

impl PartialEq for Weight {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}

impl fmt::Debug for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}
