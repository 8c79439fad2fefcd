//! Shapes, axes and linearity of expressions.

use super::{Checker, INTEGRAL};
use crate::{
    facts::{Degree, Facts, Length, Shape},
    header::MAX_DIM,
    tree::{Fold, Kind, Macro, Node, Range},
    words::{Rule, Word},
};
use syn::{Error, Result};

fn literal(node: &Node) -> Option<f64> {
    match &node.kind {
        Kind::Number(value) => Some(*value),
        Kind::Word(word, operands) if word.rule == Rule::Negate => literal(&operands[0]).map(|value| -value),
        _ => None,
    }
}

impl Checker<'_> {
    /// A scalar that does not depend on the functions of a form.
    pub(super) fn condition(&mut self, node: &Node) -> Result<Facts> {
        let facts = self.node(node)?;
        if facts.shape.common(Shape::Scalar).is_none() {
            return Err(node.error(format!("this is {}: write a scalar", facts.shape)));
        }
        self.constant_degree(&facts, node, "this choice").map(|()| facts)
    }

    pub(super) fn index(&mut self, index: &Node, length: Length) -> Result<()> {
        self.condition(index)?;
        let Some(value) = literal(index) else { return Ok(()) };
        if value < 0.0 || value.fract() != 0.0 {
            return Err(index.error("axes and entries count from 0: write a whole number"));
        }
        let entry = value as usize;
        match length {
            Length::Fixed(length) if entry >= length && !self.conditional => Err(index.error(format!(
                "axis {entry} is out of range: there are {length}, so write 0 to {}",
                length.max(1) - 1
            ))),
            Length::Axes if entry >= MAX_DIM => Err(index
                .error(format!("axis {entry} is out of range: there are at most {MAX_DIM}, counted from 0"))),
            Length::Axes if !self.conditional && self.highest_axis.map_or(0, |(axis, _)| axis) < entry => {
                self.highest_axis = Some((entry, index.span));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn constant_degree(&self, facts: &Facts, node: &Node, what: &str) -> Result<()> {
        let Some(place) = facts.degree.iter().position(|&holds| holds) else { return Ok(()) };
        let name = self.name(place);
        Err(node.error(format!(
            "{what} is not linear in {name}: a form takes {name} as a factor, once in each term"
        )))
    }

    /// The facts of two terms that are added, or that are alternatives.
    fn alike(&self, (a, first): (Facts, &Node), (b, second): (&Facts, &Node)) -> Result<Facts> {
        match (0..3).rev().find(|&place| a.degree[place] != b.degree[place]) {
            Some(place) if !a.zero && !b.zero => {
                let lacking = if a.degree[place] { second } else { first };
                Err(self.lacks(lacking, place))
            }
            _ => Ok(a.with(b)),
        }
    }

    fn lacks(&self, term: &Node, place: usize) -> Error {
        let name = self.name(place);
        term.error(match place {
            INTEGRAL => "this term is outside every integral: put it in `volume(..)`, `faces(..)` or `boundary(..)`".into(),
            0 => format!("this term lacks {name}, so the form is not linear in it: move it to a linear form, `form!(|v, x| ..)`"),
            _ => format!("this term lacks {name}, so the form is not linear in it: multiply it by {name}"),
        })
    }

    /// The entries of an array, or the branches of an `if`.
    fn alternatives(&mut self, nodes: &[Node]) -> Result<Facts> {
        let mut all = Facts { zero: true, ..Facts::of(Shape::Unknown) };
        let mut previous = None;
        for node in nodes {
            let facts = self.node(node)?;
            let (before, zero) = (all.shape, all.zero && facts.zero);
            let shape = before.common(facts.shape);
            let shape = shape.ok_or_else(|| {
                node.error(format!("this is {}, beside {before}: give both one shape", facts.shape))
            })?;
            all = Facts { shape, zero, ..self.alike((all, previous.unwrap_or(node)), (&facts, node))? };
            previous = Some(node);
        }
        Ok(all)
    }

    pub(super) fn node(&mut self, node: &Node) -> Result<Facts> {
        Ok(match &node.kind {
            Kind::Number(value) => Facts { zero: *value == 0.0, ..Facts::default() },
            Kind::Variable(variable) => {
                let facts = self.variables.get(variable).cloned().unwrap_or_default();
                let is_function = self.declaration.header.unknowns.iter().any(|(_, known)| known == variable);
                Facts { two_valued: if is_function { Some(node.span) } else { facts.two_valued }, ..facts }
            }
            Kind::Dim | Kind::Width => Facts::default(),
            Kind::Normal => Facts { on_face: Some(node.span), ..Facts::of(Shape::Vector(self.axes())) },
            Kind::Captured(_) | Kind::Rust(_) => Facts::of(Shape::Unknown),
            Kind::Array(entries) => {
                let facts = self.alternatives(entries)?;
                Facts { shape: facts.shape.listed(Length::Fixed(entries.len())), ..facts }
            }
            Kind::Word(word, operands) => self.word(word, operands, node)?,
            Kind::Index(base, index) => {
                let facts = self.node(base)?;
                let shape =
                    facts.shape.entry().ok_or_else(|| base.error("this is a scalar: leave out the index"))?;
                self.index(
                    index,
                    if let Shape::Vector(length) = facts.shape { length } else { Length::Unknown },
                )?;
                Facts { shape, ..facts }
            }
            Kind::Call(callee, arguments) => {
                let mut facts = self.node(callee)?;
                if facts.shape != Shape::Unknown {
                    return Err(callee
                        .error("this is a value, not a function: write it without arguments, or add a `*`"));
                }
                for argument in arguments {
                    facts = facts.with(&self.node(argument)?);
                }
                self.constant_degree(&facts, node, "this call").map(|()| facts)?
            }
            Kind::If(parts) => {
                let condition = self.condition(&parts[0])?;
                self.conditionally(|checker| checker.alternatives(&parts[1..]))?.with(&condition)
            }
            Kind::Block(bindings, value) => self.statements(bindings).and_then(|()| self.node(value))?,
            Kind::Over(fold, range, body) => {
                self.range(range)?;
                let facts = self.node(body)?;
                let length = if range.bounds.is_none() { self.axes() } else { Length::Unknown };
                match fold {
                    Fold::Sum => facts,
                    Fold::Product => self.constant_degree(&facts, node, "this product").map(|()| facts)?,
                    Fold::Vector => Facts { shape: facts.shape.listed(length), ..facts },
                }
            }
            Kind::Boundary(faces, integrand) => {
                self.faces(faces)?;
                let facts = self.node(integrand)?;
                Shape::of(Rule::Volume, "boundary", facts.shape, Shape::Scalar, self.axes())
                    .map_err(|message| Error::new(node.span, message))?;
                self.integral(&facts, integrand)?
            }
            Kind::Integral(axes, integrand) => self.set_of_axes(axes).and_then(|()| self.node(integrand))?,
        })
    }

    /// The axes of an integral or an unknown. Named ones are right already; a range must lie in the space.
    pub(super) fn set_of_axes(&mut self, axes: &Node) -> Result<()> {
        let Kind::Over(_, Range { bounds: Some(bounds), .. }, _) = &axes.kind else { return Ok(()) };
        let (start, end) = &**bounds;
        self.condition(start).and(self.condition(end))?;
        let Some(after) = literal(end).filter(|&after| after > literal(start).unwrap_or(0.0)) else {
            return Ok(());
        };
        let last = Node { kind: Kind::Number(after - 1.0), source: end.source.clone(), span: end.span };
        self.index(start, self.axes()).and(self.index(&last, self.axes()))
    }

    fn word(&mut self, word: &Word, operands: &[Node], node: &Node) -> Result<Facts> {
        let first = self.node(&operands[0])?;
        let second = operands.get(1).map(|operand| match word.rule {
            Rule::Logic => self.conditionally(|checker| checker.node(operand)),
            _ => self.node(operand),
        });
        let default = if word.takes_coordinates() { Shape::Vector(self.axes()) } else { Shape::Scalar };
        let second = second.transpose()?.unwrap_or(Facts::of(default));
        let axes = match second.shape {
            Shape::Vector(length) => length,
            _ if word.takes_coordinates() => Length::Unknown,
            _ => self.axes(),
        };
        let here = |message: String| Error::new(node.span, message);
        let shape = Shape::of(word.rule, word.name, first.shape, second.shape, axes).map_err(here)?;
        let mut facts = first.clone().with(&second);
        match word.rule {
            Rule::Add => facts = self.alike((first, &operands[0]), (&second, &operands[1]))?,
            Rule::Multiply | Rule::Dot | Rule::Outer => {
                let degree: Degree = std::array::from_fn(|place| first.degree[place] && second.degree[place]);
                self.constant_degree(&Facts { degree, ..Facts::default() }, node, "this product")?;
            }
            Rule::Divide => self.constant_degree(&second, &operands[1], "this divisor")?,
            Rule::Delta if self.declaration.which == Macro::Function => {
                return Err(here("`delta` has no values: use it as a source in `pde!` or `form!`".into()));
            }
            Rule::Elementary | Rule::Logic | Rule::Norm | Rule::Delta => {
                self.constant_degree(&facts, node, &format!("`{}`", word.name))?
            }
            Rule::Partial => self.index(&operands[1], self.axes())?,
            Rule::Rate => facts.unknowns.iter_mut().for_each(|(_, order)| *order += 1),
            Rule::Flux => facts.on_face = Some(node.span),
            Rule::Jump | Rule::Side => (facts.two_valued, facts.on_face) = (None, Some(node.span)),
            Rule::Volume | Rule::Faces => {
                let misplaced = match word.rule {
                    Rule::Volume => {
                        facts.on_face.zip(Some("this exists on faces only: move the term to `faces(..)`"))
                    }
                    _ => facts.two_valued.zip(Some(
                        "this has two values on a face: wrap it in `jump`, `avg`, `minus` or `plus`",
                    )),
                };
                if let Some((span, message)) = misplaced {
                    return Err(Error::new(span, message));
                }
                facts = self.integral(&facts, &operands[0])?;
            }
            _ => {}
        }
        Ok(Facts { shape, ..facts })
    }

    fn integral(&self, facts: &Facts, integrand: &Node) -> Result<Facts> {
        let header = &self.declaration.header;
        let degree = [header.unknowns.len() == 2 && !header.is_nonlinear, true, true];
        if facts.degree[INTEGRAL] {
            return Err(integrand.error("this is an integral already: close the outer one before it"));
        }
        match (0..INTEGRAL).find(|&place| facts.degree[place] != degree[place]) {
            Some(place) if !facts.zero => Err(self.lacks(integrand, place)),
            _ => Ok(Facts { degree, ..Facts::default() }),
        }
    }
}
