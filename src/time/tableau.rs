//! Butcher tableaux, and what follows from their entries: order and stability.

use crate::{Error, Result, scalar::dot};

/// The highest order that is looked for.
const MAX_ORDER: usize = 10;

/// The coefficients of an explicit or diagonally implicit Runge-Kutta method.
///
/// ```
/// use hypercross::time::{Method, Tableau};
///
/// let heun = Tableau::new(&[&[], &[1.0]], &[0.5, 0.5])?.embedded(&[1.0, 0.0])?;
/// assert_eq!(heun.order(), 2);
/// let method = Method::Custom(heun);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    /// Row i has i + 1 entries.
    pub(super) a: Vec<Vec<f64>>,
    pub(super) b: Vec<f64>,
    /// The weights of a second solution, which estimates the error.
    pub(super) embedded: Option<Vec<f64>>,
}

impl Tableau {
    /// The method with the rows `a` and the weights `b`. Zeros at the end of a row may be left out. The
    /// nodes are the sums of the rows.
    ///
    /// # Errors
    /// If an entry is not finite, lies above the diagonal or is negative on it, or if `b` does not have
    /// one weight a row, with sum 1.
    pub fn new(a: &[&[f64]], b: &[f64]) -> Result<Self> {
        check_weights(a.len(), b)?;
        for (i, row) in a.iter().enumerate() {
            let is_allowed = |(j, &entry): (usize, &f64)| {
                entry.is_finite() && (j < i || entry == 0.0 || (j == i && entry > 0.0))
            };
            if !row.iter().enumerate().all(is_allowed) {
                let remedy = "give finite entries, none above the diagonal and none negative on it";
                return Err(Error::invalid("a row of the tableau", row, remedy));
            }
        }
        Ok(Self::trusted(a, b, None))
    }

    /// Adds the weights of a solution of another order, so that error control needs no step doubling.
    ///
    /// # Errors
    /// Unless there is one weight a stage, with sum 1, and they differ from the method's own.
    pub fn embedded(self, weights: &[f64]) -> Result<Self> {
        check_weights(self.b.len(), weights)?;
        if weights == self.b {
            return Err(Error::invalid(
                "the embedded solution",
                weights,
                "give weights that differ from `b`",
            ));
        }
        Ok(Self { embedded: Some(weights.to_vec()), ..self })
    }

    /// The order, up to 10, from Butcher's conditions.
    pub fn order(&self) -> usize {
        self.order_of(&self.b)
    }

    pub(super) fn trusted(a: &[&[f64]], b: &[f64], embedded: Option<&[f64]>) -> Self {
        let row = |(i, row): (usize, &&[f64])| (0..=i).map(|j| row.get(j).copied().unwrap_or(0.0)).collect();
        Self {
            a: a.iter().enumerate().map(row).collect(),
            b: b.to_vec(),
            embedded: embedded.map(<[f64]>::to_vec),
        }
    }

    pub(super) fn is_explicit(&self) -> bool {
        self.a.iter().enumerate().all(|(i, row)| row[i] == 0.0)
    }

    /// The share of the step at which `stage` stands; exactly 1 at the end.
    pub(super) fn node(&self, stage: usize) -> f64 {
        let node: f64 = self.a[stage].iter().sum();
        if (node - 1.0).abs() < 1e-13 { 1.0 } else { node }
    }

    /// The largest p with weights · Φ(τ) = 1 / γ(τ) for every rooted tree τ of at most p vertices.
    pub(super) fn order_of(&self, weights: &[f64]) -> usize {
        let leaf = Tree { order: 1, last_child: 0, density: 1.0, phi: vec![1.0; weights.len()] };
        let mut trees = vec![leaf];
        for order in 2..=MAX_ORDER {
            // Each tree is a smaller one with a further child, no earlier in the list than its others.
            let mut grown = Vec::new();
            for (index, child) in trees.iter().enumerate() {
                let fits = |stem: &&Tree| stem.order + child.order == order && stem.last_child <= index;
                grown.extend(trees.iter().filter(fits).map(|stem| Tree {
                    order,
                    last_child: index,
                    density: stem.density / stem.order as f64 * child.density * order as f64,
                    phi: stem.phi.iter().zip(&self.a).map(|(phi, row)| phi * dot(row, &child.phi)).collect(),
                }));
            }
            if grown.iter().any(|tree| (dot(weights, &tree.phi) * tree.density - 1.0).abs() > 1e-6) {
                return order - 1;
            }
            trees.append(&mut grown);
        }
        MAX_ORDER
    }

    /// For an explicit method, the coefficients of R(z) = 1 + Σ zᵏ⁺¹ b·Aᵏ1, ascending.
    pub(super) fn stability_polynomial(&self) -> Vec<f64> {
        let mut polynomial = vec![1.0];
        let mut power = vec![1.0; self.b.len()];
        for _ in &self.b {
            polynomial.push(dot(&self.b, &power));
            power = self.a.iter().map(|row| dot(row, &power)).collect();
        }
        polynomial
    }

    /// For an explicit method, the least and the greatest distance from 0, over the directions of the
    /// left half plane, at which the stability function first exceeds 1.001 in modulus.
    pub(super) fn stability_radii(&self) -> (f64, f64) {
        let polynomial = self.stability_polynomial();
        let reach = |degrees: i32| {
            let direction = faer::c64::from_polar(1.0, f64::from(degrees).to_radians());
            let growth = |radius| {
                polynomial.iter().rfold(0.0 * direction, |sum, c| sum * direction * radius + c).norm()
            };
            let mut radius = 0.01;
            while radius < 1e6 && growth(radius * 1.01) <= 1.001 {
                radius *= 1.01;
            }
            radius
        };
        (90..=180)
            .step_by(5)
            .map(reach)
            .fold((f64::INFINITY, 0.0), |(least, most), r| (least.min(r), most.max(r)))
    }
}

struct Tree {
    order: usize,
    last_child: usize,
    /// γ(τ).
    density: f64,
    /// The elementary weight Φ(τ) of each stage.
    phi: Vec<f64>,
}

fn check_weights(stages: usize, weights: &[f64]) -> Result<()> {
    if weights.len() == stages && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-8 {
        return Ok(());
    }
    let remedy = format!("give one weight for each of the {stages} rows, with sum 1");
    Err(Error::invalid("the list of weights", weights, remedy))
}
