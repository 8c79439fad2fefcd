//! Whether data on the whole line decays, as the functions there do.

use super::RawSpace;
use crate::{Error, Result, function::sample};

/// Data is sampled at this many points, and again this many times as far out as the space reaches.
const SAMPLES: usize = 32;
const FAR: f64 = 1e4;
/// It does not decay if it keeps this share of its size there.
const KEPT_SHARE: f64 = 0.01;

impl RawSpace {
    /// The axes whose functions vanish far away: the whole line, without a density.
    pub(crate) fn decaying_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.dim()).filter(|&axis| self.line(axis).family.decays())
    }

    /// Refuses to approximate `f` unless it decays along those axes. No degree would bring a field close to it.
    pub(crate) fn check_decay(&self, f: &dyn Fn(&[f64]) -> f64) -> Result<()> {
        for axis in self.decaying_axes() {
            let mut points = sample::points(&vec![(0.0, 1.0); self.dim()], SAMPLES).concat();
            self.spread(&mut points);
            let largest = |points: &[f64]| points.chunks(self.dim()).map(|x| f(x).abs()).fold(0.0, f64::max);
            let near = largest(&points);
            let line = self.line(axis);
            for (index, point) in points.chunks_mut(self.dim()).enumerate() {
                let direction = if index % 2 == 0 { -1.0 } else { 1.0 };
                point[axis] += direction * FAR * line.length();
            }
            if largest(&points) > KEPT_SHARE * near {
                return Err(Error::unsupported(
                    format!("a function that does not decay along axis {axis}, in {:?},", line.family),
                    "subtract its limit, or give the axis an interval; a random parameter takes `Normal`",
                ));
            }
        }
        Ok(())
    }
}
