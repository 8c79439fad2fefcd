//! The bound on the size of a space.

use crate::{Error, Result, memory::granted, ranks::Ranks};
use std::sync::OnceLock;

/// The kernel numbers the cells, and the entries of a block, in 32 bits.
const MOST_ITEMS: u128 = u32::MAX as u128 - 1;

/// Bytes that a space, with an input and an output vector, may take. The default is what the system grants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct MemoryLimit(pub(crate) Option<u64>);

impl MemoryLimit {
    pub(crate) fn bytes(self) -> u64 {
        static MACHINE: OnceLock<u64> = OnceLock::new();
        self.0.unwrap_or_else(|| *MACHINE.get_or_init(|| granted(1)))
    }

    /// The default is then each rank's share of its machine.
    pub(crate) fn on(self, ranks: &Ranks) -> Self {
        Self(self.0.or(ranks.memory()))
    }

    /// Refuses `cells` cells of `block` unknowns each, shared by `ranks` processes, unless they fit.
    pub(crate) fn check(
        self,
        what: &'static str,
        cells: u128,
        block: u128,
        dim: usize,
        ranks: &Ranks,
    ) -> Result<()> {
        ranks.check_running()?;
        let unknowns = cells.saturating_mul(block);
        // Two vectors, and for each cell its nodes and its place in one fibre an axis.
        let bytes = (unknowns.saturating_mul(16) / ranks.count() as u128)
            .saturating_add(cells.saturating_mul(8 * dim as u128));
        let limit = self.on(ranks).bytes();
        if bytes > u128::from(limit).min(isize::MAX as u128) || cells.max(block) > MOST_ITEMS {
            return Err(Error::TooLarge { what, unknowns, bytes, limit });
        }
        Ok(())
    }
}
