//! The long vectors of one evaluation, kept for the next. Fresh ones cost more in page faults than a product does.

use crate::solve::vector::zeros;
use std::sync::{Mutex, PoisonError};

#[derive(Default)]
pub(super) struct Spare(Mutex<Vec<Vec<f64>>>);

impl Spare {
    /// A vector of this `length`, with any entries.
    pub(super) fn take(&self, length: usize) -> Vec<f64> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = kept.iter().rposition(|vector| vector.len() == length);
        place.map_or_else(|| zeros(length), |place| kept.swap_remove(place))
    }

    /// Only for a `vector` that was taken, so that they do not pile up.
    pub(super) fn put_back(&self, vector: Vec<f64>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(vector);
    }
}
