//! Several expressions evaluated over columns of points: the hot loop of nonlinear terms.

use super::{
    Binary, Expr, Jet, Kind, TIME, Unary, Uses,
    tape::{Arguments, Step, Tape},
};
use crate::threads;
use std::{cell::Cell, ops::Range};

/// The points that go through the tape together. A few dozen such columns fit the first-level cache.
const CHUNK: usize = 128;
/// The steps times points that are worth a task of another thread.
const TASK_WORK: usize = 1 << 16;

/// The product of two exponentials with exponents below this neither overflows nor vanishes.
const SAFE_EXPONENT: f64 = 300.0;

thread_local! {
    static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Expressions on one shared tape. Each step runs over a chunk of points at a time, in a loop that vectorises.
pub(crate) struct Batch {
    tape: Tape,
    outputs: Vec<usize>,
}

/// The arguments at all points.
#[derive(Clone, Copy)]
struct Columns<'a> {
    coordinates: &'a [&'a [f64]],
    t: f64,
    inputs: &'a [&'a [f64]],
}

impl Expr {
    /// The expression made cheap to evaluate on many lines along `axis`, one coordinate at a time. That coordinate is the
    /// time of the result, and its inputs are the second expressions, which are constant along each line.
    pub(crate) fn hoisted(&self, axis: usize, bounds: &[(f64, f64)]) -> (Self, Vec<Self>) {
        let is_moderate =
            |part: &Self| part.bounds(bounds).0 > -SAFE_EXPONENT && part.bounds(bounds).1 < SAFE_EXPONENT;
        let mut inputs = Vec::new();
        let mut input = |part: Self| {
            inputs.push(part);
            Self::unknown(&Jet::new(inputs.len() - 1, "input"))
        };
        let along = self.rewrite(&mut |node| match node.kind() {
            Kind::Constant(_) => None,
            _ if !node.depends_on(axis) => Some(input(node.clone())),
            Kind::Variable(_) => Some(Self::variable(TIME)),
            Kind::Unary(Unary::Exp, exponent) => {
                let terms = exponent.scaled_terms().into_iter();
                let (own, rest): (Vec<_>, Vec<_>) = terms.partition(|term| term.depends_on(axis));
                let [own, rest] = [own, rest].map(|terms| terms.into_iter().sum::<Self>());
                (own.axes() == [axis] && is_moderate(&own) && is_moderate(&rest)).then(|| {
                    let timed = own.replace(&Self::variable(axis), &Self::variable(TIME));
                    timed.apply(Unary::Exp) * input(rest.apply(Unary::Exp))
                })
            }
            _ => None,
        });
        (along, inputs)
    }
}

impl Batch {
    pub(crate) fn new(outputs: &[Expr]) -> Self {
        let (tape, outputs) = Tape::new(outputs);
        Self { tape, outputs }
    }

    /// Writes each expression at each point. Unknown `j` reads `inputs[j]`, and the coordinate along axis `a` reads
    /// `coordinates[a]`. A column that is not used may be empty.
    pub(crate) fn run(&self, coordinates: &[&[f64]], t: f64, inputs: &[&[f64]], outputs: &mut [&mut [f64]]) {
        let columns = Columns { coordinates, t, inputs };
        let len = outputs.first().map_or(0, |output| output.len());
        let share = (TASK_WORK / self.tape.steps.len().max(1)).max(1).next_multiple_of(CHUNK);
        if len < 2 * share || rayon::current_num_threads() == 1 {
            return self.run_range(columns, 0..len, outputs);
        }
        let mut tasks: Vec<Vec<&mut [f64]>> = (0..len.div_ceil(share)).map(|_| Vec::new()).collect();
        for output in outputs {
            tasks.iter_mut().zip(output.chunks_mut(share)).for_each(|(task, part)| task.push(part));
        }
        threads::share_out(tasks.into_iter().enumerate(), |(task, mut parts)| {
            self.run_range(columns, task * share..len.min((task + 1) * share), &mut parts);
        });
    }

    /// The `outputs` hold the points of `range` alone.
    fn run_range(&self, columns: Columns<'_>, range: Range<usize>, outputs: &mut [&mut [f64]]) {
        if self.tape.is_lazy {
            return self.run_pointwise(columns, range, outputs);
        }
        let steps = &self.tape.steps;
        let varies = |index: usize| self.tape.uses[index].meets(Uses::AXES | Uses::UNKNOWN);
        let mut scratch = SCRATCH.take();
        scratch.resize(scratch.len().max(steps.len() * (CHUNK + 1)), 0.0);
        let (uniform, rows) = scratch.split_at_mut(steps.len());
        for index in (0..steps.len()).filter(|&index| !varies(index)) {
            uniform[index] = steps[index].eval(uniform, Arguments { x: &[], t: columns.t, unknowns: &[] });
            rows[index * CHUNK..][..CHUNK.min(range.len())].fill(uniform[index]);
        }
        for start in range.clone().step_by(CHUNK) {
            let chunk = start..range.end.min(start + CHUNK);
            for index in (0..steps.len()).filter(|&index| varies(index)) {
                let (earlier, own) = rows.split_at_mut(index * CHUNK);
                let operand = |step: usize| self.row(step, columns, &chunk, earlier);
                run_step(&steps[index], &operand, &mut own[..chunk.len()]);
            }
            for (output, &step) in outputs.iter_mut().zip(&self.outputs) {
                output[start - range.start..][..chunk.len()]
                    .copy_from_slice(self.row(step, columns, &chunk, rows));
            }
        }
        SCRATCH.set(scratch);
    }

