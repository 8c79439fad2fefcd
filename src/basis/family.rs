//! The `Basis` trait, and the same facts as a value for the code that is not generic.

use super::{
    Node, Side,
    legendre::MAX_ORDER,
    spectral::{Role, System},
};
use crate::{Error, MAX_DIM, Result};
use std::{fmt, sync::Arc};

/// A family of hierarchical piecewise polynomials on the unit interval.
///
/// Each [`Node`] carries [`MODES`](Basis::MODES) functions. Those of level 0 are polynomials on the whole
/// interval; the others are polynomials on each half of the node's support, and zero outside it. Give the
/// functions and the facts that hold, run [`check_basis`](super::check_basis), and the operators, transforms
/// and solvers follow. For a family with one function a degree, implement [`Polynomials`](super::Polynomials).
///
/// ```
/// use hypercross::{basis::{Node, check_basis}, prelude::*};
///
/// struct Haar;
///
/// impl Basis for Haar {
///     const DEGREE: usize = 0;
///     const MODES: usize = 1;
///     fn name() -> String { "Haar".into() }
///     fn value(node: Node, _: usize, t: f64) -> f64 { if node.level() == 0 || t < 0.5 { 1.0 } else { -1.0 } }
/// }
///
/// check_basis::<Haar>()?;
/// let steps = Space::<Haar, 1>::sparse(2)?.project(&function!(|[x]| x))?;
/// assert!((steps.eval([0.2])? - 0.125).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub trait Basis: 'static {
    /// The highest degree of a polynomial piece, at most 15.
    const DEGREE: usize;

    /// The number of functions of a node.
    const MODES: usize;

    /// Whether every function is continuous. Level 0 then has two nodes, one for each end, and the functions
    /// of higher levels vanish at the ends of their supports. On a periodic axis the two are added into one.
    const CONTINUOUS: bool = false;

    /// Whether the functions are orthonormal in L2. They are then scaled to be so on any box, and the mass
    /// matrix costs nothing.
    const ORTHONORMAL: bool = false;

    /// Whether each function is 1 at its own [`point`](Basis::point) and 0 at the other points of its level
    /// and of all coarser ones. On a face, a discontinuous function counts with its limit from above.
    const INTERPOLATORY: bool = false;

    /// The number of functions of a node on each axis.
    #[doc(hidden)]
    const MODES_ON_AXES: [usize; MAX_DIM] = [Self::MODES; MAX_DIM];

    /// The name in messages and files, such as `Alpert<2>`. A saved field loads under this name only.
    fn name() -> String;

    /// Function `mode` of `node` at `t`, which runs from 0 to 1 over the node's support.
    fn value(node: Node, mode: usize, t: f64) -> f64;

    /// The `t` at which function `mode` of `node` interpolates, if the family is interpolatory. By default,
    /// the ends on level 0 and the middle of the support above it.
    fn point(node: Node, mode: usize) -> f64 {
        let _ = mode;
        dyadic_point(node)
    }

    /// The family of one axis. Its type has no public name, so only this crate overrides it.
    #[doc(hidden)]
    fn family_on_axis(axis: usize) -> Family {
        let _ = axis;
        let site = || Arc::new(|node, mode| Site::inside(Self::point(node, mode))) as Sites;
        Family {
            name: Self::name(),
            degree: Self::DEGREE,
            modes: Self::MODES,
            continuous: Self::CONTINUOUS,
            orthonormal: Self::ORTHONORMAL,
            value: Arc::new(Self::value),
            site: Self::INTERPOLATORY.then(site),
            system: None,
        }
    }
}

pub(super) fn dyadic_point(node: Node) -> f64 {
    if node.level() == 0 { f64::from(node.index()) } else { 0.5 }
}

/// Where a function interpolates: the limit from `side` at the coordinate `t` of the node's support.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Site {
    pub(crate) t: f64,
    pub(crate) side: Side,
}

impl Site {
    /// The limit from above, except at the upper end.
    pub(super) fn inside(t: f64) -> Self {
        Self { t, side: if t < 1.0 { Side::Upper } else { Side::Lower } }
    }
}

type Values = Arc<dyn Fn(Node, usize, f64) -> f64 + Send + Sync>;
type Sites = Arc<dyn Fn(Node, usize) -> Site + Send + Sync>;

