//! A factor tested with the functions of one unit: all the integration that an operator needs.

use super::{
    Factor, Interval, Line, Node, Panels, Side, Weight,
    dense::{Dense, denoised},
    factor::{Piece, Region},
    legendre::{gauss, legendre_vec},
    spectral,
};
use crate::{Error, Result, scalar::dot};
use std::cell::RefCell;

/// The deepest level at which all faces of the finest mesh are visited one by one.
const DEEPEST_COMB: u32 = 20;

/// The functionals `a(·, v)` of a unit's test functions `v`, on trial functions that are polynomials on the
/// halves of its support.
#[derive(Clone, Debug)]
pub(super) struct Functionals {
    /// `[v][half · order + k]`: on the trial function's pieces.
    pub(super) inside: Dense,
    /// `[end][v][derivative]`: on the trial function's physical derivatives just outside each end.
    pub(super) outside: [Dense; 2],
}

/// Integrates one factor against the functions of a test line.
pub(super) struct Integrator<'a> {
    test: &'a Line,
    /// Coefficients of a trial piece.
    order: usize,
    /// The highest trial derivative on a face, plus one.
    traces: usize,
    pieces: Vec<Prepared<'a>>,
    /// Without weights, inner nodes of one level with the same functions have the same functionals. The last such
    /// level and functions, and theirs.
    last: Option<RefCell<Option<(u32, Dense, Functionals)>>>,
}

struct Prepared<'a> {
    piece: &'a Piece,
    /// For a weighted volume integral.
    resolved: Option<(Weight, Panels)>,
    /// `[g][k]`: the test and the trial polynomials' derivatives at the Gauss points.
    at_points: [Dense; 2],
    /// `[end][k]`: the same at the ends.
    at_ends: [Dense; 2],
}

