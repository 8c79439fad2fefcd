//! Derivatives, traces on faces, and integrals.

use super::{
    Faces,
    complex::real,
    value::{Checked, Value, View, malformed},
};
use crate::{
    Complex, MAX_DIM,
    function::{AxisSet, Expr, FaceSet, Kind, Measure, Operation, Symbol, TIME, Trace},
};

impl Value {
    /// The derivative along an axis, given by its number or its coordinate.
    pub fn partial(&self, axis: impl Into<Self>) -> Self {
        self.partial_by(&axis.into())
    }

    fn partial_by(&self, axis: &Self) -> Self {
        match axis.scalar("").map(Expr::kind) {
            Ok(Kind::Variable(TIME)) => self.dt(),
            _ => Self::checked(axis.axis().map(|axis| self.operate(Operation::Partial(axis)))),
        }
    }

    /// The derivatives by the coordinates `x`: the position, or a list of some of its entries. A vector's
    /// gradient has one row for each component.
    pub fn grad(&self, x: impl Into<Self>) -> Self {
        self.grad_by(&x.into())
    }

    fn grad_by(&self, x: &Self) -> Self {
        self.map(&|entry| x.map(&|coordinate| Self::of(entry.clone()).partial(Self::of(coordinate.clone()))))
    }

    /// `div`: the divergence of a vector by the coordinates `x`, or of each row of a matrix.
    pub fn divergence(&self, x: impl Into<Self>) -> Self {
        self.divergence_by(&x.into())
    }

    fn divergence_by(&self, x: &Self) -> Self {
        Self::attempt(|| match (self.entries("`div`")?, x.entries("`div`")?) {
            (rows, _) if self.is_matrix() => Ok(Self::list(rows.iter().map(|row| row.divergence_by(x)))),
            (entries, x) if entries.len() == x.len() => {
                Ok(Self::list(entries.iter().zip(x).map(|(entry, coordinate)| entry.partial(coordinate)))
                    .sum())
            }
            (_, x) => {
                malformed(format!("`div` needs one entry for each of the {} axes, not {self}", x.len()))
            }
        })
    }

    /// The divergence of the gradient by the coordinates `x`.
    pub fn laplace(&self, x: impl Into<Self>) -> Self {
        let x = x.into();
        self.grad_by(&x).divergence_by(&x)
    }

    /// The derivative in time.
    pub fn dt(&self) -> Self {
        self.map(&|entry| Self::of(entry.derivative(TIME)))
    }

    /// Dirac's delta, for a point source: of `x[i] - p` along one axis, or of a vector `x - p`.
    pub fn delta(&self) -> Self {
        Self::checked(
            self.flat()
                .and_then(|all| {
                    all.iter().map(|a| Ok(real(a, "`delta`")?.operation(Operation::Delta))).product()
                })
                .map(Self::of),
        )
    }

    /// K∇u·n in a boundary condition, where the equation of the unknown u has −div(K∇u). For a vector of
    /// unknowns it is taken entry by entry.
    pub fn flux(&self) -> Self {
        self.flux_symbol(false)
    }

    /// (K∇u − b u)·n in a boundary condition, where the equation also has div(b u) or b·∇u: what enters the box.
    pub fn total_flux(&self) -> Self {
        self.flux_symbol(true)
    }

    /// The limit on a face from behind the normal: from inside, on the boundary.
    pub fn minus(&self) -> Self {
        self.operate(Operation::Trace(Trace::Minus))
    }

    /// The limit on a face from where the normal points. On the boundary, trial and test functions have 0.
    pub fn plus(&self) -> Self {
        self.operate(Operation::Trace(Trace::Plus))
    }

    /// The mean of both limits on a face; on the boundary, the value.
    pub fn avg(&self) -> Self {
        self.operate(Operation::Trace(Trace::Average))
    }

    /// The sum over both sides of a face of the value times that side's outward normal, in the space of the
    /// position `x`: a vector for a scalar, and a scalar for a vector.
    pub fn jump(&self, x: &Self) -> Self {
        let (difference, normal) = (self.operate(Operation::Trace(Trace::Jump)), Self::normal(x));
        match self.view() {
            Ok(View::List(_)) if !self.is_matrix() => difference.dot(normal),
            _ => difference * normal,
        }
    }

    /// The integral over some `axes` of the box, in an equation or a boundary condition: a function of the other
    /// axes. Give one axis or a list of them, each by its coordinate or its number.
    pub fn integral(&self, axes: impl Into<Self>) -> Self {
        Self::checked(axes.into().axes().map(|axes| self.operate(Operation::Integral(Measure::Axes(axes)))))
    }

    /// The integral over the box, cell by cell.
    pub fn volume(&self) -> Self {
        self.integral_by(Ok(Measure::Volume))
    }

    /// The integral over every face of the finest mesh, on the boundary too.
    pub fn faces(&self) -> Self {
        self.integral_by(Ok(Measure::Faces { interior: true, boundary: FaceSet::BOUNDARY }))
    }

    /// The integral over the faces between the cells of the finest mesh, periodic ones included.
    pub fn interior(&self) -> Self {
        self.integral_by(Ok(Measure::Faces { interior: true, boundary: FaceSet::default() }))
    }

    /// The integral over faces of the box.
    pub fn boundary(&self, faces: Faces) -> Self {
        self.integral_by(faces.set().map(|boundary| Measure::Faces { interior: false, boundary }))
    }

    /// The axis that a number or a coordinate stands for.
    pub(super) fn axis(&self) -> Checked<usize> {
        match self.scalar("an axis")?.kind() {
            Kind::Variable(axis) if *axis < MAX_DIM => Ok(*axis),
            Kind::Constant(axis) if axis.fract() == 0.0 && (0.0..MAX_DIM as f64).contains(axis) => {
                Ok(*axis as usize)
            }
            _ => malformed(format!("{self} is not an axis: give a coordinate, or its number from 0")),
        }
    }

    /// The axes that numbers or coordinates stand for.
    pub(crate) fn axes(&self) -> Checked<AxisSet> {
        let listed = self.flat()?;
        let axes = listed.iter().map(|axis| Self::of(axis.clone()).axis()).collect::<Checked<AxisSet>>()?;
        if axes.len() < listed.len() {
            return malformed(format!("{self} has an axis twice: remove one"));
        }
        Ok(axes)
    }

    fn operate(&self, operation: Operation) -> Self {
        self.map(&|entry| Self::of(entry.operation(operation)))
    }

    fn integral_by(&self, measure: Checked<Measure>) -> Self {
        Self::attempt(|| Ok(Self::of(self.scalar("an integral")?.operation(Operation::Integral(measure?)))))
    }

    fn flux_symbol(&self, total: bool) -> Self {
        self.map(&|entry| match entry.as_unknown() {
            Some(jet) if jet.rate() == 0 => Self::of(Expr::symbol(Symbol::Flux { of: jet.clone(), total })),
            _ if [entry.parts().re, entry.parts().im].iter().all(|part| part.as_unknown().is_some()) => {
                let whole = Self::of(entry.clone());
                whole.re().flux_symbol(total) + Self::from(Complex::I) * whole.im().flux_symbol(total)
            }
            _ => Self::checked(malformed(format!(
                "`flux` takes an unknown, not {entry}: its coefficient is implied"
            ))),
        })
    }
}
