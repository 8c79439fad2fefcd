//! Expressions other than calls.

use super::{Parser, bare, node, plain_name};
use crate::{
    tree::{Fold, Kind, Node, Range},
    words::{self, Word},
};
use proc_macro2::Span;
use quote::ToTokens;
use syn::{BinOp, Error, Expr, ExprBinary, ExprIf, ExprRepeat, Lit, Result, UnOp, spanned::Spanned};

const POWER: &str = "write `pow(a, b)` or `a.powi(n)`";

impl Parser {
    pub(super) fn expression(&mut self, expr: &Expr) -> Result<Node> {
        let (kind, span) = match bare(expr) {
            Expr::Lit(literal) => (Kind::Number(number(&literal.lit)?), expr.span()),
            Expr::Binary(binary) if compares_rust_values(binary) && self.own_name(expr).is_none() => {
                (self.rust(expr)?, expr.span())
            }
            Expr::Binary(binary) => (self.binary(binary)?, binary.op.span()),
            Expr::Unary(unary) => match unary.op {
                UnOp::Neg(_) => (self.operator("negate", &[&unary.expr], expr.span())?, expr.span()),
                UnOp::Not(_) => (self.operator("!", &[&unary.expr], expr.span())?, expr.span()),
                _ if self.own_name(expr).is_none() => (self.rust(expr)?, expr.span()),
                _ => return self.expression(&unary.expr),
            },
            Expr::Reference(reference) => return self.expression(&reference.expr),
            Expr::Cast(cast) if matches!(cast.ty.to_token_stream().to_string().as_str(), "f64" | "f32") => {
                return self.expression(&cast.expr);
            }
            Expr::Cast(cast) if self.own_name(expr).is_some() => (self.truncated(&cast.expr)?, expr.span()),
            Expr::Array(array) => (Kind::Array(self.expressions(&array.elems)?), expr.span()),
            Expr::Repeat(repeat) => (self.repeat(repeat)?, expr.span()),
            Expr::Index(index) if self.own_name(expr).is_some() || is_written_out(&index.expr) => {
                let (base, entry) = (self.expression(&index.expr)?, self.expression(&index.index)?);
                (Kind::Index(Box::new(base), Box::new(entry)), index.index.span())
            }
            Expr::Field(field) if self.own_name(&field.base).is_some() => {
                match words::part(&field.member.to_token_stream().to_string()) {
                    Some(word) => {
                        (Kind::Word(word, vec![self.expression(&field.base)?]), field.member.span())
                    }
                    None => (self.rust(expr)?, expr.span()),
                }
            }
            Expr::If(choice) => (self.choice(choice)?, choice.if_token.span),
            Expr::Block(block) => return self.block(&block.block),
            Expr::Call(call) => (self.call(call)?, call.func.span()),
            Expr::MethodCall(call) => (self.method_call(call)?, call.method.span()),
            Expr::Assign(assignment) => {
                return Err(Error::new(assignment.eq_token.span, "write `==` to compare"));
            }
            other => match plain_name(other).and_then(|name| self.meaning(name)) {
                Some(kind) => (kind, expr.span()),
                None => (self.rust(other)?, expr.span()),
            },
        };
        Ok(node(kind, expr, span))
    }

