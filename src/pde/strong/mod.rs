//! A declaration on a box: its terms sorted by kind, its conditions by face, and both checked.

mod build;
pub(super) mod characteristics;
pub(super) mod conditions;
mod conservation;
mod ends;
pub(super) mod equation;
pub(super) mod equations;
mod face_rate;
mod hamiltonian;
pub(super) mod higher;
mod higher_checks;
mod hindrance;
pub(super) mod invariants;
mod matching;
mod open_faces;
mod orbits;
mod poles;
mod positivity;
mod probe;
mod sorter;
pub(super) mod traps;
pub(super) mod waves;
mod well_posed;
