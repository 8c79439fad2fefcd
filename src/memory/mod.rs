//! The machine's memory: how much there is, and long vectors in it.
#![allow(unsafe_code)]

mod limits;

pub(crate) use limits::granted;

use crate::Scalar;

/// `length` zeros. On Linux a long vector asks for huge pages: touching small ones for the first time costs more than a
/// projection does.
pub(crate) fn zeros<T: Scalar>(length: usize) -> Vec<T> {
    let mut vector = vec![T::zero(); length];
    advise_huge_pages(&mut vector);
    vector
}

#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(vector: &mut [T]) {
    const HUGE_PAGE: usize = 1 << 21;
    let start = vector.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let bytes = size_of_val(vector).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies within the vector, and this advice changes no content. A refusal does no harm.
        unsafe { libc::madvise(start.add(skipped).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}