    /// The values of a step on a chunk. Arguments are read where they lie, and missing ones are NaN.
    fn row<'a>(&self, step: usize, columns: Columns<'a>, chunk: &Range<usize>, rows: &'a [f64]) -> &'a [f64] {
        let column = match self.tape.steps[step] {
            Step::Coordinate(axis) => columns.coordinates.get(axis),
            Step::Unknown(index) => columns.inputs.get(index),
            _ => return &rows[step * CHUNK..][..chunk.len()],
        };
        column.and_then(|column| column.get(chunk.clone())).unwrap_or(&[f64::NAN; CHUNK][..chunk.len()])
    }

    /// Point by point, so that no closure is called in a branch that is not taken.
    fn run_pointwise(&self, columns: Columns<'_>, range: Range<usize>, outputs: &mut [&mut [f64]]) {
        let mut values = vec![0.0; self.tape.steps.len()];
        let (mut x, mut unknowns) = (Vec::new(), Vec::new());
        for (offset, point) in range.enumerate() {
            for (row, columns) in [(&mut x, columns.coordinates), (&mut unknowns, columns.inputs)] {
                row.clear();
                row.extend(columns.iter().map(|column| column.get(point).copied().unwrap_or(f64::NAN)));
            }
            self.tape.fill(
                Arguments { x: &x, t: columns.t, unknowns: &unknowns },
                &self.outputs,
                &mut values,
            );
            outputs.iter_mut().zip(&self.outputs).for_each(|(output, &step)| output[offset] = values[step]);
        }
    }
}

#[inline]
fn update(out: &mut [f64], a: &[f64], f: impl Fn(f64, f64) -> f64) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = f(*out, a));
}

/// The same arithmetic as [`Step::eval`], to the bit.
fn run_step<'a>(step: &Step, operand: &dyn Fn(usize) -> &'a [f64], out: &mut [f64]) {
    match step {
        Step::Constant(_) | Step::Coordinate(_) | Step::Time | Step::Unknown(_) => {}
        Step::Symbol => out.fill(f64::NAN),
        Step::Sum(constant, terms) => {
            out.fill(*constant);
            terms.iter().for_each(|&(a, scale)| update(out, operand(a), |sum, a| sum + scale * a));
        }
        Step::Product { factors, guards } => {
            let rest = if let [(a, 1), (b, 1), rest @ ..] = &factors[..] {
                out.iter_mut().zip(operand(*a)).zip(operand(*b)).for_each(|((out, a), b)| *out = a * b);
                rest
            } else {
                out.fill(1.0);
                factors
            };
            for &(a, power) in rest {
                match power {
                    1 => update(out, operand(a), |product, a| product * a),
                    2 => update(out, operand(a), |product, a| product * a * a),
                    3 => update(out, operand(a), |product, a| product * (a * (a * a))),
                    -1 => update(out, operand(a), |product, a| product / a),
                    -2 => update(out, operand(a), |product, a| product * (1.0 / (a * a))),
                    _ => update(out, operand(a), |product, a| product * a.powi(power)),
                }
            }
            for &guard in guards {
                update(out, operand(guard), |product, guard| if guard == 0.0 { 0.0 } else { product });
            }
        }
        Step::Unary(Unary::Sqrt, a) => update(out, operand(*a), |_, a| a.sqrt()),
        Step::Unary(Unary::Abs, a) => update(out, operand(*a), |_, a| a.abs()),
        Step::Unary(function, a) => update(out, operand(*a), |_, a| function.eval(a)),
        Step::Binary(function, a, b) => {
            out.copy_from_slice(operand(*a));
            match function {
                Binary::Min => update(out, operand(*b), |a, b| Binary::Min.eval(a, b)),
                Binary::Max => update(out, operand(*b), |a, b| Binary::Max.eval(a, b)),
                _ => update(out, operand(*b), |a, b| function.eval(a, b)),
            }
        }
        Step::Select(condition, then, otherwise) => {
            let branches = operand(*then).iter().zip(operand(*otherwise));
            for ((out, &condition), (&then, &otherwise)) in
                out.iter_mut().zip(operand(*condition)).zip(branches)
            {
                let taken = if condition == 0.0 { otherwise } else { then };
                *out = if condition.is_nan() { condition } else { taken };
            }
        }
        Step::Call(callee, arguments) => {
            let columns: Vec<&[f64]> = arguments.iter().map(|&a| operand(a)).collect();
            let mut gathered = vec![0.0; columns.len()];
            for (point, out) in out.iter_mut().enumerate() {
                gathered.iter_mut().zip(&columns).for_each(|(value, column)| *value = column[point]);
                *out = callee.eval(&gathered);
            }
        }
    }
}
