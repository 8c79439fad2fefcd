//! Loads of data that is no short sum of products.
//!
//! Smooth data is interpolated at a higher degree, on a *section* of the space: its cells on the axes that the data uses.
//!
//! That fails for a kink or a jump across the axes, and its error lands on the coarsest functions, where diffusion does
//! not damp it. But such data is smooth once it is integrated along an axis that crosses the kink (Griebel, Kuo and Sloan,
//! *The smoothing effect of integration in ℝᵈ and the ANOVA decomposition*, 2013). So it is integrated piece by piece on
//! lines along one axis, and only those integrals are interpolated on the others. A narrow peak is treated alike, on a
//! section that is refined around it.

mod lines;
mod refine;
mod section;

use crate::{
    Error, Result,
    basis::{Factor, Node},
    function::{Batch, Expr, Features, Spot, sample},
    solve::vector::axpy,
    space::{RawSpace, Term},
    threads::share_map,
};
use lines::Lines;
use refine::{Budget, Sampled, Sampler};
use section::Section;
use std::sync::Arc;

/// A section with fewer lines than this gets finer cells, since those cost next to nothing.
const CHEAP_LINES: usize = 400;
/// The most values on all lines, and the most lines on which the features must be searched for.
const MOST_VALUES: usize = 8_000_000;
const MOST_SEARCHED_LINES: usize = 12_000;
/// Where lines are too dear, the most points, each of which takes about these bytes with its share of the work vectors.
const MOST_POINTS: usize = 2_000_000;
const BYTES_A_POINT: u64 = 256;
/// A spot that no section can afford may hold this share of the integral, unless the data is fitted by products.
const NEGLIGIBLE_SPOT: f64 = 0.1;
const FIT_TOLERANCE: f64 = 1e-5;
/// The highest derivative of a test function that a line takes.
const HIGHEST_DERIVATIVE: usize = 4;

/// How hard a load tries.
#[derive(Clone, Copy)]
pub(crate) enum Effort {
    /// For a projection, whose error stays as it is.
    Thorough,
    /// For the data of an equation, which may be loaded at each step: to about this relative error.
    Within(f64),
}

impl Effort {
    /// Each line is integrated to about the first figure, so a finer section would gain nothing.
    fn tolerance(self) -> f64 {
        const FINEST: f64 = 1e-9;
        if let Self::Within(tolerance) = self { tolerance.max(FINEST) } else { FINEST }
    }
}

impl RawSpace {
    /// The cell over `spot` whose pieces are as wide as its radii, or `finer` levels below.
    pub(crate) fn cell_over(&self, spot: &Spot, finer: u32) -> Vec<Node> {
        let node = |axis: usize| {
            let line = self.line(axis);
            let level = (line.length() / spot.radii[axis]).log2().round() as u32;
            let place = (spot.centre[axis] - line.bounds.0) / line.length();
            if level <= 1 || line.is_spectral() {
                Node::ROOT
            } else {
                section::node_over(place, level + finer)
            }
        };
        (0..self.dim()).map(node).collect()
    }

    /// Adds to `load` the integrals of `data` against the test functions of each of `terms`, which have no weights.
    pub(crate) fn add_unseparated(
        &self,
        data: &Expr,
        terms: &[Term],
        effort: Effort,
        load: &mut [f64],
    ) -> Result<()> {
        let mut groups: Vec<Vec<Expr>> = Vec::new();
        for summand in data.scaled_terms() {
            match groups.iter_mut().find(|group| group[0].axes() == summand.axes()) {
                Some(group) => group.push(summand),
                None => groups.push(vec![summand]),
            }
        }
        let mut parts = groups.into_iter().map(|group| group.into_iter().sum());
        parts.try_for_each(|data| Loader { space: self, data, terms, effort }.add_to(load))
    }
}

struct Loader<'a> {
    space: &'a RawSpace,
    data: Expr,
    terms: &'a [Term],
    effort: Effort,
}

