//! A shared function of one coordinate.

use std::{fmt, sync::Arc};

/// A function of one physical coordinate, with a label for printing.
///
/// Clones are equal to each other and to nothing else, which is how an operator finds the factors that
/// its terms share.
#[derive(Clone)]
pub struct Weight {
    function: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    label: Arc<str>,
}

impl Weight {
    /// Wraps a closure.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), label: "w".into() }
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
