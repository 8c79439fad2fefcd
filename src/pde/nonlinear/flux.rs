//! The divergence of nonlinear fluxes along one axis, with the Lax-Friedrichs flux {f} + α/2 · \[u\] on faces.

use super::{
    inputs::{Inputs, Pointwise, Samples},
    refinement::Refinement,
};
use crate::{
    Result,
    basis::{Factor, Side, Trace},
    form::Face,
    function::{Binary, Expr, Symbol, Unary},
    operator::Operator,
    pde::{advection::squared_speeds, strong::Strong},
    space::Term,
};

pub(super) struct Flux {
    /// An equation, its flux, and the weak divergence of an interpolant.
    rows: Vec<(usize, Pointwise, Operator)>,
    /// The bound whose greatest value is α, unless nothing is dissipated.
    speed: Option<Pointwise>,
    /// The equations that get Σ \[u\]\[v\].
    damped: Vec<usize>,
    jumps: Operator,
    inflows: Vec<Inflow>,
}

/// What Dirichlet data adds to the outward flux that the inner values give.
struct Inflow {
    row: usize,
    face: Face,
    excess: Pointwise,
    /// ∫ s v over the face.
    integral: Operator,
}

impl Flux {
    pub(super) fn new(
        strong: &Strong,
        grid: &Refinement,
        inputs: &Inputs,
        axis: usize,
        dissipates: bool,
    ) -> Result<Self> {
        let (mesh, count) = (&strong.mesh, strong.unknowns.len());
        let term = |factor| vec![Term::on_axis(mesh.dim(), axis, factor)];
        let weak = |factor| Operator::from_raw(inputs.points(), &grid.test, term(factor));
        let speed = speed(strong, axis);
        let (mut rows, mut inflows) = (Vec::new(), Vec::new());
        for (row, equation) in strong.equations.iter().enumerate() {
            let mut divergence = -Factor::volume(0, 1);
            if !mesh.continuous {
                divergence = divergence + Factor::faces(Trace::avg(0), Trace::jump(0));
            }
            let flux = &equation.nonlinear.flux[axis];
            // A condition on the total flux stands for this one too.
            let is_open = |face: &Face| face.axis == axis && !strong.conditions.has_total_flux(row, *face);
            for face in mesh.boundary().filter(is_open) {
                let trace = Factor::boundary(face.side, 0, 0);
                divergence = divergence + trace.clone() * face.normal();
                let excess = inflow(strong, inputs, row, face, &speed);
                if !excess.is_zero() {
                    let term = if flux.is_zero() { &equation.nonlinear.source } else { flux };
                    let excess = Pointwise { name: inputs.pointwise(term).name, ..inputs.pointwise(&excess) };
                    inflows.push(Inflow { row, face, excess, integral: weak(trace)? });
                }
            }
            if !flux.is_zero() {
                rows.push((row, inputs.pointwise(flux), weak(divergence)?));
            }
        }
        let moves = |&row: &usize| (0..count).any(|of| !jacobian(strong, axis, row, of).is_zero());
        let is_nonlinear = !rows.is_empty() || inputs.jets().iter().any(|jet| jet.orders[axis] > 0);
        let name = format!("the wave speed along axis {axis}");
        let jumps = term(Factor::faces(Trace::jump(0), Trace::jump(0)));
        Ok(Self {
            rows,
            speed: (dissipates && is_nonlinear).then(|| Pointwise { name, ..inputs.pointwise(&speed) }),
            damped: (0..count).filter(moves).collect(),
            jumps: Operator::uncompiled(&grid.space, &grid.test, jumps)?,
            inflows,
        })
    }

