//! Linear and nonlinear solvers on slices.
