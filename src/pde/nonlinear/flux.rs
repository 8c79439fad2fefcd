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
    pde::{declaration::unknown, strong::Strong},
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
            let flux = &equation.nonlinear.flux[axis];
            if flux.is_zero() {
                continue;
            }
            let mut divergence = -Factor::volume(0, 1);
            if !mesh.continuous {
                divergence = divergence + Factor::faces(Trace::average(0), Trace::jump(0));
            }
            // A condition on the total flux stands for this one too.
            let is_open = |face: &Face| face.axis == axis && !strong.conditions.has_total_flux(row, *face);
            for face in mesh.boundary().filter(is_open) {
                let trace = Factor::boundary(face.side, 0, 0);
                divergence = divergence + trace.clone() * face.normal();
                let excess = inflow(strong, inputs, row, face, &speed);
                if !excess.is_zero() {
                    let excess = Pointwise { name: inputs.pointwise(flux).name, ..inputs.pointwise(&excess) };
                    inflows.push(Inflow { row, face, excess, integral: weak(trace)? });
                }
            }
            rows.push((row, inputs.pointwise(flux), weak(divergence)?));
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
        + equation.nonlinear.source.derivative_by(&Symbol::Unknown(jet.derivative(axis)))
        + linear.unwrap_or(0.0.into())
}

/// A bound on the eigenvalues of the Jacobian J: |J| for one unknown, else √‖J²‖∞.
fn speed(strong: &Strong, axis: usize) -> Expr {
    let (all, entry) = (0..strong.unknowns.len(), |row, of| jacobian(strong, axis, row, of));
    if all.len() == 1 {
        return entry(0, 0).apply(Unary::Abs);
    }
    let square = |i, j| all.clone().map(|k| entry(i, k) * entry(k, j)).sum::<Expr>().apply(Unary::Abs);
    let row_sums = all.clone().map(|i| all.clone().map(|j| square(i, j)).sum::<Expr>());
    row_sums.fold(Expr::from(0.0), |a, b| a.combine(Binary::Max, &b)).apply(Unary::Sqrt)
}

/// The numerical flux through a face, less f(u)·n. One unknown takes the flux of its data g where Roe's speed
/// (f(g) − f(u))·n / (g − u) points inwards; a system takes the local Lax-Friedrichs flux.
fn inflow(strong: &Strong, inputs: &Inputs, row: usize, face: Face, speed: &Expr) -> Expr {
    let data = |jet| strong.conditions.value(jet, face).filter(|_| !strong.mesh.continuous);
    let flux = &strong.equations[row].nonlinear.flux[face.axis];
    let outer = (strong.unknowns.iter())
        .fold(flux.clone(), |flux, jet| data(jet).map_or(flux.clone(), |g| flux.replace(&unknown(jet), &g)));
    let (excess, own) = ((outer - flux) * face.normal(), &strong.unknowns[row]);
    let Some(gap) = data(own).filter(|_| inputs.jets().contains(own)).map(|g| unknown(own) - g) else {
        return excess;
    };
    if strong.unknowns.len() > 1 {
        return (excess + speed * gap) * 0.5;
    }
    let side = gap.apply(Unary::Sign);
    (excess * &side).combine(Binary::Max, &0.0.into()) * side
}
