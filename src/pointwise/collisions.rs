//! What makes a collision term keep its invariants, and stay stable on a sparse grid.
//!
//! A sparse grid pairs its finest functions of position with its coarsest functions of velocity, which cannot hold a
//! Maxwellian. That does harm in two ways.
//!
//! 1. What stands for the Maxwellian there has other moments, and is not small at the ends of the axis. So the term feeds
//!    the moments that it should keep, which then grow at about the collision frequency. The remedy is to project the
//!    invariants out of the term.
//! 2. Its heat flux is wrong too. The fluid equations of those functions then have complex sound speeds, and their waves
//!    grow as fast as they travel. The remedy is to let those functions relax to zero, at the collision frequency. They
//!    have no mean, so the totals are kept; and what they held was no larger than its own error.

use crate::{
    Result,
    basis::Node,
    field::Broadcast,
    function::{AxisSet, Expr},
    solve::vector::zeros,
    space::RawSpace,
};
use std::{collections::HashMap, sync::Arc};

/// Cells of degree k hold a Maxwellian of temperature θ if they are at most this times √((k + 1) θ) wide. At degrees 2
/// and 3, the linearised Fokker-Planck and BGK equations have growing waves from about 2.0 on.
const WIDEST: f64 = 1.85;
/// A smaller share of a unit vector is rounding.
const ROUNDING: f64 = 1e-14;

/// What a term keeps at each position: the integral of its unknown over the velocities, and perhaps those of v and |v|²
/// times it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Invariants {
    pub(crate) velocities: AxisSet,
    pub(crate) momentum: bool,
    pub(crate) energy: bool,
}

/// The parts of a vector on which a collision term is known without evaluating it.
pub(crate) struct Conserved {
    space: Arc<RawSpace>,
    velocities: AxisSet,
    /// A matrix with orthonormal columns, as (entry, column, value). A column is an invariant times a function of position.
    moments: Vec<(usize, usize, f64)>,
    columns: usize,
    /// For each cell, the finest level of each velocity among the cells at its position; and the same at the coarsest.
    depths: Vec<[u32; 3]>,
    deepest: [u32; 3],
    /// The cells that relax to zero, and how fast.
    unresolved: Vec<usize>,
    frequency: f64,
}

impl Conserved {
    /// `None` unless the space is orthonormal, with piecewise polynomials of the velocities.
    pub(super) fn new(space: &Arc<RawSpace>, invariants: Invariants) -> Result<Option<Self>> {
        let velocities = invariants.velocities;
        if !space.is_orthonormal() || velocities.iter().any(|axis| space.line(axis).family.is_spectral()) {
            return Ok(None);
        }
        let positions = AxisSet::all(space.dim()).without(velocities);
        let narrow = space.on_some_axes(positions)?;
        let numbers: Vec<f64> = (0..narrow.len()).map(|entry| entry as f64).collect();
        let under = Broadcast::new(&narrow, space, positions)?.repeat(&numbers);
        let polynomials = polynomials(space, invariants)?;
        let mut moments = Vec::new();
        for (place, cell) in space.cells().enumerate() {
            if velocities.iter().any(|axis| cell[axis].level() > 0) {
                continue;
            }
            for mode in 0..space.block() {
                let (modes, entry) = (space.modes_of(mode), place * space.block() + mode);
                let factor = |(axis, table): (usize, &Vec<f64>)| {
                    table[cell[axis].index() as usize * space.modes()[axis] + modes[axis]]
                };
                for (number, products) in polynomials.iter().enumerate() {
                    let product =
                        |tables: &Vec<Vec<f64>>| velocities.iter().zip(tables).map(factor).product::<f64>();
                    let value: f64 = products.iter().map(product).sum();
                    if value.abs() > ROUNDING {
                        moments.push((entry, number * narrow.len() + under[entry] as usize, value));
                    }
                }
            }
        }
        let position = |cell: &[Node]| -> Vec<Node> { positions.iter().map(|axis| cell[axis]).collect() };
        let mut depths: HashMap<Vec<Node>, [u32; 3]> = HashMap::new();
        for cell in space.grid().cells() {
            let depth = depths.entry(position(cell)).or_default();
            depth
                .iter_mut()
                .zip(velocities.iter())
                .for_each(|(depth, axis)| *depth = cell[axis].level().max(*depth));
        }
        // Without constants among the functions of position, all of them would carry mass.
        let deepest = match positions.iter().any(|axis| space.line(axis).family.is_unbounded()) {
            true => [0; 3],
            false => depths.get(&vec![Node::ROOT; positions.len()]).copied().unwrap_or_default(),
        };
        let depth = |cell: &[Node]| {
            let has_mean = positions.iter().all(|axis| cell[axis].level() == 0);
            if has_mean { deepest } else { depths[&position(cell)] }
        };
        Ok(Some(Self {
            columns: polynomials.len() * narrow.len(),
            depths: space.cells().map(depth).collect(),
            space: space.clone(),
            unresolved: Vec::new(),
            frequency: 0.0,
            velocities,
            moments,
            deepest,
        }))
    }

