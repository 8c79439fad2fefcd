//! Inputs on which a solver is easily wrong without a sign of it, each with its right value or its refusal.

mod conditioning;
mod conditions;
mod consistency;
mod estimates;
mod features;
mod nonlinear;
mod ordinary;
mod posedness;
mod properties;
mod span;

use hypercross::{Result, prelude::*};
use std::{
    f64::consts::{PI, TAU},
    ops::Range,
};

type A0 = Alpert<0>;
type A1 = Alpert<1>;
type A2 = Alpert<2>;
type A3 = Alpert<3>;
type L2 = Lagrange<2>;

fn on_box<B: Basis, const D: usize>(sides: [Range<f64>; D], periodic: [bool; D], level: u32) -> Space<B, D> {
    Space::new(Domain::new(sides).unwrap().periodic(periodic), Levels::sparse(level)).unwrap()
}

fn cube<B: Basis, const D: usize>(side: Range<f64>, level: u32) -> Space<B, D> {
    on_box(std::array::from_fn(|_| side.clone()), [false; D], level)
}

fn unit<B: Basis, const D: usize>(level: u32) -> Space<B, D> {
    cube(0.0..1.0, level)
}

#[track_caller]
fn assert_near(value: f64, right: f64, distance: f64) {
    assert!((value - right).abs() <= distance, "{value} is not within {distance:e} of {right}");
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, cause: &str) {
    let message = outcome.err().expect("it was accepted").to_string();
    assert!(message.contains(cause), "{message}");
}

#[track_caller]
fn assert_near_or_refused(outcome: Result<f64>, right: f64, distance: f64, cause: &str) {
    match outcome {
        Ok(value) => assert_near(value, right, distance),
        refused => assert_refused(refused, cause),
    }
}
