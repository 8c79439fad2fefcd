//! Equations that fix an unknown only up to a constant.
//!
//! With m the load of the function 1, A + c·m mᵀ is regular, and its solution has A u = f − λm with
//! λ = c·mᵀu. The data is compatible if λ is zero.
//!
//! On the whole line the constant is no test function, so a conservation law holds to the error of the discretisation only, and
//! λ is that small.

use super::assembly::Discrete;
use crate::{
    Error, Result,
    error::DeclarationError,
    form::WeakForm,
    function::{Expr, Uses},
    pde::{settings::Amount, strong::equations::Strong, weak::formulation::Part},
    solve::vector::{axpy, dot, norm, zeros},
    system::{Border, Layout},
};

/// The share of its size by which data that is integrated exactly may be out of balance, and the most for any other.
const IMBALANCE: (f64, f64) = (1e-6, 0.05);
/// The same for a source that other unknowns make in a run, such as a charge whose tails the box cuts off.
const COUPLED_IMBALANCE: f64 = 1e-2;
/// Operators whose exact terms cancel on a constant to this share of their sizes do not see it.
const CANCELS: f64 = 1e-13;

/// An unknown whose mean the equations leave open.
struct Floating {
    unknown: usize,
    /// Whether its equation is a conservation law: zero when tested with 1. If not, constants solve it.
    conserves: bool,
    /// The size of the known terms of its source, each alone. What cancels among them leaves its rounding.
    gross: f64,
    /// The share of the source's size by which it may be out of balance.
    slack: f64,
    /// Whether its functions vanish far away along some axis.
    decays: bool,
    /// That of the box. On the whole line, the integral of the projection of 1.
    volume: f64,
    /// Its integral over that volume.
    mean: f64,
    /// With its place in the group.
    border: Border,
}

pub(super) struct Nullspace {
    floating: Vec<Floating>,
}

impl Nullspace {
    /// Of the equations without `dt` among those of `unknowns`.
    pub(super) fn new(discrete: &mut Discrete, unknowns: &[usize], amount: Option<Amount>) -> Result<Self> {
        let steady: Vec<usize> =
            unknowns.iter().copied().filter(|&unknown| discrete.orders[unknown] == 0).collect();
        let mut floating = Vec::new();
        for (place, &unknown) in unknowns.iter().enumerate().filter(|(_, unknown)| steady.contains(unknown)) {
            floating.extend(Floating::new(discrete, unknown, place, &steady, amount)?);
        }
        Ok(Self { floating })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.floating.is_empty()
    }

    pub(super) fn borders(&self) -> Vec<Border> {
        self.floating.iter().map(|floating| floating.border.clone()).collect()
    }

    /// Adds c·m mᵀ x to `output`.
    pub(super) fn add_borders(&self, layout: &Layout, x: &[f64], output: &mut [f64]) {
        for Border { unknown: place, weight, integrals: [trial, test] } in
            self.floating.iter().map(|floating| &floating.border)
        {
            let range = layout.range(*place);
            axpy(
                weight * dot(&x[range.clone()], trial, layout.space(*place).ranks()),
                test,
                &mut output[range],
            );
        }
    }

    /// Adds to the load what gives the unknowns their mean. If it `holds_all` of their sources, this also takes from it what
    /// quadrature leaves unbalanced. Returns the size of each floating unknown's data.
    pub(super) fn prepare(
        &self,
        discrete: &Discrete,
        layout: &Layout,
        load: &mut [f64],
        holds_all: bool,
    ) -> Result<Vec<f64>> {
        let prepare = |floating: &Floating| {
            let Border { unknown: place, weight, integrals: [_, ones] } = &floating.border;
            let (test, load) = (&discrete.tests[floating.unknown], &mut load[layout.range(*place)]);
            let mut source = load.to_vec();
            test.mass_solve(&mut source)?;
            let size = (dot(&source, load, test.ranks()).abs() / floating.volume).sqrt() + floating.gross;
            let mut shift = weight * floating.mean * floating.volume;
            if floating.conserves && holds_all && !floating.decays {
                let excess = dot(&source, ones, test.ranks()) / floating.volume;
                floating.check(discrete, excess, size)?;
                shift -= excess;
            }
            axpy(shift, ones, load);
            Ok(size)
        };
        self.floating.iter().map(prepare).collect()
    }

