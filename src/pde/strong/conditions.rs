//! The boundary conditions that hold for each unknown on each face.

use super::{ends::Ends, face_rate::accumulated};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, Mesh, ROUNDED_ZERO},
    function::{Expr, FaceSet, Jet, Kind, Symbol, TIME, Uses},
    pde::{declaration::Declaration, obstacle::Obstacle, subject::solve_for_unknown},
    pointwise::{Quantities, jets_of},
};

/// The places at which a condition is asked whether it changes its kind. Single zeros, as on an edge, do not count.
const KIND_SAMPLES: usize = 512;

#[derive(Clone, Debug)]
pub(crate) enum Relation {
    /// The unknown has this value, which may hold other unknowns and integrals.
    Value(Expr),
    /// The symbol, a flux or the normal derivative of the unknown, has this value, which may hold the unknowns.
    Flux(Symbol, Expr),
}

impl Relation {
    pub(super) fn data(&self) -> &Expr {
        let (Self::Value(data) | Self::Flux(_, data)) = self;
        data
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(crate) unknown: usize,
    pub(crate) face: Face,
    /// What was declared to be zero, with the face's coordinate and normal filled in.
    pub(crate) residual: Expr,
    pub(crate) relation: Relation,
}

impl Condition {
    /// Moves a known value that crosses `obstacle` onto it, which is where the solution tends from inside. Else a basis would
    /// overshoot at that jump, and lift the whole solution.
    fn yield_to(&mut self, obstacle: &Obstacle, mesh: &Mesh) {
        let Relation::Value(data) = &mut self.relation else { return };
        if obstacle.unknown.index != self.unknown || data.has(Uses::UNKNOWN) {
            return;
        }
        let cleared = on_face(&obstacle.clear(data), self.face, mesh);
        let (shift, size) = (&cleared - &*data, |expr: &Expr| mesh.analysis.magnitude(expr));
        // A run may go on beyond the span that is analysed.
        if shift.has(Uses::TIME) || size(&shift) > ROUNDED_ZERO * size(&cleared) {
            self.residual = Expr::unknown(&obstacle.unknown) - &cleared;
            *data = cleared;
        }
    }
}

/// At most one for an unknown and a face, in the order of declaration.
#[derive(Clone, Debug)]
pub(crate) struct Conditions(pub(crate) Vec<Condition>);

impl Conditions {
    pub(super) fn new(
        declaration: &Declaration,
        mesh: &Mesh,
        quantities: &mut Quantities,
        ends: &mut Ends,
    ) -> Result<Self> {
        let mut conditions: Vec<Condition> = Vec::new();
        for (named, residual) in &declaration.conditions {
            let Some(near) = without_far_faces(*named, residual, mesh)? else { continue };
            let mut faces = mesh.faces(near)?;
            // `boundary` is that of the axes on which the unknowns of the condition live.
            let lacking = residual.unknowns_constant_along();
            if let Some((axis, _)) = named.named().find(|&(axis, _)| lacking.contains(axis)) {
                let fault = format!(
                    "nothing in the condition `{residual} == 0` lives on axis {axis}: name other faces"
                );
                return Err(DeclarationError::malformed(fault).into());
            }
            faces.retain(|face| !lacking.contains(face.axis));
            if faces.is_empty() {
                let periodic = (0..mesh.dim()).find(|&axis| mesh.periodic[axis] && !lacking.contains(axis));
                let no_faces = || {
                    DeclarationError::malformed(format!(
                        "the unknowns in `{residual} == 0` have no faces: remove the condition"
                    ))
                };
                return Err(periodic
                    .map_or_else(no_faces, |axis| DeclarationError::PeriodicFace { axis })
                    .into());
            }
            for face in faces {
                let on_face = quantities.with_integrals(&on_face(residual, face, mesh), mesh)?;
                if ends.read(&on_face, face)? {
                    continue;
                }
                let mut new = Reader { declaration, mesh, face, written: residual }.condition(on_face)?;
                declaration.obstacles.iter().for_each(|obstacle| new.yield_to(obstacle, mesh));
                conditions.retain(|old| (old.unknown, old.face) != (new.unknown, face));
                conditions.push(new);
            }
        }
        Ok(Self(conditions))
    }

    pub(crate) fn get(&self, unknown: usize, face: Face) -> Option<&Relation> {
        self.0.iter().find(|own| (own.unknown, own.face) == (unknown, face)).map(|own| &own.relation)
    }

    /// The Dirichlet data of an unknown, or of its derivative in time.
    pub(crate) fn value(&self, of: &Jet, face: Face) -> Option<Expr> {
        let Some(Relation::Value(data)) = self.get(of.index, face) else { return None };
        Some(data.derivatives(&vec![TIME; of.rate()]))
    }

