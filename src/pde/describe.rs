//! A discrete problem as text.

use super::discrete::{Discrete, Part};
use crate::Result;

impl Discrete {
    /// The weak form, the fixed values, and the Kronecker terms at time 0.
    pub(super) fn describe(&self) -> Result<String> {
        let (names, mut text) = (&self.strong.unknowns, String::new());
        for (row, equation) in self.strong.equations.iter().enumerate() {
            text += &format!("Weak form of the equation of {}, with a sum of zero:\n", names[row]);
            text.extend(self.parts.iter().filter(|part| part.row == row).map(Part::describe));
            let terms = &equation.nonlinear;
            if !terms.is_zero() {
                text += &format!("and the nonlinear {} + div {:?}\n", terms.source, terms.flux);
            }
        }
        for (unknown, face, data) in self.essential() {
            text += &format!("Fixed on {face}: {} = {data}\n", names[unknown]);
        }
        for rate in 0..=self.parts.iter().map(|part| part.rate).max().unwrap_or(0) {
            let blocks = self.blocks(self.parts.iter().filter(|part| part.rate == rate), 0.0)?;
            for (row, column, block) in blocks.iter() {
                let of = format!("{}{}", "∂t ".repeat(rate), names[column]);
                text += &format!("Kronecker terms of {of} in the equation of {}:\n{block}", names[row]);
            }
        }
        Ok(text)
    }
}

impl Part {
    fn describe(&self) -> String {
        let forms = self.forms.iter().map(ToString::to_string).collect::<Vec<_>>().join("applied to\n");
        if self.factor.as_constant() == Some(1.0) {
            forms
        } else {
            format!("{} times (\n{forms})\n", self.factor)
        }
    }
}
