//! Interpolatory families: between values at nested points and hierarchical coefficients.

use super::{
    Circuit, Family, Line, Node, Side, Stage, circuit::Slot, family::Site, legendre::MAX_ORDER,
    line::position, spectral::Role,
};
use std::sync::Arc;

impl Family {
    /// Discontinuous polynomials that interpolate at `degree + 1` equidistant points of each cell, with the
    /// limits from inside at its ends. Those sets are nested, and the points on the faces keep collocated
    /// fluxes stable (interior nested points do not).
    pub(crate) fn collocation(degree: usize) -> Self {
        let points: Vec<f64> = (0..=degree).map(|i| i as f64 / degree.max(1) as f64).collect();
        let coarse: Vec<Site> = points.iter().map(|&t| Site::inside(t)).collect();
        // (half, point of the half, site) for the points of the halves that the whole cell lacks
        let on_halves = [0, 1].into_iter().flat_map(|half| {
            let site = move |i: usize| (half * degree.max(1) + i) as f64 / (2 * degree.max(1)) as f64;
            coarse.iter().enumerate().map(move |(i, own)| (half, i, Site { t: site(i), ..*own }))
        });
        let fresh: Vec<_> = on_halves.filter(|(.., site)| !coarse.contains(site)).collect();
        let sites = [coarse, fresh.iter().map(|&(.., site)| site).collect()];
        let cardinal = move |i: usize, t: f64| {
            let others = points.iter().enumerate().filter(|&(j, _)| j != i);
            others.map(|(_, other)| (t - other) / (points[i] - other)).product::<f64>()
        };
        let value = move |node: Node, mode: usize, t: f64| {
            let (half, i, _) = fresh[mode];
            match node.level() {
                0 => cardinal(mode, t),
                _ if half == usize::from(t >= 0.5) => cardinal(i, 2.0 * t - half as f64),
                _ => 0.0,
            }
        };
        Self {
            name: format!("collocation of degree {degree}"),
            degree,
            modes: degree + 1,
            continuous: false,
            orthonormal: false,
            value: Arc::new(value),
            site: Some(Arc::new(move |node, mode| sites[node.level().min(1) as usize][mode])),
            system: None,
        }
    }

    /// An interpolatory family on the same nodes that contains this one, and is `extra` degrees above it. On a
    /// spectral axis it has one point a degree, or two from `extra = 2` on.
    pub(crate) fn with_points(&self, extra: usize) -> Self {
        let degree = (self.degree + extra).min(MAX_ORDER - 1);
        if let Some(system) = self.system {
            let modes = if extra < 2 { 1 } else { 2 };
            let name = format!("{} at Leja points, {modes} a degree", (system.label)());
            Self {
                name,
                modes,
                orthonormal: false,
                system: Some(system.in_role(Role::Interpolatory)),
                ..self.clone()
            }
        } else if self.continuous {
            Self::lagrange(degree.max(1))
        } else {
            Self::collocation(degree)
        }
    }
}

impl Line {
    /// The unit coordinate at which a function interpolates, and the side of the limit.
    pub(super) fn site(&self, node: Node, mode: usize) -> (f64, Side) {
        let site = match (&self.spectral, &self.family.site) {
            (Some(axis), _) => {
                Site::inside(axis.site(node.level() as usize * self.modes + mode).unwrap_or(0.5))
            }
            (None, Some(site)) => site(node, mode),
            (None, None) => Site::inside(0.5),
        };
        (node.interval().at(site.t), site.side)
    }

    /// `[node][mode]`: the physical coordinates at which to sample data. In a discontinuous family they lie
    /// just beside the faces.
    pub(crate) fn points(&self) -> Vec<f64> {
        let steps = if self.family.continuous { 0.0 } else { 1.0 };
        let point = |node: Node, mode: usize| self.near_site(node, mode, steps);
        self.nodes.iter().flat_map(|&node| (0..self.modes).map(move |mode| point(node, mode))).collect()
    }

    /// The physical coordinate that is `steps` times as far from a function's site as its one-sided limit.
    pub(crate) fn near_site(&self, node: Node, mode: usize, steps: f64) -> f64 {
        let (x, side) = self.site(node, mode);
        self.physical(x) + steps * (self.beside(x, side) - self.physical(x))
    }

    /// The values at `site` of the functions of the fibre `nodes` below level `end`, as `(function, value)`.
    fn values_at(&self, nodes: &[Node], (x, side): (f64, Side), end: u32) -> Vec<(Slot, f64)> {
        let mut terms = Vec::new();
        self.visit_at(x, side, 0, |node, values| {
            if let Some(place) = position(nodes, self.roots, node).filter(|_| node.level() < end) {
                terms.extend(((place * self.modes) as Slot..).zip(values.iter().copied()));
            }
        });
        terms
    }
}

/// From the coefficients in `line` to the values at the sites of `sites`, which has the same nodes.
pub(crate) fn sample_at_sites(line: &Arc<Line>, sites: &Arc<Line>) -> Stage {
    let (line, sites) = (line.clone(), sites.clone());
    Stage::new((line.modes, sites.modes), move |nodes| {
        let (mut circuit, _) = Circuit::new(nodes.len() * line.modes);
        let all = nodes.iter().flat_map(|&node| (0..sites.modes).map(move |mode| (node, mode)));
        let outputs = all
            .map(|(node, mode)| circuit.gate(line.values_at(nodes, sites.site(node, mode), u32::MAX)))
            .collect();
        Ok(circuit.finish(outputs))
    })
}

/// From coefficients to values: a value is its own coefficient plus the coarser levels there.
pub(crate) fn dehierarchise(line: &Arc<Line>) -> Stage {
    triangular(line, false)
}

/// From values to coefficients: the surplus of each value over the coarser levels.
pub(crate) fn hierarchise(line: &Arc<Line>) -> Stage {
    triangular(line, true)
}

fn triangular(line: &Arc<Line>, inverse: bool) -> Stage {
    let line = line.clone();
    // Under a density, a function that is 1 at a far point is tiny at a near one, and matters there.
    let noise = if line.is_spectral() { 0.0 } else { 8.0 * f64::EPSILON };
    Stage::new((line.modes, line.modes), move |nodes| {
        let (mut circuit, inputs) = Circuit::new(nodes.len() * line.modes);
        let mut outputs: Vec<Slot> = Vec::with_capacity(inputs.len());
        for (i, &input) in inputs.iter().enumerate() {
            let node = nodes[i / line.modes];
            let coarser = line.values_at(nodes, line.site(node, i % line.modes), node.level());
            let term =
                |(j, value): (Slot, f64)| if inverse { (outputs[j as usize], -value) } else { (j, value) };
            let coarser = coarser.into_iter().filter(|(_, value)| value.abs() > noise).map(term);
            let slot = circuit.gate(coarser.chain([(input, 1.0)]));
            outputs.push(slot);
        }
        Ok(circuit.finish(outputs))
    })
}
