//! Solvers, time steppers and time-dependent equations.

mod checkpoints;
mod diffusion;
mod exponential;
mod linear_solvers;
mod newton;
mod runs;
mod steppers;
mod transport;
mod waves;

/// Runs a function that is generic in the basis for one basis of each family.
#[macro_export]
macro_rules! in_each_family {
    ($test:ident) => {
        $test::<Alpert<2>>();
        $test::<Hat>();
        $test::<Lagrange<3>>();
    };
}
