//! The unidirectional apply.
