//! Calls: of the language's functions, of sums and products over an index, and of the user's closures.

use super::{Parser, bare, node, plain_name};
use crate::{
    tree::{Face, Fold, Kind, Macro, Node, Variable},
    words::{self, Word},
};
use syn::{Error, Expr, ExprCall, ExprMethodCall, Ident, Result};

/// Whether the language has a function of this name.
pub(super) fn is_function(name: &str) -> bool {
    words::find(name).is_some() || matches!(name, "sum" | "prod" | "vector" | "matrix")
}

impl Parser {
    pub(super) fn call(&mut self, call: &ExprCall) -> Result<Kind> {
        let arguments: Vec<&Expr> = call.args.iter().collect();
        if let Some(name) = plain_name(&call.func).filter(|name| self.lookup(name).is_none()) {
            let text = name.to_string();
            match text.as_str() {
                "sum" => return self.fold(Fold::Sum, name, &arguments),
                "prod" => return self.fold(Fold::Product, name, &arguments),
                "vector" | "matrix" => return self.fold(Fold::Vector, name, &arguments),
                "boundary" if self.which == Macro::Form => return self.boundary_integral(name, &arguments),
                "integral" => {
                    if let Some(integral) = self.integral(name, call)? {
                        return Ok(integral);
                    }
                }
                "on" | "initial" if self.mentions_unknown(&call.args) => {
                    return Err(Error::new(
                        name.span(),
                        format!("`{name}(..)` is a statement of `pde!`: end the line before it with `;`"),
                    ));
                }
                _ => {}
            }
            // Where a word has no meaning, its name is free for a closure of the coordinates.
            let applies = |word: &&Word| word.home().is_none_or(|home| home == self.which);
            match words::find(&text).or(words::part(&text).filter(|_| self.has_complex_unknown)) {
                Some(word) if applies(&word) || self.mentions_unknown(&call.args) => {
                    return self.word(word, name, &arguments);
                }
                _ if self.mentions_unknown(&call.args) => self.refuse_unknown_operator(name)?,
                _ => {}
            }
        }
        if let Expr::Path(path) = bare(&call.func)
            && let [first, last] = path.path.segments.iter().collect::<Vec<_>>()[..]
            && let Some(word) = words::method(&last.ident.to_string()).filter(|_| first.ident == "f64")
        {
            return self.word(word, &last.ident, &arguments);
        }
        if self.own_name(&call.args).is_none() && self.own_name(&call.func).is_none() {
            return self.rust(&Expr::Call(call.clone()));
        }
        let arguments = self.expressions(arguments)?;
        let at_position = matches!(arguments[..], [Node { kind: Kind::Variable(Variable::POSITION), .. }]);
        let outer = std::mem::replace(&mut self.at_position, at_position);
        let callee = match bare(&call.func) {
            closure @ Expr::Closure(_) => node(self.capture(closure), closure, call.paren_token.span.open()),
            callee => self.expression(callee)?,
        };
        self.at_position = outer;
        Ok(Kind::Call(Box::new(callee), arguments))
    }

    /// In `pde!`, a name that resembles no operator may be a closure of the unknowns: Rust will tell.
    fn refuse_unknown_operator(&self, name: &Ident) -> Result<()> {
        let instead = match words::advice(&name.to_string()) {
            Some(advice) => format!("write {advice}"),
            None if self.which == Macro::Pde => return Ok(()),
            None => "a form applies `grad`, `div`, `laplace`, `partial`, `dot`, `jump`, `avg`, `minus` and `plus` \
                     to its functions, and closures only to the coordinates"
                .into(),
        };
        Err(Error::new(name.span(), format!("unknown operator `{name}`: {instead}")))
    }

    pub(super) fn method_call(&mut self, call: &ExprMethodCall) -> Result<Kind> {
        let name = &call.method;
        let operands: Vec<&Expr> = [&*call.receiver].into_iter().chain(&call.args).collect();
        let is_own = operands.iter().any(|operand| self.own_name(operand).is_some());
        // A Rust value may have a method of the same name that means something else.
        let is_number = !matches!(bare(&call.receiver), Expr::MethodCall(_) | Expr::Call(_) | Expr::Macro(_));
        match words::method(&name.to_string()).or(words::part(&name.to_string()).filter(|_| is_own)) {
            Some(word) if is_own || (is_number && operands.len() == word.arguments) => {
                self.word(word, name, &operands)
            }
            _ if is_own => Err(Error::new(
                name.span(),
                format!(
                    "unknown method `{name}`: write a function such as `dot(a, b)`, or move the call into a closure"
                ),
            )),
            _ => self.rust(&Expr::MethodCall(call.clone())),
        }
    }

    fn word(&mut self, word: &'static Word, name: &Ident, arguments: &[&Expr]) -> Result<Kind> {
        let refuse = |message: String| Err(Error::new(name.span(), message));
        match word.home() {
            Some(Macro::Pde) if self.which != Macro::Pde => {
                return refuse(format!("`{name}` belongs in `pde!`"));
            }
            Some(Macro::Form) if self.which != Macro::Form => {
                return refuse(format!("`{name}` belongs in a weak form: write the scheme in `form!`"));
            }
            _ => {}
        }
        if arguments.len() != word.arguments && !(word.takes_coordinates() && arguments.len() == 2) {
            let count = ["one argument", "two arguments"][word.arguments - 1];
            return refuse(format!("`{name}` takes {count}"));
        }
        Ok(Kind::Word(word, self.expressions(arguments.iter().copied())?))
    }

    fn boundary_integral(&mut self, name: &Ident, arguments: &[&Expr]) -> Result<Kind> {
        let (faces, integrand) = match arguments {
            [integrand] => (vec![Face::Boundary], integrand),
            [faces, integrand] => (self.faces(faces)?, integrand),
            _ => {
                return Err(Error::new(
                    name.span(),
                    "write `boundary(integrand)` or `boundary(faces, integrand)`",
                ));
            }
        };
        Ok(Kind::Boundary(faces, Box::new(self.expression(integrand)?)))
    }

    /// `sum(|i| ..)` and its kin. With several indices, each runs over the same range.
    fn fold(&mut self, fold: Fold, name: &Ident, arguments: &[&Expr]) -> Result<Kind> {
        let indices = if name == "matrix" { "i, j" } else { "i" };
        let usage = || {
            let message =
                format!("write `{name}(|{indices}| ..)` for all axes, or `{name}(0..n, |{indices}| ..)`");
            Error::new(name.span(), message)
        };
        let (bounds, closure) = match *arguments {
            [Expr::Closure(closure)] => (None, closure),
            [bounds, Expr::Closure(closure)] => (Some(bounds), closure),
            _ => return Err(usage()),
        };
        let count = closure.inputs.len();
        if count == 0 || (fold == Fold::Vector && count != indices.split(',').count()) {
            return Err(usage());
        }
        self.scoped(|parser| {
            let ranges =
                closure.inputs.iter().map(|index| parser.range(bounds, index)).collect::<Result<Vec<_>>>()?;
            let body = parser.expression(&closure.body)?;
            let wrap = |body, range| node(Kind::Over(fold, range, Box::new(body)), closure, name.span());
            Ok(ranges.into_iter().rev().fold(body, wrap).kind)
        })
    }
}
