//! Checks on the tree: shapes, axes, linearity, and that a problem is complete.

mod expression;

use crate::{
    facts::{Facts, Length, Shape},
    tree::{Declaration, Equality, Face, Macro, Node, Range, Statement, Variable},
};
use proc_macro2::Span;
use std::collections::HashMap;
use syn::{Error, Expr, ExprLit, Lit, Result};

const INTEGRAL: usize = 2;

struct Checker<'a> {
    declaration: &'a Declaration,
    /// The dimension, where it is written as a number.
    dimension: Option<usize>,
    variables: HashMap<Variable, Facts>,
    /// Whether the node at hand may not be reached, as under `if dim > 2`.
    conditional: bool,
    highest_axis: Option<(usize, Span)>,
    /// The number of scalar equations, while it is known.
    equations: Option<usize>,
    /// Unknowns with an order of `dt`: as the equations have them, and as the initial conditions do.
    evolved: Vec<(usize, usize)>,
    started: Vec<(usize, usize)>,
}

/// Returns the highest axis that is named by number, for a check once the dimension is inferred.
pub fn declaration(declaration: &Declaration) -> Result<Option<(usize, Span)>> {
    let header = &declaration.header;
    let dimension = match &header.dimension {
        Some(Expr::Lit(ExprLit { lit: Lit::Int(number), .. })) => Some(number.base10_parse()?),
        _ => None,
    };
    let mut checker = Checker {
        declaration,
        dimension,
        variables: HashMap::new(),
        conditional: false,
        highest_axis: None,
        equations: Some(0),
        evolved: Vec::new(),
        started: Vec::new(),
    };
    checker.variables.insert(Variable::POSITION, Facts::of(Shape::Vector(checker.axes())));
    for (index, (_, variable)) in header.unknowns.iter().enumerate() {
        let mut facts = Facts { unknowns: vec![(index, 0)], ..Facts::default() };
        if declaration.which == Macro::Form && !(header.is_nonlinear && index == 0) {
            facts.degree[index + 2 - header.unknowns.len()] = true;
        }
        checker.variables.insert(*variable, facts);
    }
    header.restricted.iter().try_for_each(|(_, axes)| checker.set_of_axes(axes))?;
    checker.statements(&declaration.statements)?;
    match &declaration.value {
        Some(value) => checker.value(value)?,
        None => checker.completeness()?,
    }
    Ok(checker.highest_axis)
}

impl Checker<'_> {
    fn axes(&self) -> Length {
        self.dimension.map_or(Length::Axes, Length::Fixed)
    }

    /// The name of what a place in a degree stands for.
    fn name(&self, place: usize) -> String {
        let unknowns = &self.declaration.header.unknowns;
        let function = (place + unknowns.len()).checked_sub(2).and_then(|index| unknowns.get(index));
        function.map_or("an integral".into(), |(name, _)| format!("`{name}`"))
    }

    fn value(&mut self, value: &Node) -> Result<()> {
        let facts = self.node(value)?;
        if self.declaration.which == Macro::Form && !facts.degree[INTEGRAL] {
            return Err(value.error(
                "a form is a sum of integrals: put this in `volume(..)`, `faces(..)` or `boundary(..)`",
            ));
        }
        match facts.shape.common(Shape::Scalar) {
            Some(_) => Ok(()),
            None => Err(value.error(format!(
                "the value is {}: take an entry with `[i]`, or write `dot(a, b)`",
                facts.shape
            ))),
        }
    }

    fn completeness(&self) -> Result<()> {
        let unknowns = &self.declaration.header.unknowns;
        // The parts of a complex unknown may have an equation each.
        let allowed = unknowns.len()..=unknowns.len() + self.declaration.header.complex.len();
        if let (Some(count), Some((name, _))) = (self.equations, unknowns.last())
            && !allowed.contains(&count)
        {
            let message =
                format!("{count} equation(s) for {} unknown(s): write one for each unknown", unknowns.len());
            return Err(Error::new(name.span(), message));
        }
        for (index, (name, _)) in unknowns.iter().enumerate() {
            let order =
                self.evolved.iter().filter(|(j, _)| *j == index).map(|(_, order)| *order).max().unwrap_or(0);
            if let Some(missing) = (0..order).find(|&rate| !self.started.contains(&(index, rate))) {
                let what = format!("{}{name}{}", "dt(".repeat(missing), ")".repeat(missing));
                let message = format!("`{what}` has no initial condition: add `initial({what} == ..);`");
                return Err(Error::new(name.span(), message));
            }
        }
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        match statement {
            Statement::Let(variable, value) => {
                let facts = self.node(value)?;
                self.variables.insert(*variable, facts);
            }
            Statement::Equation(equality) => {
                let facts = self.equality(equality, false)?;
                let count = match facts.shape {
                    _ if self.conditional => None,
                    Shape::Scalar => Some(1),
                    Shape::Vector(Length::Fixed(length)) => Some(length),
                    _ => None,
                };
                self.equations = self.equations.zip(count).map(|(before, count)| before + count);
                self.evolved.extend(facts.unknowns);
            }
            Statement::On(faces, equality) => {
                self.faces(faces)?;
                self.equality(equality, true)?;
            }
            Statement::Initial(equality) => {
                let facts = self.equality(equality, false)?;
                self.started.extend(facts.unknowns);
            }
            Statement::For(range, body) => {
                self.range(range)?;
                self.conditionally(|checker| checker.statements(body))?;
            }
            Statement::If(condition, then, otherwise) => {
                self.condition(condition)?;
                self.conditionally(|checker| {
                    checker.statements(then).and_then(|()| checker.statements(otherwise))
                })?;
            }
        }
        Ok(())
    }

    fn conditionally<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.conditional, true);
        let result = check(self);
        self.conditional = outer;
        result
    }

    fn equality(&mut self, equality: &Equality, on_face: bool) -> Result<Facts> {
        let (left, right) = (self.node(&equality.left)?, self.node(&equality.right)?);
        let Some(shape) = left.shape.common(right.shape) else {
            let (left, right) = (left.shape, right.shape);
            let message = format!(
                "{left} cannot equal {right}: give both one shape, with `[i]`, `dot(a, b)` or `div(q)`"
            );
            return Err(Error::new(equality.span, message));
        };
        let facts = Facts { shape, ..left.with(&right) };
        match facts.on_face {
            Some(span) if !on_face => {
                Err(Error::new(span, "this exists on faces only: use it in `on(faces, ..)`"))
            }
            _ if facts.unknowns.is_empty() => {
                Err(Error::new(equality.span, "neither side holds an unknown: add one"))
            }
            _ => Ok(facts),
        }
    }

    fn faces(&mut self, faces: &[Face]) -> Result<()> {
        faces.iter().try_for_each(|face| match face {
            Face::Boundary => Ok(()),
            Face::Lower(axis) | Face::Upper(axis) => self.index(axis, self.axes()),
        })
    }

    fn range(&mut self, range: &Range) -> Result<()> {
        range
            .bounds
            .iter()
            .try_for_each(|bounds| self.condition(&bounds.0).and(self.condition(&bounds.1)).map(drop))
    }
}
