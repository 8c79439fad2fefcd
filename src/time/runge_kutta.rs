//! One step of an additive Runge-Kutta scheme: explicit, diagonally implicit or IMEX.

use super::{Report, Stage, System, Tableau, method::Plan};
use crate::{
    Result, Scalar,
    memory::zeros,
    solve::vector::{Summand, accumulate, axpby, combine, copy, divide},
};

/// What a step works on.
pub(super) struct Task<'a, T: Scalar> {
    pub(super) system: &'a mut dyn System<T>,
    pub(super) plan: &'a Plan,
    pub(super) report: &'a mut Report,
    /// The relative residual of implicit stages.
    pub(super) solver_tolerance: f64,
}

impl<T: Scalar> Task<'_, T> {
    /// Whether a step is a polynomial in the matrix of the system.
    pub(super) fn is_polynomial(&self) -> bool {
        matches!(&self.plan.parts[..], [(_, tableau)] if tableau.is_explicit()) && self.system.is_linear()
    }
}

/// The vectors of the stages, each allocated when it is first used.
#[derive(Clone, Debug, Default)]
pub(super) struct Stages<T> {
    /// `[part][stage]`.
    slopes: Vec<Vec<Vec<T>>>,
    known: Vec<T>,
    /// Whether the slopes of stage 0 are those of the state that the next step starts from.
    pub(super) has_first: bool,
}

/// `vector`, with `length` entries.
pub(super) fn sized<T: Scalar>(vector: &mut Vec<T>, length: usize) -> &mut [T] {
    if vector.len() != length {
        *vector = zeros(length);
    }
    vector
}

impl<T: Scalar> Stages<T> {
    /// Sets `next` to the state one step `h` after `y` at `t`, with the slopes for [`error`](Self::error)
    /// if `embedded`.
    pub(super) fn step(
        &mut self,
        task: &mut Task<'_, T>,
        (t, h): (f64, f64),
        y: &[T],
        next: &mut [T],
        embedded: bool,
    ) -> Result<()> {
        let parts = &task.plan.parts;
        let last = parts.len() - 1;
        let count = parts[last].1.b.len();
        if !embedded && task.is_polynomial() {
            let (mut factor, other) = self.linear_change(task, (t, h), y, next)?;
            if let Some((weight, vector)) = other {
                axpby(weight, vector, std::mem::replace(&mut factor, 1.0), next);
            }
            axpby(1.0, y, factor, next);
            return Ok(());
        }
        self.slopes.resize_with(parts.len(), || vec![Vec::new(); count]);
        for i in 0..count {
            let (time, weight) = (t + parts[last].1.node(i) * h, h * parts[last].1.a[i][i]);
            if weight > 0.0 {
                let stage = Stage { time, weight, split: last > 0, tolerance: task.solver_tolerance };
                self.solve(task, stage, (i, h), y, next)?;
            } else if i > 0 {
                self.sum(parts, Some(y), |tableau, j| if j < i { h * tableau.a[i][j] } else { 0.0 }, next);
            } else if self.has_first {
                continue;
            }
            let value = if i == 0 && weight == 0.0 { y } else { &*next };
            for ((part, tableau), slopes) in parts.iter().zip(&mut self.slopes) {
                if tableau.a[i][i] == 0.0 && is_used(tableau, i, embedded) {
                    task.report.evaluations += 1;
                    part.eval(task.system, time, value, sized(&mut slopes[i], y.len()))?;
                }
            }
            self.has_first |= i == 0 && weight == 0.0;
        }
        if !parts.iter().all(|(_, tableau)| ends_on_last_stage(tableau)) {
            self.sum(parts, Some(y), |tableau, j| h * tableau.b[j], next);
        }
        Ok(())
    }

    /// For y′ = A y an explicit step is y + Σ γₖ (hA)ᵏ y, over k ≥ 1. Horner's rule sums it with one vector beside `change`.
    /// The step is y plus `change` times the factor returned, plus a multiple of that other vector if one is returned.
    pub(super) fn linear_change(
        &mut self,
        task: &mut Task<'_, T>,
        (t, h): (f64, f64),
        y: &[T],
        change: &mut [T],
    ) -> Result<(f64, Option<Summand<'_, T>>)> {
        let polynomial = task.plan.parts[0].1.stability_polynomial();
        let degree = polynomial.iter().rposition(|&coefficient| coefficient != 0.0).unwrap_or(0).max(1);
        let (system, known) = (&mut *task.system, sized(&mut self.known, y.len()));
        task.report.evaluations += degree;
        // The sum from the power k on, over (hA)ᵏ⁻¹, is `change` and `known` with these factors. Each pass over memory
        // counts, so the first products are not summed.
        system.total_rate(t, y, change)?;
        let (mut k, mut factors) = (degree, [h * polynomial[degree], 0.0]);
        if k > 1 {
            system.total_rate(t, change, known)?;
            (k, factors) = (k - 1, [h * polynomial[k - 1], h * factors[0]]);
        }
        let share = factors[1] / polynomial[k - 1];
        if k > 1 && share.is_normal() && system.add_total_rate(t, known, share, change)? {
            (k, factors) = (k - 1, [h * polynomial[k - 1], h * factors[0]]);
        }
        for &coefficient in polynomial[1..k].iter().rev() {
            match factors {
                [factor, 0.0] => {
                    axpby(coefficient, y, factor, change);
                    system.total_rate(t, change, known)?;
                    factors = [0.0, h];
                }
                [weight, factor] => {
                    if weight == 0.0 {
                        axpby(coefficient, y, factor, known);
                    } else {
                        accumulate([(coefficient, y), (weight, change)], factor, known);
                    }
                    system.total_rate(t, known, change)?;
                    factors = [h, 0.0];
                }
            }
        }
        Ok((factors[0], (factors[1] != 0.0).then_some((factors[1], known))))
    }

