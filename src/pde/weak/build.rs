//! The weak form of a whole problem.

use super::{
    collisions::Split,
    formulation::{Formulation, Guard, Part, Role},
    penalty::Penalty,
    penalty_check::check_penalty,
    row::Row,
};
use crate::{
    Error, Result,
    form::{Entry, Mesh, Region, Summand, WeakForm},
    function::{Expr, Jet, Separator, Unary},
    pde::{
        declaration::Declaration,
        settings::{Discretising, Scheme},
        strong::{equations::Strong, traps::Trap},
    },
    pointwise::{Quantities, Sample, Term},
    space::RawSpace,
};
use std::sync::Arc;

impl Formulation {
    /// For `space`, and for a run over `span`.
    pub(crate) fn new(
        declaration: &Declaration,
        options: &Discretising,
        space: &Arc<RawSpace>,
        span: (f64, f64),
    ) -> Result<Self> {
        let mut strong = Strong::new(declaration, Mesh::during(space, span), options.is_adaptive)?;
        let traps = if options.ignores_shocks { Vec::new() } else { strong.traps() };
        traps.iter().filter(|_| options.slows_traps).for_each(|trap| strong.slow_down(trap));
        let is_central = options.scheme == Scheme::Central && !space.is_continuous();
        check_scheme(&strong, space, is_central)?;
        let penalty = Penalty::new(&strong, options.penalty)?;
        if !is_central {
            check_penalty(&penalty, &strong, space, options.coefficient_tolerance)?;
        }
        let may_lift = space.is_orthonormal() && options.test_families.is_none() && !space.is_product();
        let mut quantities = strong.quantities.clone();
        if !(is_central || penalty.is_given()) {
            quantities.one_sided = strong.potentials();
        }
        let (mut parts, mut pointwise, mut guards) = (Vec::new(), Vec::<(Role, Term)>::new(), Vec::new());
        for trap in &traps {
            let watched = watched(trap, options.slows_traps, &strong, &mut quantities)?;
            guards.extend(watched.into_iter().map(|(guard, sample)| (trap.row, guard, sample)));
        }
        let mut breaking = Vec::new();
        let mut separator = Separator::new(&strong.mesh.bounds);
        let mut splits = Vec::new();
        for index in 0..strong.count() {
            let split =
                if is_central { None } else { Split::new(declaration, &strong, index, &mut quantities)? };
            let own = split.iter().flat_map(|split| split.guards.clone());
            guards.extend(own.map(|(guard, sample)| (index, guard, sample)));
            splits.push(split);
        }
        let pieces = splits.iter().enumerate().flat_map(|(index, split)| match split {
            Some(split) => {
                vec![(index, &split.rest, None), (index, &split.collisions, Some(split.invariants))]
            }
            None => vec![(index, &strong, None)],
        });
        for (index, piece, keeps) in pieces {
            let mut row = Row::new(piece, index, &penalty, &mut quantities);
            row.captures = !options.ignores_shocks;
            row.is_adaptive = options.is_adaptive;
            row.add_diffusion(is_central, may_lift)?;
            row.add_higher(!is_central)?;
            row.add_advection(!is_central)?;
            row.add(Role::Local, vec![(Region::Volume, &row.equation.local * &row.v)])?;
            row.add_nonlinear(!is_central)?;
            breaking.extend(row.has_viscosity.then_some(index));
            guards.extend(row.guards.into_iter().map(|(guard, sample)| (index, guard, sample)));
            for (role, mut forms, times) in row.products {
                let role = if keeps.is_some() { Role::Collision } else { role };
                let is_plain = |entry: &Entry| {
                    let shares_axes = |trial: &Jet| {
                        trial.index < strong.count() && trial.lacks == strong.unknowns[index].lacks
                    };
                    keeps.is_none() && times.is_none() && entry.trial.as_ref().is_none_or(shares_axes)
                };
                let Some(innermost) = forms.pop() else { continue };
                let (plain, others): (Vec<Entry>, Vec<Entry>) =
                    innermost.entries.into_iter().partition(is_plain);
                if !others.is_empty() && !forms.is_empty() {
                    let what = "`Scheme::Central` for diffusion with boundary values that hold an integral or are nonlinear";
                    return Err(Error::unsupported(what, "leave the scheme at its default"));
                }
                forms.push(WeakForm { entries: plain });
                let summands = Summand::split(&forms, &mut separator).into_iter();
                parts.extend(summands.map(|summand| Part { row: index, role, summand }));
                // Terms on one operand share their sweeps.
                match pointwise
                    .iter_mut()
                    .find(|(own, term)| (*own, term.row, term.times) == (role, index, times))
                {
                    _ if others.is_empty() => {}
                    Some((_, term)) => term.form.entries.extend(others),
                    None => pointwise
                        .push((role, Term { row: index, form: WeakForm { entries: others }, times, keeps })),
                }
            }
        }
        Ok(Self { strong, parts, quantities, pointwise, guards, breaking })
    }
}

/// What a run measures of a trap.
fn watched(
    trap: &Trap,
    is_slowed: bool,
    strong: &Strong,
    quantities: &mut Quantities,
) -> Result<Vec<(Guard, Sample)>> {
    let (name, mesh) = (format!("the rate of the trap `{}`", strong.unknowns[trap.row]), &strong.mesh);
    if !is_slowed {
        return Ok(vec![(Guard::Relaxation(trap.feeding), quantities.sample(name, &trap.relaxation, mesh)?)]);
    }
    let size = Expr::unknown(&strong.unknowns[trap.mobile]).apply(Unary::Abs);
    let size = quantities.greatest(size.to_string(), &size, &[], mesh)?;
    let lag = quantities.with_derivatives(&trap.lag, mesh, &|of, axis| strong.weak_values(of, axis))?;
    let lag = quantities.with_integrals(&lag, mesh)? - quantities.named(size);
    Ok(vec![
        (
            Guard::Relaxation(trap.feeding),
            quantities.sample(name.clone(), &(&trap.relaxation * &trap.slowing), mesh)?,
        ),
        (Guard::Lag(trap.mobile), quantities.sample(name, &lag, mesh)?),
    ])
}

fn check_scheme(strong: &Strong, space: &RawSpace, is_central: bool) -> Result<()> {
    let mesh = &strong.mesh;
    let linear = || strong.equations.iter().flat_map(|equation| &equation.diffusion);
    let mut nonlinear = strong.equations.iter().flat_map(|equation| &equation.nonlinear.diffusion);
    let is_flat = |axis: usize| mesh.degree(axis) == 0 && !space.line(axis).is_spectral();
    let is_full = space.grid().is_regular() && space.is_product();
    if is_central && linear().next().is_some() && !space.is_orthonormal() {
        Err(Error::unsupported(
            format!("`Scheme::Central` for diffusion in {}", space.basis_name()),
            "use an orthonormal basis",
        ))
    } else if !is_central && linear().any(|term| is_flat(term.axis) && (!is_full || term.axis != term.along))
    {
        Err(Error::unsupported(
            "diffusion in piecewise constants, on a sparse grid or with mixed derivatives,",
            "interior penalty does not converge there, so use degree 1 or more",
        ))
    } else if nonlinear.any(|term| is_flat(term.axis)) {
        Err(Error::unsupported(
            "nonlinear diffusion in piecewise constants, which have no gradient,",
            "use degree 1 or more",
        ))
    } else {
        Ok(())
    }
}
