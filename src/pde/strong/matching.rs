//! Which equation of a system belongs to which unknown.

use super::equation::Equation;
use crate::function::AxisSet;

/// Above this many unknowns, equations belong to the unknowns in the order written.
const MAX_MATCHED: usize = 8;

/// For each unknown, which lives on these `axes`, the equation of the same axes that has its `dt`, else its diffusion, else the one in its place.
pub(super) fn matching(equations: &[Equation], axes: &[AxisSet]) -> Vec<usize> {
    fn best(scores: &[Vec<u32>], taken: &mut Vec<usize>) -> (u32, Vec<usize>) {
        let Some(row) = scores.get(taken.len()) else { return (0, taken.clone()) };
        let mut top = (0, Vec::new());
        for (index, score) in row.iter().enumerate() {
            if !taken.contains(&index) {
                taken.push(index);
                let (rest, order) = best(scores, taken);
                taken.pop();
                if top.1.is_empty() || score + rest > top.0 {
                    top = (score + rest, order);
                }
            }
        }
        top
    }
    let count = equations.len();
    if count > MAX_MATCHED {
        return (0..count).collect();
    }
    let score = |unknown: usize, equation: &Equation| {
        let rate = equation.leading(unknown).map_or(0, |(rate, _)| rate as u32);
        let diffuses = equation.all_diffusion().any(|term| term.of.index == unknown && term.of.rate() == 0);
        10_000 * u32::from(equation.axes == axes[unknown])
            + 100 * rate
            + u32::from(diffuses || equation.higher.iter().any(|term| term.of.index == unknown))
    };
    let scores: Vec<Vec<u32>> =
        (0..count).map(|unknown| equations.iter().map(|e| score(unknown, e)).collect()).collect();
    best(&scores, &mut Vec::new()).1
}
