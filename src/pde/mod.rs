//! Strong forms.

pub(crate) mod prelude {}
