//! Some parts of the equations, moved to the right-hand side, at any time.
//!
//! What depends on time through a factor alone is assembled once. The rest is assembled again when the time
//! changes.

use super::lift::{Lift, differentiated, value_at};
use crate::{
    LinearMap, Result,
    function::Expr,
    pde::{
        blocks::Blocks,
        discrete::{Discrete, Part},
    },
    solve::vector::{axpy, norm, zeros},
};

/// `factor(t) · blocks`, which acts on the derivative of order `rate` in time of the unknowns.
pub(super) struct Group {
    pub(super) rate: usize,
    factor: Expr,
    /// The factor at the current time.
    pub(super) scale: f64,
    /// Minus the parts, on the free entries.
    pub(super) blocks: Blocks,
    /// The same on all entries, for the lift.
    free: Blocks,
    /// The parts, if they must be assembled at each time.
    varying: Vec<Part>,
}

impl Group {
    fn new(discrete: &Discrete, parts: Vec<Part>, t: f64) -> Result<Self> {
        let negated: Vec<Part> =
            parts.iter().map(|part| Part { factor: (-1.0).into(), ..part.clone() }).collect();
        let free = discrete.blocks(&negated, t)?;
        let (rate, factor) = (parts[0].rate, parts[0].factor.clone());
        let varying = if parts[0].general { parts } else { Vec::new() };
        Ok(Self { rate, factor, scale: 1.0, blocks: free.constrained(&discrete.constraints)?, free, varying })
    }

    pub(super) fn is_assembled_once(&self) -> bool {
        self.varying.is_empty()
    }

    pub(super) fn is_constant(&self) -> bool {
        self.is_assembled_once() && self.factor.as_constant() == Some(1.0)
    }
}

/// b(t) − Σ A(t) ∂ₜʳ(y + ℓ(t)), as operators on the state y and a load.
pub(super) struct Terms {
    pub(super) groups: Vec<Group>,
    /// Loads with their factors of time.
    loads: Vec<(Expr, Vec<f64>)>,
    varying_loads: Vec<Part>,
    /// The sum of all that is assembled at each time, if there is any.
    load_now: Option<Vec<f64>>,
    /// The time that the groups and `load_now` stand at.
    time: Option<f64>,
}

impl Terms {
    /// `t` is a time at which the parts are defined.
    pub(super) fn new(
        discrete: &Discrete,
        lift: &Lift,
        parts: impl Iterator<Item = Part>,
        t: f64,
    ) -> Result<Self> {
        let mut sorted: Vec<Vec<Part>> = Vec::new();
        for part in parts {
            let key = |part: &Part| (part.column.is_some(), part.rate, part.general, part.factor.clone());
            match sorted.iter_mut().find(|same| key(&same[0]) == key(&part)) {
                Some(same) => same.push(part),
                None => sorted.push(vec![part]),
            }
        }
        let (operators, data): (Vec<_>, Vec<_>) =
            sorted.into_iter().partition(|parts| parts[0].column.is_some());
        let groups =
            operators.into_iter().map(|parts| Group::new(discrete, parts, t)).collect::<Result<Vec<_>>>()?;
        let mut terms = Self {
            groups: Vec::new(),
            loads: Vec::new(),
            varying_loads: Vec::new(),
            load_now: None,
            time: None,
        };
        for parts in data {
            if parts[0].general {
                terms.varying_loads.extend(parts);
            } else {
                let bare: Vec<Part> = parts.iter().map(Part::without_factor).collect();
                terms.push_load(discrete, parts[0].factor.clone(), discrete.load(&bare, t)?);
            }
        }
        for group in groups.iter().filter(|group| group.is_assembled_once()) {
            for (factor, lift) in &lift.products {
                let mut load = zeros(lift.len());
                group.free.apply(lift, &mut load)?;
                terms.push_load(discrete, &group.factor * differentiated(factor, group.rate), load);
            }
        }
        Ok(Self { groups, ..terms })
    }

    fn push_load(&mut self, discrete: &Discrete, factor: Expr, load: Vec<f64>) {
        match self.loads.iter_mut().find(|(known, _)| *known == factor) {
            Some((_, sum)) => axpy(1.0, &load, sum),
            None if factor.is_zero() || norm(&load, discrete.space.ranks()) == 0.0 => {}
            None => self.loads.push((factor, load)),
        }
    }

    /// Whether it is a constant matrix times the state, given that there is no lift.
    pub(super) fn is_linear(&self) -> bool {
        self.loads.is_empty() && self.varying_loads.is_empty() && self.groups.iter().all(Group::is_constant)
    }

    /// Brings everything to the time `t`.
    pub(super) fn update(&mut self, discrete: &Discrete, lift: &Lift, t: f64) -> Result<()> {
        if self.time.take() != Some(t) {
            self.load_now = (!self.varying_loads.is_empty())
                .then(|| discrete.load(&self.varying_loads, t))
                .transpose()?;
            let size = discrete.count() * discrete.space.len();
            for group in &mut self.groups {
                if !group.is_assembled_once() {
                    *group = Group::new(discrete, group.varying.clone(), t)?;
                }
                group.scale = value_at(&group.factor, t)?;
                let lifted = if !group.is_assembled_once() && !lift.is_zero() {
                    let mut whole = zeros(size);
                    lift.add(discrete, (t, group.rate), 1.0, &mut whole)?;
                    whole
                } else if lift.has_rest() {
                    lift.rest(discrete, t, group.rate)?
                } else {
                    continue;
                };
                group.free.apply_add(
                    group.scale,
                    &lifted,
                    self.load_now.get_or_insert_with(|| zeros(size)),
                )?;
            }
        }
        self.time = Some(t);
        Ok(())
    }

    /// Adds `scale` times the load at the time of the last update. Its fixed entries mean nothing.
    pub(super) fn add_load(&self, scale: f64, output: &mut [f64]) -> Result<()> {
        for (factor, load) in &self.loads {
            axpy(scale * value_at(factor, self.time.unwrap_or_default())?, load, output);
        }
        self.load_now.iter().for_each(|load| axpy(scale, load, output));
        Ok(())
    }

    /// Overwrites `output` with the operators' share, where `of(r)` is the derivative of order r of the state.
    pub(super) fn apply<'a>(&self, of: impl Fn(usize) -> &'a [f64], output: &mut [f64]) -> Result<()> {
        match self.groups.split_first() {
            Some((first, rest)) if first.scale == 1.0 => {
                first.blocks.apply(of(first.rate), output)?;
                add(rest, 1.0, of, output)
            }
            _ => {
                output.fill(0.0);
                self.apply_add(1.0, of, output)
            }
        }
    }

    /// Adds `scale` times the same.
    pub(super) fn apply_add<'a>(
        &self,
        scale: f64,
        of: impl Fn(usize) -> &'a [f64],
        output: &mut [f64],
    ) -> Result<()> {
        add(&self.groups, scale, of, output)
    }
}

fn add<'a>(groups: &[Group], scale: f64, of: impl Fn(usize) -> &'a [f64], output: &mut [f64]) -> Result<()> {
    let mut active = groups.iter().filter(|group| group.scale != 0.0);
    active.try_for_each(|group| group.blocks.apply_add(scale * group.scale, of(group.rate), output))
}
