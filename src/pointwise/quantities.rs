//! Functions that are computed from the unknowns, each with a name and a recipe.

use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, Mesh, Operand, Region, WeakForm},
    function::{AxisSet, Binary, Expr, Jet, Kind, Measure, Operation, Separator, TIME, Unary, Uses},
};

/// A point is on a face if it is within this share of a cell. The points of a cell are at least 1/16 of it apart.
const ON_FACE: f64 = 0.01;

/// An expression in unknowns and quantities, and the points at which it is evaluated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sample {
    /// Its name in an error.
    pub(super) name: String,
    pub(super) expr: Expr,
    /// The axes of its space, and those among them that have points. Along the others it is linear.
    pub(super) axes: AxisSet,
    pub(super) along: AxisSet,
    /// By how many degrees the points are above the space.
    pub(super) extra: usize,
}

impl Sample {
    /// The same at the points of these `axes` too.
    pub(crate) fn also_along(self, axes: AxisSet) -> Self {
        Self { axes: self.axes.union(axes), along: self.along.union(axes), ..self }
    }
}

/// How a quantity is computed.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Recipe {
    /// The L2 projection of a load, which is integrated over the axes `over` and tested on those of the quantity.
    Projection { form: WeakForm, over: AxisSet, derivative: Option<Derivative> },
    /// The interpolant of values at points; with the face on which alone it is used, if there is one.
    Interpolant(Sample, Option<Face>),
    /// The greatest of values at points: a number.
    Greatest(Sample),
    /// The part of a function on the cells whose details a full grid would refine further, and this one does not.
    Frontier(Operand),
}

/// What a projection is the central derivative of.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Derivative {
    pub(super) of: Jet,
    pub(super) axis: usize,
    /// The faces on which it takes Dirichlet data.
    pub(super) faces: Vec<Face>,
}

/// Where in a weak form an expression stands.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Source,
    /// Under a derivative along this axis.
    Flux(usize),
    Face(Face),
}

/// The Dirichlet data of a function on the faces of an axis.
pub(crate) type FaceData<'a> = &'a dyn Fn(&Jet, usize) -> Vec<(Face, Expr)>;

/// The unknowns, and after them the quantities. A [`Jet`] names either by its index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quantities {
    dim: usize,
    jets: Vec<Jet>,
    /// `None` for an unknown.
    recipes: Vec<Option<Recipe>>,
    /// Whether derivatives are those within the cells, in place of central ones.
    pub(crate) ignores_jumps: bool,
    /// The unknowns, each with an axis, whose derivative there lifts each jump to the cell below it alone.
    pub(crate) one_sided: Vec<(usize, usize)>,
}

/// The unknowns and quantities in `expr`, with their derivatives, each once.
pub(crate) fn jets_of(expr: &Expr) -> Vec<Jet> {
    let mut jets: Vec<Jet> = Vec::new();
    expr.rewrite(&mut |node| {
        jets.extend(node.as_unknown().filter(|jet| !jets.contains(jet)).cloned());
        (!node.has(Uses::UNKNOWN)).then(|| node.clone())
    });
    jets
}

