//! Sums of Kronecker products.
