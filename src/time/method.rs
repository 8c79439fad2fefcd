//! The methods, and the form in which a stepper uses one.

use super::{Tableau, coefficients as tableaux, system::Share};

/// A method of time stepping.
///
/// Each takes a fixed step if one is set, and controls its error if not: by its embedded solution where
/// it has one, else by comparing a step with two half steps, at three times the cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Shu and Osher's strong-stability-preserving method: explicit, order 3, three stages.
    SspRk3,
    /// The classical Runge-Kutta method: explicit, order 4, four stages.
    Rk4,
    /// Dormand and Prince's explicit pair of orders 5 and 4: six evaluations a step.
    DormandPrince5,
    /// Prince and Dormand's explicit pair of orders 8 and 7: thirteen evaluations a step.
    DormandPrince8,
    /// For y′ = A y only: the series of exp(hA) y, summed until its terms are below the tolerance.
    /// It keeps three vectors beside the state, and its cost hardly depends on the tolerance.
    Taylor,
    /// The same by Chebyshev's series, for waves without damping: little more than one product for each
    /// radian of the fastest mode, where Taylor's takes three. It keeps four vectors.
    Chebyshev,
    /// Implicit and L-stable, order 1.
    BackwardEuler,
    /// The trapezoidal rule: implicit, order 2. It conserves a wave's energy, and damps no stiff mode.
    CrankNicolson,
    /// A trapezoidal stage, then BDF2: implicit and L-stable, order 2, two solves a step.
    TrBdf2,
    /// Kennedy and Carpenter's pair of orders 4 and 3: implicit and L-stable, five solves a step.
    Esdirk4,
    /// Ascher, Ruuth and Spiteri's IMEX method of order 2: only the stiff part is implicit.
    Imex2,
    /// [`Esdirk4`](Self::Esdirk4) for the stiff part, and its explicit partner for the rest.
    Imex4,
    /// A Runge-Kutta method of one's own.
    Custom(Tableau),
    /// For one declared linear equation with diffusion and without `t`: the exponential, from 10 to 40 solves with one
    /// matrix, however long the step and however fine the grid. A step that is set only bounds its steps.
    Exponential,
}

/// A method as an additive Runge-Kutta scheme. A series has no parts.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) method: Method,
    /// A tableau for each part of the right-hand side, all with the same nodes; an implicit one is last.
    pub(super) parts: Vec<(Share, Tableau)>,
    pub(super) order: usize,
    /// The power of the step to which the estimate of the error is proportional.
    pub(super) error_power: f64,
    /// Absent for a fully implicit method.
    pub(super) limit: Option<Limit>,
}

/// How the explicit part of a method limits the step h, for a spectral radius ρ of that part.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub(super) part: Share,
    /// Up to this hρ, every mode that the equation does not amplify is stable.
    pub(super) safe: f64,
    /// Beyond this hρ, none is.
    pub(super) hopeless: f64,
}

impl Plan {
    pub(super) fn new(method: Method) -> Self {
        let whole = |tableau| vec![(Share::Total, tableau)];
        let split = |explicit, implicit| vec![(Share::NonStiff, explicit), (Share::Stiff, implicit)];
        let parts = match &method {
            Method::SspRk3 => whole(tableaux::ssp_rk3()),
            Method::Rk4 => whole(tableaux::rk4()),
            Method::DormandPrince5 => whole(tableaux::dormand_prince5()),
            Method::DormandPrince8 => whole(tableaux::dormand_prince8()),
            Method::Taylor | Method::Chebyshev | Method::Exponential => Vec::new(),
            Method::BackwardEuler => whole(tableaux::backward_euler()),
            Method::CrankNicolson => whole(tableaux::crank_nicolson()),
            Method::TrBdf2 => whole(tableaux::tr_bdf2()),
            Method::Esdirk4 => whole(tableaux::ark4_implicit()),
            Method::Imex2 => split(tableaux::ars2_explicit(), tableaux::ars2_implicit()),
            Method::Imex4 => split(tableaux::ark4_explicit(), tableaux::ark4_implicit()),
            Method::Custom(tableau) => whole(tableau.clone()),
        };
        let tableau = parts.first().map(|(_, tableau)| tableau);
        let order = tableau.map_or(usize::MAX, Tableau::order);
        let embedded = tableau.and_then(|tableau| Some(tableau.order_of(tableau.embedded.as_ref()?)));
        let limit = match parts.first() {
            None if method == Method::Exponential => None,
            None => Some(Limit { part: Share::Total, safe: 8.0, hopeless: f64::INFINITY }),
            Some((part, tableau)) => tableau.is_explicit().then(|| {
                let (safe, hopeless) = tableau.stability_radii();
                Limit { part: *part, safe, hopeless }
            }),
        };
        Self { error_power: order.min(embedded.unwrap_or(order)) as f64 + 1.0, method, parts, order, limit }
    }

    pub(super) fn is_series(&self) -> bool {
        self.parts.is_empty()
    }

    pub(super) fn is_embedded(&self) -> bool {
        self.parts.iter().all(|(_, tableau)| tableau.embedded.is_some())
    }

    /// What the method reaches at a moderate cost.
    pub(super) fn default_tolerance(&self) -> f64 {
        match self.order {
            0..=2 => 1e-6,
            3..=4 => 1e-7,
            usize::MAX if self.method == Method::Exponential => 1e-8,
            usize::MAX => 1e-11,
            _ => 1e-9,
        }
    }
}
