//! Temporary vectors that are kept between runs.

use crate::{Scalar, memory::zeros};
use std::{
    any::Any,
    sync::{Mutex, PoisonError},
};

/// The sets of temporaries that earlier runs left, so that a warm run allocates nothing. Runs at the same
/// time each get their own set.
#[derive(Debug, Default)]
pub(crate) struct Pool(Mutex<Vec<Box<dyn Any + Send>>>);

impl Pool {
    /// Lends `work` vectors of at least these lengths, with any content.
    pub(crate) fn with<T: Scalar, R>(&self, lengths: &[usize], work: impl FnOnce(&mut [Vec<T>]) -> R) -> R {
        let sets = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = {
            let mut sets = sets();
            let index = sets.iter().position(|set| set.is::<Vec<Vec<T>>>());
            index.and_then(|index| sets.swap_remove(index).downcast::<Vec<Vec<T>>>().ok())
        };
        let mut set = kept.unwrap_or_default();
        set.resize_with(set.len().max(lengths.len()), Vec::new);
        for (vector, &length) in
            set.iter_mut().zip(lengths).filter(|(vector, length)| vector.len() < **length)
        {
            *vector = zeros(length);
        }
        let result = work(&mut set);
        sets().push(set);
        result
    }
}
