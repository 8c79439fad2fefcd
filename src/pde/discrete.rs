//! A problem on one space: weak forms sorted so that steady solves, time steps and Newton's method can each
//! assemble what they need.

use super::{
    blocks::Blocks,
    conditions::Relation,
    declaration::{Declaration, Initial},
    options::{Options, Scheme},
    penalty::Penalty,
    strong::Strong,
};
use crate::{
    Error, Result,
    form::{Face, Lowering, Mesh, Region, WeakForm},
    function::{Expr, Jet, Separator, TIME},
    operator::{Constraints, Operator},
    solve::vector::{axpy, zeros},
    space::RawSpace,
};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Some linear terms of one equation. All its parts, and its nonlinear terms, add up to zero.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    /// The equation, which is that of the unknown with this number.
    pub(crate) row: usize,
    /// The unknown that it acts on; `None` for data.
    pub(crate) column: Option<usize>,
    /// The order of `dt` on that unknown.
    pub(crate) rate: usize,
    /// Whether it comes from second derivatives or their boundary conditions.
    pub(crate) diffusive: bool,
    /// The function of time that multiplies it.
    pub(crate) factor: Expr,
    /// Whether it depends on time in another way too, and so must be assembled at each time.
    pub(crate) general: bool,
    /// Forms whose operators are multiplied, outermost first; there is one, except in [`Scheme::Central`].
    pub(crate) forms: Vec<WeakForm>,
}

impl Part {
    /// The part without its function of time.
    pub(crate) fn without_factor(&self) -> Self {
        Self { factor: 1.0.into(), ..self.clone() }
    }

    fn forms_at(&self, t: f64) -> Vec<WeakForm> {
        let mut forms: Vec<WeakForm> =
            self.forms.iter().map(|form| if self.general { form.at(t) } else { form.clone() }).collect();
        let factor = self.factor.eval_with(&[], t, &[]);
        forms[0].entries.iter_mut().for_each(|entry| entry.coefficient = &entry.coefficient * factor);
        forms
    }
}

pub(crate) struct Discrete {
    pub(crate) space: Arc<RawSpace>,
    /// The same, but in a Petrov-Galerkin method.
    pub(crate) test: Arc<RawSpace>,
    pub(crate) strong: Strong,
    pub(crate) parts: Vec<Part>,
    /// One for each unknown.
    pub(crate) constraints: Vec<Constraints>,
    pub(crate) initial: Vec<Initial>,
    lowering: Mutex<Lowering>,
}

impl Discrete {
    pub(super) fn new(declaration: &Declaration, options: &Options, space: &Arc<RawSpace>) -> Result<Self> {
        let test =
            options.test_family.clone().map_or(Ok(space.clone()), |family| space.with_family(family))?;
        if test.dofs() != space.dofs() {
            return Err(Error::mismatch(format!("the test {test:?} needs as many unknowns as {space:?}")));
        }
        let strong = Strong::new(declaration, Mesh::of(space))?;
        let central = options.scheme == Scheme::Central && !strong.mesh.continuous;
        check_scheme(&strong, space, central)?;
        let penalty = Penalty::new(&strong, options.penalty)?;
        let mut lowering = Lowering::new(space, &test, options.coefficient_tolerance)?;
        if !central {
            penalty.check(&strong, space, &mut lowering)?;
        }

        let (mut parts, mut separator) = (Vec::new(), Separator::new(&strong.mesh.bounds));
        for (row, equation) in strong.equations.iter().enumerate() {
            let name = if strong.unknowns.iter().any(|jet| &*jet.name == "v") { "test" } else { "v" };
            let test = Jet::new(row, name);
            let mut local = WeakForm::default();
            local.add(&strong.mesh, Region::Volume, &(&equation.local * Expr::test(&test)))?;
            let mut diffusive = match central {
                true => strong.central(row, &test, &penalty)?,
                false => vec![vec![strong.interior_penalty(row, &equation.diffusion, &test, &penalty)?]],
            };
            diffusive.push(vec![strong.natural_terms(row, &test)?]);
            let others = [vec![strong.advection(row, &test, !central)?], vec![local]];
            for (diffusive, forms) in
                diffusive.into_iter().map(|forms| (true, forms)).chain(others.map(|forms| (false, forms)))
            {
                let blank =
                    Part { row, column: None, rate: 0, diffusive, factor: 1.0.into(), general: false, forms };
                parts.extend(split(&blank, &mut separator));
            }
        }
        let constraints = |unknown: usize| {
            let faces = strong.mesh.boundary().filter(|&face| strong.is_essential(unknown, face));
            Constraints::new(space, &faces.map(|face| (face.axis, face.side)).collect::<Vec<_>>())
        };
        let constraints = (0..strong.unknowns.len()).map(constraints).collect();
        let (initial, lowering) = (declaration.initial.clone(), Mutex::new(lowering));
        Ok(Self { space: space.clone(), test, strong, parts, constraints, initial, lowering })
    }

