//! The moments of a term that is applied to a known distribution, by quadrature.

use crate::{
    basis::gauss,
    form::Mesh,
    function::{AxisSet, Batch, Expr, Kind, Measure, Operation, TIME, Unary},
};

/// The Gauss points on an axis, and the width of a probe as a share of the axis. The points then integrate it to 1e-9,
/// and its Maxwellian is as small at the ends.
const POINTS: usize = 48;
const WIDTH: f64 = 1.0 / 24.0;

/// Gauss's rule on the box of the velocities.
pub(super) struct Quadrature {
    velocities: AxisSet,
    /// `[axis][point]`; empty for a position.
    coordinates: Vec<Vec<f64>>,
    /// `[moment][point]`: the weights times 1, each velocity, and the sum of their squares.
    weights: Vec<Vec<f64>>,
}

impl Quadrature {
    pub(super) fn new(mesh: &Mesh, velocities: AxisSet) -> Self {
        let (rule, len) = (gauss(POINTS), POINTS.pow(velocities.len() as u32));
        let (mut coordinates, mut plain) = (vec![Vec::new(); mesh.dim()], vec![1.0; len]);
        for (place, axis) in velocities.iter().enumerate() {
            let ((low, high), stride) = (mesh.bounds[axis], POINTS.pow(place as u32));
            for (point, weight) in plain.iter_mut().enumerate() {
                let (share, own) = rule[point / stride % POINTS];
                coordinates[axis].push(low + share * (high - low));
                *weight *= own * (high - low);
            }
        }
        let times =
            |factor: &dyn Fn(usize) -> f64| (0..len).map(|point| plain[point] * factor(point)).collect();
        let mut weights: Vec<Vec<f64>> = vec![plain.clone()];
        weights.extend(velocities.iter().map(|axis| times(&|point| coordinates[axis][point])));
        weights.push(times(&|point| velocities.iter().map(|axis| coordinates[axis][point].powi(2)).sum()));
        Self { velocities, coordinates, weights }
    }

    fn values(&self, expr: &Expr) -> Vec<f64> {
        let mut values = vec![0.0; self.weights[0].len()];
        let coordinates: Vec<&[f64]> = self.coordinates.iter().map(Vec::as_slice).collect();
        Batch::new(std::slice::from_ref(expr)).run(&coordinates, 0.0, &[], &mut [&mut values]);
        values
    }
}

/// Two unequal beams, at one position and time.
pub(super) struct Probe<'a> {
    quadrature: &'a Quadrature,
    distribution: Expr,
    /// The value of each position, and of the time.
    place: Vec<(usize, f64)>,
    integrals: Vec<(Expr, f64)>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(quadrature: &'a Quadrature, mesh: &Mesh, number: usize) -> Self {
        // Multiples of the golden ratio fill [0, 1) evenly.
        let mut count = 1 + 31 * number;
        let mut draw = || {
            count += 1;
            ((count * count) as f64 * 0.618_033_988_749_895).fract()
        };
        let mut beam = || {
            let mut beam = Expr::from(0.2 + draw());
            for axis in quadrature.velocities.iter() {
                let (low, high) = mesh.bounds[axis];
                let centre = low.midpoint(high) + (high - low) * WIDTH * (1.6 * draw() - 0.8);
                let width = (high - low) * WIDTH * (1.0 + 0.2 * draw());
                let exponent = (Expr::variable(axis) - centre).powi(2) * (-0.5 / (width * width));
                beam = beam * exponent.apply(Unary::Exp) / (2.0 * width);
            }
            beam
        };
        let distribution = beam() + beam();
        let positions = AxisSet::all(mesh.dim()).without(quadrature.velocities);
        let ranges = positions.iter().map(|axis| (axis, mesh.bounds[axis]));
        // The span of a run grows, and the terms must be sorted alike throughout.
        let start = mesh.analysis.extent.span.0;
        let ranges = ranges.chain([(TIME, (start, start + 1.0))]);
        let place = ranges.map(|(variable, (low, high))| (variable, low + draw() * (high - low))).collect();
        Self { quadrature, distribution, place, integrals: Vec::new() }
    }

    /// `expr` at the points, with the probe for the unknown.
    fn values(&mut self, expr: &Expr) -> Vec<f64> {
        let known = expr.expand_partials().rewrite(&mut |node| match node.kind() {
            Kind::Operation(Operation::Integral(_), integrand) => Some(self.integral(node, integrand).into()),
            _ => node.as_unknown().map(|jet| self.distribution.derivatives(&jet.variables(0..TIME))),
        });
        let here = self.place.iter().fold(known, |expr, &(variable, value)| expr.substitute(variable, value));
        self.quadrature.values(&here)
    }

    fn integral(&mut self, node: &Expr, integrand: &Expr) -> f64 {
        if let Some((_, value)) = self.integrals.iter().find(|(own, _)| own == node) {
            return *value;
        }
        let value = match node.kind() {
            Kind::Operation(Operation::Integral(Measure::Axes(axes)), _)
                if *axes == self.quadrature.velocities =>
            {
                self.moments(integrand)[0][0]
            }
            _ => f64::NAN,
        };
        self.integrals.push((node.clone(), value));
        value
    }

    /// Each moment of `expr`, with that of its absolute value.
    pub(super) fn moments(&mut self, expr: &Expr) -> Vec<[f64; 2]> {
        let values = self.values(expr);
        let moment = |weights: &Vec<f64>| {
            let products = weights.iter().zip(&values).map(|(weight, value)| weight * value);
            products.fold([0.0; 2], |[sum, size], product: f64| [sum + product, size + product.abs()])
        };
        self.quadrature.weights.iter().map(moment).collect()
    }
}
