//! Statements: bindings, equations, conditions and loops.

use super::{Parser, bare, expression::operator, node, plain_name};
use crate::{
    header,
    tree::{Equality, Face, Header, Kind, Node, Range, Statement, Variable},
};
use syn::{BinOp, Block, Error, Expr, ExprCall, Local, Pat, RangeLimits, Result, Stmt, spanned::Spanned};

const EIGENVALUE: &str = "write `eigenvalue(e);` once, with a new name, outside every `for` and `if`";

fn is_eigenvalue(call: &ExprCall) -> bool {
    plain_name(&call.func).is_some_and(|name| name == "eigenvalue")
}

impl Parser {
    /// Binds the name of `eigenvalue(e)`, wherever that stands, and returns the other statements.
    pub(super) fn eigenvalue(&mut self, statements: &[Stmt], header: &mut Header) -> Result<Vec<Stmt>> {
        let mut others = Vec::new();
        for statement in statements {
            match statement {
                Stmt::Expr(Expr::Call(call), _) if is_eigenvalue(call) => {
                    let name = call.args.first().and_then(plain_name).filter(|name| {
                        call.args.len() == 1 && header.eigenvalue.is_none() && self.lookup(name).is_none()
                    });
                    let name = name.ok_or_else(|| Error::new_spanned(call, EIGENVALUE))?;
                    header.eigenvalue = Some(self.bind(Some(name)));
                }
                other => others.push(other.clone()),
            }
        }
        Ok(others)
    }

    pub(super) fn statements(&mut self, statements: &[Stmt]) -> Result<Vec<Statement>> {
        self.scoped(|parser| {
            let mut parsed = Vec::new();
            for statement in statements {
                match statement {
                    Stmt::Local(local) => parsed.extend(parser.binding(local)?),
                    Stmt::Expr(expr, _) => parsed.push(parser.statement(expr)?),
                    other => return Err(Error::new_spanned(other, "move this out of the declaration")),
                }
            }
            Ok(parsed)
        })
    }

    /// A block that has a value.
    pub(super) fn block(&mut self, block: &Block) -> Result<Node> {
        self.scoped(|parser| {
            let Some((Stmt::Expr(value, None), bindings)) = block.stmts.split_last() else {
                return Err(Error::new_spanned(block, "end the block with its value, without a `;`"));
            };
            let mut parsed = Vec::new();
            for statement in bindings {
                let Stmt::Local(local) = statement else {
                    return Err(Error::new_spanned(
                        statement,
                        "only `let` can stand before the value of a block",
                    ));
                };
                parsed.extend(parser.binding(local)?);
            }
            let inner = parser.expression(value)?;
            let span = inner.span;
            Ok(node(Kind::Block(parsed, Box::new(inner)), value, span))
        })
    }

    fn binding(&mut self, local: &Local) -> Result<Vec<Statement>> {
        let Some(init) = local.init.as_ref().filter(|init| init.diverge.is_none()) else {
            return Err(Error::new_spanned(local, "write `let name = value;`"));
        };
        let value = self.expression(&init.expr)?;
        let (from_unknown, first) = (self.mentions_unknown(&init.expr), self.variables);
        let mut statements = Vec::new();
        if let Pat::Slice(entries) = &local.pat {
            let whole = self.bind(None);
            statements.push(Statement::Let(whole, value));
            for (index, pattern) in entries.elems.iter().enumerate() {
                let part = |kind| Box::new(node(kind, pattern, pattern.span()));
                let entry = part(Kind::Index(part(Kind::Variable(whole)), part(Kind::Number(index as f64))));
                statements.push(Statement::Let(self.bind(header::name(pattern)?), *entry));
            }
        } else {
            statements.push(Statement::Let(self.bind(header::name(&local.pat)?), value));
        }
        if from_unknown {
            self.unknowns.extend((first..self.variables).map(Variable));
        }
        Ok(statements)
    }

