//! Expressions as text.

use super::{Expr, Jet, Kind, Measure, Operation, Symbol, TIME, Trace};
use std::fmt::{self, Display, Formatter};

/// A number to six significant digits.
struct Short(f64);

impl Display for Short {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.5e}", self.0).parse().unwrap_or(self.0);
        if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}

fn traced(f: &mut Formatter<'_>, trace: Trace, inner: &dyn Display) -> fmt::Result {
    match trace {
        Trace::Minus => write!(f, "({inner})⁻"),
        Trace::Plus => write!(f, "({inner})⁺"),
        Trace::Average => write!(f, "{{{inner}}}"),
        Trace::Jump => write!(f, "[{inner}]"),
    }
}

fn partial(variable: usize) -> String {
    if variable == TIME { "∂t".into() } else { format!("∂{variable}") }
}

impl Display for Jet {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let partials: String =
            (0..=TIME).map(|variable| partial(variable).repeat(self.orders[variable].into())).collect();
        let text = format!("{partials}{}{}", if partials.is_empty() { "" } else { " " }, self.name);
        match self.trace {
            Some(trace) => traced(f, trace, &text),
            None => f.write_str(&text),
        }
    }
}

/// An expression as a factor: in brackets if it is a sum.
struct Tight<'a>(&'a Expr);

impl Display for Tight<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if matches!(self.0.kind(), Kind::Sum(..)) { write!(f, "({})", self.0) } else { self.0.fmt(f) }
    }
}

fn write_sum(f: &mut Formatter<'_>, constant: f64, terms: &[(Expr, f64)]) -> fmt::Result {
    if constant != 0.0 {
        Short(constant).fmt(f)?;
    }
    for (index, (term, scale)) in terms.iter().enumerate() {
        f.write_str(match (index == 0 && constant == 0.0, *scale < 0.0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        })?;
        if scale.abs() != 1.0 {
            write!(f, "{}·", Short(scale.abs()))?;
        }
        Tight(term).fmt(f)?;
    }
    Ok(())
}

/// A part with more nodes than this is printed as an ellipsis. Written out, a graph can be exponentially long.
const LONGEST_PART: u32 = 2000;

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_long = |part: &Self| part.length() > LONGEST_PART;
        if is_long(self) && self.kind().children().into_iter().any(is_long) {
            let mut count = 0;
            let mut ellipsis = || {
                count += 1;
                Self::unknown(&Jet::new(usize::MAX - count, "…"))
            };
            let abridged = self.rewrite(&mut |part| {
                (part != self).then(|| if is_long(part) { ellipsis() } else { part.clone() })
            });
            return abridged.fmt(f);
        }
        let list = |items: &[Self]| items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match self.kind() {
            Kind::Constant(value) => Short(*value).fmt(f),
            Kind::Variable(TIME) => f.write_str("t"),
            Kind::Variable(axis) => write!(f, "x{axis}"),
            Kind::Symbol(Symbol::Unknown(jet) | Symbol::Test(jet)) => jet.fmt(f),
            Kind::Symbol(Symbol::Flux { of, total }) => {
                write!(f, "{}flux({of})", if *total { "total_" } else { "" })
            }
            Kind::Symbol(Symbol::Normal(axis)) => write!(f, "n{axis}"),
            Kind::Symbol(Symbol::Width) => f.write_str("h"),
            Kind::Symbol(Symbol::Eigenvalue) => f.write_str("λ"),
            Kind::Symbol(Symbol::Imaginary) => f.write_str("i"),
            Kind::Sum(constant, terms) => write_sum(f, *constant, terms),
            Kind::Product(factors) => factors.iter().enumerate().try_for_each(|(index, (factor, power))| {
                write!(f, "{}{}", if index == 0 { "" } else { "·" }, Tight(factor))?;
                if *power == 1 { Ok(()) } else { write!(f, "^{power}") }
            }),
            Kind::Unary(function, a) if function.is_condition() => write!(f, "({a} {})", function.name()),
            Kind::Unary(function, a) => write!(f, "{}({a})", function.name()),
            Kind::Binary(function, a, b) => write!(f, "{}({a}, {b})", function.name()),
            Kind::Select(condition, a, b) => write!(f, "(if {condition} {a} else {b})"),
            Kind::Call(callee, arguments) => {
                let partials: String = callee.by.iter().map(|argument| format!("D{argument} ")).collect();
                write!(f, "{partials}{}({})", callee.name, list(arguments))
            }
            Kind::Operation(Operation::Partial(axis), a) => write!(f, "{}({a})", partial(*axis)),
            Kind::Operation(Operation::Trace(trace), a) => traced(f, *trace, a),
            Kind::Operation(Operation::Delta, a) => write!(f, "δ({a})"),
            Kind::Operation(Operation::Integral(Measure::Volume), a) => write!(f, "∫({a})"),
            Kind::Operation(Operation::Integral(Measure::Axes(over)), a) => {
                write!(f, "∫({a})")?;
                over.iter().try_for_each(|axis| write!(f, "dx{axis}"))
            }
            Kind::Operation(Operation::Integral(_), a) => write!(f, "∮({a})"),
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