    /// Lets the functions of position whose velocities cannot hold a Maxwellian of this `temperature` relax to zero. Those
    /// with all the levels that the grid has are spared.
    pub(crate) fn damp_unresolved(&mut self, temperature: f64, frequency: f64) {
        let needed = |(axis, deepest): (usize, u32)| {
            let (low, high) = self.space.bounds(axis);
            let coarsest = (high - low) / self.space.grid().roots()[axis] as f64;
            let widest = WIDEST * (self.space.modes()[axis] as f64 * temperature).sqrt();
            ((coarsest / widest).log2().ceil() as u32).min(deepest)
        };
        let needed: Vec<u32> = self.velocities.iter().zip(self.deepest).map(needed).collect();
        let falls_short =
            |&cell: &usize| self.depths[cell].iter().zip(&needed).any(|(own, needed)| own < needed);
        self.unresolved = (0..self.depths.len()).filter(falls_short).collect();
        self.frequency = frequency;
    }

    fn unresolved_entries(&self) -> impl Iterator<Item = usize> {
        let block = self.space.block();
        self.unresolved.iter().flat_map(move |cell| cell * block..(cell + 1) * block)
    }

    /// Takes the invariants and the unresolved functions out of `vector`.
    pub(crate) fn remove(&self, vector: &mut [f64]) {
        let mut sums = zeros(self.columns);
        self.moments.iter().for_each(|&(entry, column, value)| sums[column] += value * vector[entry]);
        self.space.ranks().sum_each_for("moment", &mut sums);
        self.moments.iter().for_each(|&(entry, column, value)| vector[entry] -= value * sums[column]);
        self.unresolved_entries().for_each(|entry| vector[entry] = 0.0);
    }

    /// Adds `scale` times what the term is on the unresolved functions of `f`.
    pub(super) fn add_damping(&self, scale: f64, f: &[f64], output: &mut [f64]) {
        self.unresolved_entries().for_each(|entry| output[entry] += scale * self.frequency * f[entry]);
    }

    /// Gives `f` the parts that follow from `inertia` · f + term = `load` alone: those that [`remove`](Self::remove) takes.
    pub(crate) fn settle(&self, inertia: f64, load: &[f64], f: &mut [f64]) {
        f.iter_mut().zip(load).for_each(|(f, load)| *f -= load / inertia);
        self.remove(f);
        f.iter_mut().zip(load).for_each(|(f, load)| *f += load / inertia);
        self.unresolved_entries().for_each(|entry| f[entry] = load[entry] / (inertia + self.frequency));
    }
}

/// A sum of products, as `[product][velocity][root][mode]` with the last two in one.
type Polynomial = Vec<Vec<Vec<f64>>>;

/// The coefficients of an orthonormal basis of the invariants that the space holds.
fn polynomials(space: &Arc<RawSpace>, invariants: Invariants) -> Result<Vec<Polynomial>> {
    let axes: Vec<usize> = invariants.velocities.iter().collect();
    let width = |axis: usize| space.bounds(axis).1 - space.bounds(axis).0;
    // Legendre's polynomials, each of norm 1 on its axis.
    let legendre = |&axis: &usize| {
        let line = space.on_axes(&[axis])?.with_cells(&[])?;
        let s = (Expr::variable(0) - space.bounds(axis).0) * (2.0 / width(axis)) - 1.0;
        let all = [1.0.into(), &s * 3f64.sqrt(), (s.powi(2) * 1.5 - 0.5) * 5f64.sqrt()];
        all.iter().map(|polynomial: &Expr| line.project(&(polynomial / width(axis).sqrt()))).collect()
    };
    let legendre: Vec<Vec<Vec<f64>>> = axes.iter().map(legendre).collect::<Result<_>>()?;
    let product = |along: usize, degree: usize, scale: f64| -> Vec<Vec<f64>> {
        let table = |(place, tables): (usize, &Vec<Vec<f64>>)| match place == along {
            true => tables[degree].iter().map(|value| scale * value).collect(),
            false => tables[0].clone(),
        };
        legendre.iter().enumerate().map(table).collect()
    };
    let holds = |degree: usize| axes.iter().all(|&axis| space.modes()[axis] > degree);
    let mut polynomials = vec![vec![product(0, 0, 1.0)]];
    if invariants.momentum && holds(1) {
        polynomials.extend((0..axes.len()).map(|along| vec![product(along, 1, 1.0)]));
    }
    // Off the origin, |v|² has a linear part, which must be an invariant too.
    let is_centred = axes.iter().all(|&axis| space.bounds(axis).0 == -space.bounds(axis).1);
    if invariants.energy && holds(2) && (invariants.momentum || is_centred) {
        let norm = axes.iter().map(|&axis| width(axis).powi(4)).sum::<f64>().sqrt();
        polynomials.push(
            (0..axes.len()).map(|along| product(along, 2, width(axes[along]).powi(2) / norm)).collect(),
        );
    }
    Ok(polynomials)
}
