//! The operators and functions of the language, and advice for those it does not have.

use crate::tree::Macro;

/// How a word treats shapes and unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// Scalars to a scalar, not linearly.
    Elementary,
    /// `&&` and `||`, whose second operand may not be reached.
    Logic,
    /// `re`, `im` and `conj`.
    Part,
    Add,
    Negate,
    Multiply,
    Divide,
    Dot,
    Outer,
    Norm,
    Diagonal,
    Transpose,
    MatrixTrace,
    /// These three take the coordinates as an optional second argument.
    Grad,
    Divergence,
    Laplace,
    Partial,
    Rate,
    Flux,
    Delta,
    Jump,
    /// `avg`, `minus` and `plus`.
    Side,
    Volume,
    /// An integral that includes interior faces.
    Faces,
}

pub struct Word {
    /// As it is written.
    pub name: &'static str,
    /// The method of `Value` that it becomes, unless it stays an operator.
    pub method: &'static str,
    pub arguments: usize,
    pub rule: Rule,
}

macro_rules! words {
    ($($rule:ident $arguments:literal: $($name:literal $(=> $method:literal)?),*;)*) => {
        &[$($(Word { name: $name, method: [$($method,)? $name][0], arguments: $arguments, rule: Rule::$rule },)*)*]
    };
}

const WORDS: &[Word] = words! {
    Add 2: "+", "-";
    Negate 1: "negate";
    Multiply 2: "*";
    Divide 2: "/";
    Elementary 1: "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "ln", "sqrt", "abs",
        "floor", "sign", "erf", "!";
    Elementary 2: "pow", "min", "max", "atan2", "%" => "rem_euclid", "<" => "less", "<=" => "at_most",
        ">" => "greater", ">=" => "at_least", "==" => "equals", "!=" => "differs";
    Logic 2: "&&" => "and", "||" => "or";
    Dot 2: "dot";
    Outer 2: "outer";
    Norm 1: "norm";
    Diagonal 1: "diag";
    Transpose 1: "transpose";
    MatrixTrace 1: "trace";
    Grad 1: "grad";
    Divergence 1: "div" => "divergence";
    Laplace 1: "laplace";
    Partial 2: "partial";
    Rate 1: "dt";
    Flux 1: "flux", "total_flux";
    Delta 1: "delta";
    Jump 1: "jump";
    Side 1: "avg", "minus", "plus";
    Volume 1: "volume";
    Faces 1: "faces", "interior";
};

/// Words only where they cannot mean a value of the user's: as methods, and beside a complex unknown.
const PARTS: &[Word] = words! { Part 1: "re", "im", "conj"; };

pub fn part(name: &str) -> Option<&'static Word> {
    PARTS.iter().find(|word| word.name == name)
}

pub fn find(name: &str) -> Option<&'static Word> {
    WORDS.iter().find(|word| word.name == name)
}

/// The word for a method of `f64`.
pub fn method(name: &str) -> Option<&'static Word> {
    let name = match name {
        "powi" | "powf" => "pow",
        "signum" => "sign",
        "rem_euclid" => "%",
        name => name,
    };
    find(name).filter(|word| word.rule == Rule::Elementary)
}

impl Word {
    pub fn takes_coordinates(&self) -> bool {
        matches!(self.rule, Rule::Grad | Rule::Divergence | Rule::Laplace)
    }

    /// The only macro that has the word, if not all do.
    pub fn home(&self) -> Option<Macro> {
        match self.rule {
            Rule::Rate | Rule::Flux => Some(Macro::Pde),
            Rule::Jump | Rule::Side | Rule::Volume | Rule::Faces => Some(Macro::Form),
            _ => None,
        }
    }
}

/// What to write for a name from another notation, or for a slip of the pen.
pub fn advice(name: &str) -> Option<String> {
    let instead = match name.to_lowercase().as_str() {
        "laplacian" | "lap" | "delta2" | "nabla2" | "del2" => "`laplace(u)`",
        "gradient" | "nabla" | "del" => "`grad(u)`",
        "divergence" => "`div(q)`",
        "d" | "diff" | "deriv" | "derivative" | "dx" | "dy" | "dz" | "ddx" | "dxx" => "`partial(u, axis)`",
        "curl" | "rot" => "its components with `partial(u, axis)`",
        "hessian" => "`grad(grad(u))`",
        "dtt" | "ddt" => "`dt(u)` or `dt(dt(u))`",
        "dn" => "`flux(u)` or `dot(grad(u), normal)`",
        "inner" => "`dot(a, b)`",
        "average" | "mean" => "`avg(u)`",
        "log" => "`ln(a)`",
        "powi" | "powf" => "`pow(a, b)`",
        lowercase => {
            let close = |word: &&Word| {
                word.name == lowercase || (word.name.len() > 3 && one_slip(word.name, lowercase))
            };
            return WORDS.iter().find(close).map(|word| format!("`{}`", word.name));
        }
    };
    Some(instead.into())
}

/// Whether two names differ by one letter dropped, or by two neighbours swapped.
fn one_slip(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let same = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    match (&a[same..], &b[same..]) {
        ([p, q, a @ ..], [r, s, b @ ..]) if (p, q, a) == (s, r, b) => true,
        ([_, rest @ ..], b) => rest == b,
        _ => false,
    }
}
