//! The σ of the preconditioner for A − σM, while the lowest eigenvalues are sought.
//!
//! The nearer σ is to them, the faster they converge. But with a σ inside the spectrum the iteration converges to the
//! eigenvalues near σ, and those below are missed. So σ starts far below, and comes closer in stages, each once the
//! lowest vector has settled on the scale of the present distance.

/// The residual of the lowest vector at which it has settled.
const SETTLED: f64 = 0.03;
/// The least iterations of a stage.
const STAGE: usize = 2;
/// The most by which a stage shortens the distance, and the least that is worth a new preconditioner.
const APPROACH: f64 = 6.0;
const WORTHWHILE: f64 = 3.0;
/// An iteration that leaves no more than this share of a residual that is small already needs no better shift. In a
/// cluster of eigenvalues, the shift would else run into them.
const FAST: f64 = 0.4;
const SMALL: f64 = 1e-3;
/// The rounding of a product with A, as a share of its largest eigenvalue.
const NOISE: f64 = 16.0 * f64::EPSILON;

pub(super) struct Shift {
    pub(super) value: f64,
    /// The iterations made with it.
    age: usize,
    /// The worst residual one iteration ago.
    previous: f64,
    /// About the largest eigenvalue.
    size: f64,
}

impl Shift {
    /// For the Ritz `values` of noise, which are about as large as eigenvalues get.
    pub(super) fn new(values: &[f64]) -> Self {
        let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        Self {
            value: values[0] - if size > 0.0 { 2.0 * size } else { 1.0 },
            age: 0,
            previous: f64::INFINITY,
            size,
        }
    }

    /// The relative residual that rounding may leave in a pair of this `value`. It is large within a tight cluster.
    pub(super) fn noise(&self, value: f64) -> f64 {
        NOISE * self.size / (value - self.value).abs()
    }

    /// Follows an iteration that began with the residuals `lowest` and `worst`, and ended with these Ritz `values`.
    /// Tells whether the shift has moved.
    pub(super) fn update(&mut self, values: &[f64], lowest: f64, worst: f64) -> bool {
        let (low, spread) = (values[0], values[values.len() - 1] - values[0]);
        let distance = low - self.value;
        let is_fast = worst < SMALL && worst < FAST * self.previous;
        self.previous = worst;
        self.age += 1;
        let next =
            if distance <= 0.0 { spread.max(-APPROACH * distance) } else { spread.max(distance / APPROACH) };
        let is_ready = self.age >= STAGE && lowest <= SETTLED && !is_fast;
        let moves = distance <= 0.0 || (is_ready && WORTHWHILE * next < distance);
        if moves {
            *self = Self { value: low - next, age: 0, previous: f64::INFINITY, ..*self };
        }
        moves
    }
}
