//! Whether an expression jumps along an axis.

use super::{
    Extent,
    patch::{GRAIN, NUDGE, Patch, Point},
    survey::Survey,
};
use crate::function::{Expr, Kind, Unary};
use std::cell::RefCell;

/// The lines that are tried before the expression is asked where its switches matter.
const SAMPLE_LINES: usize = 8;
/// The most switches that are asked so.
const MOST_SWITCHES: usize = 16;
/// The most bisections on one line: some 50 for each switch that turns out to be a kink.
const MOST_SPLITS: usize = 4096;
/// The ends of a periodic axis may differ by this share of the magnitude, for the rounding of large phases.
const SEAM: f64 = 1e-8;

impl Expr {
    /// Whether it jumps along `axis` anywhere in the extent or, if `periodic`, from one end to the other. Kinks and
    /// poles are no jumps.
    pub(crate) fn has_jump(&self, axis: usize, extent: &Extent, periodic: bool) -> bool {
        if !self.depends_on(axis) {
            return false;
        }
        let closed = Patch::of(extent);
        if periodic && self.has_seam(axis, &closed) {
            return true;
        }
        let open = closed.inside(100.0 * NUDGE);
        let mut survey = Survey::new(self);
        survey.enclose(&open);
        if survey.slope(axis).is_bounded() && !survey.tape.has_calls {
            return false;
        }
        let mut jumps_on = |point: Point| {
            let line = Patch::between(&point, &point).with(axis, open.0[axis]);
            self.jumps_on(&mut survey, axis, &line)
                || (survey.tape.has_calls && self.seems_to_jump(axis, &line))
        };
        if self.uses().variables().all(|variable| variable == axis || open.width(variable) == 0.0) {
            return jumps_on(open.centre());
        }
        (0..SAMPLE_LINES).any(|index| jumps_on(open.sample(index)))
            || self.attained(&open).iter().any(|(_, point)| jumps_on(*point))
            || self
                .switches(axis)
                .iter()
                .any(|switch| self.telling_points(switch, &open).into_iter().any(&mut jumps_on))
    }

    fn has_seam(&self, axis: usize, patch: &Patch) -> bool {
        let (lower, upper) = patch.inside(4.0 * GRAIN).0[axis];
        let size =
            |expr: &Self| expr.attained(patch).iter().fold(0.0, |size, (value, _)| value.abs().max(size));
        let seam = size(&(self.substitute(axis, lower) - self.substitute(axis, upper)));
        seam > 0.0 && seam >= SEAM * size(self)
    }

    /// The subexpressions that jump along `axis` by construction.
    fn switches(&self, axis: usize) -> Vec<Self> {
        let found = RefCell::new(Vec::new());
        self.find(&|node| {
            let jumps = match node.kind() {
                Kind::Unary(function, _) => function.jumps(),
                Kind::Binary(function, ..) => function.jumps(),
                _ => false,
            };
            found.borrow_mut().extend((jumps && node.depends_on(axis)).then(|| node.clone()));
            found.borrow().len() == MOST_SWITCHES
        });
        found.into_inner()
    }

    /// Points on either side of `switch` where it makes the most difference, and one on it.
    fn telling_points(&self, switch: &Self, patch: &Patch) -> Vec<Point> {
        let effect = self.replace(switch, &1.0.into()) - self.replace(switch, &0.0.into());
        let [(first, mut from), (_, mut to)] = switch.attained(patch);
        let mut points = vec![from, to];
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = Patch::between(&from, &to).centre();
            *(if switch.at(&middle) == first { &mut from } else { &mut to }) = middle;
        }
        points.push(from);
        for side in [switch.clone(), switch.apply(Unary::Zero)] {
            points.extend((&effect * side).attained(patch).map(|(_, point)| point));
        }
        points
    }

    /// Closes in on each place of a line where the slope is unbounded, and compares both sides.
    fn jumps_on(&self, survey: &mut Survey<'_>, axis: usize, line: &Patch) -> bool {
        let step = NUDGE * line.reach(axis);
        let mut pending = vec![*line];
        for _ in 0..MOST_SPLITS {
            let Some(part) = pending.pop() else { break };
            // A closure's slope is unknown everywhere, so only the switches around it are followed.
            survey.enclose(&part);
            if !survey.may_jump(axis) {
                continue;
            }
            if part.width(axis) > step {
                pending.extend(part.halves(axis));
                continue;
            }
            let place = part.centre()[axis];
            let mut beside = |steps: f64| {
                let x = place + steps * step;
                let noise = survey.enclose(&part.with(axis, (x, x + GRAIN * line.reach(axis)))).width();
                let value = self.at(&part.with(axis, (x, x)).centre());
                (value, noise + GRAIN * value.abs())
            };
            let [far_left, left, right, far_right] = [-20.0, -10.0, 10.0, 20.0].map(&mut beside);
            let drift = (far_left.0 - left.0).abs() + (far_right.0 - right.0).abs();
            if (right.0 - left.0).abs() > 10.0 * (drift + left.1 + right.1) {
                return true;
            }
        }
        false
    }

    /// For closures: intervals of a line are bisected towards the half that is further from straight.
    fn seems_to_jump(&self, axis: usize, line: &Patch) -> bool {
        const INTERVALS: usize = 61;
        // The power keeps the bisection's points off round numbers, where jumps are.
        let f =
            |share: f64| self.at(&line.at(|variable| if variable == axis { share.powf(1.01) } else { 0.0 }));
        (0..INTERVALS).any(|interval| {
            let mut start = interval as f64 / INTERVALS as f64;
            let mut width = 1.0 / INTERVALS as f64;
            let threshold = 1e-7 * f(start).abs().max(f(start + width).abs());
            let mut bends = [0.0; 36];
            for bend in &mut bends {
                let v = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| f(start + share * width));
                let (left, right) = ((v[0] - 2.0 * v[1] + v[2]).abs(), (v[2] - 2.0 * v[3] + v[4]).abs());
                *bend = left.max(right);
                if *bend <= threshold {
                    return false;
                }
                width /= 2.0;
                start += if right > left { width } else { 0.0 };
            }
            // A cusp's bend keeps falling; a jump's does not.
            bends[35] > 0.9 * bends[30]
        })
    }
}
