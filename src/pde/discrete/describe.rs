//! A discrete problem as text.

use super::assembly::Discrete;
use crate::{
    Result,
    form::{Operand, Summand},
    time::Share,
};

impl Discrete {
    /// The weak form, the fixed values, and the Kronecker terms at the start.
    pub(crate) fn describe(&mut self) -> Result<String> {
        let rows: Vec<usize> = (0..self.count()).collect();
        self.prepare(&rows, Share::Total, self.formulation.strong.mesh.analysis.extent.span.0)?;
        let (strong, mut text) = (&self.formulation.strong, String::new());
        let names = &strong.unknowns;
        for (row, equation) in strong.equations.iter().enumerate() {
            text += &format!("Weak form of the equation of {}, with a sum of zero:\n", names[row]);
            text.extend(
                self.formulation
                    .parts
                    .iter()
                    .filter(|part| part.row == row)
                    .map(|part| describe(&part.summand)),
            );
            let terms = &equation.nonlinear;
            if !terms.is_zero() {
                let fluxes: Vec<_> = terms
                    .flux
                    .iter()
                    .zip(&terms.diffusive_flux)
                    .map(|(flux, diffusive)| flux + diffusive)
                    .collect();
                text += &format!("and the nonlinear {} + div {fluxes:?}\n", terms.source);
            }
        }
        for (unknown, face, data) in strong.essential() {
            text += &format!("Fixed on {face}: {} = {data}\n", names[unknown]);
        }
        for row in rows {
            for (block, _) in self.terms(row, Share::Total).flat_map(|(terms, _)| terms.blocks()) {
                let Operand { index, rate } = block.operand;
                let of = format!("{}{}", "∂t ".repeat(rate), names[index]);
                text += &format!(
                    "Kronecker terms of {of} in the equation of {}:\n{}",
                    names[row],
                    block.operator.scaled(block.scale)
                );
            }
        }
        Ok(text)
    }
}

fn describe(summand: &Summand) -> String {
    let forms = summand.forms.iter().map(ToString::to_string).collect::<Vec<_>>().join("applied to\n");
    if summand.factor.as_constant() == Some(1.0) {
        forms
    } else {
        format!("{} times (\n{forms})\n", summand.factor)
    }
}
