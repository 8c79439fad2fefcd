//! Downward-closed sets of cells.