    pub(super) fn add(&self, scale: f64, samples: &Samples<'_>, u: &[f64], output: &mut [f64]) -> Result<()> {
        let (points, len) = (samples.points, self.jumps.test().len());
        let entries = |row: usize| row * len..(row + 1) * len;
        for (row, flux, divergence) in &self.rows {
            divergence.apply_add(scale, &samples.interpolate(flux)?, &mut output[entries(*row)])?;
        }
        for Inflow { row, face, excess, integral } in &self.inflows {
            let (lower, upper) = points.bounds(face.axis);
            let end = if face.side == Side::Lower { lower } else { upper };
            // The points of a cell are at least 1/16 of its width apart.
            let reach = 0.01 * points.mesh_width(face.axis);
            let values = samples.map(&excess.name, |x, inputs| match (x[face.axis] - end).abs() < reach {
                true => excess.expr.eval_with(x, samples.time, inputs),
                false => 0.0,
            })?;
            integral.apply_add(scale, &points.hierarchise(&values)?, &mut output[entries(*row)])?;
        }
        if let Some(speed) = &self.speed {
            let alpha = points.ranks().max(samples.values(speed)?.into_iter().fold(0.0, f64::max));
            for &row in &self.damped {
                self.jumps.apply_add(0.5 * scale * alpha, &u[entries(row)], &mut output[entries(row)])?;
            }
        }
        Ok(())
    }
}

/// The coefficient of the derivative of unknown `of` along `axis` in an equation. Linear advection of an
/// equation's own unknown is left out, since it is upwinded already.
fn jacobian(strong: &Strong, axis: usize, row: usize, of: usize) -> Expr {
    let (equation, jet) = (&strong.equations[row], &strong.unknowns[of]);
    let linear = equation.advection_of(of, axis).filter(|_| of != row).map(|term| term.velocity());
    equation.nonlinear.flux[axis].derivative_by(&Symbol::Unknown(jet.clone()))
        + equation.nonlinear.velocity(jet, axis)
        + linear.unwrap_or(0.0.into())
}

/// A bound on the eigenvalues of the Jacobian J: |J| for one unknown, else √‖J²‖∞.
fn speed(strong: &Strong, axis: usize) -> Expr {
    let entry = |row, of| jacobian(strong, axis, row, of);
    if strong.unknowns.len() == 1 {
        return entry(0, 0).apply(Unary::Abs);
    }
    let bounds = squared_speeds(strong.unknowns.len(), &entry);
    bounds.iter().fold(Expr::from(0.0), |a, b| a.combine(Binary::Max, b)).apply(Unary::Sqrt)
}

/// The numerical flux through a face, less f(u)·n. One unknown takes the flux of its data g where Roe's speed
/// (f(g) − f(u))·n / (g − u) points inwards; a system takes the local Lax-Friedrichs flux.
///
/// A source a(u) ∂u has the mean of a(u) and a(g), times g − u, in place of f(g) − f(u).
fn inflow(strong: &Strong, inputs: &Inputs, row: usize, face: Face, speed: &Expr) -> Expr {
    let data: Vec<_> = strong.unknowns.iter().map(|jet| (jet, strong.weak_value(jet, face))).collect();
    let given = || data.iter().filter_map(|(jet, g)| Some((*jet, g.as_ref()?)));
    let outside =
        |expr: &Expr| given().fold(expr.clone(), |expr, (jet, g)| expr.replace(&Expr::unknown(jet), g));
    let terms = &strong.equations[row].nonlinear;
    let carried = given().map(|(jet, g)| {
        let velocity = terms.velocity(jet, face.axis);
        (outside(&velocity) + velocity) * 0.5 * (g - Expr::unknown(jet))
    });
    let flux = &terms.flux[face.axis];
    let excess = (outside(flux) - flux + carried.sum::<Expr>()) * face.normal();
    let (own, g) = &data[row];
    let is_moved = !(flux.is_zero() && excess.is_zero()) && inputs.jets().contains(own);
    let Some(gap) = g.as_ref().filter(|_| is_moved).map(|g| Expr::unknown(own) - g) else {
        return excess;
    };
    if strong.unknowns.len() > 1 {
        return (excess + speed * gap) * 0.5;
    }
    let side = gap.apply(Unary::Sign);
    (excess * &side).combine(Binary::Max, &0.0.into()) * side
}
