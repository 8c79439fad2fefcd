//! Coefficients and data.

mod product;

pub(crate) use product::Product;