    fn statement(&mut self, expr: &Expr) -> Result<Statement> {
        match bare(expr) {
            Expr::Call(call) if plain_name(&call.func).is_some_and(|name| name == "on") => {
                match call.args.iter().collect::<Vec<_>>()[..] {
                    [faces, condition] => Ok(Statement::On(self.faces(faces)?, self.equality(condition)?)),
                    _ => Err(Error::new_spanned(
                        call,
                        "write `on(faces, condition)`, such as `on(boundary, u == 0)`",
                    )),
                }
            }
            Expr::Call(call) if plain_name(&call.func).is_some_and(|name| name == "initial") => {
                match call.args.iter().collect::<Vec<_>>()[..] {
                    [condition] => Ok(Statement::Initial(self.equality(condition)?)),
                    _ => Err(Error::new_spanned(call, "write `initial(u == value)`, once for each unknown")),
                }
            }
            Expr::Call(call) if is_eigenvalue(call) => Err(Error::new_spanned(call, EIGENVALUE)),
            Expr::ForLoop(each) => self.scoped(|parser| {
                let range = parser.range(Some(&each.expr), &each.pat)?;
                Ok(Statement::For(range, parser.statements(&each.body.stmts)?))
            }),
            Expr::If(choice) => {
                let otherwise = match choice.else_branch.as_ref().map(|(_, branch)| &**branch) {
                    None => Vec::new(),
                    Some(Expr::Block(branch)) => self.statements(&branch.block.stmts)?,
                    Some(branch) => vec![self.statement(branch)?],
                };
                Ok(Statement::If(
                    self.expression(&choice.cond)?,
                    self.statements(&choice.then_branch.stmts)?,
                    otherwise,
                ))
            }
            _ => self.equality(expr).map(Statement::Equation),
        }
    }

    fn equality(&mut self, expr: &Expr) -> Result<Equality> {
        match bare(expr) {
            Expr::Binary(sides) if matches!(sides.op, BinOp::Eq(_)) => Ok(Equality {
                left: self.expression(&sides.left)?,
                right: self.expression(&sides.right)?,
                span: sides.op.span(),
            }),
            Expr::Assign(assignment) => {
                Err(Error::new(assignment.eq_token.span, "write `==` between the two sides"))
            }
            _ => {
                self.expression(expr)?;
                Err(Error::new_spanned(
                    expr,
                    "this has no `==`: write `left == right`, with 0 on the right if need be",
                ))
            }
        }
    }

    pub(super) fn faces(&mut self, expr: &Expr) -> Result<Vec<Face>> {
        match bare(expr) {
            Expr::Binary(union) if matches!(union.op, BinOp::BitOr(_)) => {
                return Ok(self.faces(&union.left)?.into_iter().chain(self.faces(&union.right)?).collect());
            }
            Expr::Call(call) if call.args.len() == 1 => match plain_name(&call.func) {
                Some(name) if name == "lower" => {
                    return Ok(vec![Face::Lower(self.expression(&call.args[0])?)]);
                }
                Some(name) if name == "upper" => {
                    return Ok(vec![Face::Upper(self.expression(&call.args[0])?)]);
                }
                _ => {}
            },
            other if plain_name(other).is_some_and(|name| name == "boundary") => {
                return Ok(vec![Face::Boundary]);
            }
            _ => {}
        }
        Err(Error::new_spanned(
            expr,
            "name faces as `boundary`, `lower(axis)` or `upper(axis)`, joined by `|`",
        ))
    }

    /// Binds `index`, to run over `bounds` or else over the axes.
    pub(super) fn range(&mut self, bounds: Option<&Expr>, index: &Pat) -> Result<Range> {
        let bounds = bounds.map(|bounds| self.bounds(bounds)).transpose()?;
        Ok(Range { index: self.bind(header::name(index)?), bounds: bounds.map(Box::new) })
    }

    pub(super) fn bounds(&mut self, expr: &Expr) -> Result<(Node, Node)> {
        let Expr::Range(syn::ExprRange { start: Some(start), end: Some(end), limits, .. }) = bare(expr)
        else {
            return Err(Error::new_spanned(expr, "write a range with both ends, such as `0..dim`"));
        };
        let (start, mut last) = (self.expression(start)?, self.expression(end)?);
        if let RangeLimits::Closed(_) = limits {
            let part = |kind| node(kind, end, end.span());
            last = part(Kind::Word(operator("+", end.span())?, vec![last, part(Kind::Number(1.0))]));
        }
        Ok((start, last))
    }
}