impl Quantities {
    pub(crate) fn new(unknowns: &[Jet], dim: usize) -> Self {
        Self {
            dim,
            jets: unknowns.to_vec(),
            recipes: vec![None; unknowns.len()],
            ignores_jumps: false,
            one_sided: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.jets.len()
    }

    pub(super) fn recipe(&self, index: usize) -> Option<&Recipe> {
        self.recipes[index].as_ref()
    }

    /// The axes on which an unknown or a quantity lives.
    pub(crate) fn axes(&self, index: usize) -> AxisSet {
        AxisSet::all(self.dim).without(self.jets[index].lacks)
    }

    /// The axes along which an expression varies.
    pub(crate) fn axes_of(&self, expr: &Expr) -> AxisSet {
        AxisSet::all(self.dim)
            .without(expr.unknowns_constant_along())
            .union(expr.axes().into_iter().collect())
    }

    fn define(&mut self, name: &str, axes: AxisSet, recipe: Recipe) -> Jet {
        let is_same = |&index: &usize| self.recipe(index) == Some(&recipe) && self.axes(index) == axes;
        if let Some(index) = (0..self.len()).find(is_same) {
            return self.jets[index].clone();
        }
        let jet = Jet::new(self.len(), name).on_axes(axes, self.dim);
        self.jets.push(jet.clone());
        self.recipes.push(Some(recipe));
        jet
    }

    /// Like [`Expr::rewrite`], for a rule that may fail or define quantities.
    fn rewrite(
        &mut self,
        expr: &Expr,
        rule: &dyn Fn(&mut Self, &Expr) -> Result<Option<Expr>>,
    ) -> Result<Expr> {
        let mut failure = None;
        let rewritten = expr.rewrite(&mut |node| match node.has(Uses::SYMBOLS) {
            true => rule(self, node)
                .unwrap_or_else(|error| failure.replace(error).and(None).or(Some(node.clone()))),
            false => Some(node.clone()),
        });
        failure.map_or(Ok(rewritten), Err)
    }

    /// `expr` with a quantity in place of each integral over axes.
    pub(crate) fn with_integrals(&mut self, expr: &Expr, mesh: &Mesh) -> Result<Expr> {
        self.rewrite(expr, &|quantities, node| {
            let Kind::Operation(Operation::Integral(Measure::Axes(integrated)), integrand) = node.kind()
            else {
                return Ok(None);
            };
            let integrand = quantities.with_integrals(&integrand.expand_partials(), mesh)?;
            let integrand = quantities.with_derivatives(&integrand, mesh, &|_, _| Vec::new())?;
            let over = quantities.axes_of(&integrand).union(*integrated);
            let integrand = quantities.linear(&integrand, over, Place::Source, mesh)?;
            quantities
                .projection(&node.to_string(), &integrand, [over.without(*integrated), over], mesh)
                .map(Some)
        })
    }

    fn projection(
        &mut self,
        name: &str,
        integrand: &Expr,
        [axes, over]: [AxisSet; 2],
        mesh: &Mesh,
    ) -> Result<Expr> {
        let mut form = WeakForm::default();
        form.add(mesh, Region::Volume, &(integrand * Expr::test(&Jet::new(0, "v"))))?;
        Ok(Expr::unknown(&self.define(name, axes, Recipe::Projection { form, over, derivative: None })))
    }

    /// The function of some `axes` whose load is `form`.
    pub(crate) fn projected(&mut self, name: &str, form: WeakForm, axes: AxisSet) -> Expr {
        Expr::unknown(&self.define(name, axes, Recipe::Projection { form, over: axes, derivative: None }))
    }

    /// The [frontier](Recipe::Frontier) of an unknown, or of its central derivative.
    pub(crate) fn frontier(&mut self, of: &Jet, mesh: &Mesh) -> Result<Expr> {
        let of = self.derivative(of, mesh, &|_, _| Vec::new())?;
        let (name, recipe) = (format!("the frontier of {of}"), Recipe::Frontier(Operand::of(&of)));
        Ok(Expr::unknown(&self.define(&name, self.axes(of.index), recipe)))
    }

    /// The quantity with this index, for use in an expression.
    pub(crate) fn named(&self, index: usize) -> Expr {
        Expr::unknown(&self.jets[index])
    }

    /// `expr` with a quantity in place of each derivative in space: the central derivative, with the `data` given.
    pub(crate) fn with_derivatives(&mut self, expr: &Expr, mesh: &Mesh, data: FaceData<'_>) -> Result<Expr> {
        self.rewrite(expr, &|quantities, node| {
            let derivative = node.as_unknown().filter(|jet| jet.order() > 0);
            derivative
                .map(|jet| quantities.derivative(jet, mesh, data).map(|jet| Expr::unknown(&jet)))
                .transpose()
        })
    }

    fn derivative(&mut self, jet: &Jet, mesh: &Mesh, data: FaceData<'_>) -> Result<Jet> {
        let Some(axis) = jet.orders[..TIME].iter().position(|&order| order > 0) else {
            return Ok(jet.clone());
        };
        let mut of = jet.clone();
        of.orders[axis] -= 1;
        let of = self.derivative(&of, mesh, data)?;
        let over = self.axes(of.index);
        let mut faces = data(&of, axis);
        for (face, value) in &mut faces {
            *value = self.linear(value, over, Place::Face(*face), mesh)?;
        }
        let v = Expr::test(&Jet::new(0, "v"));
        let mut form = WeakForm::central_derivative(mesh, (&of, axis), &faces, &v)?;
        if self.one_sided.contains(&(of.index, axis)) {
            form.add(mesh, Region::Interior(axis), &(Expr::unknown(&of).jump() * v.jump() * -0.5))?;
        }
        form.entries.retain(|entry| !self.ignores_jumps || entry.region == Region::Volume);
        let derivative = Some(Derivative { of, axis, faces: faces.iter().map(|(face, _)| *face).collect() });
        Ok(self.define(&jet.to_string(), over, Recipe::Projection { form, over, derivative }))
    }

    /// `expr` as a linear function of unknowns and quantities, for a form on the axes `host`: each nonlinear term
    /// becomes an interpolant. A known factor that is one product stays outside, where it is integrated exactly.
    pub(crate) fn linear(&mut self, expr: &Expr, host: AxisSet, place: Place, mesh: &Mesh) -> Result<Expr> {
        let monomials = expr.collect(Uses::UNKNOWN);
        let is_linear = |monomial: &Expr| !monomial.has(Uses::UNKNOWN) || monomial.as_unknown().is_some();
        if monomials.iter().all(|(monomial, _)| is_linear(monomial)) {
            return Ok(expr.clone());
        }
        let mut summands = Vec::new();
        // The terms that share the factor outside and the axes.
        let mut groups: Vec<((Expr, AxisSet, AxisSet), Expr)> = Vec::new();
        for (monomial, coefficient) in monomials {
            if is_linear(&monomial) {
                summands.push(monomial * coefficient);
                continue;
            }
            let monomial = self.with_derivatives(&monomial, mesh, &|_, _| Vec::new())?;
            let (axes, along) = self.axes_and_points(&monomial);
            let (scale, known) = coefficient.split_scale();
            let (outside, inside) = match stays_outside(&known, along, mesh) {
                true => (known, monomial * scale),
                false => (1.0.into(), monomial * coefficient),
            };
            let key = (outside, axes, along);
            match groups.iter_mut().find(|(own, _)| *own == key) {
                Some((_, sum)) => *sum = &*sum + inside,
                None => groups.push((key, inside)),
            }
        }
        for ((outside, axes, along), inside) in groups {
            let (scale, inside) = inside.split_scale();
            summands.push(outside * scale * self.interpolant(&inside, [axes, along, host], place, mesh)?);
        }
        Ok(summands.into_iter().sum())
    }

    /// The axes of a monomial, and those along which it needs points. E(x)·f(x, v) needs none along v.
    fn axes_and_points(&self, monomial: &Expr) -> (AxisSet, AxisSet) {
        let axes = self.axes_of(monomial);
        let is_plain = |(factor, power): &(Expr, i32)| *power == 1 && factor.as_unknown().is_some();
        let rests = monomial
            .factors()
            .into_iter()
            .filter(is_plain)
            .filter(|(factor, _)| self.axes_of(factor) == axes);
        let rests = rests.map(|(factor, _)| self.axes_of(&(monomial / factor)));
        (axes, rests.min_by_key(|rest| rest.len()).unwrap_or(axes))
    }

    fn interpolant(
        &mut self,
        expr: &Expr,
        [axes, along, host]: [AxisSet; 3],
        place: Place,
        mesh: &Mesh,
    ) -> Result<Expr> {
        if expr.has(Uses::FACE | Uses::DELTA | Uses::TRACE | Uses::TEST) {
            let fault = format!("the nonlinear term {expr} has a word that is out of place there");
            return Err(DeclarationError::malformed(fault).into());
        }
        // Interpolation loses what a product gains in degree, and a derivative of the interpolant one more order.
        let extra = usize::from(along == axes || matches!(place, Place::Flux(axis) if along.contains(axis)));
        let face = if let Place::Face(face) = place { Some(face) } else { None };
        let face =
            face.filter(|face| along.contains(face.axis) && axes == host && !mesh.is_spectral(face.axis));
        let masked = face.map_or(expr.clone(), |face| on_face_alone(expr, face, mesh));
        let sample = Sample { name: format!("the nonlinear term {expr}"), expr: masked, axes, along, extra };
        let name = format!("I({expr})");
        let interpolant = Expr::unknown(&self.define(&name, axes, Recipe::Interpolant(sample, face)));
        if axes == host { Ok(interpolant) } else { self.projection(&name, &interpolant, [axes; 2], mesh) }
    }

    /// `expr` at the points of all its axes.
    pub(crate) fn sample(&mut self, name: String, expr: &Expr, mesh: &Mesh) -> Result<Sample> {
        let expr = self.with_derivatives(expr, mesh, &|_, _| Vec::new())?;
        let axes = self.axes_of(&expr);
        Ok(Sample { name, expr, axes, along: axes, extra: usize::from(axes.len() == self.dim) })
    }

    /// The index of the number that is the greatest value of `expr`, and of each of `on_faces` on its face.
    pub(crate) fn greatest(
        &mut self,
        name: String,
        expr: &Expr,
        on_faces: &[(Face, Expr)],
        mesh: &Mesh,
    ) -> Result<usize> {
        let widen = |all: Expr, (face, own): &(Face, Expr)| {
            all.combine(Binary::Max, &on_face_alone(own, *face, mesh))
        };
        let sample = self.sample(name.clone(), &on_faces.iter().fold(expr.clone(), widen), mesh)?;
        Ok(self.define(&name, AxisSet::default(), Recipe::Greatest(sample)).index)
    }

    /// What a quantity is computed from directly.
    pub(super) fn operands(&self, index: usize) -> Vec<Operand> {
        match self.recipe(index) {
            None => Vec::new(),
            Some(Recipe::Projection { form, .. }) => form.operands().collect(),
            Some(Recipe::Frontier(of)) => vec![*of],
            Some(Recipe::Interpolant(sample, _) | Recipe::Greatest(sample)) => {
                jets_of(&sample.expr).iter().map(Operand::of).collect()
            }
        }
    }

    /// The unknowns that an operand is or is computed from, each with whether the way from it is nonlinear.
    pub(crate) fn sources(&self, operand: Operand) -> Vec<(Operand, bool)> {
        let Some(recipe) = self.recipe(operand.index) else { return vec![(operand, false)] };
        let bends = !matches!(recipe, Recipe::Projection { .. } | Recipe::Frontier(_));
        let sources = self.operands(operand.index).into_iter().flat_map(|operand| self.sources(operand));
        let mut sources: Vec<_> =
            sources.map(|(source, is_nonlinear)| (source, is_nonlinear || bends)).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// The same for all that an expression holds.
    pub(crate) fn sources_of(&self, expr: &Expr) -> impl Iterator<Item = Operand> {
        jets_of(expr).into_iter().flat_map(|jet| self.sources(Operand::of(&jet))).map(|(source, _)| source)
    }

    /// Refuses `dt` of a quantity, which nothing computes.
    pub(super) fn check(&self, operand: Operand) -> Result<()> {
        if self.recipe(operand.index).is_none() || operand.rate == 0 {
            return Ok(());
        }
        let what = format!("the rate of {} in a boundary condition", self.jets[operand.index]);
        Err(Error::unsupported(what, "make that an unknown of its own"))
    }
}

/// `expr` on the points of a face, and 0 on the others, where it need not be finite.
pub(crate) fn on_face_alone(expr: &Expr, face: Face, mesh: &Mesh) -> Expr {
    let is_on_face =
        (-mesh.analysis.distance(face) + ON_FACE * mesh.widths[face.axis]).apply(Unary::Positive);
    Expr::select(is_on_face, expr.clone(), 0.0.into())
}

/// Whether a known factor is kept out of an interpolant that has points along `along`.
fn stays_outside(known: &Expr, along: AxisSet, mesh: &Mesh) -> bool {
    let is_one_product = || {
        let expanded = Separator::new(&mesh.bounds).exact(known);
        expanded.is_some_and(|expanded| expanded.terms().len() == 1 || known.uses().variables().count() == 1)
    };
    let has_pole = || mesh.boundary().any(|face| mesh.analysis.pole_order(known, face) > 0.0);
    known.has(Uses::SYMBOLS)
        || known.axes().into_iter().any(|axis| !along.contains(axis))
        || (is_one_product() && !has_pole())
}
