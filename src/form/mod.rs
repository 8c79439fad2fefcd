//! Weak forms.