    pub(crate) fn has_total_flux(&self, unknown: usize, face: Face) -> bool {
        matches!(self.get(unknown, face), Some(Relation::Flux(Symbol::Flux { total: true, .. }, _)))
    }
}

/// `faces` without the far ends of the whole line, where the functions vanish with all their fluxes. A condition that says no
/// more is met there as it stands. `None` if it is about those alone.
fn without_far_faces(faces: FaceSet, residual: &Expr, mesh: &Mesh) -> Result<Option<FaceSet>> {
    let is_far = |axis: usize| axis < mesh.dim() && mesh.decays(axis);
    let is_all_far = faces.all && mesh.boundary().next().is_none() && (0..mesh.dim()).any(is_far);
    if !(is_all_far || faces.named().any(|(axis, _)| is_far(axis))) {
        return Ok(Some(faces));
    }
    let data = residual.expand_partials().rewrite(&mut |node| {
        matches!(node.kind(), Kind::Symbol(Symbol::Unknown(_) | Symbol::Flux { .. })).then(|| 0.0.into())
    });
    if !data.is_zero() {
        return Err(Error::unsupported(
            format!("the condition `{residual} == 0` at an end of the whole line"),
            "the solution vanishes there, so remove it; or give the axis an interval",
        ));
    }
    let near = faces.named().filter(|&(axis, _)| !is_far(axis)).map(|(axis, side)| FaceSet::one(axis, side));
    Ok(near.chain((faces.all && !is_all_far).then_some(FaceSet::BOUNDARY)).reduce(FaceSet::union))
}

fn on_face(residual: &Expr, face: Face, mesh: &Mesh) -> Expr {
    let filled = residual.expand_partials().rewrite(&mut |node| match node.kind() {
        Kind::Symbol(Symbol::Normal(axis)) => {
            Some(if *axis == face.axis { face.normal() } else { 0.0 }.into())
        }
        _ => None,
    });
    filled.substitute(face.axis, mesh.end(face))
}

/// Finds what one condition gives.
struct Reader<'a> {
    declaration: &'a Declaration,
    mesh: &'a Mesh,
    face: Face,
    written: &'a Expr,
}

impl Reader<'_> {
    fn refuse(&self, remedy: &str) -> Error {
        Error::unsupported(format!("the condition `{} == 0` on `{}`", self.written, self.face), remedy)
    }

    fn condition(&self, residual: Expr) -> Result<Condition> {
        let jets = jets_of(&residual);
        if jets.iter().any(|jet| jet.order() > 1) {
            return Err(self.refuse(
                "keep to first derivatives. Where the solution becomes linear, as a price does far from the strike, \
                 give its slope with `partial(u, axis) == ..`",
            ));
        }
        let is_unknown =
            |jet: &&Jet| jet.index < self.declaration.unknowns.len() && !jet.lacks.contains(self.face.axis);
        let is_normal = |jet: &&Jet| jet.orders[self.face.axis] == 1 && jet.rate() == 0;
        let flux = residual.find(&|node| matches!(node.kind(), Kind::Symbol(Symbol::Flux { .. })));
        let normal = jets.iter().filter(is_unknown).find(is_normal).map(Expr::unknown);
        let (unknown, relation) = if let Some(given) = flux.or(normal) {
            let Kind::Symbol(symbol @ (Symbol::Flux { of, .. } | Symbol::Unknown(of))) = given.kind() else {
                return Err(self.refuse(ONE_UNKNOWN));
            };
            (of.index, Relation::Flux(symbol.clone(), self.solved_for(symbol, &residual)?))
        } else if let Some((rate, _)) = solve_for_unknown(&residual).filter(|(jet, _)| jet.rate() > 0) {
            (rate.index, Relation::Value(self.accumulate(&rate, &residual)?))
        } else {
            // The first unknown of the most axes is the one that it gives.
            let subject = jets.iter().filter(is_unknown).min_by_key(|jet| jet.lacks.len());
            let subject = subject.filter(|_| jets.iter().all(|jet| jet.order() + jet.rate() == 0));
            let subject = subject.ok_or_else(|| self.refuse(ONE_UNKNOWN))?;
            (subject.index, Relation::Value(self.solved_for(&Symbol::Unknown(subject.clone()), &residual)?))
        };
        Ok(Condition { unknown, face: self.face, residual, relation })
    }

    /// The value of `symbol` at which `residual` is zero.
    fn solved_for(&self, symbol: &Symbol, residual: &Expr) -> Result<Expr> {
        let scale = residual.derivative_by(symbol);
        let value = -residual.replace(&Expr::symbol(symbol.clone()), &0.0.into()) / &scale;
        if value.has(Uses::FACE) {
            return Err(self.refuse(ONE_UNKNOWN));
        }
        if scale.is_zero() || scale.find(&|node| *node == Expr::symbol(symbol.clone())).is_some() {
            return Err(
                self.refuse("solve it for the value, the flux or the normal derivative that it gives")
            );
        }
        let (start, end) = self.mesh.analysis.extent.span;
        let is_zero = |(x, t): &(Vec<f64>, f64)| scale.eval_with(x, *t, &[]) == 0.0;
        let is_zero_somewhere = || self.mesh.analysis.extent.samples(KIND_SAMPLES).iter().any(is_zero);
        let is_known = scale.as_constant().is_none() && !scale.has(Uses::UNKNOWN);
        if is_known && (start < end || !scale.has(Uses::TIME)) && is_zero_somewhere() {
            return Err(self.refuse(
                "it changes its kind within the face. For a value g on a part of one, write \
                 `flux(u) == a * (g - u)`, with `a` large on that part and 0 elsewhere",
            ));
        }
        Ok(value)
    }

    /// The values of an unknown whose `rate` the condition gives: they start from the initial ones.
    fn accumulate(&self, rate: &Jet, residual: &Expr) -> Result<Expr> {
        let extent = &self.mesh.analysis.extent;
        let mut value = self.solved_for(&Symbol::Unknown(rate.clone()), residual)?;
        for order in (0..rate.rate()).rev() {
            let initial =
                self.declaration.initial.iter().find(|own| (own.unknown, own.rate) == (rate.index, order));
            let initial = initial.ok_or_else(|| {
                self.refuse("the unknown has no initial condition to start from, so give its value")
            })?;
            value = self.mesh.limit(&initial.value.substitute(TIME, extent.span.0), self.face)
                + accumulated(&value, extent);
        }
        Ok(value)
    }
}

const ONE_UNKNOWN: &str =
    "give the value, the flux or the normal derivative of one unknown, or `dt` of it as known data";