impl<'a> Integrator<'a> {
    pub(super) fn new(factor: &'a Factor, test: &'a Line, order: usize) -> Result<Self> {
        let rule = gauss(order + test.order() - 1);
        let prepare = |piece: &'a Piece| {
            if piece.region == Region::Faces
                && !(piece.trial.jump || piece.test.jump)
                && test.depth() > DEEPEST_COMB
            {
                let what = format!("a face term with no jump in it, at level {},", test.depth());
                return Err(Error::unsupported(what, "write it with a jump, or stay at level 20 or below"));
            }
            let weight = piece.weight().filter(|_| piece.region == Region::Volume);
            let resolve = |weight: Weight| Panels::resolving(test, &weight).map(|panels| (weight, panels));
            let tables = |points: &[f64]| {
                [(test.order(), piece.test.order), (order, piece.trial.order)].map(|(count, derivative)| {
                    let rows: Vec<_> = points.iter().map(|&t| legendre_vec(count, t, derivative)).collect();
                    Dense::from_fn(points.len(), count, |g, k| rows[g][k])
                })
            };
            let at_points = tables(&rule.iter().map(|(t, _)| *t).collect::<Vec<_>>());
            Ok(Prepared {
                piece,
                resolved: weight.map(resolve).transpose()?,
                at_points,
                at_ends: tables(&[0.0, 1.0]),
            })
        };
        // Derivatives beyond the degree vanish.
        let alive =
            factor.pieces.iter().filter(|piece| piece.trial.order < order && piece.test.order < test.order());
        let pieces = alive.map(prepare).collect::<Result<Vec<_>>>()?;
        let on_faces = pieces.iter().filter(|prepared| prepared.piece.region == Region::Faces);
        let traces = on_faces.map(|prepared| prepared.piece.trial.order + 1).max().unwrap_or(0);
        Ok(Self { test, order, traces, pieces, last: factor.is_constant().then(RefCell::default) })
    }

    /// For the functions `[v][half · order + k]` on the support of `node`.
    pub(super) fn functionals(&self, node: Node, functions: &Dense) -> Result<Functionals> {
        let is_inner = Side::BOTH.iter().all(|&side| node.neighbour(side, false).is_some());
        let Some(last) = self.last.as_ref().filter(|_| is_inner) else {
            return self.integrate(node, functions);
        };
        match &mut *last.borrow_mut() {
            Some((level, same, known)) if *level == node.level() && same == functions => Ok(known.clone()),
            last => {
                Ok(last.insert((node.level(), functions.clone(), self.integrate(node, functions)?)).2.clone())
            }
        }
    }

    fn integrate(&self, node: Node, functions: &Dense) -> Result<Functionals> {
        let outside = Dense::zeros(functions.rows(), self.traces);
        let inside = Dense::zeros(functions.rows(), 2 * self.order);
        let mut sums = Functionals { inside, outside: [outside.clone(), outside] };
        // The sums of the sizes of the terms in `outside`. An upwind flux cancels on one side.
        let mut sizes = sums.outside.clone();
        for prepared in &self.pieces {
            for half in Side::BOTH {
                self.add_interior(prepared, node.interval(), half, functions, &mut sums.inside);
            }
            for place in 0..3 {
                self.add_face(prepared, node.interval(), place, functions, (&mut sums, &mut sizes));
            }
        }
        if sums.inside.entries().iter().any(|entry| !entry.is_finite()) {
            return Err(Error::not_finite("a coefficient", &[self.test.physical(node.interval().at(0.5))]));
        }
        Ok(Functionals { inside: sums.inside.denoised_rows(), ..sums })
    }

    /// The physical derivatives of a polynomial on `piece` are its local ones times this.
    fn stretch(&self, piece: Interval, derivatives: usize) -> f64 {
        (piece.width() * self.test.length()).powi(-(derivatives as i32))
    }

    /// Adds what lies strictly inside one half of `support`.
    fn add_interior(
        &self,
        prepared: &Prepared,
        support: Interval,
        half: Side,
        functions: &Dense,
        sum: &mut Dense,
    ) {
        let (interval, [test, trial]) = (support.half(half), &prepared.at_points);
        let Some(moments) = self.moments(prepared, interval, test.rows()) else { return };
        let scale = prepared.piece.scale
            * self.stretch(interval, prepared.piece.trial.order + prepared.piece.test.order);
        let mut values = vec![0.0; functions.rows()];
        for (g, &(t, share)) in gauss(test.rows()).iter().enumerate() {
            // The polynomial with the measure's moments stands in for it, exactly.
            let density = dot(&moments, &legendre_vec(moments.len(), t, 0));
            self.sample(functions, half, test.row(g), &mut values);
            sum.add_outer(scale * share * density, &values, half as usize * self.order, trial.row(g));
        }
    }

    /// The values of `functions` on `half`, given those of the polynomials.
    fn sample(&self, functions: &Dense, half: Side, polynomials: &[f64], values: &mut [f64]) {
        for (i, value) in values.iter_mut().enumerate() {
            *value = dot(&functions.row(i)[half as usize * self.test.order()..], polynomials);
        }
    }

    /// `∫ Pₖ dμ` inside `interval` for the piece's measure: a weight, or the faces of the finest mesh.
    fn moments(&self, prepared: &Prepared, interval: Interval, count: usize) -> Option<Vec<f64>> {
        let (piece, line) = (prepared.piece, self.test);
        let mut moments = vec![0.0; count];
        let width = interval.width() * line.length();
        match (piece.region, &prepared.resolved) {
            (Region::Volume, None) => return Some(vec![width]),
            (Region::Volume, Some((weight, panels))) => {
                panels.moments(line, weight, interval, &mut moments);
                moments.iter_mut().for_each(|moment| *moment *= width);
            }
            (Region::Faces, _) if !(piece.trial.jump || piece.test.jump) => {
                let cells = 1u32 << line.depth().saturating_sub(interval.level);
                for t in (1..cells).map(|face| f64::from(face) / f64::from(cells)) {
                    let weight = face_weight(self.test, piece, interval.at(t));
                    moments
                        .iter_mut()
                        .zip(legendre_vec(count, t, 0))
                        .for_each(|(sum, value)| *sum += weight * value);
                }
            }
            _ => return None,
        }
        Some(moments)
    }

    /// Adds the face at the lower end (`place` 0), the middle (1) or the upper end (2) of `support`.
    fn add_face(
        &self,
        prepared: &Prepared,
        support: Interval,
        place: usize,
        functions: &Dense,
        (sums, sizes): (&mut Functionals, &mut [Dense; 2]),
    ) {
        let (piece, x) = (prepared.piece, support.at(0.5 * place as f64));
        let on_boundary = !self.test.periodic && (x == 0.0 || x == 1.0);
        let applies = match piece.region {
            Region::Faces => !on_boundary && (place != 1 || self.test.depth() > 0),
            Region::Boundary(side) => on_boundary && x == side.end(),
            Region::Volume | Region::Point(_) => false,
        };
        if !applies {
            return;
        }
        // The half on each side of the face, if that side is within the support.
        let half_on = |side: Side| Side::BOTH.get((place + side as usize).wrapping_sub(1)).copied();
        let share = |trace: super::Trace, side: Side| if on_boundary { 1.0 } else { trace.share(side) };
        let halves = support.half(Side::Lower);
        let mut limits = [vec![0.0; functions.rows()], vec![0.0; functions.rows()]];
        for side in Side::BOTH {
            if let Some(half) = half_on(side) {
                let polynomials = prepared.at_ends[0].row(side.opposite() as usize);
                self.sample(functions, half, polynomials, &mut limits[side as usize]);
            }
        }
        let combined = |i: usize| {
            super::dense::clean_dot(
                Side::BOTH.into_iter().map(|side| (share(piece.test, side), limits[side as usize][i])),
            )
        };
        let traces: Vec<f64> = (0..functions.rows()).map(combined).collect();
        let weight = piece.scale * face_weight(self.test, piece, x) * self.stretch(halves, piece.test.order);
        for side in Side::BOTH {
            let weight = weight * share(piece.trial, side);
            match half_on(side) {
                Some(half) => {
                    let polynomials = prepared.at_ends[1].row(side.opposite() as usize);
                    let scale = weight * self.stretch(halves, piece.trial.order);
                    sums.inside.add_outer(scale, &traces, half as usize * self.order, polynomials);
                }
                None if on_boundary => {}
                None => {
                    let (outside, sizes) = (&mut sums.outside[side as usize], &mut sizes[side as usize]);
                    for (i, trace) in traces.iter().enumerate() {
                        let entry = (i, piece.trial.order);
                        sizes[entry] += (weight * trace).abs();
                        outside[entry] = denoised(outside[entry] + weight * trace, sizes[entry]);
                    }
                }
            }
        }
    }
}

