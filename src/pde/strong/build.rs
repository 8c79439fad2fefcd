//! From a declaration to [`Strong`]: each equation finds its unknown, and the sign that makes it stable.

use super::{
    conditions::{Conditions, Relation},
    ends::Ends,
    equation::{Diffusion, Equation},
    equations::Strong,
    matching::matching,
    poles::{cut_off, sort_weighted},
    sorter::Setting,
};
use crate::{
    Result,
    error::DeclarationError,
    form::{Face, Mesh},
    function::{Expr, TIME, Uses},
    pde::{declaration::Declaration, obstacle::Obstacle},
    pointwise::Quantities,
};

/// The Péclet number of a cell, for each degree, above which a boundary layer is far thinner than the grid. Fixed values
/// on the outflow would then make a continuous solution oscillate through the whole box.
const UNRESOLVED_LAYER: f64 = 8.0;

impl Strong {
    /// Unless it `fixes_outflow`, a continuous basis takes the data behind an unresolved layer into the form, as a
    /// discontinuous one does.
    pub(crate) fn new(declaration: &Declaration, mesh: Mesh, fixes_outflow: bool) -> Result<Self> {
        declaration.check()?;
        let mut quantities = Quantities::new(&declaration.unknowns, mesh.dim());
        let mut ends = Ends::new(declaration);
        let conditions = Conditions::new(declaration, &mesh, &mut quantities, &mut ends)?;
        let residuals =
            declaration.equations.iter().map(|residual| quantities.with_integrals(residual, &mesh));
        let residuals = residuals.collect::<Result<Vec<_>>>()?;
        let mut strong = Self {
            mesh,
            unknowns: declaration.unknowns.clone(),
            equations: Vec::new(),
            is_reversed: Vec::new(),
            conditions,
            ends,
            initial: declaration.initial.clone(),
            quantities,
            fixed: Vec::new(),
        };
        strong.sort_equations(&residuals, &declaration.obstacles)?;
        strong.join_drifts_to_hamiltonians()?;
        let no_flux_is_named =
            declaration.conditions.iter().all(|(_, e)| !e.has(Uses::FACE) && !e.has_partial());
        for row in 0..strong.count() {
            strong.equations[row].symmetrise(&strong.mesh, no_flux_is_named);
            strong.hold_flat_inflows(row);
            for face in strong.faces(row).collect::<Vec<_>>() {
                let has_value = strong.conditions.value(&strong.unknowns[row], face).is_some();
                let is_degenerate = strong.is_degenerate(row, face);
                cut_off(&mut strong.equations[row], face, &strong.mesh.analysis, has_value, is_degenerate);
            }
        }
        strong.pass_values_to_rates();
        let conditions = strong.conditions.0.iter().map(|condition| (condition.unknown, condition.face));
        let is_fixed = |&(unknown, face): &(usize, Face)| {
            strong.can_be_fixed(unknown, face) && (fixes_outflow || !strong.hides_a_layer(unknown, face))
        };
        strong.fixed = conditions.filter(is_fixed).collect();
        strong.check_well_posed()?;
        strong.ignore_dips(&declaration.obstacles);
        Ok(strong)
    }

    pub(crate) fn sort(&self, residual: &Expr) -> Result<Equation> {
        let axes = self.quantities.axes_of(residual);
        sort_weighted(
            residual,
            Setting { mesh: &self.mesh, count: self.count(), axes, minds_steepness: true },
        )
    }

    fn sort_equations(&mut self, residuals: &[Expr], obstacles: &[Obstacle]) -> Result<()> {
        let written = residuals.iter().map(|residual| self.sort(residual)).collect::<Result<Vec<_>>>()?;
        let axes: Vec<_> = (0..self.count()).map(|unknown| self.quantities.axes(unknown)).collect();
        let order = matching(&written, &axes);
        for (row, &index) in order.iter().enumerate() {
            if written[index].axes != axes[row] {
                let (name, residual) = (&self.unknowns[row], &residuals[index]);
                return Err(DeclarationError::malformed(format!(
                    "`{name}` lives on the axes {:?}, but the equation that is left for it, `{residual} == 0`, varies along \
                     {:?}: give each unknown an equation of its own axes, with `integral` over the others",
                    axes[row], written[index].axes
                ))
                .into());
            }
            let is_reversed = self.is_reversed(&written[index], row);
            let mut own = obstacles.iter().filter(|obstacle| obstacle.equation == index);
            own.try_for_each(|obstacle| obstacle.check(row, written[index].leading(row), is_reversed))?;
            self.is_reversed.push(is_reversed);
            self.equations.push(if is_reversed {
                self.sort(&-&residuals[index])?
            } else {
                written[index].clone()
            });
        }
        for (row, &index) in order.iter().enumerate() {
            if self.is_constraint(row) && self.opposes_its_partners(row) {
                self.equations[row] = self.sort(&-&residuals[index])?;
                self.is_reversed[row] = true;
            }
        }
        Ok(())
    }

