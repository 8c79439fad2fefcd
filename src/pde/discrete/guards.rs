//! Coefficients that hold unknowns, and that a solution has driven to where the problem makes no sense.

use super::assembly::Discrete;
use crate::{Error, Result, error::DeclarationError, form::Operand, pde::weak::formulation::Guard};
use std::borrow::Cow;

/// The share of its greatest value by which a diffusion may dip below zero, as it does ahead of a front.
const UNDERSHOOT: f64 = 0.05;
/// After a failure, a coefficient below this share of its size at the start is taken for its cause.
const COLLAPSED: f64 = 1e-2;

impl Discrete {
    /// Refuses a solution at the time `t` at which a diffusion is negative or a capacity is not positive. If the run
    /// `has_failed` there, one that has nearly vanished is enough.
    pub(crate) fn check_guards(
        &self,
        unknowns: Vec<(Operand, Cow<'_, [f64]>)>,
        t: f64,
        has_failed: bool,
    ) -> Result<()> {
        let Some(pointwise) = &self.pointwise else { return Ok(()) };
        let (strong, evaluation) = (&self.formulation.strong, pointwise.at(unknowns));
        for (index, &(row, guard, _)) in self.formulation.guards.iter().enumerate() {
            if guard.measures_trap() {
                continue;
            }
            let extremes = evaluation.extremes(index)?;
            let is_violated = match guard {
                Guard::Diffusion => {
                    extremes.least < if has_failed { 0.0 } else { -UNDERSHOOT * extremes.greatest }
                }
                Guard::Capacity if has_failed => {
                    let capacity = strong.equations[row]
                        .leading(row)
                        .map_or(0.0.into(), |(_, own)| strong.typical(&own));
                    extremes.least <= COLLAPSED * strong.mesh.analysis.magnitude(&capacity)
                }
                Guard::Capacity => extremes.least <= 0.0,
                // Within a run they may dip, as they do at a shock, for as long as the collisions can be evaluated.
                Guard::Density | Guard::Temperature if has_failed => {
                    extremes.least <= COLLAPSED * extremes.greatest
                }
                Guard::Density | Guard::Temperature => {
                    t == strong.mesh.analysis.extent.span.0 && extremes.least <= 0.0
                }
                // A density that dips beside a shock makes it very negative for a moment.
                Guard::RealSpeeds => 0.0 > if has_failed { extremes.least } else { extremes.greatest },
                Guard::Frequency | Guard::Relaxation(_) | Guard::Lag(_) => false,
                Guard::Inflow(_) | Guard::Smoothness => extremes.least < 0.0,
            };
            if !is_violated {
                continue;
            }
            let (name, point) = (pointwise.watched_name(index), pointwise.lowest_point(&extremes));
            return Err(match guard {
                Guard::Inflow(face) => {
                    let unknown = strong.unknowns[row].to_string();
                    let takes_slope = strong.is_inviscid_hamiltonian(row, face.axis);
                    let slope = if takes_slope { ", or give the normal derivative" } else { "" };
                    let remedy =
                        format!("the flow enters at {point:?}, so add `on({face}, {unknown} == ..)`{slope}");
                    DeclarationError::MissingCondition { unknown, face: face.to_string(), remedy }.into()
                }
                Guard::Smoothness => Error::unsupported(
                    format!("{name}, as at {point:?}, in a scheme that damps no jumps,"),
                    "use `Alpert` with the default scheme, or a finer grid if the solution is smooth",
                ),
                _ => DeclarationError::Degenerate {
                    coefficient: match guard {
                        Guard::Density | Guard::Temperature if extremes.least <= 0.0 => {
                            format!("{name} is not positive, as its collisions need: it")
                        }
                        _ => name.into(),
                    },
                    value: extremes.least,
                    point,
                    time: self.evolves().then_some(t),
                }
                .into(),
            });
        }
        Ok(())
    }
}
