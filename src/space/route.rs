//! Moving the entries of a vector to the ranks that need them.

use super::RawSpace;

/// Entries in one piece of a stream.
const PIECE: usize = 1 << 20;

impl RawSpace {
    /// The vector with these `(index in the whole vector, value)` pairs from all ranks, and zeros elsewhere.
    pub(crate) fn scatter(&self, entries: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let (ranks, block, partition) = (self.ranks(), self.block(), self.grid().partition());
        let (first, mut vector) = (self.owned().start * block, vec![0.0; self.len()]);
        let mut outgoing = vec![Vec::new(); ranks.count()];
        for (index, value) in entries {
            match vector.get_mut(index.wrapping_sub(first)) {
                Some(entry) => *entry = value,
                None => outgoing[partition.owner((index / block) as u32)].extend([index as f64, value]),
            }
        }
        let (sent, ones): (Vec<usize>, _) = (outgoing.iter().map(Vec::len).collect(), vec![1; ranks.count()]);
        let (own, mut counts): (Vec<f64>, _) =
            (sent.iter().map(|&count| count as f64).collect(), vec![0.0; ranks.count()]);
        ranks.exchange("counts", 1, [&ones; 2], &own, &mut counts);
        let received: Vec<usize> = counts.iter().map(|&count| count as usize).collect();
        let mut incoming = vec![0.0; received.iter().sum()];
        ranks.exchange("scatter", 1, [&sent, &received], &outgoing.concat(), &mut incoming);
        incoming.as_chunks().0.iter().for_each(|&[index, value]| vector[index as usize - first] = value);
        vector
    }

    /// Passes the whole of a spread `vector` through `take` on rank 0, in order, a piece at a time.
    pub(crate) fn stream(&self, vector: &[f64], mut take: impl FnMut(&[f64])) {
        let (ranks, mut piece) = (self.ranks(), Vec::new());
        if ranks.rank() == 0 {
            take(vector);
        }
        for sender in 1..ranks.count() {
            let length = self.grid().partition().cells_of(sender).len() * self.block();
            for range in (0..length).step_by(PIECE).map(|start| start..length.min(start + PIECE)) {
                let (mut sent, mut received) = (vec![0; ranks.count()], vec![0; ranks.count()]);
                sent[0] = if ranks.rank() == sender { range.len() } else { 0 };
                received[sender] = if ranks.rank() == 0 { range.len() } else { 0 };
                piece.resize(received[sender], 0.0);
                ranks.exchange(
                    ("stream", sender, range.len()),
                    1,
                    [&sent, &received],
                    vector.get(range).unwrap_or_default(),
                    &mut piece,
                );
                take(&piece);
            }
        }
    }
}