/// The order of the derivative that `factor` takes of the test function, if it is an integral over the axis.
fn derivative(factor: &Factor) -> Option<usize> {
    (0..=HIGHEST_DERIVATIVE).find(|&order| *factor == Factor::volume(0, order))
}

impl Loader<'_> {
    fn add_to(&self, load: &mut [f64]) -> Result<()> {
        let (space, axes, bounds) = (self.space, self.data.axes(), self.space.all_bounds());
        let is_integral = |term: &Term| axes.iter().all(|&axis| derivative(&term.factors[axis]).is_some());
        let features = Features::of(&self.data, &bounds);
        // Plain sampling is what reports a pole.
        if features.is_empty() || axes.len() < 2 || !self.terms.iter().all(is_integral) || self.has_pole() {
            return self.add_interpolated(load);
        }
        let is_rough = features.is_rough();
        let crossing = features.crossing(&axes).filter(|_| is_rough);
        let mut spots = if crossing.is_some() { features.smooth() } else { features }.spots();
        spots.retain(|spot| space.grid().find(&space.cell_over(spot, 0)).is_none());
        if !is_rough && spots.is_empty() {
            return self.add_interpolated(load);
        }
        let narrowest = |&axis: &usize| spots.iter().map(|spot| space.cell_over(spot, 0)[axis].level()).max();
        let lines = match crossing.filter(|_| spots.is_empty()) {
            Some((axis, switches)) => Lines::new(space.line(axis), axis, &self.data, Some(switches), &bounds),
            None => {
                let axis = axes.iter().copied().max_by_key(narrowest).unwrap_or_default();
                Lines::new(space.line(axis), axis, &self.data, None, &bounds)
            }
        };
        let seeds: Vec<Vec<Node>> = spots.iter().map(|spot| space.cell_over(spot, 1)).collect();
        if let Some(sampled) = self.sample_lines(&lines, &seeds)? {
            return self.add_sampled(&sampled, Some(&lines), load);
        }
        let is_worthwhile = !spots.is_empty() || matches!(self.effort, Effort::Thorough);
        let most = MOST_POINTS.min((space.limit().bytes() / BYTES_A_POINT) as usize);
        if is_worthwhile && space.grid().len() * space.block() <= most {
            let budget = Budget { points: most, tolerance: self.effort.tolerance() };
            if let Some(sampled) = refine::sample(space.section(&axes, 0)?, &self.data, &seeds, budget)? {
                return self.add_sampled(&sampled, None, load);
            }
        }
        if spots.iter().any(|spot| self.is_overlooked(spot)) {
            self.add_fitted(load)
        } else {
            self.add_interpolated(load)
        }
    }

    fn has_pole(&self) -> bool {
        let bounds = self.space.all_bounds();
        let (low, high) = self.data.bounds(&bounds);
        !(high - low).is_finite() && self.data.extreme_values(&bounds).iter().any(|value| value.is_infinite())
    }

    /// Whether the grid's points are too far apart to see `spot`, although it holds much of the data.
    fn is_overlooked(&self, spot: &Spot) -> bool {
        const SAMPLES: usize = 256;
        const WIDENING: f64 = 8.0;
        let bounds = self.space.all_bounds();
        let wide =
            Spot { radii: spot.radii.iter().map(|radius| WIDENING * radius).collect(), ..spot.clone() };
        let sides = spot.radii.iter().zip(&bounds);
        let share: f64 =
            sides.map(|(radius, (lower, upper))| (2.0 * radius / (upper - lower)).min(1.0)).product();
        let sum: f64 = sample::points(&bounds, SAMPLES).iter().map(|x| self.data.eval(x).abs()).sum();
        self.space.grid().find(&self.space.cell_over(&wide, 0)).is_none()
            && share * self.data.eval(&spot.centre).abs() > NEGLIGIBLE_SPOT * sum / SAMPLES as f64
    }

    /// The integrals along `lines` through the points of the other axes, unless they are too many.
    fn sample_lines(&self, lines: &Lines, seeds: &[Vec<Node>]) -> Result<Option<Sampled>> {
        let others: Vec<usize> = self.data.axes().into_iter().filter(|&axis| axis != lines.axis).collect();
        let values = MOST_VALUES.min((self.space.limit().bytes() / 32) as usize);
        let points = (values / lines.count()).min(if lines.knows_switches() {
            usize::MAX
        } else {
            MOST_SEARCHED_LINES
        });
        if self.space.grid().len() * self.space.block() > MOST_VALUES {
            return Ok(None);
        }
        // Where every line crosses the kinks, the integrals are smooth, and the same lines serve at every time.
        let tolerance = if lines.knows_switches() { f64::INFINITY } else { self.effort.tolerance() };
        let section = self.space.section(&others, CHEAP_LINES.min(points))?;
        refine::sample(section, lines, seeds, Budget { points, tolerance })
    }

    fn add_sampled(&self, sampled: &Sampled, lines: Option<&Lines>, load: &mut [f64]) -> Result<()> {
        let section = &sampled.section;
        for term in self.terms {
            let plan = section.space.quadrature_plan(&section.factors(term))?;
            let integrate = |values: &[f64]| plan.map(&section.points()?.hierarchise(values)?);
            let parts = match lines {
                None => vec![integrate(&sampled.rows[0])?],
                Some(lines) => {
                    let rows = lines
                        .tested(&sampled.rows, derivative(&term.factors[lines.axis]).unwrap_or_default());
                    let is_zero = |row: &[f64]| row.iter().all(|&value| value == 0.0);
                    let part = |index: usize| {
                        if is_zero(&rows[index]) { Ok(Vec::new()) } else { integrate(&rows[index]) }
                    };
                    share_map(rows.len(), part).into_iter().collect::<Result<_>>()?
                }
            };
            section.spread(self.space, term, lines.map(|lines| lines.axis), &parts, load)?;
        }
        Ok(())
    }

    fn add_interpolated(&self, load: &mut [f64]) -> Result<()> {
        let (space, axes) = (self.space, self.data.axes());
        // A section is whole on every rank, so a large space on several ranks does without.
        let is_whole = axes.len() == space.dim() || (space.ranks().count() > 1 && space.dofs() > MOST_VALUES);
        if is_whole || axes.is_empty() {
            let points = space.quadrature_space()?;
            let coefficients = points.hierarchise(&points.sample(&|x| self.data.eval(x))?)?;
            for term in self.terms {
                axpy(term.scale, &space.quadrature_plan(&term.factors)?.map(&coefficients)?, load);
            }
            return Ok(());
        }
        let section: Arc<Section> = space.section(&axes, 0)?;
        let values =
            section.points()?.sample(&|y| self.data.eval(&section.embedded(y))).map_err(
                |error| match error {
                    Error::NotFinite { what, point } => {
                        Error::not_finite(what, &section.embedded(&point)[..space.dim()])
                    }
                    other => other,
                },
            );
        self.add_sampled(&Sampled { section, rows: vec![values?] }, None, load)
    }

    fn add_fitted(&self, load: &mut [f64]) -> Result<()> {
        let products = self.data.approximate(&self.space.all_bounds(), FIT_TOLERANCE)?;
        let terms: Vec<Term> = self
            .terms
            .iter()
            .flat_map(|term| products.iter().map(|product| term.weighted(product)))
            .collect();
        axpy(1.0, &self.space.load(&terms)?, load);
        Ok(())
    }
}

impl Sampler for Expr {
    fn count(&self) -> usize {
        1
    }

    fn rows(&self, columns: &[&[f64]], len: usize) -> Vec<Vec<f64>> {
        let mut values = vec![0.0; len];
        Batch::new(std::slice::from_ref(self)).run(columns, 0.0, &[], &mut [&mut values]);
        vec![values]
    }

    fn share(&self, _: usize) -> f64 {
        1.0
    }

    fn locate(&self, _: usize, _: &mut [f64]) {}
}
