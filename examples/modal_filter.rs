//! An exponential filter, written once for every degree and dimension on typed blocks.
//!
//! Each coefficient is multiplied by exp(−36 ηˢ), where η runs from 0 on the coarsest function to 1 on the finest. In
//! Alpert's basis a function oscillates faster with its level, and within a level with its mode. The filter takes noise
//! out of a smooth field, and keeps its integral.
//!
//! `cargo run --release --example modal_filter` takes a moment.

use hypercross::{Result, prelude::*, typed::TypedBlock};

/// exp(−36) is the precision of `f64`.
const STRENGTH: f64 = 36.0;
/// The power s. A higher one leaves more of the coarse functions alone.
const ORDER: i32 = 16;

fn filter<B: TypedBlock<D>, const D: usize>(field: Field<B, D>, level: u32) -> Result<Field<B, D>> {
    let modes = B::modes();
    field.map_blocks(|cell, block| {
        let levels: u32 = cell.iter().map(|node| node.level()).sum();
        for (coefficient, modes) in block.iter_mut().zip(&modes) {
            let within_level = modes.iter().sum::<usize>() as f64 / (D * B::MODES) as f64;
            let fineness = (f64::from(levels) + within_level) / f64::from(level + 1);
            *coefficient *= (-STRENGTH * fineness.powi(ORDER)).exp();
        }
    })
}

fn demonstrate<B: TypedBlock<D>, const D: usize>(level: u32) -> Result<()> {
    let exact = function!(|x| exp(-sum(|i| x[i] * x[i])));
    let mut random = fastrand::Rng::with_seed(1);
    let noisy = Space::<B, D>::sparse(level)?.project(&exact)?.map_blocks(|_, block| {
        block.iter_mut().for_each(|coefficient| *coefficient += 1e-3 * (random.f64() - 0.5));
    })?;
    let filtered = filter(noisy.clone(), level)?;

    let before = noisy.error(&exact)?.l2;
    let after = filtered.error(&exact)?.l2;
    println!("{} in {D} dimensions: the L2 error falls from {before:.1e} to {after:.1e}", B::name());
    // Over half the unknowns are on the finest level, and the filter all but removes their noise.
    assert!(after < 0.75 * before);
    assert!((filtered.integral() - noisy.integral()).abs() < 1e-14);
    Ok(())
}

fn main() -> Result<()> {
    demonstrate::<Alpert<3>, 2>(6)?;
    demonstrate::<Alpert<1>, 4>(5)
}
