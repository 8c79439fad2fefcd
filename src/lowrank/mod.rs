//! Short sums of products that approximate a function.

use crate::{Error, Result, function::Product};

pub(crate) fn approximate(
    _: &(dyn Fn(&[f64]) -> f64 + Sync),
    _: &[(f64, f64)],
    _: f64,
) -> Result<Vec<Product>> {
    Err(Error::unsupported("a coefficient that does not separate", "write it as a sum of products"))
}
