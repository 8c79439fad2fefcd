//! A function as a sum of parts that each depend on fewer axes.
//!
//! Let f|S be f with the axes outside the set S fixed at the box's lower corner. Then f is the sum over all S of
//! the anchored components f_S = Σ_{T ⊆ S} (−1)^{|S|−|T|} f|T. Sets of axes are bit masks.

use super::{NOISE, Point, Target};
use crate::Result;

/// A sum of anchored components.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Part {
    pub(super) axes: Vec<usize>,
    /// The part is the sum of `multiple · f|set` over these `(set, multiple)`.
    pub(super) restrictions: Vec<(usize, f64)>,
}

impl Part {
    pub(super) fn whole(dim: usize) -> Self {
        Self { axes: (0..dim).collect(), restrictions: vec![((1 << dim) - 1, 1.0)] }
    }
}

/// One part for each largest set of axes whose component is more than rounding errors.
pub(super) fn parts(target: &mut Target) -> Result<Vec<Part>> {
    let dim = target.dim();
    let sets = 1usize << dim;
    let mut points = target.random_points((4096 >> dim).max(12));
    points.push(std::array::from_fn(|a| if a < dim { target.coordinate(a, 1.0) } else { 0.0 }));
    points.extend(target.hard.first());

    let mut largest = vec![0.0f64; sets];
    for point in points {
        let vertex = |set: usize| -> Point {
            std::array::from_fn(|a| {
                if a >= dim || set >> a & 1 == 1 { point[a] } else { target.coordinate(a, 0.0) }
            })
        };
        let vertices: Vec<_> = (0..sets).map(vertex).collect();
        let mut components = target.values(&vertices)?;
        for (without, with) in edges(dim) {
            components[with] -= components[without];
        }
        for (largest, component) in largest.iter_mut().zip(components) {
            *largest = largest.max(component.abs());
        }
    }

    // The rounding errors of 2^|S| values add up like a random walk.
    let noise = |set: usize| NOISE / 4.0 * target.size() * f64::from(1 << set.count_ones()).sqrt();
    let mut taken = vec![false; sets];
    let mut parts = Vec::new();
    for set in (1..sets).rev() {
        if taken[set] || largest[set] <= noise(set) {
            continue;
        }
        // Components that fade into the noise with their order, as those of sin(x₁ + … + x_d) on a small box, are no split.
        if largest[set] <= 1e4 * noise(set) {
            return Ok(vec![Part::whole(dim)]);
        }
        let mut multiples = vec![0.0; sets];
        for subset in (0..sets).filter(|subset| subset & !set == 0) {
            multiples[subset] = f64::from(!std::mem::replace(&mut taken[subset], true));
        }
        for (without, with) in edges(dim) {
            multiples[without] -= multiples[with];
        }
        parts.push(Part {
            axes: (0..dim).filter(|a| set >> a & 1 == 1).collect(),
            restrictions: multiples
                .into_iter()
                .enumerate()
                .filter(|&(_, multiple)| multiple != 0.0)
                .collect(),
        });
    }
    Ok(if parts.is_empty() { vec![Part::whole(dim)] } else { parts })
}

/// Axis by axis, each set without that axis and the same set with it.
fn edges(dim: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |a| {
        (0..1 << dim).filter(move |set| set >> a & 1 == 0).map(move |set| (set, set | 1 << a))
    })
}
