//! The pictures of the manual: a plane of a solution, its convergence, a sparse grid and a matrix.
//!
//! ```text
//! −Δu = f on the unit cube in 4D,    u = sin(2πx₀) sin(3πx₁) sin(πx₂) sin(πx₃)
//! ```
//!
//! `cargo run --release --features plot --example pictures -- docs/images` takes about 10 seconds, or a second
//! with `--small`.

use hypercross::{io::Plot, prelude::*};
use std::{f64::consts::PI, path::PathBuf};

const USAGE: &str = "usage: pictures [--small] [folder]

Writes slice.png, convergence.png, grid.png and sparsity.png to the folder, by default the temporary one.
--small  stops at fewer unknowns";

const WAVES: [f64; 4] = [2.0 * PI, 3.0 * PI, PI, PI];

/// The basis's name, and the unknowns and L2 error of each level.
type Curve = (String, Vec<(f64, f64)>);

/// Solves at rising levels, up to `most` unknowns. Also returns the last solution.
fn converge<B: Basis>(most: usize) -> hypercross::Result<(Curve, Field<B, 4>)> {
    let poisson = pde!(|u, x| {
        -laplace(u) == 15.0 * PI * PI * prod(|i| sin(WAVES[i] * x[i]));
        on(boundary, u == 0.0);
    });
    #[cfg(feature = "progress")]
    let poisson = poisson.observer(hypercross::progress::Bar::new());
    let exact = function!(|x| prod(|i| sin(WAVES[i] * x[i])));
    let (mut level, mut errors) = (2, Vec::new());
    loop {
        let u = poisson.solve(&Space::<B, 4>::sparse(level)?)?;
        errors.push((u.space().dofs() as f64, u.error(&exact)?.l2));
        level += 1;
        if Space::<B, 4>::sparse(level)?.dofs() > most {
            return Ok(((B::name(), errors), u));
        }
    }
}

fn main() -> hypercross::Result<()> {
    let (mut most, mut folder) = (400_000, std::env::temp_dir());
    for argument in std::env::args().skip(1) {
        match argument.as_str() {
            "--small" => most = 30_000,
            option if option.starts_with('-') => {
                println!("{USAGE}");
                std::process::exit(if option == "--help" { 0 } else { 2 });
            }
            _ => folder = PathBuf::from(argument),
        }
    }

    let (cubic, u) = converge::<Alpert<3>>(most)?;
    let plane = u.slice([0, 1], [0.5; 4], [200, 200])?.labels(["x₀", "x₁"]);
    Plot::slice(&plane)?.title("Poisson's equation in 4D, at x₂ = x₃ = ½").save(folder.join("slice.png"))?;

    let curves =
        [converge::<Hat>(most)?.0, converge::<Lagrange<2>>(most)?.0, converge::<Alpert<2>>(most)?.0, cubic];
    let plot = Plot::convergence(curves)?.labels(["unknowns", "L2 error"]);
    plot.title("One declaration in 4D, four bases").save(folder.join("convergence.png"))?;

    let plot = Plot::grid(&Space::<Hat, 2>::sparse(6)?, [0, 1])?.labels(["x₀", "x₁"]);
    plot.title("The sparse grid of level 6").save(folder.join("grid.png"))?;

    let laplacian = pde!(|u, x| {
        -laplace(u) == 0.0;
        on(boundary, u == 0.0);
    });
    let matrix = laplacian.operator(&Space::<Alpert<1>, 2>::sparse(5)?)?.to_csr()?;
    Plot::sparsity(&matrix)?
        .title("Interior penalty in 2D: degree 1, level 5")
        .save(folder.join("sparsity.png"))?;

    let [x, y] = [0, 1].map(|axis| plane.coordinates()[axis].iter().map(move |x| (WAVES[axis] * x).sin()));
    let exact = x.flat_map(|x| y.clone().map(move |y| x * y));
    let error = plane.values().iter().zip(exact).map(|(u, exact)| (u - exact).abs()).fold(0.0, f64::max);
    println!("four pictures in {}; the plane is within {error:.1e} of the solution", folder.display());
    assert!(error < 2e-2, "the plane is not that of the solution");
    Ok(())
}
