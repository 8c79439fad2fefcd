//! The order of sweeps that makes a Kronecker product exact on a downward-closed grid.
//!
//! Sweeping one axis after another would lose what passes through cells outside the grid. A map from fine to
//! coarse (*up*) leaves only cells of the grid, and one from coarse to fine (*down*) needs only those. So all
//! up parts go first and all down parts last, and one factor in between may be anything.

use super::{
    Plan, Write,
    fusion::Fusion,
    joint::{Matrices, join},
    plan::{Buffer, HALO_BUFFERS, Step},
    sweep::Sweep,
    tape::Tape,
    tiles::{BlockShape, KnownMoves},
};
use crate::{
    Result,
    basis::{Circuit, Stage},
    grid::Fibres,
};
use std::{collections::HashMap, sync::Arc};

/// How a factor falls into an up part and a down part.
#[derive(Clone, Debug)]
pub(crate) enum Parts {
    /// It is an up part.
    Up(Stage),
    /// It is a down part.
    Down(Stage),
    /// It is not split. On at most one axis, apart from those whose fibres all have one shape.
    Whole(Stage),
    /// `down · up`: two sweeps.
    Product { up: Stage, down: Stage },
    /// `down + up`: two sweeps, and twice the work on the axes inside.
    Sum { up: Stage, down: Stage },
}

/// A factor other than the identity, and its axis.
type KernelFactor = (usize, Parts);

/// A vector within a plan, and the shape of its blocks.
#[derive(Clone)]
struct Value {
    buffer: Buffer,
    modes: Vec<usize>,
    /// A block holds so many of that shape, one for each term that shares a sweep.
    channels: usize,
    /// Whether nothing later reads it, so that it may be overwritten.
    spare: bool,
}

/// Where a result goes: added to a buffer with a scale, or to a temporary yet to be chosen.
type Target = Option<(Buffer, f64)>;

/// Collects the terms of a sum into a [`Plan`].
pub(crate) struct Planner {
    plan: Plan,
    fibres: Arc<[Fibres]>,
    modes: Vec<usize>,
    /// Temporaries that hold nothing.
    free: Vec<usize>,
    /// By the address of the circuit, which is kept so that no other takes it.
    tapes: HashMap<*const Circuit, (Arc<Circuit>, Arc<Tape>)>,
    moves: KnownMoves,
}

impl Planner {
    /// For blocks with so many values on each axis going in, and so many coming out.
    pub(crate) fn new(fibres: &Arc<[Fibres]>, [input, output]: [&[usize]; 2]) -> Self {
        let length = |modes: &[usize]| fibres[0].cells() * modes.iter().product::<usize>();
        let lengths = (length(input), length(output));
        let plan = Plan { lengths, buffers: vec![0; HALO_BUFFERS], ..Plan::default() };
        Self {
            plan,
            fibres: fibres.clone(),
            modes: input.to_vec(),
            free: Vec::new(),
            tapes: HashMap::new(),
            moves: HashMap::new(),
        }
    }

    pub(crate) fn finish(mut self) -> Plan {
        let matrices = Matrices::new(self.tapes.values().map(|(circuit, tape)| (&**circuit, &**tape)));
        self.plan.joint = join(&mut self.plan.steps, &matrices);
        Fusion::arrange(&mut self.plan.steps);
        self.plan
    }

    fn input(&self) -> Value {
        Value { buffer: Buffer::Input, modes: self.modes.clone(), channels: 1, spare: false }
    }

    /// Adds `scale` times these sweeps, one after another.
    pub(crate) fn add_sequence(&mut self, scale: f64, sweeps: &[(usize, Stage)]) -> Result<()> {
        if sweeps.is_empty() {
            return self.add_identity(scale);
        }
        let mut value = self.input();
        for (i, (axis, stage)) in sweeps.iter().enumerate() {
            value =
                self.sweep(*axis, stage, value, (i + 1 == sweeps.len()).then_some((Buffer::Output, scale)))?;
        }
        Ok(())
    }

    /// It joins no cells, so unless some are left out, each can be a fibre. Then all share one short tape.
    fn add_identity(&mut self, scale: f64) -> Result<()> {
        let fibres = self.fibres.clone();
        if fibres[0].covers_all() {
            self.fibres = Arc::new([Fibres::of_single_cells(fibres[0].cells())]);
        }
        let outcome = self.add_sequence(scale, &[(0, Stage::identity(self.modes[0]))]);
        self.fibres = fibres;
        outcome
    }

    /// Adds `scale` times the Kronecker product of `factors`, restricted to the grid.
    pub(crate) fn add_product(&mut self, scale: f64, mut factors: Vec<KernelFactor>) -> Result<()> {
        if factors.is_empty() {
            return self.add_sequence(scale, &[]);
        }
        self.nest(&mut factors);
        self.product(&factors, self.input(), Some((Buffer::Output, scale))).map(drop)
    }

    /// Puts the outermost factor first. Sums go inside, where they double the least.
    fn nest(&self, factors: &mut [KernelFactor]) {
        factors.sort_by_key(|(axis, parts)| match parts {
            Parts::Whole(_) if !self.fibres[*axis].is_uniform() => 2,
            Parts::Sum { .. } => 1,
            _ => 0,
        });
    }

