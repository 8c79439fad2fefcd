//! What one core can do at best.

use crate::rival::Run;
use fearless_simd::{Level, dispatch, prelude::*};
use std::{hint::black_box, time::Instant};

pub struct Limits {
    pub bytes_a_second: f64,
    pub multiply_adds_a_second: f64,
}

fn least_seconds(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..7).map(once).fold(f64::INFINITY, f64::min)
}

impl Limits {
    pub fn measure() -> Self {
        const LENGTH: usize = 1 << 25;
        let (x, mut y) = (vec![1.0f64; LENGTH], vec![2.0; LENGTH]);
        let streaming = least_seconds(|| black_box(&mut y).iter_mut().zip(&x).for_each(|(y, x)| *y += x));
        let mut count = 0;
        let computing = least_seconds(|| count = dispatch!(Level::new(), simd => multiply_add(simd)));
        Self {
            bytes_a_second: (24 * LENGTH) as f64 / streaming,
            multiply_adds_a_second: count as f64 / computing,
        }
    }

    /// The seconds that the multiply-adds of `run` take at the peak rate, or else reading the input and writing the
    /// output of each apply.
    pub fn bound(&self, run: &Run) -> f64 {
        let moving = 16.0 * run.unknowns * run.applies / self.bytes_a_second;
        moving.max(run.multiply_adds / self.multiply_adds_a_second)
    }
}

const ROUNDS: usize = 1 << 22;
/// Enough to hide the latency, and few enough for 16 registers.
const CHAINS: usize = 12;

/// Returns their number.
#[inline(always)]
fn multiply_add<S: Simd>(simd: S) -> usize {
    let half = S::f64s::splat(simd, black_box(0.5));
    let mut chains = black_box([half; CHAINS]);
    for _ in 0..ROUNDS {
        for chain in &mut chains {
            *chain = chain.mul_add(half, half);
        }
    }
    black_box(chains);
    ROUNDS * CHAINS * S::f64s::LEN
}