    /// Checks λ where it was not known beforehand, and sets the mean.
    pub(super) fn finish(
        &self,
        discrete: &Discrete,
        layout: &Layout,
        solution: &mut [f64],
        sizes: &[f64],
    ) -> Result<()> {
        for (floating, &size) in self.floating.iter().zip(sizes) {
            let Border { unknown: place, weight, integrals: [ones, _] } = &floating.border;
            let (space, solution) = (layout.space(*place), &mut solution[layout.range(*place)]);
            if floating.decays {
                floating.settle(discrete, solution, size)?;
            }
            if floating.conserves {
                continue;
            }
            let offset = dot(solution, ones, space.ranks()) / floating.volume - floating.mean;
            let scale = weight * floating.volume;
            floating.check(discrete, scale * offset, size + scale * floating.mean.abs())?;
            axpy(-offset, &space.project_one()?, solution);
        }
        Ok(())
    }
}

impl Floating {
    /// `None` if the equations of the `steady` unknowns fix the mean of this one.
    fn new(
        discrete: &mut Discrete,
        unknown: usize,
        place: usize,
        steady: &[usize],
        amount: Option<Amount>,
    ) -> Result<Option<Self>> {
        let strong = &discrete.formulation.strong;
        let has_value = strong
            .faces(unknown)
            .any(|face| strong.conditions.value(&strong.unknowns[unknown], face).is_some());
        if has_value || !strong.conserves_nonlinearly(unknown, &|other| steady.contains(&other)) {
            return Ok(None);
        }
        let (mut conserves, mut ignores_constants) = (true, true);
        for &other in steady {
            conserves = conserves
                && annihilates(discrete, [unknown, other], |forms| forms.first().map(WeakForm::transpose))?;
            ignores_constants =
                ignores_constants && annihilates(discrete, [other, unknown], |forms| forms.last().cloned())?;
        }
        let (space, test) = (discrete.layout.space(unknown), &discrete.tests[unknown]);
        let decays = space.decaying_axes().next().is_some();
        let is_open = if decays {
            conserves && confines(&discrete.formulation.strong, unknown)
        } else {
            conserves || ignores_constants
        };
        if !is_open {
            return Ok(None);
        }
        let integrals = [space.load_function(&1.0.into())?, test.load_function(&1.0.into())?];
        let volume =
            if decays { dot(&space.project_one()?, &integrals[0], space.ranks()) } else { space.volume() };
        let mean = match amount {
            Some(Amount::Mean(mean)) if decays => {
                return Err(Error::invalid("mean", mean, "the whole line has none, so give the `integral`"));
            }
            Some(Amount::Mean(mean)) => mean,
            Some(Amount::Integral(integral)) => integral / volume,
            None => 0.0,
        };
        let is_exact =
            conserves && !discrete.lowerings.between(space, test)?.inexact && discrete.pointwise.is_none();
        let strong = &discrete.formulation.strong;
        let (mesh, equation) = (&strong.mesh, &strong.equations[unknown]);
        let summands = equation.local.terms().into_iter().filter(|(term, _)| !term.has(Uses::SYMBOLS));
        let gross: f64 = summands
            .map(|(term, scale)| mesh.analysis.magnitude(&(term * scale)))
            .filter(|size| size.is_finite())
            .sum();
        // What flows in through one face and out through another cancels too.
        let through = equation.advection.iter().flat_map(|term| {
            let faces = mesh.boundary().filter(|face| face.axis == term.axis);
            let data = faces.filter_map(|face| strong.conditions.value(&term.of, face));
            data.map(|data| {
                mesh.analysis.magnitude(&strong.typical(&(data * term.velocity()))) / mesh.length(term.axis)
            })
        });
        let gross = gross + through.filter(|size| size.is_finite()).sum::<f64>();
        let degree = equation.axes.iter().map(|axis| mesh.degree(axis)).min().unwrap_or(0);
        let discretisation =
            (4.0 * mesh.resolution().powi(degree as i32 + 1)).clamp(IMBALANCE.0, IMBALANCE.1);
        let is_coupled = steady.len() < discrete.count();
        Ok(Some(Self {
            unknown,
            conserves,
            decays,
            volume,
            mean,
            gross: if is_coupled { gross } else { IMBALANCE.0 * gross },
            slack: if is_coupled {
                discretisation.max(COUPLED_IMBALANCE)
            } else if is_exact {
                IMBALANCE.0
            } else {
                discretisation
            },
            border: Border {
                unknown: place,
                weight: least_eigenvalue(discrete, unknown) / volume,
                integrals,
            },
        }))
    }

