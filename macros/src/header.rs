//! The parameters of a declaration: unknowns, position and time.

use crate::{
    parse::Parser,
    tree::{Header, Macro, Variable},
    unknowns::Written,
};
use syn::{Error, ExprClosure, Ident, Pat, Result, Type, parse_quote};

/// The highest dimension of a space.
pub const MAX_DIM: usize = 10;

impl Macro {
    pub fn usage(self) -> &'static str {
        match self {
            Self::Pde => {
                "write `|u, x|`, `|u, [x, y]|`, `|u, x, t|` or, for a system, `|[u, v], x|`, then the equations"
            }
            Self::Form => {
                "write `|u, v, x|` for a bilinear form or `|v, x|` for a linear one, then the integrals"
            }
            Self::Function => "write `|x|` or `|[x, y]|`, then the value",
        }
    }
}

/// The name that a pattern binds; `None` for `_`.
pub fn name(pattern: &Pat) -> Result<Option<&Ident>> {
    match pattern {
        Pat::Ident(pattern) if pattern.subpat.is_none() => Ok(Some(&pattern.ident)),
        Pat::Wild(_) => Ok(None),
        Pat::Type(typed) => name(&typed.pat),
        _ => Err(Error::new_spanned(pattern, "write a plain name here")),
    }
}

fn is_named(pattern: &Pat, names: &[&str]) -> bool {
    name(pattern).is_ok_and(|name| name.is_some_and(|name| names.iter().any(|known| name == known)))
}

/// Whether the second of a form's two parameters is the position rather than the test function.
fn is_position(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Slice(_) | Pat::Wild(_) | Pat::Type(_)) || is_named(pattern, &["x", "_x"])
}

impl Parser {
    /// `written` has the unknowns of a problem, which are not among the parameters of the closure.
    pub fn header(&mut self, closure: &ExprClosure, written: Option<Vec<Written>>) -> Result<Header> {
        let parameters: Vec<&Pat> = closure.inputs.iter().collect();
        let (unknowns, position, time): (&[&Pat], _, _) = match (self.which, parameters.as_slice()) {
            (Macro::Function, [x]) => (&[], Some(x), None),
            (Macro::Pde | Macro::Form, u @ [_]) => (u, None, None),
            (Macro::Pde, [_, t]) if is_named(t, &["t"]) => (&parameters[..1], None, Some(t)),
            (Macro::Pde, [_, x]) => (&parameters[..1], Some(x), None),
            (Macro::Pde, [_, x, t]) => (&parameters[..1], Some(x), Some(t)),
            (Macro::Form, both @ [_, second]) if !is_position(second) => (both, None, None),
            (Macro::Form, [functions @ .., x]) if functions.len() <= 2 => (functions, Some(x), None),
            _ => {
                let (open, inputs, close) = (&closure.or1_token, &closure.inputs, &closure.or2_token);
                return Err(Error::new_spanned(quote::quote!(#open #inputs #close), self.which.usage()));
            }
        };
        let mut header = Header::default();
        let plain = |&pattern: &&Pat| Written { pattern: pattern.clone(), axes: None, complex: false };
        let unknowns = written.unwrap_or_else(|| unknowns.iter().map(plain).collect());
        let mut restricted = Vec::new();
        for Written { pattern, axes, complex } in unknowns {
            let name = self
                .parameter(&pattern)?
                .ok_or_else(|| Error::new_spanned(&pattern, "give the function a name"))?;
            let variable = self.bind(Some(name));
            header.unknowns.push((name.clone(), variable));
            header.complex.extend(complex.then_some(variable));
            restricted.extend(axes.map(|axes| (variable, axes)));
        }
        self.has_complex_unknown = !header.complex.is_empty();
        if let Some(position) = position {
            self.position(position, &mut header)?;
        }
        if let Some(time) = time {
            let name = self.parameter(time)?;
            self.bind_to(name, Variable::TIME);
        }
        self.coordinates.clone_from(&header.coordinates);
        for (variable, call) in restricted {
            header.restricted.push((variable, self.axes_of_unknown(&call)?));
        }
        Ok(header)
    }

    fn parameter<'a>(&self, pattern: &'a Pat) -> Result<Option<&'a Ident>> {
        match name(pattern)? {
            Some(name) if self.lookup(name).is_some() => {
                Err(Error::new(name.span(), format!("`{name}` names two parameters: rename one")))
            }
            name => Ok(name),
        }
    }

    fn position(&mut self, pattern: &Pat, header: &mut Header) -> Result<()> {
        match pattern {
            Pat::Slice(coordinates) => {
                let count = coordinates.elems.len();
                if !(1..=MAX_DIM).contains(&count) {
                    return Err(Error::new_spanned(pattern, format!("name 1 to {MAX_DIM} coordinates")));
                }
                for coordinate in &coordinates.elems {
                    let name = self.parameter(coordinate)?;
                    header.coordinates.push(self.bind(name));
                }
                header.dimension = Some(parse_quote!(#count));
            }
            Pat::Type(typed) => {
                let Type::Array(array) = &*typed.ty else {
                    return Err(Error::new_spanned(
                        &typed.ty,
                        "write `[f64; D]`, with the dimension for `D`",
                    ));
                };
                header.dimension = Some(array.len.clone());
                self.position(&typed.pat, header)?;
            }
            _ => {
                let name = self.parameter(pattern)?;
                self.bind_to(name, Variable::POSITION);
            }
        }
        Ok(())
    }
}
