//! Sets of axes: those of an integral, and those on which an unknown lives.

use super::{Parser, bare, node};
use crate::{
    header,
    tree::{Fold, Kind, Macro, Node, Range, Variable},
};
use quote::ToTokens;
use syn::{Error, Expr, ExprCall, Ident, Result, spanned::Spanned};

impl Parser {
    /// `integral(|v| ..)` or `integral(3..dim, ..)`. Any other call of that name is of a Rust function.
    pub(super) fn integral(&mut self, name: &Ident, call: &ExprCall) -> Result<Option<Kind>> {
        if self.own_name(&call.args).is_none() {
            return Ok(None);
        }
        let (axes, integrand) = match call.args.iter().map(bare).collect::<Vec<_>>()[..] {
            [Expr::Closure(closure)] if closure.inputs.is_empty() => {
                return Err(Error::new(name.span(), "name the axes, as in `integral(|v| f)`"));
            }
            [Expr::Closure(closure)] => {
                let mut names = Vec::new();
                for pattern in &closure.inputs {
                    let refuse = || Error::new_spanned(pattern, "name a coordinate here");
                    names.push(header::name(pattern)?.ok_or_else(refuse)?);
                }
                (self.named_axes(&names, &closure.inputs)?, &*closure.body)
            }
            [range @ Expr::Range(_), integrand] => (self.range_of_axes(range)?, integrand),
            _ => return Ok(None),
        };
        if self.which != Macro::Pde {
            return Err(Error::new(name.span(), "`integral` belongs in `pde!`"));
        }
        Ok(Some(Kind::Integral(Box::new(axes), Box::new(self.expression(integrand)?))))
    }

    /// The axes of an unknown that is written `phi(x, y)` or `phi(0..3)`.
    pub fn axes_of_unknown(&mut self, call: &ExprCall) -> Result<Node> {
        if let [range @ Expr::Range(_)] = call.args.iter().map(bare).collect::<Vec<_>>()[..] {
            return self.range_of_axes(range);
        }
        let names = call.args.iter().map(|argument| {
            super::plain_name(argument).ok_or_else(|| {
                Error::new_spanned(argument, "name coordinates, or give one range of axes such as `0..3`")
            })
        });
        self.named_axes(&names.collect::<Result<Vec<_>>>()?, call)
    }

    /// Coordinates of the header, or the position for all of them.
    fn named_axes(&self, names: &[&Ident], source: &impl ToTokens) -> Result<Node> {
        let mut axes = Vec::new();
        for (place, &name) in names.iter().enumerate() {
            let refuse = |message: String| Err(Error::new(name.span(), message));
            match self.lookup(name) {
                _ if names[..place].contains(&name) => {
                    return refuse(format!("`{name}` is named twice: remove one"));
                }
                Some(variable) if variable == Variable::POSITION || self.coordinates.contains(&variable) => {
                    axes.push(node(Kind::Variable(variable), name, name.span()));
                }
                _ => {
                    return refuse(format!(
                        "`{name}` is not a coordinate: name one from the header, or give a range of axes such as `1..dim`"
                    ));
                }
            }
        }
        Ok(node(Kind::Array(axes), source, source.span()))
    }

    fn range_of_axes(&mut self, range: &Expr) -> Result<Node> {
        let bounds = Some(Box::new(self.bounds(range)?));
        let index = self.bind(None);
        let axis = Box::new(node(Kind::Variable(index), range, range.span()));
        Ok(node(Kind::Over(Fold::Vector, Range { index, bounds }, axis), range, range.span()))
    }
}
