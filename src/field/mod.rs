//! A function in a space.