/// A [`Basis`] on one axis, as a value.
#[derive(Clone)]
pub struct Family {
    pub(crate) name: String,
    /// Of a piece. A spectral family has 0, since its degree is that of the line.
    pub(crate) degree: usize,
    pub(crate) modes: usize,
    pub(crate) continuous: bool,
    pub(crate) orthonormal: bool,
    pub(super) value: Values,
    /// Present in a piecewise family that is interpolatory.
    pub(super) site: Option<Sites>,
    /// Present in a spectral family.
    pub(super) system: Option<System>,
}

impl Family {
    /// One for each of `dim` axes.
    pub(crate) fn on_axes<B: Basis>(dim: usize) -> Vec<Self> {
        (0..dim).map(B::family_on_axis).collect()
    }

    /// The one name of `families`, or the list of their names.
    pub(crate) fn name_of_all(families: &[Self]) -> String {
        match families {
            [first, rest @ ..] if rest.iter().all(|other| other.name == first.name) => first.name.clone(),
            _ => format!("{families:?}"),
        }
    }

    pub(crate) fn interpolatory(&self) -> bool {
        self.site.is_some() || self.system.is_some_and(|system| system.role == Role::Interpolatory)
    }

    /// Whether its levels are degrees, and its functions are smooth on the whole axis.
    pub(crate) fn is_spectral(&self) -> bool {
        self.system.is_some()
    }

    /// Whether it lives on the whole line.
    pub(crate) fn is_unbounded(&self) -> bool {
        self.system.is_some_and(|system| system.whole_line)
    }

    /// Whether its integrals carry a probability density.
    pub(crate) fn has_density(&self) -> bool {
        self.system.is_some_and(|system| system.has_density())
    }

    /// Whether its functions vanish far away, so that it lacks the constants.
    pub(crate) fn decays(&self) -> bool {
        self.is_unbounded() && !self.has_density()
    }

    /// A family on the same nodes whose level 0 holds the constants: this one, unless it decays.
    pub(crate) fn with_constants(&self) -> Self {
        let Some(system) = self.system.filter(|_| self.decays()) else { return self.clone() };
        let name = format!("the constant beside {}", (system.label)());
        let system = Some(system.in_role(Role::Constant));
        Self { name, modes: 1, orthonormal: false, system, ..self.clone() }
    }

    /// The deepest level, or the highest degree.
    pub(crate) fn max_level(&self) -> u32 {
        if self.is_spectral() { Node::MAX_DEGREE } else { Node::MAX_LEVEL }
    }

    /// The number of nodes in level 0.
    pub(crate) fn roots(&self, periodic: bool) -> usize {
        if self.continuous && !periodic { 2 } else { 1 }
    }

    /// The same functions for a grid with one root: the nodes of level 0 become one, and the other nodes are
    /// padded with zero functions.
    pub(crate) fn with_merged_roots(&self) -> Self {
        let (value, modes, roots) = (self.value.clone(), self.modes, self.roots(false));
        let merged = move |node: Node, mode: usize, t: f64| match node.level() {
            0 => value(Node::at(0, (mode / modes) as u32), mode % modes, t),
            _ if mode < modes => value(node, mode, t),
            _ => 0.0,
        };
        let name = format!("{} with merged roots", self.name);
        Self { name, modes: roots * modes, continuous: false, value: Arc::new(merged), site: None, ..*self }
    }

    pub(super) fn invalid(&self, problem: impl Into<String>) -> Error {
        Error::InvalidBasis { name: self.name.clone(), problem: problem.into() }
    }

    /// Refuses constants that no family can have.
    pub(crate) fn check_constants(&self) -> Result<()> {
        let problem = if self.is_spectral() {
            return Ok(());
        } else if self.degree >= MAX_ORDER {
            format!("DEGREE is {}; the highest is {}", self.degree, MAX_ORDER - 1)
        } else if self.modes == 0 || self.modes * self.roots(false) > self.degree + 1 {
            let room = (self.degree + 1) / self.roots(false);
            format!(
                "MODES is {}, but level 0 has room for 1 to {room} functions a node at this DEGREE",
                self.modes
            )
        } else if self.orthonormal && self.continuous {
            "it cannot be both ORTHONORMAL and CONTINUOUS: drop the one that does not hold".into()
        } else {
            return Ok(());
        };
        Err(self.invalid(problem))
    }
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.degree, self.modes) == (&other.name, other.degree, other.modes)
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
