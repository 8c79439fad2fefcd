//! The bound on the size of a space.

use crate::{Error, Result};
use std::sync::OnceLock;

/// Bytes that a space, with an input and an output vector, may take. The default is the machine's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct MemoryLimit(pub(crate) Option<u64>);

impl MemoryLimit {
    pub(crate) fn bytes(self) -> u64 {
        static MACHINE: OnceLock<u64> = OnceLock::new();
        self.0.unwrap_or_else(|| *MACHINE.get_or_init(machine_memory))
    }

    /// Refuses `cells` cells of `block` unknowns each, shared by `ranks` processes, unless they fit.
    pub(crate) fn check(
        self,
        what: &'static str,
        cells: u128,
        block: u128,
        dim: usize,
        ranks: usize,
    ) -> Result<()> {
        let unknowns = cells.saturating_mul(block);
        // Two vectors, and for each cell its nodes and its place in one fibre an axis.
        let bytes = (unknowns.saturating_mul(16) / ranks as u128)
            .saturating_add(cells.saturating_mul(8 * dim as u128));
        let limit = self.bytes();
        if bytes > u128::from(limit).min(isize::MAX as u128) || cells >= u128::from(u32::MAX) {
            return Err(Error::TooLarge { what, unknowns, bytes, limit });
        }
        Ok(())
    }
}

/// The physical memory, or the container's share of it. Unlimited where the system does not say.
fn machine_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    if system.total_memory() == 0 {
        return u64::MAX;
    }
    let container = system.cgroup_limits().map(|limits| limits.total_memory).filter(|&bytes| bytes > 0);
    container.unwrap_or(u64::MAX).min(system.total_memory())
}