/// The piece's weight on the face at the unit coordinate `x`.
pub(super) fn face_weight(line: &Line, piece: &Piece, x: f64) -> f64 {
    let limit = |weight: &Weight, side: Side| {
        let at_end = x == side.end();
        let (x, side) = match (at_end, line.periodic) {
            (true, true) => (1.0 - x, side),
            (true, false) => (x, side.opposite()),
            (false, _) => (x, side),
        };
        weight.eval(line.beside(x, side))
    };
    let value = |(weight, side): &(Weight, Option<Side>)| match side {
        Some(side) => limit(weight, *side),
        None => 0.5 * (limit(weight, Side::Lower) + limit(weight, Side::Upper)),
    };
    piece.weights.iter().map(value).product()
}

/// `a(1, v)` for every function `v` of `line`, as `[node][mode]`.
pub(crate) fn load_vector(factor: &Factor, line: &Line) -> Result<Vec<f64>> {
    let mut load = match &line.spectral {
        Some(axis) => spectral::load(factor, line, axis)?,
        None => piecewise_load(factor, line)?,
    };
    for piece in &factor.pieces {
        let Region::Point(x) = piece.region else { continue };
        let weight = piece.scale * piece.weight().map_or(1.0, |weight| weight.eval(x)) * line.density(x);
        let unit = snapped((x - line.bounds.0) / line.length(), line.mesh_cells());
        if !((0.0..=1.0).contains(&unit) || (line.family.is_unbounded() && unit.is_finite())) {
            let remedy = format!("keep it in {}..={}", line.bounds.0, line.bounds.1);
            return Err(Error::invalid("the coordinate of a point load", x, remedy));
        }
        for side in Side::BOTH {
            let unit = if line.periodic && unit == side.end() { 1.0 - unit } else { unit };
            line.visit_at(unit, side, piece.test.order, |node, values| {
                let start = line.offset(node);
                load[start..].iter_mut().zip(values).for_each(|(sum, value)| *sum += 0.5 * weight * value);
            });
        }
    }
    Ok(load)
}

/// The same without the points of `factor`, in a piecewise family.
fn piecewise_load(factor: &Factor, line: &Line) -> Result<Vec<f64>> {
    let integrator = Integrator::new(factor, line, 1)?;
    let mut load = Vec::with_capacity(line.nodes.len() * line.modes);
    for (node, functions) in line.unit_nodes().zip(&line.units) {
        let Functionals { inside, outside } = integrator.functionals(node, functions)?;
        let total =
            |i: usize| [&inside, &outside[0], &outside[1]].iter().flat_map(|part| part.row(i)).sum::<f64>();
        load.extend((0..functions.rows()).map(total));
    }
    Ok(load)
}

/// The unit coordinate `x`, or the face between so many `cells` that it misses only by rounding.
fn snapped(x: f64, cells: u32) -> f64 {
    let cells = f64::from(cells);
    let face = (x * cells).round() / cells;
    if (x - face).abs() <= 8.0 * f64::EPSILON { face } else { x }
}