    /// The number of unknown functions.
    pub(crate) fn count(&self) -> usize {
        self.strong.unknowns.len()
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.strong.equations.iter().all(|equation| equation.nonlinear.is_zero())
    }

    pub(super) fn lowering(&self) -> MutexGuard<'_, Lowering> {
        self.lowering.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `work` on the parts' forms at time `t`. What is approximated for one time alone is then forgotten.
    fn with_lowering<T>(&self, parts: &[&Part], work: impl FnOnce(&mut Lowering) -> Result<T>) -> Result<T> {
        let mut kept = self.lowering();
        if parts.iter().any(|part| part.general) {
            work(&mut Lowering::new(&self.space, &self.test, Some(kept.tolerance()))?)
        } else {
            work(&mut kept)
        }
    }

    /// The sum at time `t` of those `parts` that act on an unknown, whatever their rates, without constraints.
    pub(crate) fn blocks<'a>(&self, parts: impl IntoIterator<Item = &'a Part>, t: f64) -> Result<Blocks> {
        let parts: Vec<&Part> = parts.into_iter().filter(|part| part.column.is_some()).collect();
        self.with_lowering(&parts, |lowering| {
            let mut block = |row: usize, column: usize| {
                let own = parts.iter().filter(|part| (part.row, part.column) == (row, Some(column)));
                let (single, chains): (Vec<_>, Vec<_>) =
                    own.map(|part| part.forms_at(t)).partition(|forms| forms.len() == 1);
                let mut sum =
                    (!single.is_empty()).then(|| lowering.operator(single.iter().flatten())).transpose()?;
                for chain in chains {
                    let operators = chain
                        .iter()
                        .map(|form| lowering.operator([form]))
                        .collect::<Result<Vec<Operator>>>()?;
                    let product = operators[1..]
                        .iter()
                        .try_fold(operators[0].clone(), |outer, inner| outer.compose(inner))?;
                    sum = Some(sum.map_or(Ok(product.clone()), |sum| sum.plus(&product))?);
                }
                Ok(sum)
            };
            let all = 0..self.count();
            let rows = all.clone().map(|row| all.clone().map(|column| block(row, column)).collect());
            Ok(Blocks::new(&self.space, rows.collect::<Result<_>>()?))
        })
    }

    /// The right-hand side at time `t`: minus the sum of those `parts` that are data. Call it after
    /// [`blocks`](Self::blocks), so that boundary data meets the same approximate coefficients.
    pub(crate) fn load<'a>(&self, parts: impl IntoIterator<Item = &'a Part>, t: f64) -> Result<Vec<f64>> {
        let parts: Vec<&Part> = parts.into_iter().filter(|part| part.column.is_none()).collect();
        let len = self.space.len();
        let mut load = zeros(self.count() * len);
        self.with_lowering(&parts, |lowering| {
            for row in 0..self.count() {
                let (load, own) =
                    (&mut load[row * len..][..len], parts.iter().filter(|part| part.row == row));
                let (single, chains): (Vec<_>, Vec<_>) =
                    own.map(|part| part.forms_at(t)).partition(|forms| forms.len() == 1);
                if !single.is_empty() {
                    axpy(-1.0, &lowering.load(single.iter().flatten())?, load);
                }
                for (data, operators) in chains.iter().filter_map(|chain| chain.split_last()) {
                    let mut vector = lowering.load([data])?;
                    for form in operators.iter().rev() {
                        lowering.operator([form])?.apply(&vector.clone(), &mut vector)?;
                    }
                    axpy(-1.0, &vector, load);
                }
            }
            Ok(())
        })?;
        Ok(load)
    }

    /// The conditions that fix entries, as the unknown, the face and the data, in the order of declaration.
    pub(crate) fn essential(&self) -> impl Iterator<Item = (usize, Face, &Expr)> {
        self.strong.conditions.0.iter().filter_map(|condition| match &condition.relation {
            Relation::Value(data) if self.strong.is_essential(condition.unknown, condition.face) => {
                Some((condition.unknown, condition.face, data))
            }
            _ => None,
        })
    }

    /// Sets the fixed entries of `state` to the Dirichlet data at time `t`, or to its derivative of order `rate`.
    pub(crate) fn lift(&self, t: f64, rate: usize, state: &mut [f64]) -> Result<()> {
        self.zero_fixed(state)?;
        if self.essential().all(|(_, _, data)| data.is_zero()) {
            return Ok(());
        }
        let len = self.space.len();
        self.essential().try_for_each(|(unknown, face, data)| {
            let data = (0..rate).fold(data.clone(), |data, _| data.derivative(TIME)).substitute(TIME, t);
            self.constraints[unknown]
                .lift(&mut state[unknown * len..][..len], face.axis, face.side, &|x| data.eval(x))
        })
    }

    pub(crate) fn zero_fixed(&self, state: &mut [f64]) -> Result<()> {
        let len = self.space.len();
        (0..self.count())
            .try_for_each(|unknown| self.constraints[unknown].zero(&mut state[unknown * len..][..len]))
    }
}

