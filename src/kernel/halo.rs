//! A sweep whose fibres cross ranks: borrow their other cells, sweep, and send the results back.

use super::{Write, shared::Shared, simd::Lane, sweep::Sweep};
use crate::grid::Fibres;

impl Sweep {
    /// The lengths of the buffers that [`run_across`](Self::run_across) takes. On one rank they are zero.
    pub(super) fn buffers(&self, fibres: &Fibres) -> [usize; 3] {
        let ([from, to], Some(halo)) = (self.blocks(), fibres.halo()) else { return [0; 3] };
        [halo.lent().len() * from.max(to), halo.borrowed() * from, halo.borrowed() * to]
    }

    /// With no `input` it works in place.
    pub(super) fn run_across<T: Lane>(
        &self,
        fibres: &Fibres,
        (input, output): (Option<&[T]>, &mut [T]),
        write: Write,
        [lent, borrowed, results]: &mut [Vec<T>; 3],
    ) {
        let blocks @ [from, to] = self.blocks();
        let Some(halo) = fibres.halo() else {
            return self.run(fibres, Shared::new((input, &[]), [output, &mut []], blocks), write);
        };
        let (borrowed, results) =
            (&mut borrowed[..halo.borrowed() * from], &mut results[..halo.borrowed() * to]);
        let outgoing = &mut lent[..halo.lent().len() * from];
        for (block, &cell) in outgoing.chunks_exact_mut(from).zip(halo.lent()) {
            block.copy_from_slice(&input.unwrap_or(output)[cell as usize * from..][..from]);
        }
        halo.borrow(from, outgoing, borrowed);
        if write.add {
            results.fill(T::zero());
        }
        self.run(fibres, Shared::new((input, borrowed), [output, results], blocks), write);
        let incoming = &mut lent[..halo.lent().len() * to];
        halo.give_back(to, results, incoming);
        for (block, &cell) in incoming.chunks_exact(to).zip(halo.lent()) {
            let entries = &mut output[cell as usize * to..][..to];
            if write.add {
                entries.iter_mut().zip(block).for_each(|(entry, &result)| *entry += result);
            } else {
                entries.copy_from_slice(block);
            }
        }
    }
}
