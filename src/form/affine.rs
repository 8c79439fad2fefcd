//! Weak forms that depend on time, as operators and a load at any time.
//!
//! What depends on time through a factor alone is assembled once. The rest is assembled again when the time changes.

use super::{Lowering, WeakForm};
use crate::{
    Error, Result,
    function::{Expr, Jet, Separator},
    operator::Operator,
    solve::vector::{axpy, norm, zeros},
    space::RawSpace,
};
use std::sync::Arc;

/// What an operator acts on: an unknown or a quantity derived from the unknowns, with an order of `dt` on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Operand {
    pub(crate) index: usize,
    pub(crate) rate: usize,
}

impl Operand {
    pub(crate) fn of(jet: &Jet) -> Self {
        Self { index: jet.index, rate: jet.rate() }
    }
}

impl WeakForm {
    /// What each entry acts on, unless it is data.
    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> {
        self.entries.iter().filter_map(|entry| entry.trial.as_ref()).map(Operand::of)
    }
}

/// Integrals that act on one operand, or are data, and that depend on time in one way.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summand {
    /// `None` for data.
    pub(crate) operand: Option<Operand>,
    /// The function of time that multiplies it.
    pub(crate) factor: Expr,
    /// Whether it depends on time in another way too, and so must be assembled at each time.
    pub(crate) is_general: bool,
    /// Forms whose operators are multiplied, outermost first. There is one, except in the square of a derivative.
    pub(crate) forms: Vec<WeakForm>,
}

impl Summand {
    /// Splits a product of `forms` by what the innermost acts on, and by their dependence on time.
    pub(crate) fn split(forms: &[WeakForm], separator: &mut Separator) -> Vec<Self> {
        let Some((innermost, outer)) = forms.split_last() else { return Vec::new() };
        let mut operands: Vec<_> =
            innermost.entries.iter().map(|entry| entry.trial.as_ref().map(Operand::of)).collect();
        operands.sort_unstable();
        operands.dedup();
        let mut all = Vec::new();
        for operand in operands {
            let own = innermost
                .filter_map(|entry| (entry.trial.as_ref().map(Operand::of) == operand).then_some(entry));
            let mut products =
                vec![Self { operand, factor: 1.0.into(), is_general: false, forms: Vec::new() }];
            for form in outer.iter().chain([&own]) {
                let pieces = form.split_time(separator);
                let extend = |product: &Self, (time, form): &(Option<Expr>, WeakForm)| Self {
                    operand,
                    factor: &product.factor * time.clone().unwrap_or(1.0.into()),
                    is_general: product.is_general || time.is_none(),
                    forms: product.forms.iter().chain([form]).cloned().collect(),
                };
                products = products
                    .iter()
                    .flat_map(|one| pieces.iter().map(move |piece| extend(one, piece)))
                    .collect();
            }
            all.extend(products);
        }
        all
    }

    /// The forms at time `t`, without the factor.
    fn forms_at(&self, t: f64) -> Vec<WeakForm> {
        self.forms.iter().map(|form| if self.is_general { form.at(t) } else { form.clone() }).collect()
    }
}

/// One [`Lowering`] for each pair of spaces, so that all forms on a pair meet the same approximate coefficients.
pub(crate) struct Lowerings {
    tolerance: Option<f64>,
    known: Vec<([Arc<RawSpace>; 2], Lowering)>,
}

impl Lowerings {
    /// `tolerance` is for coefficients that do not separate.
    pub(crate) fn new(tolerance: Option<f64>) -> Self {
        Self { tolerance, known: Vec::new() }
    }

    pub(crate) fn between(&mut self, trial: &Arc<RawSpace>, test: &Arc<RawSpace>) -> Result<&mut Lowering> {
        let index = self.known.iter().position(|(spaces, _)| (&spaces[0], &spaces[1]) == (trial, test));
        if index.is_none() {
            self.known.push(([trial.clone(), test.clone()], Lowering::new(trial, test, self.tolerance)?));
        }
        let index = index.unwrap_or(self.known.len() - 1);
        Ok(&mut self.known[index].1)
    }
}

/// `factor(t) · operator`, on one operand.
pub(crate) struct Block {
    pub(crate) operand: Operand,
    pub(crate) factor: Expr,
    /// The factor at the current time.
    pub(crate) scale: f64,
    pub(crate) operator: Operator,
    /// The summands, if they must be assembled at each time.
    general: Vec<Summand>,
}

impl Block {
    pub(crate) fn is_assembled_once(&self) -> bool {
        self.general.is_empty()
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.is_assembled_once() && self.factor.as_constant() == Some(1.0)
    }
}

/// Σ A(t) · operand + b(t), against the functions of one test space.
pub(crate) struct Affine {
    pub(crate) blocks: Vec<Block>,
    /// The trial space in which data is lowered, and the test space.
    spaces: [Arc<RawSpace>; 2],
    tolerance: Option<f64>,
    /// Loads with their factors of time.
    loads: Vec<(Expr, Vec<f64>)>,
    general_loads: Vec<Summand>,
    /// The sum of those at the current time.
    load_now: Option<Vec<f64>>,
    time: Option<f64>,
}