fn check_scheme(strong: &Strong, space: &RawSpace, central: bool) -> Result<()> {
    let (mesh, family) = (&strong.mesh, space.family());
    let mut terms = strong.equations.iter().flat_map(|equation| &equation.diffusion).peekable();
    let full: f64 = (0..mesh.dim()).map(|axis| (mesh.length(axis) / mesh.widths[axis]).round()).product();
    if terms.peek().is_none() {
        Ok(())
    } else if central && !family.orthonormal {
        Err(Error::unsupported(
            format!("`Scheme::Central` for diffusion in {family:?}"),
            "use an orthonormal basis",
        ))
    } else if !central
        && mesh.degree == 0
        && (full != space.dofs() as f64 || terms.any(|term| term.axis != term.along))
    {
        Err(Error::unsupported(
            "diffusion in piecewise constants, on a sparse grid or with mixed derivatives,",
            "interior penalty does not converge there, so use degree 1 or more",
        ))
    } else {
        Ok(())
    }
}

/// Splits forms by the unknown that the innermost acts on, and by their dependence on time.
fn split(whole: &Part, separator: &mut Separator) -> Vec<Part> {
    let Some((innermost, outer)) = whole.forms.split_last() else { return Vec::new() };
    let key = |trial: &Option<Jet>| trial.as_ref().map(|jet| (jet.index, jet.rate()));
    let mut keys: Vec<_> = innermost.entries.iter().map(|entry| key(&entry.trial)).collect();
    keys.sort_unstable();
    keys.dedup();
    let mut all = Vec::new();
    for own in keys {
        let innermost = innermost.filter_map(|entry| (key(&entry.trial) == own).then_some(entry));
        let (column, rate) = (own.map(|(index, _)| index), own.map_or(0, |(_, rate)| rate));
        let mut parts = vec![Part { column, rate, forms: Vec::new(), ..whole.clone() }];
        for form in outer.iter().chain([&innermost]) {
            let pieces = form.split_time(separator);
            let extend = |part: &Part, (time, form): &(Option<Expr>, WeakForm)| Part {
                factor: &part.factor * time.clone().unwrap_or(1.0.into()),
                general: part.general || time.is_none(),
                forms: part.forms.iter().chain([form]).cloned().collect(),
                ..*part
            };
            parts =
                parts.iter().flat_map(|part| pieces.iter().map(move |piece| extend(part, piece))).collect();
        }
        all.extend(parts);
    }
    all
}
