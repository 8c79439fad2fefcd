//! Families with one function a degree: the trait that describes one, and those that ship.

use super::{Basis, Family, Node, spectral::System};
use std::{
    f64::consts::{FRAC_1_SQRT_2, PI},
    sync::Arc,
};

/// A family with one function for each degree, for axes along which the solution is smooth. Every such type is
/// a [`Basis`], whose levels are the degrees.
///
/// Function `n` is a polynomial of degree `n` times the [`first`](Polynomials::first) function. The functions are
/// orthonormal, and so follow from a recurrence (Gautschi, *Orthogonal Polynomials*, 2004). They are given in a
/// coordinate `s` that runs from −1 to 1 over an interval, and is `(x − centre) / width` on the whole line.
///
/// ```
/// use hypercross::{basis::{Polynomials, check_basis}, prelude::*};
///
/// /// A parameter with the semicircle density: Chebyshev's polynomials of the second kind.
/// struct Semicircle;
///
/// impl Polynomials for Semicircle {
///     fn label() -> String {
///         "Semicircle".into()
///     }
///
///     fn recurrence(_degree: usize) -> (f64, f64) {
///         (0.0, 0.5)
///     }
///
///     fn density(s: f64) -> Option<f64> {
///         Some((1.0 - s * s).sqrt() * std::f64::consts::FRAC_2_PI)
///     }
/// }
///
/// check_basis::<Semicircle>()?;
/// let space = Space::<Semicircle, 1>::new(Domain::new([-1.0..1.0])?, Levels::total_degree(4))?;
/// assert!((space.project(&function!(|[y]| y * y))?.integral() - 0.25).abs() < 1e-13);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub trait Polynomials: 'static {
    /// Whether `s` runs over the whole line; see [`Domain::whole_line`](crate::grid::Domain::whole_line). The first
    /// function or the density must then decay at least exponentially.
    const WHOLE_LINE: bool = false;

    /// The name in messages and files. A saved field loads under this name only.
    fn label() -> String;

    /// `(aₙ, bₙ₊₁)` for `n = degree`, in `s φₙ = bₙ₊₁ φₙ₊₁ + aₙ φₙ + bₙ φₙ₋₁`. Each `b` is positive.
    fn recurrence(degree: usize) -> (f64, f64);

    /// The function of degree 0 at `s`, or its derivative of order `derivative`. By default it is 1.
    fn first(s: f64, derivative: usize) -> f64 {
        let _ = s;
        f64::from(derivative == 0)
    }

    /// The probability density at `s`, if the axis is a random parameter. Every integral along the axis then
    /// carries it, and so is a mean. By default there is none.
    fn density(s: f64) -> Option<f64> {
        let _ = s;
        None
    }
}

#[diagnostic::do_not_recommend]
impl<P: Polynomials> Basis for P {
    const DEGREE: usize = 0;
    const MODES: usize = 1;
    const ORTHONORMAL: bool = true;

    fn name() -> String {
        P::label()
    }

    /// The function of the node's degree at `s = 2t − 1`. A node of a piecewise family has none.
    fn value(node: Node, _mode: usize, t: f64) -> f64 {
        if !node.fits(true) {
            return f64::NAN;
        }
        let mut values = vec![0.0; node.level() as usize + 1];
        System::of::<P>().recurrence(values.len()).fill(2.0 * t - 1.0, 0, &mut values);
        values[node.level() as usize]
    }

    fn family_on_axis(_axis: usize) -> Family {
        Family::spectral(P::label(), System::of::<P>())
    }
}

impl Family {
    fn spectral(name: String, system: System) -> Self {
        Self {
            name,
            degree: 0,
            modes: 1,
            continuous: false,
            orthonormal: true,
            value: Arc::new(|_, _, _| f64::NAN),
            site: None,
            system: Some(system),
        }
    }
}

/// Legendre polynomials on an interval, orthonormal in L2. Boundary conditions are terms of the form, as in
/// [`Alpert`](super::Alpert).
///
/// ```
/// use hypercross::{basis::Legendre, prelude::*};
///
/// let space = Space::<Legendre, 3>::new(Domain::unit(), Levels::total_degree(10))?;
/// let u = space.project(&function!(|[x, y, z]| exp(x + y + z)))?;
/// assert_eq!(space.dofs(), 286);
/// assert!((u.eval([0.5, 0.25, 0.25])? - 1f64.exp()).abs() < 1e-8);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Legendre;

impl Polynomials for Legendre {
    fn label() -> String {
        "Legendre".into()
    }

    fn recurrence(degree: usize) -> (f64, f64) {
        let next = degree as f64 + 1.0;
        (0.0, next / (4.0 * next * next - 1.0).sqrt())
    }

    fn first(_s: f64, derivative: usize) -> f64 {
        FRAC_1_SQRT_2 * f64::from(derivative == 0)
    }
}

/// Hermite functions on the whole line: polynomials times `exp(−s²/2)`, with `s = (x − centre) / width`. They
/// are orthonormal in L2, vanish far away, and need no boundary condition.
///
/// ```
/// use hypercross::{basis::Hermite, prelude::*};
///
/// let plane = Domain::unit().whole_line(.., 0.0, 1.0)?;
/// let space = Space::<Hermite, 2>::new(plane, Levels::total_degree(2))?;
/// let u = space.project(&function!(|[x, y]| x * y * exp(-(x * x + y * y) / 2)))?;
/// assert!((u.eval([1.0, -1.0])? + (-1f64).exp()).abs() < 1e-13);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hermite;

impl Polynomials for Hermite {
    const WHOLE_LINE: bool = true;

    fn label() -> String {
        "Hermite".into()
    }

    fn recurrence(degree: usize) -> (f64, f64) {
        (0.0, (0.5 * (degree as f64 + 1.0)).sqrt())
    }

    fn first(s: f64, derivative: usize) -> f64 {
        // From g′ = −s g: g⁽ᵏ⁺¹⁾ = −s g⁽ᵏ⁾ − k g⁽ᵏ⁻¹⁾.
        let gaussian = (-0.5 * s * s).exp() / PI.sqrt().sqrt();
        let next = |(before, current): (f64, f64), k: usize| (current, -s * current - k as f64 * before);
        (0..derivative).fold((0.0, gaussian), next).1
    }
}

/// A parameter with a normal density, whose mean is the axis's centre and whose standard deviation is its width.
/// The functions are Hermite's polynomials, and every integral along the axis is a mean.
///
/// ```
/// use hypercross::{basis::Normal, prelude::*};
///
/// let space = Space::<Normal, 1>::new(Domain::unit().whole_line(.., 1.0, 0.5)?, Levels::total_degree(2))?;
/// let u = space.project(&function!(|[y]| y))?;
/// let variance = u.norms()?.l2.powi(2) - u.integral().powi(2);
/// assert!((u.integral() - 1.0).abs() < 1e-13 && (variance - 0.25).abs() < 1e-13);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Normal;

impl Polynomials for Normal {
    const WHOLE_LINE: bool = true;

    fn label() -> String {
        "Normal".into()
    }

    fn recurrence(degree: usize) -> (f64, f64) {
        (0.0, (degree as f64 + 1.0).sqrt())
    }

    fn density(s: f64) -> Option<f64> {
        Some((-0.5 * s * s).exp() / (2.0 * PI).sqrt())
    }
}