    /// On the whole line: scales a solution without a source to its integral. With one, of this `size`, it refuses a miss that
    /// the discretisation does not explain.
    fn settle(&self, discrete: &Discrete, solution: &mut [f64], size: f64) -> Result<()> {
        let ranks = discrete.layout.space(self.unknown).ranks();
        let ones = &self.border.integrals[0];
        let (found, wanted) = (dot(solution, ones, ranks), self.mean * self.volume);
        if size == 0.0 && found != 0.0 {
            solution.iter_mut().for_each(|entry| *entry *= wanted / found);
            return Ok(());
        }
        let gross =
            ranks.sum_for("gross", solution.iter().zip(ones).map(|(entry, one)| (entry * one).abs()).sum());
        if (found - wanted).abs() <= IMBALANCE.1 * gross {
            return Ok(());
        }
        let unknown = discrete.formulation.strong.unknowns[self.unknown].to_string();
        Err(DeclarationError::Incompatible { unknown, excess: self.border.weight * (found - wanted) }.into())
    }

    /// Refuses an `excess` of a source of this `size` that neither rounding nor the discretisation explains.
    fn check(&self, discrete: &Discrete, excess: f64, size: f64) -> Result<()> {
        // In a run, a source without known terms has no size to be judged by.
        if excess.abs() <= self.slack * size || (self.gross == 0.0 && discrete.evolves()) {
            return Ok(());
        }
        Err(DeclarationError::Incompatible {
            unknown: discrete.formulation.strong.unknowns[self.unknown].to_string(),
            excess,
        }
        .into())
    }
}

/// Whether the drift of an unknown points inwards, on the whole, at the far ends of the axes along which it decays. Else it
/// spreads, and has no steady state but the one that its source gives.
fn confines(strong: &Strong, unknown: usize) -> bool {
    let mesh = &strong.mesh;
    let centre: Vec<f64> = mesh.bounds.iter().map(|(lower, upper)| lower.midpoint(*upper)).collect();
    let outward = |axis: usize| {
        let velocity = strong.equations[unknown].advection_of(unknown, axis)?.velocity();
        let (lower, upper) = mesh.bounds[axis];
        let at =
            |end: f64| velocity.substitute(axis, end).eval_with(&centre, mesh.analysis.extent.span.0, &[]);
        Some(at(upper) - at(lower))
    };
    (0..mesh.dim()).filter(|&axis| mesh.decays(axis)).filter_map(outward).sum::<f64>() < 0.0
}

/// Whether the `form` of each part of a block adds up to zero for a constant trial function.
fn annihilates(
    discrete: &mut Discrete,
    [row, column]: [usize; 2],
    form: impl Fn(&[WeakForm]) -> Option<WeakForm>,
) -> Result<bool> {
    let is_in_block =
        |part: &&Part| part.row == row && part.summand.operand.is_some_and(|operand| operand.index == column);
    let start = discrete.formulation.strong.mesh.analysis.extent.span.0;
    let forms =
        discrete.formulation.parts.iter().filter(is_in_block).filter_map(|part| form(&part.summand.forms));
    let test = &discrete.tests[row];
    let lowering = discrete.lowerings.between(discrete.layout.space(row), test)?;
    let (mut sum, mut size) = (None, 0.0);
    for entry in forms.flat_map(|form| form.at(start).of_constant().entries) {
        let load = lowering.load([&WeakForm { entries: vec![entry] }])?;
        size += norm(&load, test.ranks());
        axpy(1.0, &load, sum.get_or_insert_with(|| zeros(load.len())));
    }
    let tolerance = if lowering.inexact { lowering.tolerance() } else { CANCELS };
    Ok(sum.is_none_or(|sum| norm(&sum, test.ranks()) <= tolerance * size))
}

/// About the least eigenvalue of an unknown's equation that is not zero: that of half a wave across the box.
fn least_eigenvalue(discrete: &Discrete, unknown: usize) -> f64 {
    let strong = &discrete.formulation.strong;
    let (mesh, equation) = (&strong.mesh, &strong.equations[unknown]);
    let rate = |k: &Expr, axis: usize, order| {
        mesh.analysis.magnitude(&strong.typical(k))
            * (3.0 / if mesh.decays(axis) { mesh.widths[axis] } else { mesh.length(axis) }).powi(order)
    };
    let diffusion = equation
        .all_diffusion()
        .filter(|term| term.axis == term.along)
        .map(|term| rate(&term.coefficient, term.axis, 2))
        .chain(equation.higher.iter().map(|term| term.symbol(mesh, 3.0)));
    let advection = equation.advection.iter().map(|term| rate(&term.velocity(), term.axis, 1));
    let least = |rates: &mut dyn Iterator<Item = f64>| rates.filter(|rate| rate.is_normal()).reduce(f64::min);
    least(&mut { diffusion })
        .or_else(|| least(&mut { advection }))
        .unwrap_or_else(|| strong.stiffness(unknown))
}