impl Affine {
    /// `trial(None)` is the space in which the data is lowered, and `t` is a time at which the summands are defined.
    pub(crate) fn new<'a>(
        summands: impl IntoIterator<Item = &'a Summand>,
        trial: &dyn Fn(Option<Operand>) -> Arc<RawSpace>,
        test: &Arc<RawSpace>,
        lowerings: &mut Lowerings,
        t: f64,
    ) -> Result<Self> {
        Self::of_list(&Vec::from_iter(summands), trial, test, lowerings, t)
    }

    fn of_list(
        summands: &[&Summand],
        trial: &dyn Fn(Option<Operand>) -> Arc<RawSpace>,
        test: &Arc<RawSpace>,
        lowerings: &mut Lowerings,
        t: f64,
    ) -> Result<Self> {
        let mut groups: Vec<Vec<Summand>> = Vec::new();
        for &summand in summands {
            let key = |summand: &Summand| (summand.operand, summand.is_general, summand.factor.clone());
            match groups.iter_mut().find(|group| key(&group[0]) == key(summand)) {
                Some(group) => group.push(summand.clone()),
                None => groups.push(vec![summand.clone()]),
            }
        }
        // Boundary data takes up the approximate coefficients of the operators.
        let (operators, data): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|group| group[0].operand.is_some());
        let mut affine = Self {
            blocks: Vec::new(),
            spaces: [trial(None), test.clone()],
            tolerance: lowerings.tolerance,
            loads: Vec::new(),
            general_loads: Vec::new(),
            load_now: None,
            time: None,
        };
        // What is approximated for one time alone is not kept.
        let mut passing = Lowerings::new(lowerings.tolerance);
        for group in operators.into_iter().chain(data) {
            let Summand { operand, factor, is_general, .. } = group[0].clone();
            let lowerings = if is_general { &mut passing } else { &mut *lowerings };
            let lowering = lowerings.between(&trial(operand), test)?;
            match operand {
                Some(operand) => {
                    let operator = operator_at(&group, lowering, t)?;
                    let general = if is_general { group } else { Vec::new() };
                    affine.blocks.push(Block { operand, factor, scale: 1.0, operator, general });
                }
                None if is_general => affine.general_loads.extend(group),
                None => affine.push_load(factor, load_at(&group, lowering, t)?),
            }
        }
        Ok(affine)
    }

    /// Adds `factor(t) · load` to b.
    pub(crate) fn push_load(&mut self, factor: Expr, load: Vec<f64>) {
        match self.loads.iter_mut().find(|(known, _)| *known == factor) {
            Some((_, sum)) => axpy(1.0, &load, sum),
            None if factor.is_zero() || norm(&load, self.spaces[1].ranks()) == 0.0 => {}
            None => self.loads.push((factor, load)),
        }
    }

    /// The length of a load on this rank.
    pub(crate) fn len(&self) -> usize {
        self.spaces[1].len()
    }

    /// Whether it is constant matrices times the operands.
    pub(crate) fn is_linear(&self) -> bool {
        self.loads.is_empty() && self.general_loads.is_empty() && self.blocks.iter().all(Block::is_constant)
    }

    /// Brings everything to the time `t`. Returns whether that is another time than before.
    pub(crate) fn update(&mut self, t: f64) -> Result<bool> {
        let is_new = self.time.take() != Some(t);
        if is_new {
            let mut lowerings = Lowerings::new(self.tolerance);
            let [trial, test] = &self.spaces;
            for block in &mut self.blocks {
                block.scale = value_at(&block.factor, t)?;
                if !block.is_assembled_once() {
                    let lowering = lowerings.between(block.operator.trial(), test)?;
                    block.operator = operator_at(&block.general, lowering, t)?;
                }
            }
            self.load_now = None;
            for group in self.general_loads.chunk_by(|a, b| a.factor == b.factor) {
                let load = load_at(group, lowerings.between(trial, test)?, t)?;
                axpy(
                    value_at(&group[0].factor, t)?,
                    &load,
                    self.load_now.get_or_insert_with(|| zeros(load.len())),
                );
            }
        }
        self.time = Some(t);
        Ok(is_new)
    }

    /// Has the next update start afresh.
    pub(crate) fn forget_time(&mut self) {
        self.time = None;
    }

    /// Adds `scale` times b, at the time of the last update, to `output`.
    pub(crate) fn add_load(&self, scale: f64, output: &mut [f64]) -> Result<()> {
        for (factor, load) in &self.loads {
            axpy(scale * value_at(factor, self.time.unwrap_or_default())?, load, output);
        }
        self.load_now.iter().for_each(|load| axpy(scale, load, output));
        Ok(())
    }
}

/// The value of a function of time alone.
pub(crate) fn value_at(factor: &Expr, t: f64) -> Result<f64> {
    let value = factor.eval_with(&[], t, &[]);
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::not_finite(format!("the factor {factor} at t = {t}"), &[]))
    }
}

/// The products of one form, as those forms; and the longer products.
fn by_length(summands: &[Summand], t: f64) -> (Vec<WeakForm>, Vec<Vec<WeakForm>>) {
    let (single, chains): (Vec<_>, Vec<_>) =
        summands.iter().map(|summand| summand.forms_at(t)).partition(|forms| forms.len() == 1);
    (single.concat(), chains)
}

fn operator_at(summands: &[Summand], lowering: &mut Lowering, t: f64) -> Result<Operator> {
    let (single, chains) = by_length(summands, t);
    let mut sum = lowering.operator(&single)?;
    for chain in chains {
        let mut product = lowering.operator(&chain[..1])?;
        for inner in &chain[1..] {
            product = product.compose(&lowering.operator([inner])?)?;
        }
        sum = sum.plus(&product)?;
    }
    Ok(sum)
}

fn load_at(summands: &[Summand], lowering: &mut Lowering, t: f64) -> Result<Vec<f64>> {
    let (single, chains) = by_length(summands, t);
    let mut sum = lowering.load(&single)?;
    for (data, operators) in chains.iter().filter_map(|chain| chain.split_last()) {
        let mut vector = lowering.load([data])?;
        for form in operators.iter().rev() {
            lowering.operator([form])?.apply(&vector.clone(), &mut vector)?;
        }
        axpy(1.0, &vector, &mut sum);
    }
    Ok(sum)
}