    pub(super) fn expressions<'a>(&mut self, list: impl IntoIterator<Item = &'a Expr>) -> Result<Vec<Node>> {
        list.into_iter().map(|expr| self.expression(expr)).collect()
    }

    /// An expression that the language does not have, and so leaves to Rust.
    pub(super) fn rust(&mut self, expr: &Expr) -> Result<Kind> {
        match self.own_name(expr) {
            None => Ok(self.capture(expr)),
            Some(name) => Err(Error::new(
                name.span(),
                format!(
                    "`{name}` stands in plain Rust here: move that code into a closure, and call it with `{name}`"
                ),
            )),
        }
    }

    fn operator(&mut self, name: &str, operands: &[&Expr], span: Span) -> Result<Kind> {
        Ok(Kind::Word(operator(name, span)?, self.expressions(operands.iter().copied())?))
    }

    /// A cast to an integer, which rounds towards zero: sign(a) · floor(|a|).
    fn truncated(&mut self, expr: &Expr) -> Result<Kind> {
        let span = expr.span();
        let apply = |name, operand| -> Result<Node> {
            Ok(node(Kind::Word(operator(name, span)?, vec![operand]), expr, span))
        };
        let sign = apply("sign", self.expression(expr)?)?;
        let size = apply("floor", apply("abs", self.expression(expr)?)?)?;
        Ok(Kind::Word(operator("*", span)?, vec![sign, size]))
    }

    /// `[entry; length]`.
    fn repeat(&mut self, repeat: &ExprRepeat) -> Result<Kind> {
        let start = node(Kind::Number(0.0), repeat, repeat.span());
        let bounds = Some(Box::new((start, self.expression(&repeat.len)?)));
        let range = Range { index: self.bind(None), bounds };
        Ok(Kind::Over(Fold::Vector, range, Box::new(self.expression(&repeat.expr)?)))
    }

    fn binary(&mut self, binary: &ExprBinary) -> Result<Kind> {
        match (&binary.op, &*binary.right) {
            (BinOp::BitXor(caret), _) => {
                Err(Error::new(caret.span, format!("`^` is not a power in Rust: {POWER}")))
            }
            (BinOp::Mul(first), Expr::Unary(syn::ExprUnary { op: UnOp::Deref(second), expr, .. }))
                if matches!(**expr, Expr::Lit(_)) || self.own_name(expr).is_some() =>
            {
                Err(Error::new_spanned(
                    quote::quote!(#first #second),
                    format!("`**` is not a power in Rust: {POWER}"),
                ))
            }
            (op, right) => {
                self.operator(&op.to_token_stream().to_string(), &[&binary.left, right], op.span())
            }
        }
    }

    fn choice(&mut self, choice: &ExprIf) -> Result<Kind> {
        let Some((_, otherwise)) = &choice.else_branch else {
            return Err(Error::new(
                choice.if_token.span,
                "this `if` needs a value elsewhere too: add `else { 0 }`",
            ));
        };
        let parts =
            [self.expression(&choice.cond)?, self.block(&choice.then_branch)?, self.expression(otherwise)?];
        Ok(Kind::If(Box::new(parts)))
    }
}

pub(super) fn operator(name: &str, span: Span) -> Result<&'static Word> {
    let message = || format!("unknown operator `{name}`: use `+ - * / %`, a comparison, `&&`, `||` or `!`");
    words::find(name).ok_or_else(|| Error::new(span, message()))
}

/// Whether it is an array in brackets, or a row of one. Its numbers are then those of the language.
fn is_written_out(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Index(index) => is_written_out(&index.expr),
        other => matches!(other, Expr::Array(_) | Expr::Repeat(_)),
    }
}

/// Whether it is a test such as `mode == Mode::Fast`, whose sides need not be numbers.
fn compares_rust_values(binary: &ExprBinary) -> bool {
    let is_plain = |side: &Expr| match bare(side) {
        Expr::Lit(literal) => matches!(literal.lit, Lit::Str(_) | Lit::Char(_)),
        other => matches!(other, Expr::Path(_) | Expr::Field(_)),
    };
    matches!(binary.op, BinOp::Eq(_) | BinOp::Ne(_)) && is_plain(&binary.left) && is_plain(&binary.right)
}

/// Every number is real, so that `1 / 2` is a half.
fn number(literal: &Lit) -> Result<f64> {
    let suffix = literal.suffix();
    let bits = suffix.strip_prefix(['f', 'i', 'u']);
    if !suffix.is_empty() && !matches!(bits, Some("8" | "16" | "32" | "64" | "128" | "size")) {
        return Err(Error::new(literal.span(), format!("write a `*` between the number and `{suffix}`")));
    }
    match literal {
        Lit::Int(number) => number.base10_parse(),
        Lit::Float(number) => number.base10_parse(),
        Lit::Bool(truth) => Ok(truth.value.into()),
        _ => Err(Error::new(literal.span(), "write a number here")),
    }
    .and_then(|value: f64| {
        if value.is_finite() { Ok(value) } else { Err(Error::new(literal.span(), "write a finite number")) }
    })
}