    /// Whether the equation must change sign, for `dt`, else diffusion, else inflow, else reaction to be right.
    fn is_reversed(&self, equation: &Equation, row: usize) -> bool {
        let is_own =
            |term: &&Diffusion| term.of.index == row && term.of.rate() == 0 && term.axis == term.along;
        let trace: Expr = equation.all_diffusion().filter(is_own).map(|term| term.coefficient.clone()).sum();
        // The viscosity solution depends on the sign, so a drift must not change it.
        let is_hamiltonian =
            || equation.axes.iter().any(|axis| equation.is_hamiltonian(&self.unknowns[row], axis));
        let has_data = |direction: f64| {
            let is_fed = |face| {
                self.conditions.get(row, face).is_some() || !self.flows_in(equation, row, face, direction)
            };
            self.faces(row).all(is_fed)
        };
        let by_higher = self.is_reversed_by_higher(equation, row);
        match equation.leading(row) {
            Some((1.., coefficient)) => self.sign(&coefficient) < 0.0,
            _ if by_higher.is_some() => by_higher == Some(true),
            _ if !trace.is_zero() => self.sign(&trace) < 0.0,
            _ if equation.advection.iter().any(|term| term.of.index == row) && !is_hamiltonian() => {
                !has_data(1.0) && has_data(-1.0)
            }
            Some((_, coefficient)) => self.sign(&coefficient) < 0.0,
            None => false,
        }
    }

    /// Whether a constraint has the other sign than its multiplier has in the equations of its partners: −div u beside ∇p.
    fn opposes_its_partners(&self, row: usize) -> bool {
        let velocity = |row, of, axis| self.linear_velocity(row, of, axis);
        let along = |axis| {
            self.partners(row, axis)
                .map(move |other| self.sign(&(velocity(row, other, axis) * velocity(other, row, axis))))
        };
        (0..self.mesh.dim()).flat_map(along).sum::<f64>() < 0.0
    }

    /// Where an equation reads dt(u) = w, the values of u on a face give those of w.
    fn pass_values_to_rates(&mut self) {
        for (row, equation) in self.equations.iter().enumerate() {
            let rate = Expr::unknown(&self.unknowns[row].derivative(TIME));
            let Some((1, scale)) =
                equation.leading(row).filter(|_| equation.is_local() && equation.nonlinear.is_zero())
            else {
                continue;
            };
            let other = &rate - &equation.local / scale;
            let Some(other) = other.as_unknown().filter(|jet| jet.rate() == 0) else { continue };
            for mut condition in
                self.conditions.0.clone().into_iter().filter(|condition| condition.unknown == row)
            {
                if let (Relation::Value(data), None) =
                    (&condition.relation, self.conditions.get(other.index, condition.face))
                {
                    (condition.unknown, condition.relation) =
                        (other.index, Relation::Value(data.derivative(TIME)));
                    self.conditions.0.push(condition);
                }
            }
        }
    }

    /// Whether known values on a face go with a diffusion across it, in a continuous basis.
    fn can_be_fixed(&self, unknown: usize, face: Face) -> bool {
        let diffuses = |row: usize| {
            let mut terms = self.equations[row].all_diffusion();
            terms.any(|term| term.axis == face.axis && (term.of.index == unknown || row == unknown))
        };
        self.mesh.is_continuous(face.axis)
            && self
                .conditions
                .value(&self.unknowns[unknown], face)
                .is_some_and(|data| !data.has(Uses::UNKNOWN))
            && (0..self.count()).any(diffuses)
    }

    /// Whether the flow leaves through a face so fast that the layer before it is far thinner than a cell.
    fn hides_a_layer(&self, row: usize, face: Face) -> bool {
        let (mesh, equation) = (&self.mesh, &self.equations[row]);
        let normal =
            equation.diffusion_of(row).find(|term| (term.axis, term.along) == (face.axis, face.axis));
        let (Some(normal), Some(flow)) = (normal, equation.advection_of(row, face.axis)) else {
            return false;
        };
        let width = mesh.widths[face.axis];
        let outward = mesh.limit(&flow.velocity(), face) * (face.normal() * width);
        let diffusion = mesh.analysis.inside(&normal.coefficient, face, width / 2.0);
        // The choice gives a state its meaning, so it must not change as the span of a run grows.
        let excess = (outward - diffusion * (UNRESOLVED_LAYER * mesh.degree(face.axis) as f64))
            .substitute(TIME, mesh.analysis.extent.span.0);
        !self.is_degenerate(row, face) && mesh.analysis.range(&excess).1 > 0.0
    }
}
