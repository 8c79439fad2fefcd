//! What an eigenvalue problem returns.

/// An eigenvalue and its eigenfunction, from [`Problem::eigenpairs`](crate::pde::Problem::eigenpairs).
///
/// Where the equation reads `.. == e * w * u` with a positive weight, the field has ∫ w |u|² = 1, and otherwise
/// ∫ |u|² = 1. The fields of a self-adjoint problem are orthogonal in that sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpair<F> {
    /// The eigenvalue, or its real part if it is complex.
    pub value: f64,
    /// Its imaginary part. That is 0 if the problem is self-adjoint.
    pub imaginary: f64,
    /// The eigenfunction: a field, or those of a system.
    pub field: F,
    /// Where real unknowns have a complex eigenvalue, the imaginary part of the eigenfunction; `field` is the real one.
    pub imaginary_field: Option<F>,
}

/// The coefficients of each unknown.
pub(super) type State = Vec<Vec<f64>>;
