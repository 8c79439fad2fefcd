//! Dirichlet data of a continuous basis, as a function ℓ(t) of the space.
//!
//! The solution is u = y + ℓ, where y is zero on the fixed entries. In a run ℓ is orthogonal to all such functions, so y
//! is the L2 projection of u on them. Its equation then has no dt(ℓ), and data may jump in time.

use crate::{
    Result,
    form::{Face, Operand, value_at},
    function::{Expr, Separator, TIME},
    operator::Operator,
    pde::strong::equations::Strong,
    solve::vector::{axpy, zeros},
    system::Layout,
};
use std::sync::Arc;

/// The data of an unknown on its faces, in the order of declaration: on a shared edge the later one wins.
type Data = Vec<(Face, Expr)>;

/// For each unknown, ℓ(t) = Σ gₖ(t) ℓₖ + the lift of the data that has no such form.
pub(crate) struct Lift {
    layout: Arc<Layout>,
    is_orthogonal: bool,
    /// The pairs (gₖ, ℓₖ).
    products: Vec<Vec<(Expr, Vec<f64>)>>,
    rests: Vec<Data>,
}

/// The derivative of order `rate` in time.
pub(super) fn differentiated(expr: &Expr, rate: usize) -> Expr {
    expr.derivatives(&vec![TIME; rate])
}

impl Lift {
    pub(super) fn new(strong: &Strong, layout: &Arc<Layout>, is_orthogonal: bool) -> Result<Self> {
        let mut separator = Separator::new(&strong.mesh.bounds);
        let mut lift =
            Self { layout: layout.clone(), is_orthogonal, products: Vec::new(), rests: Vec::new() };
        for unknown in 0..layout.count() {
            let own = strong.essential().filter(|(of, ..)| *of == unknown);
            let split: Vec<_> = own.map(|(_, face, data)| (face, separator.split_time(data))).collect();
            let mut products: Vec<(Expr, Vec<f64>)> = Vec::new();
            for (factor, _) in split.iter().flat_map(|(_, (pairs, _))| pairs) {
                if products.iter().all(|(known, _)| known != factor) {
                    let share = |pairs: &[(Expr, Expr)]| {
                        pairs.iter().filter(|(own, _)| own == factor).map(|(_, f)| f.clone()).sum()
                    };
                    let data = split.iter().map(|(face, (pairs, _))| (*face, share(pairs)));
                    products.push((factor.clone(), lift.lifted(unknown, &data.collect())?));
                }
            }
            let rest: Data = split.into_iter().map(|(face, (_, rest))| (face, rest)).collect();
            lift.rests.push(if rest.iter().all(|(_, data)| data.is_zero()) { Vec::new() } else { rest });
            lift.products.push(products);
        }
        Ok(lift)
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.products.iter().all(Vec::is_empty) && self.rests.iter().all(Vec::is_empty)
    }

    pub(super) fn products(&self, unknown: usize) -> &[(Expr, Vec<f64>)] {
        &self.products[unknown]
    }

    /// What is no product, at `t`; `None` for zero.
    pub(super) fn rest(&self, Operand { index, rate }: Operand, t: f64) -> Result<Option<Vec<f64>>> {
        let at = |(face, data): &(Face, Expr)| (*face, differentiated(data, rate).substitute(TIME, t));
        let rest = &self.rests[index];
        (!rest.is_empty()).then(|| self.lifted(index, &rest.iter().map(at).collect())).transpose()
    }

    /// The lift of an unknown, or its derivative in time, at `t`; `None` for zero.
    pub(crate) fn at(&self, operand: Operand, t: f64) -> Result<Option<Vec<f64>>> {
        let mut sum = self.rest(operand, t)?;
        for (factor, lift) in &self.products[operand.index] {
            axpy(
                value_at(&differentiated(factor, operand.rate), t)?,
                lift,
                sum.get_or_insert_with(|| zeros(lift.len())),
            );
        }
        Ok(sum)
    }

    /// Adds `scale` times the same to `vector`.
    pub(crate) fn add(&self, operand: Operand, t: f64, scale: f64, vector: &mut [f64]) -> Result<()> {
        self.at(operand, t).map(|lift| lift.iter().for_each(|lift| axpy(scale, lift, vector)))
    }

    /// g, which has the fixed entries of `data`; to be orthogonal, less M⁻¹ P M g, where P keeps the free entries.
    fn lifted(&self, unknown: usize, data: &Data) -> Result<Vec<f64>> {
        let (space, constraints) = (self.layout.space(unknown), self.layout.constraints(unknown));
        let mut lift = zeros(space.len());
        for (face, data) in data {
            constraints.lift(&mut lift, face.axis, face.side, &|x| data.eval(x))?;
        }
        if self.is_orthogonal {
            let mut projection = zeros(space.len());
            Operator::mass(space).apply(&lift, &mut projection)?;
            constraints.mass_solve(&mut projection)?;
            axpy(-1.0, &projection, &mut lift);
        }
        Ok(lift)
    }
}
