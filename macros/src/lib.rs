//! The procedural macros of `hypercross`. Use them through that crate.
