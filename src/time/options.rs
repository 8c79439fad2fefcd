//! The settings of a run.

use super::Method;
use crate::{
    Result,
    error::{check_positive, check_tolerance},
    progress::{Observer, Watch},
};

/// The settings of time stepping. By default the method and each step are chosen for the system.
///
/// Values are checked when a stepper is made.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Option<Method>,
    pub(crate) step: Option<f64>,
    pub(crate) max_step: Option<f64>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) absolute_tolerance: f64,
    pub(crate) watch: Watch,
}

impl Options {
    /// Uses this method.
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Takes steps of this size, without error control. The last is cut to hit the final time.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// The longest step that error control may choose, so that it cannot pass over a short pulse. The
    /// default is a tenth of the span, and no limit for a linear system with constant coefficients.
    pub fn max_step(self, step: f64) -> Self {
        Self { max_step: Some(step), ..self }
    }

    /// The error allowed in one step, relative to the norm of the state. The default suits the method:
    /// 1e-6 up to order 2, 1e-7 up to order 4, 1e-9 above, 1e-8 for the exponential, and 1e-11 for the two series.
    /// Values below 30 ε count as 30 ε.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// An error in one step that is allowed however small the state is. The default is 0.
    pub fn absolute_tolerance(self, absolute_tolerance: f64) -> Self {
        Self { absolute_tolerance, ..self }
    }

    /// Reports each step to `observer`, which may cancel the run.
    pub fn observer(self, observer: impl Observer + 'static) -> Self {
        Self { watch: Watch::new(observer), ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.step.map(|step| check_positive("step", step)).transpose()?;
        self.max_step.map(|step| check_positive("max_step", step)).transpose()?;
        self.tolerance.map(check_tolerance).transpose()?;
        if self.absolute_tolerance != 0.0 {
            check_positive("absolute_tolerance", self.absolute_tolerance)?;
        }
        Ok(())
    }
}