    /// Adds scaled products on the same two axes. Each is one or two *routes*: a sweep along one axis, then along the
    /// other. Up to `most` routes in the same direction share both sweeps, with a channel each in between. So the input
    /// is read once for them all, and the output written once.
    pub(crate) fn add_sharing(&mut self, products: Vec<(f64, Vec<KernelFactor>)>, most: usize) -> Result<()> {
        let mut routes = Vec::new();
        for (scale, mut factors) in products {
            self.nest(&mut factors);
            let [(outer, parts), (inner, Parts::Up(stage) | Parts::Down(stage) | Parts::Whole(stage))] =
                &factors[..]
            else {
                self.add_product(scale, factors)?;
                continue;
            };
            let (up, down) = match parts {
                Parts::Up(up) | Parts::Whole(up) => (Some(up), None),
                Parts::Down(down) => (None, Some(down)),
                Parts::Sum { up, down } => (Some(up), Some(down)),
                Parts::Product { .. } => {
                    self.add_product(scale, factors)?;
                    continue;
                }
            };
            routes.extend(up.map(|up| ([*outer, *inner], up.clone(), (scale, stage.clone()))));
            routes.extend(down.map(|down| ([*inner, *outer], stage.clone(), (scale, down.clone()))));
        }
        routes.sort_by_key(|&(axes, ..)| axes);
        for alike in routes.chunk_by(|a, b| a.0 == b.0) {
            for shared in alike.chunks(alike.len().div_ceil(alike.len().div_ceil(most))) {
                let [first, second] = shared[0].0;
                let spread = Stage::fan_out(shared.iter().map(|route| route.1.clone()).collect());
                let gather = Stage::fan_in(shared.iter().map(|route| route.2.clone()).collect());
                let between = self.sweep_into(shared.len(), first, &spread, self.input(), None)?;
                self.sweep(second, &gather, between, Some((Buffer::Output, 1.0)))?;
            }
        }
        Ok(())
    }

    /// `factors` is not empty.
    fn product(&mut self, factors: &[KernelFactor], value: Value, target: Target) -> Result<Value> {
        let ((axis, parts), inner) = (&factors[0], &factors[1..]);
        let mut around = |up: Option<&Stage>, down: Option<&Stage>, mut value: Value, target: Target| {
            if let Some(up) = up {
                value =
                    self.sweep(*axis, up, value, target.filter(|_| inner.is_empty() && down.is_none()))?;
            }
            if !inner.is_empty() {
                value = self.product(inner, value, target.filter(|_| down.is_none()))?;
            }
            down.map_or(Ok(value.clone()), |down| self.sweep(*axis, down, value, target))
        };
        match parts {
            Parts::Up(stage) | Parts::Whole(stage) => around(Some(stage), None, value, target),
            Parts::Down(stage) => around(None, Some(stage), value, target),
            Parts::Product { up, down } => around(Some(up), Some(down), value, target),
            Parts::Sum { up, down } => {
                let first = around(Some(up), None, Value { spare: false, ..value.clone() }, target)?;
                around(None, Some(down), value, target.or(Some((first.buffer, 1.0))))
            }
        }
    }

    fn sweep(&mut self, axis: usize, stage: &Stage, value: Value, target: Target) -> Result<Value> {
        self.sweep_into(1, axis, stage, value, target)
    }

    /// The same with a result of so many `channels`.
    fn sweep_into(
        &mut self,
        channels: usize,
        axis: usize,
        stage: &Stage,
        value: Value,
        target: Target,
    ) -> Result<Value> {
        let (outer, inner) = (value.modes[..axis].iter().product(), value.modes[axis + 1..].iter().product());
        let shapes = [(stage.modes.0, value.channels), (stage.modes.1, channels)]
            .map(|(values, channels)| BlockShape { channels, outer, modes: values / channels, inner });
        let tapes = self.tapes(axis, stage, shapes[1].modes)?;
        let sweep = Sweep::new(&self.fibres[axis], shapes, tapes, &mut self.moves);
        for (length, needed) in self.plan.buffers.iter_mut().zip(sweep.buffers(&self.fibres[axis])) {
            *length = needed.max(*length);
        }
        let (to, write) = match target {
            Some((buffer, scale)) => (buffer, Write::add(scale)),
            None if value.spare && stage.modes.0 == stage.modes.1 => (value.buffer, Write::SET),
            None => (self.temporary(self.fibres[axis].cells() * sweep.blocks()[1]), Write::SET),
        };
        if let (Buffer::Temporary(index), true) = (value.buffer, value.spare && value.buffer != to) {
            self.free.push(index);
        }
        self.plan.steps.push(Step {
            fibres: self.fibres.clone(),
            axis,
            sweep,
            from: value.buffer,
            to,
            write,
            fusion: None,
        });
        let mut modes = value.modes;
        modes[axis] = shapes[1].modes;
        Ok(Value { buffer: to, modes, channels, spare: true })
    }

    /// One for each bundle.
    fn tapes(&mut self, axis: usize, stage: &Stage, modes: usize) -> Result<Vec<Arc<Tape>>> {
        let mut tapes = Vec::new();
        // Shortest first: a long fibre's circuit may build on those of its leading parts.
        for bundle in self.fibres[axis].bundles().iter().rev() {
            let circuit = stage.circuit(&bundle.nodes)?;
            let entry = self.tapes.entry(Arc::as_ptr(&circuit));
            tapes.push(
                entry.or_insert_with(|| (circuit.clone(), Arc::new(Tape::new(&circuit, modes)))).1.clone(),
            );
        }
        tapes.reverse();
        Ok(tapes)
    }

    fn temporary(&mut self, length: usize) -> Buffer {
        let buffers = &mut self.plan.buffers;
        let index = self.free.pop().unwrap_or_else(|| {
            buffers.push(0);
            buffers.len() - 1 - HALO_BUFFERS
        });
        buffers[HALO_BUFFERS + index] = buffers[HALO_BUFFERS + index].max(length);
        Buffer::Temporary(index)
    }
}
