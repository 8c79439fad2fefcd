//! Products of one-axis functions: the form in which data reaches a space.

use crate::basis::Weight;

/// `scale · Π factors[a](x[a])`, in physical coordinates. `None` is the constant 1.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub(crate) scale: f64,
    /// One entry an axis.
    pub(crate) factors: Vec<Option<Weight>>,
}

impl Product {
    pub(crate) fn eval(&self, x: &[f64]) -> f64 {
        let values = self.factors.iter().zip(x).filter_map(|(factor, &x)| Some(factor.as_ref()?.eval(x)));
        self.scale * values.product::<f64>()
    }
}
