//! From Rust syntax to the tree: names are resolved, and what is not in the language is refused.

mod axes;
mod call;
mod expression;
mod statement;

use crate::{
    tree::{Capture, Declaration, Header, Kind, Macro, Node, Variable},
    unknowns::{self, Grouping},
};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Error, Expr, ExprClosure, ExprUnary, Ident, Result, Stmt, UnOp};

pub struct Parser {
    pub which: Macro,
    /// The names in scope, innermost last.
    names: Vec<(Ident, Variable)>,
    variables: usize,
    /// The variables that hold an unknown or something made from one.
    unknowns: Vec<Variable>,
    /// The coordinates that the header names.
    pub coordinates: Vec<Variable>,
    /// If so, `re`, `im` and `conj` are words. Elsewhere they are names of Rust, which the prelude has.
    pub has_complex_unknown: bool,
    captures: Vec<Capture>,
    /// Whether the expression at hand is not a function that is called with other arguments than the position.
    at_position: bool,
}

pub fn declaration(which: Macro, input: TokenStream) -> Result<Declaration> {
    let mut tokens = input.into_iter().peekable();
    let nonlinear = tokens.next_if(|token| which == Macro::Form && token.to_string() == "nonlinear");
    let input: TokenStream = tokens.collect();
    if !input.to_string().trim_start_matches("move").trim_start().starts_with('|') {
        let span = input.into_iter().next().map_or(Span::call_site(), |token| token.span());
        return Err(Error::new(span, which.usage()));
    }
    let (mut input, mut written, mut grouping) = (input, None, Grouping::One);
    if which == Macro::Pde {
        let extracted = syn::parse::Parser::parse2(unknowns::extract, input)?;
        (written, grouping, input) = (Some(extracted.0), extracted.1, extracted.2);
    }
    let closure = syn::parse::Parser::parse2(
        |input: syn::parse::ParseStream| {
            let closure: ExprClosure = input.parse()?;
            input.parse::<Option<syn::Token![,]>>()?;
            Ok(closure)
        },
        input,
    )?;
    let mut parser = Parser {
        which,
        names: Vec::new(),
        variables: Variable::FIRST,
        unknowns: Vec::new(),
        coordinates: Vec::new(),
        has_complex_unknown: false,
        captures: Vec::new(),
        at_position: true,
    };
    let is_nonlinear = nonlinear.is_some();
    let mut header = Header { grouping, is_nonlinear, ..parser.header(&closure, written)? };
    if let Some(word) = nonlinear.filter(|_| header.unknowns.len() != 2) {
        return Err(Error::new(word.span(), "a nonlinear form has two functions: write `|u, v, x|`"));
    }
    parser.unknowns = header.unknowns.iter().map(|(_, variable)| *variable).collect();
    let (statements, value) = match (which, &*closure.body) {
        (Macro::Pde, Expr::Block(body)) => {
            let others = parser.eigenvalue(&body.block.stmts, &mut header)?;
            (parser.statements(&others)?, None)
        }
        (Macro::Pde, body) => (parser.statements(&[Stmt::Expr(body.clone(), None)])?, None),
        (_, body) => (Vec::new(), Some(parser.expression(body)?)),
    };
    Ok(Declaration { which, header, captures: parser.captures, statements, value })
}

fn node(kind: Kind, source: &impl ToTokens, span: Span) -> Node {
    Node { kind, source: source.to_token_stream(), span }
}

/// The expression without its brackets.
fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

fn plain_name(expr: &Expr) -> Option<&Ident> {
    if let Expr::Path(path) = bare(expr) { path.path.get_ident() } else { None }
}

/// The first identifier that passes `test`, leaving out fields, methods and the parts of paths. The test is
/// told whether it is called.
fn find_name(tokens: TokenStream, test: &dyn Fn(&Ident, bool) -> bool) -> Option<Ident> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |index: usize, mark: char| matches!(tokens.get(index), Some(TokenTree::Punct(p)) if p.as_char() == mark);
    tokens.iter().enumerate().find_map(|(index, token)| match token {
        TokenTree::Group(group) => find_name(group.stream(), test),
        TokenTree::Ident(name) => {
            let before = |steps: usize, mark: char| index >= steps && is(index - steps, mark);
            let member = (before(1, '.') && !before(2, '.'))
                || (before(1, ':') && before(2, ':'))
                || is(index + 1, ':');
            (!member && test(name, matches!(tokens.get(index + 1), Some(TokenTree::Group(_)))))
                .then(|| name.clone())
        }
        _ => None,
    })
}

impl Parser {
    pub fn bind(&mut self, name: Option<&Ident>) -> Variable {
        self.variables += 1;
        self.bind_to(name, Variable(self.variables - 1))
    }

    pub fn bind_to(&mut self, name: Option<&Ident>, variable: Variable) -> Variable {
        self.names.extend(name.map(|name| (name.clone(), variable)));
        variable
    }

    pub fn lookup(&self, name: &Ident) -> Option<Variable> {
        self.names.iter().rev().find(|(known, _)| known == name).map(|(_, variable)| *variable)
    }

    /// Runs `parse`, then forgets the names that it bound.
    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.names.len();
        let result = parse(self);
        self.names.truncate(outer);
        result
    }

    /// What a name means in the language, if anything.
    fn meaning(&self, name: &Ident) -> Option<Kind> {
        match self.lookup(name) {
            Some(variable) => Some(Kind::Variable(variable)),
            None if name == "dim" => Some(Kind::Dim),
            None if name == "normal" && self.which != Macro::Function => Some(Kind::Normal),
            None if name == "h" && self.which == Macro::Form => Some(Kind::Width),
            None => None,
        }
    }

    /// The first name in `tokens` that plain Rust would not know.
    fn own_name(&self, tokens: &impl ToTokens) -> Option<Ident> {
        let is_function = |name: &Ident| call::is_function(&name.to_string());
        find_name(tokens.to_token_stream(), &|name, called| {
            self.meaning(name).is_some() || (called && is_function(name))
        })
    }

    fn mentions_unknown(&self, tokens: &impl ToTokens) -> bool {
        let is_unknown =
            |name: &Ident, _| self.lookup(name).is_some_and(|variable| self.unknowns.contains(&variable));
        find_name(tokens.to_token_stream(), &is_unknown).is_some()
    }

    /// A value from the surrounding Rust code. One that is only named is captured once, so that the
    /// library can tell that its occurrences are equal.
    fn capture(&mut self, expr: &Expr) -> Kind {
        fn is_place(expr: &Expr) -> bool {
            match bare(expr) {
                Expr::Field(field) => is_place(&field.base),
                Expr::Unary(ExprUnary { op: UnOp::Deref(_), expr, .. }) => is_place(expr),
                other => matches!(other, Expr::Path(_)),
            }
        }
        let capture = Capture { source: bare(expr).to_token_stream(), at_position: self.at_position };
        if !is_place(expr) {
            return Kind::Rust(capture);
        }
        let known =
            self.captures.iter().position(|known| known.source.to_string() == capture.source.to_string());
        let number = known.unwrap_or_else(|| {
            self.captures.push(capture);
            self.captures.len() - 1
        });
        self.captures[number].at_position |= self.at_position;
        Kind::Captured(number)
    }
}