    /// Solves stage `i` for `value`, and deduces its slope, which unlike an evaluation does not amplify
    /// the error of the solver.
    fn solve(
        &mut self,
        task: &mut Task<'_, T>,
        stage: Stage,
        (i, h): (usize, f64),
        y: &[T],
        value: &mut [T],
    ) -> Result<()> {
        let parts = &task.plan.parts;
        let (last, mut known) = (parts.len() - 1, std::mem::take(&mut self.known));
        let earlier = |tableau: &Tableau, j| if j < i { h * tableau.a[i][j] } else { 0.0 };
        self.sum(parts, Some(y), earlier, sized(&mut known, y.len()));
        self.known = known;
        let tableau = &parts[last].1;
        match (0..i).rfind(|&j| tableau.a[j][j] > 0.0) {
            // A stiff system magnifies the error of y in its slope. That would lead Newton's method astray, so it starts on
            // the line through y and the last stage, which `value` still holds.
            Some(j)
                if j + 1 == i
                    && tableau.node(j) > 0.0
                    && !stage.split
                    && task.system.reacts_nonlinearly() =>
            {
                let ratio = tableau.node(i) / tableau.node(j);
                axpby(1.0 - ratio, y, ratio, value);
            }
            Some(j) => combine(&[(1.0, &self.known), (stage.weight, &self.slopes[last][j])], value),
            None => copy(y, value),
        }
        task.report.solves += 1;
        task.system.solve_stage(stage, &self.known, value)?;
        let slope = sized(&mut self.slopes[last][i], y.len());
        combine(&[(1.0, value), (-1.0, &self.known)], slope);
        divide(stage.weight, slope);
        Ok(())
    }

    /// The difference between the two solutions of an embedded pair, for the step just made.
    pub(super) fn error(&self, plan: &Plan, h: f64, error: &mut [T]) {
        let weight = |tableau: &Tableau, j: usize| {
            tableau.embedded.as_ref().map_or(0.0, |other| h * (tableau.b[j] - other[j]))
        };
        self.sum(&plan.parts, None, weight, error);
    }

    /// Moves on to the state just reached, whose slope an explicit pair may have computed last.
    pub(super) fn accept(&mut self, plan: &Plan, embedded: bool) {
        self.has_first = false;
        if let ([(_, tableau)], [slopes]) = (&plan.parts[..], &mut self.slopes[..]) {
            let last = slopes.len() - 1;
            if tableau.is_explicit()
                && ends_on_last_stage(tableau)
                && tableau.node(last) == 1.0
                && is_used(tableau, last, embedded)
            {
                slopes.swap(0, last);
                self.has_first = true;
            }
        }
    }

    /// output = base + Σ weight(tableau, stage) · slope, over the parts and stages.
    fn sum<P>(
        &self,
        parts: &[(P, Tableau)],
        base: Option<&[T]>,
        weight: impl Fn(&Tableau, usize) -> f64,
        output: &mut [T],
    ) {
        let mut terms = Vec::new();
        for ((_, tableau), slopes) in parts.iter().zip(&self.slopes) {
            let weighted = slopes.iter().enumerate().map(|(j, slope)| (weight(tableau, j), &slope[..]));
            terms.extend(weighted.filter(|&(weight, slope)| weight != 0.0 && slope.len() == output.len()));
        }
        // Last, so that the small terms are rounded into it once.
        terms.extend(base.map(|base| (1.0, base)));
        combine(&terms, output);
    }
}

fn ends_on_last_stage(tableau: &Tableau) -> bool {
    tableau.a.last() == Some(&tableau.b)
}

fn is_used(tableau: &Tableau, stage: usize, embedded: bool) -> bool {
    let estimates = embedded && tableau.embedded.as_ref().is_some_and(|weights| weights[stage] != 0.0);
    estimates || tableau.b[stage] != 0.0 || tableau.a[stage + 1..].iter().any(|row| row[stage] != 0.0)
}
